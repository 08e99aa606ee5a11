//! The constraints that a planner adds between events.

use crate::temporal::{Bounds, EventId, Time};

/// Each holds of a pair of events, the first named first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Ordering {
    /// Sooner in the plan's order, though perhaps at the same time.
    Before(EventId, EventId),
    /// At an earlier time.
    Earlier(EventId, EventId),
    /// At the same or an earlier time, in either order.
    NoLater(EventId, EventId),
    /// Sooner in the plan's order, and at the same time.
    Meets(EventId, EventId),
}

impl Ordering {
    /// What holds of every schedule of which this does not, if one ordering says it.
    pub(super) fn opposite(self) -> Option<Ordering> {
        match self {
            Ordering::Before(a, b) => Some(Ordering::Before(b, a)),
            Ordering::Earlier(a, b) => Some(Ordering::NoLater(b, a)),
            Ordering::NoLater(a, b) => Some(Ordering::Earlier(b, a)),
            Ordering::Meets(..) => None,
        }
    }

    /// The two events, and the time from the first to the second.
    pub(super) fn parts(self) -> (EventId, EventId, Bounds) {
        match self {
            Ordering::Before(a, b) | Ordering::NoLater(a, b) => (a, b, Bounds::ANY),
            Ordering::Earlier(a, b) => (a, b, Bounds::at_least(Time::TICK)),
            Ordering::Meets(a, b) => (a, b, Bounds::INSTANT),
        }
    }
}
