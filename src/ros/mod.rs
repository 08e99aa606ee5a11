//! `planner_node`: conversion and wiring between ROS 2 and the executive. Nothing is decided here.

mod convert;
mod node;
mod outputs;
mod parameters;

use std::process::ExitCode;

use crate::source::Diagnostic;

/// The whole of the `planner_node` program. It is public only so that the binary can call it.
pub fn run_planner_node() -> ExitCode {
    tracing_subscriber::fmt().with_writer(std::io::stderr).with_target(false).init();
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    let Err(error) = runtime.map_err(Into::into).and_then(|runtime| runtime.block_on(node::run()))
    else {
        return ExitCode::SUCCESS;
    };
    tracing::error!("{error}");
    ExitCode::from(if error.is::<Diagnostic>() { 2 } else { 1 })
}
