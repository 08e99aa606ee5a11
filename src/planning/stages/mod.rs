//! The stages that settle what matters more than the objective. `pipeline.rs` has their order.

pub(super) mod abandon;
pub(super) mod cuts;
pub(super) mod estimates;
pub(super) mod fallbacks;
pub(super) mod rehearsal;
pub(super) mod reroute;
