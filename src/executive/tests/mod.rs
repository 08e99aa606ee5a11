mod bench;
mod commands;
mod faults;
mod recovery;
mod released;
mod requests;
mod vehicles;
