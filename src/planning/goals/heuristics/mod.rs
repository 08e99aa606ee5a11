//! Estimates of how far a partial plan is from meeting the mission's goals.

mod landmarks;
pub(super) mod relaxed_graph;
