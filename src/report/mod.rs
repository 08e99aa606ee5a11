//! Views of a plan and of a simulation for people.

mod log;
mod terminal;
