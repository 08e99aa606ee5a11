//! What is worked out once for a terrain and a size of vehicle, and kept with the world.

use std::any::Any;
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

/// The layer that makes it knows what it is.
type Finding = Arc<dyn Any + Send + Sync>;

#[derive(Debug, Default)]
struct Slot {
    current: OnceLock<Finding>,
    /// That of an earlier terrain, until it has been brought up to date.
    outdated: Mutex<Option<Finding>>,
}

#[derive(Debug, Default)]
pub(crate) struct Survey {
    /// By the bits of the clearance.
    slots: Mutex<BTreeMap<u64, Arc<Slot>>>,
    nanoseconds: AtomicU64,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Survey {
    /// The finding for `clearance`. The first to ask makes it, from the outdated one if there is one.
    pub(crate) fn get<T: Any + Send + Sync>(
        &self,
        clearance: f64,
        make: impl FnOnce(Option<&T>) -> T,
    ) -> Arc<T> {
        let slot = lock(&self.slots).entry(clearance.to_bits()).or_default().clone();
        let finding = slot.current.get_or_init(|| {
            let (started, outdated) = (Instant::now(), lock(&slot.outdated).clone());
            let finding = Arc::new(make(outdated.as_ref().and_then(|it| it.downcast_ref())));
            self.nanoseconds.fetch_add(started.elapsed().as_nanos() as u64, Ordering::Relaxed);
            finding
        });
        lock(&slot.outdated).take();
        finding.clone().downcast().expect("a survey holds one kind of finding")
    }

    /// How long its findings have taken to make.
    pub(crate) fn time(&self) -> Duration {
        Duration::from_nanos(self.nanoseconds.load(Ordering::Relaxed))
    }

    /// The survey of a terrain that has changed. It does not wait for a finding that is being made.
    pub(super) fn outdated(&self) -> Survey {
        let pass_on = |(&clearance, slot): (&u64, &Arc<Slot>)| {
            let older = lock(&slot.outdated).clone();
            let outdated = Mutex::new(slot.current.get().cloned().or(older));
            (clearance, Arc::new(Slot { outdated, ..Slot::default() }))
        };
        let slots = Mutex::new(lock(&self.slots).iter().map(pass_on).collect());
        Survey { slots, ..Survey::default() }
    }
}
