//! Replanning.

pub(super) mod job;
