//! The limits that every search keeps to.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::{Duration, Instant};

use super::Options;
use crate::world::{Survey, World};

/// The share of the time that searching may take; the rest is for finishing the plan.
const SEARCH_SHARE: f64 = 0.93;
/// How far past the time limit finishing a plan may go, rather than lose it.
const GRACE: Duration = Duration::from_secs(1);

pub(crate) struct Budget {
    started: Instant,
    /// The world's, and the time that it had taken then.
    survey: (Arc<Survey>, Duration),
    pub(crate) time: Duration,
    patience: Option<Duration>,
    /// In bytes, for what a search has yet to look at.
    pub(crate) memory: usize,
    cancel: Arc<AtomicBool>,
    /// Until so many milliseconds have passed, a cancel stops only a search that has a plan.
    reprieve: AtomicU64,
}

impl Budget {
    /// Starts the clock.
    pub(crate) fn new(options: &Options, world: &World) -> Budget {
        Budget {
            started: Instant::now(),
            survey: (world.survey.clone(), world.survey.time()),
            time: options.time_limit,
            patience: options.patience,
            memory: options.memory_limit,
            cancel: options.cancel.clone(),
            reprieve: AtomicU64::new(0),
        }
    }

    /// The time that planning has taken. What is done once for a map does not count.
    pub(crate) fn elapsed(&self) -> Duration {
        self.started.elapsed().saturating_sub(self.survey.0.time() - self.survey.1)
    }

    /// How long a search that has a plan goes on improving it, at most.
    pub(crate) fn useful_time(&self) -> Duration {
        // No run lasts a year, and this keeps arithmetic on the result from overflowing.
        let year = Duration::from_secs(365 * 24 * 3600);
        self.patience.unwrap_or(self.time).min(self.time).min(year)
    }

    /// Whether searching must stop.
    pub(crate) fn is_spent(&self) -> bool {
        let elapsed = self.elapsed();
        (self.cancel.load(Ordering::Relaxed)
            && elapsed.as_millis() >= self.reprieve.load(Ordering::Relaxed).into())
            || elapsed.as_secs_f64() >= SEARCH_SHARE * self.time.as_secs_f64()
    }

    /// Keeps a cancel from losing a solution that takes about so long to make a plan of.
    pub(crate) fn reprieve(&self, finishing: Duration) {
        let until = self.elapsed() + 4 * (finishing + GRACE);
        self.reprieve.store(until.as_millis() as u64, Ordering::Relaxed);
    }

    /// Whether a plan that has been found is worth more than a better one later.
    pub(crate) fn is_pressing(&self) -> bool {
        self.cancel.load(Ordering::Relaxed)
            || self.patience.is_some_and(|patience| self.elapsed() >= patience)
    }

    /// Whether even a plan that has been found must be given up.
    pub(crate) fn is_overdrawn(&self) -> bool {
        self.elapsed() >= self.time.saturating_add(GRACE)
    }
}
