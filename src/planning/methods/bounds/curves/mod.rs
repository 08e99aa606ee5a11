//! The least cost for each duration, computed up the mission's tree.
//!
//! Steps in sequence add their durations, threads share one, and a decision takes the cheapest
//! branch that has it. This ignores most of what asks, tells, travel and `constraint`s do to
//! time, so it never overestimates. Where a mission has none of those it is exact, and leads
//! straight to the optimum.
//!
//! Curves can grow exponentially. They are cut to a size, in ways that keep them a bound, and
//! worked out again in more detail while the best way through them costs more than they say.

mod beam;
mod cost_to_go;
mod curve;
mod implied;
mod part;
mod pricing;
#[cfg(test)]
mod tests;

use std::collections::BTreeSet;

use self::curve::Piece;
use self::part::{Part, Reach};
use self::pricing::Pricing;
use crate::planning::methods::Relaxation;
use crate::planning::{Measure, Task};
use crate::temporal::{Bounds, Cost, Time};
use crate::tpn::EpisodeId;
pub(crate) use cost_to_go::CostToGo;
pub(crate) use curve::Curve;

/// How many pieces the curves may have between them at first, and at most.
const FIRST_PIECES: usize = 1 << 14;
const MOST_PIECES: usize = 1 << 23;
/// For each second of the time limit, which leaves most of it to the search.
const PIECES_PER_SECOND: f64 = 1.5e6;
/// How many times as many each further attempt has.
const GROWTH: usize = 8;

pub(crate) struct Curves {
    root: Part,
    measure: Measure,
    /// Whether the best way through them costs more than they say.
    pub(crate) are_loose: bool,
}

impl Curves {
    /// `None` if time has no bearing on cost, or the budget runs out first.
    pub(crate) fn new(task: Task, relaxation: &Relaxation) -> Option<Curves> {
        // The other half of the memory is the queue's, and a list may be half empty.
        let most = MOST_PIECES.min(task.budget.memory / 4 / size_of::<Piece>());
        let most = most.min((task.budget.time.as_secs_f64() * PIECES_PER_SECOND) as usize);
        let root = Part::root(task.problem, relaxation);
        let counts_cost = task.measure != Measure::Makespan;
        if counts_cost && !root.is_tense {
            return None;
        }
        // For the makespan, being shorter is always of use.
        let certain = if counts_cost { Bounds::ANY } else { Bounds::INSTANT };
        let (size, mut pieces) = (root.size.max(1), FIRST_PIECES.min(most));
        let mut curves = Curves { root, measure: task.measure, are_loose: false };
        loop {
            let mut pricing =
                Pricing { detail: pieces / size, counts_cost, budget: task.budget, is_exact: true };
            pricing.price(&mut curves.root, Reach { possible: Bounds::ANY, certain })?;
            curves.are_loose = !pricing.is_exact && !curves.is_attained();
            if !curves.are_loose || 2 * pieces > most {
                return Some(curves);
            }
            pieces = most.min(GROWTH * pieces.max(GROWTH * size));
        }
    }

    /// For the makespan, no plan ends sooner.
    pub(crate) fn shortest(&self) -> Time {
        self.root.curve.pieces().first().map_or(Time::ZERO, |piece| piece.range.lower)
    }

    /// Before any choice. For the makespan, the surcharge is a tick once `shortest` is out of reach.
    pub(crate) fn outlook(&self) -> CostToGo<'_> {
        let mut outside = Curve::free(Bounds::ANY);
        if self.measure == Measure::Makespan {
            let in_time = Curve::free(Bounds { lower: Time::ZERO, upper: self.shortest() });
            outside = in_time.or(&outside.shifted(Bounds::INSTANT, Cost::TICK));
        }
        CostToGo::new(&self.root, outside, self.measure != Measure::Makespan)
    }

    /// The branches of the best way through the curves, and what it comes to.
    pub(crate) fn best_way(&self, preferred: &BTreeSet<EpisodeId>) -> (Vec<EpisodeId>, Cost) {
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
