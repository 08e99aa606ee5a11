mod bench;
mod commands;
mod faults;
mod recovery;
mod requests;
mod vehicles;
