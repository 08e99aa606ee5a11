//! Views of a plan and of a simulation for people.

mod ipc;
mod log;
mod terminal;

pub use ipc::pddl_plan;
