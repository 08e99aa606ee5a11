//! The nodes: conversion and wiring between ROS 2 and the rest. Nothing is decided here.
//!
//! Their entry points are public only so that the binaries can call them.

mod controller;
mod frames;
mod geometry;
mod host;
mod locator;
mod parameter_services;
mod parameters;
mod placement;
mod planner;
mod rosout;
mod simulator;

use std::process::ExitCode;

use self::host::{Fallible, Host};
use crate::source::Diagnostic;

/// The whole of the `planner_node` program.
pub fn run_planner_node() -> ExitCode {
    run("mission_planner", planner::run)
}

/// The whole of the `controller_node` program.
pub fn run_controller_node() -> ExitCode {
    run("vehicle_controller", controller::run)
}

/// The whole of the `simulator_node` program.
pub fn run_simulator_node() -> ExitCode {
    run("vehicle_simulator", simulator::run)
}

fn run(name: &str, main: fn(Host) -> Fallible) -> ExitCode {
    rosout::start();
    rosout::do_without_log_file_if_need_be();
    let Err(error) = Host::new(name).and_then(main) else { return ExitCode::SUCCESS };
    match error.downcast_ref::<Diagnostic>() {
        Some(diagnostic) => tracing::error!("{}", diagnostic.message()),
        None => tracing::error!("{error}"),
    }
    ExitCode::from(if error.is::<Diagnostic>() { 2 } else { 1 })
}
