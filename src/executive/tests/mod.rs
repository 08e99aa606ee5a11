mod bench;
mod changing_map;
mod commands;
mod faults;
mod recovery;
mod requests;
mod slips;
mod vehicles;
