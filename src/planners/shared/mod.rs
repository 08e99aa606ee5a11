//! What the planners share: the task, partial plans and their flaws, and the way to a whole plan.

mod assemble;
mod branching;
mod budget;
mod candidate;
mod evidence;
mod explain;
mod flaws;
mod links;
mod ordering;
mod relaxation;
mod routes;
mod timeline;
mod travel_bound;

use std::collections::BTreeSet;

pub(super) use assemble::{Selection, assemble};
pub(super) use branching::Move;
pub(super) use budget::Budget;
pub(super) use candidate::{Candidate, Checkpoint};
pub(super) use evidence::{DeadEnd, Evidence};
pub(super) use relaxation::Relaxation;

use crate::motion::Router;
use crate::plan::{Explanation, Problem};
use crate::tpn::EpisodeId;

/// What a search has least of.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Measure {
    Cost,
    Makespan,
    /// Any plan will do; those with few fallbacks are tried first.
    Fallbacks,
}

/// One search for a selection of methods.
#[derive(Clone, Copy)]
pub(super) struct Task<'a> {
    pub(super) problem: Problem<'a>,
    pub(super) measure: Measure,
    /// Branches that may not be taken.
    pub(super) banned: &'a BTreeSet<EpisodeId>,
    pub(super) budget: &'a Budget,
}

/// How a search ended.
pub(super) struct Outcome {
    pub(super) best: Result<Selection, Failure>,
    /// Whether nothing better than `best` exists, given the path lengths found.
    pub(super) is_proven: bool,
    pub(super) candidates: u64,
}

/// Why a search has no selection.
pub(super) struct Failure {
    pub(super) explanation: Explanation,
    /// An ask that might have been met by means that no planner here has.
    pub(super) beyond_reach: Option<EpisodeId>,
}

/// A way to select methods: a branch for each decision, an order for conflicting tells, support
/// for each ask, and a route for each vehicle. It is anytime, and keeps to the task's budget.
pub(super) trait MethodSelector {
    /// As a plan's `stages` names it.
    fn name(&self) -> &'static str;

    fn select(&self, task: Task, router: &mut Router) -> Outcome;
}
