//! The constraints that a planner adds between events.

use crate::temporal::{Bounds, EventId, Time};

/// Each holds of a pair of events, the first named first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Ordering {
    /// Sooner in the plan's order, though perhaps at the same time.
    Before(EventId, EventId),
    /// At an earlier time.
    Earlier(EventId, EventId),
    /// At the same or an earlier time, in either order.
    NoLater(EventId, EventId),
}

impl Ordering {
    /// What holds of every schedule of which this does not.
    pub(crate) fn opposite(self) -> Ordering {
        match self {
            Ordering::Before(a, b) => Ordering::Before(b, a),
            Ordering::Earlier(a, b) => Ordering::NoLater(b, a),
            Ordering::NoLater(a, b) => Ordering::Earlier(b, a),
        }
    }

    /// The two events, and the time from the first to the second.
    pub(crate) fn parts(self) -> (EventId, EventId, Bounds) {
        match self {
            Ordering::Before(a, b) | Ordering::NoLater(a, b) => (a, b, Bounds::ANY),
            Ordering::Earlier(a, b) => (a, b, Bounds::at_least(Time::TICK)),
        }
    }
}
