//! Monitoring.

pub(super) mod debouncer;
pub(super) mod obstruction;
pub(super) mod pose_filter;
pub(super) mod projection;
