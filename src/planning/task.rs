//! What each stage of planning is given, and what it returns.

use std::cell::{Cell, OnceCell};
use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use super::budget::Budget;
use super::selection::{Ordering, Selection};
use super::traffic::Jam;
use super::{Algorithm, Options, Technique};
use crate::plan::{Explanation, Problem};
use crate::source::Diagnostic;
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
    /// Of the stays that have one, a vehicle goes to that with the least rank first.
    pub(super) ranks: &'a BTreeMap<EpisodeId, usize>,
    /// Orderings that every selection must keep to, and that its plan has too.
    pub(super) holds: &'a [Ordering],
    /// Orderings that it keeps to, but that its plan has only where they are needed.
    pub(super) orderings: &'a [Ordering],
    /// False where only a proof that there is no plan is wanted, which traffic can never give.
    pub(super) keeps_vehicles_apart: bool,
    pub(super) notes: &'a Notes,
    pub(super) options: &'a Options,
    pub(super) budget: &'a Budget,
    /// A limit that, unlike the budget's, stops a search at the same place on any machine.
    pub(super) most_work: u64,
    /// The budget's elapsed time at which this search must leave the rest to another.
    pub(super) deadline: Duration,
}

impl Task<'_> {
    pub(super) fn uses(&self, technique: Technique) -> bool {
        !self.options.without.contains(&technique)
    }

    pub(super) fn is_out_of_time(&self) -> bool {
        self.budget.is_spent()
            || (self.deadline < Duration::MAX && self.budget.elapsed() >= self.deadline)
    }
}

/// What the searches for one plan have come across.
#[derive(Default)]
pub(super) struct Notes {
    /// Whether an ask that an added activity might meet has been in trouble, and whether that has
    /// been the end of a candidate.
    pub(super) troubled_a_goal: Cell<bool>,
    pub(super) missed_a_goal: Cell<bool>,
    /// What solved the tours, and what searched first for activities that close the goals.
    pub(super) tour_solver: Cell<Option<Algorithm>>,
    pub(super) closer: Cell<Option<Algorithm>>,
    /// How long it took to close them at all.
    pub(super) closed_after: OnceCell<Duration>,
    /// How long Spock or the genetic algorithm has spent selecting methods.
    pub(super) first_search_time: Cell<Duration>,
}

impl Notes {
    pub(super) fn forget_goals(&self) {
        self.troubled_a_goal.set(false);
        self.missed_a_goal.set(false);
    }

    pub(super) fn note_goal(&self, is_missed: bool) {
        self.troubled_a_goal.set(true);
        self.missed_a_goal.update(|it| it || is_missed);
    }
}

/// How a search ended.
pub(super) struct Outcome {
    pub(super) best: Result<Selection, Failure>,
    /// Whether nothing better than `best` exists, given the path lengths found.
    pub(super) is_proven: bool,
    /// The algorithm that showed that, if it is proven.
    pub(super) prover: Algorithm,
    pub(super) candidates: u64,
    pub(super) work: u64,
}

impl Outcome {
    pub(super) fn failed(failure: Failure, is_proven: bool) -> Outcome {
        Outcome { best: Err(failure), is_proven, prover: Algorithm::Bound, candidates: 0, work: 0 }
    }
}

/// How a search came to have no selection.
#[derive(Default)]
pub(super) struct Failure {
    pub(super) is_stopped: bool,
    /// What is wrong with an activity that a goal calls for.
    pub(super) error: Option<Diagnostic>,
    /// The ask of a `watching` that might have been met by cutting its body short.
    pub(super) beyond_reach: Option<EpisodeId>,
    /// What stood in the way of a selection that was otherwise sound.
    pub(super) jam: Option<Jam>,
    /// Why, where that is known without a search.
    pub(super) reason: Option<Explanation>,
    /// The branches that it could not take.
    pub(super) banned: BTreeSet<EpisodeId>,
}
