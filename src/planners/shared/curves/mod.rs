//! The least cost for each duration, computed up the mission's tree.
//!
//! Steps in sequence add their durations, threads share one, and a decision takes the cheapest
//! branch that has it. This ignores asks, tells, travel times and `constraint`s, so it never
//! overestimates. Where a mission has none of those it is exact, and leads straight to the optimum.
//!
//! Curves can grow exponentially. They are cut to a size, in ways that keep them a bound, and
//! worked out again in more detail while the best way through them costs more than they say.

mod beam;
mod curve;
mod outlook;
mod part;
mod pricing;
#[cfg(test)]
mod tests;

use std::collections::BTreeSet;

pub(crate) use self::curve::Curve;
use self::curve::Piece;
pub(super) use self::outlook::Outlook;
use self::part::{Part, Reach};
use self::pricing::Pricing;
use super::{Measure, Relaxation, Task};
use crate::temporal::{Bounds, Cost, Time};
use crate::tpn::EpisodeId;

/// How many pieces the curves may have between them at first, and at most.
const FIRST_PIECES: usize = 1 << 16;
const MOST_PIECES: usize = 1 << 23;
/// How many times as many each further attempt has.
const GROWTH: usize = 8;

pub(crate) struct Curves {
    root: Part,
    measure: Measure,
}

impl Curves {
    /// `None` if the time runs out first.
    pub(super) fn new(task: Task, relaxation: &Relaxation) -> Option<Curves> {
        // Two attempts are held at once, and the other half of the memory is the queue's.
        let most = MOST_PIECES.min(task.budget.memory / 4 / size_of::<Piece>());
        let (mut pieces, mut last) = (FIRST_PIECES.min(most), None);
        loop {
            let Some((curves, is_exact)) = Curves::with(task, relaxation, pieces) else {
                return last;
            };
            pieces = (pieces * GROWTH).max(curves.root.size * GROWTH * GROWTH);
            if is_exact || pieces > most || curves.is_attained() {
                return Some(curves);
            }
            last = Some(curves);
        }
    }

    fn with(task: Task, relaxation: &Relaxation, pieces: usize) -> Option<(Curves, bool)> {
        let mut root = Part::new(task.problem, relaxation, EpisodeId::ROOT);
        let (measure, budget) = (task.measure, task.budget);
        let counts_cost = measure != Measure::Makespan;
        // For the makespan, being shorter is always of use.
        let certain = if counts_cost { Bounds::ANY } else { Bounds::INSTANT };
        let detail = pieces / root.size.max(1);
        let mut pricing = Pricing { detail, counts_cost, budget, is_exact: true };
        pricing.price(&mut root, Reach { possible: Bounds::ANY, certain })?;
        Some((Curves { root, measure }, pricing.is_exact))
    }

    /// For the makespan, no plan ends sooner.
    pub(super) fn shortest(&self) -> Time {
        self.root.curve.pieces().first().map_or(Time::ZERO, |piece| piece.range.lower)
    }

    /// Before any choice. For the makespan, the surcharge is a tick once `shortest` is out of reach.
    pub(super) fn outlook(&self) -> Outlook<'_> {
        let mut outside = Curve::free(Bounds::ANY);
        if self.measure == Measure::Makespan {
            let in_time = Curve::free(Bounds { lower: Time::ZERO, upper: self.shortest() });
            outside = in_time.or(&outside.shifted(Bounds::INSTANT, Cost::TICK));
        }
        Outlook::new(&self.root, outside, self.measure != Measure::Makespan)
    }

    /// The branches of the best way through the curves, and what it comes to.
    pub(super) fn best_way(&self, preferred: &BTreeSet<EpisodeId>) -> (Vec<EpisodeId>, Cost) {
        let (mut outlook, mut branches) = (self.outlook(), Vec::new());
        while let Some(branch) = outlook.best(|branch| preferred.contains(&branch)) {
            outlook.take(branch);
            branches.push(branch);
        }
        (branches, outlook.total())
    }

    fn is_attained(&self) -> bool {
        self.best_way(&BTreeSet::new()).1 <= self.outlook().surcharge.least
    }
}
