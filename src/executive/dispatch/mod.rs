//! Dispatch.

pub(super) mod agenda;
pub(super) mod fleet;
pub(super) mod orders;
