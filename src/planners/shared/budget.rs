//! The limits that every search keeps to.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

pub(crate) struct Budget {
    pub(crate) started: Instant,
    pub(crate) time: Duration,
    /// In bytes, for what a search has yet to look at.
    pub(crate) memory: usize,
    pub(crate) cancel: Arc<AtomicBool>,
}

impl Budget {
    pub(crate) fn is_spent(&self) -> bool {
        self.cancel.load(Ordering::Relaxed) || self.started.elapsed() >= self.time
    }
}
