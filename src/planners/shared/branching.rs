//! The moves that a candidate can make, and what each is known to be worth.

use std::collections::BTreeSet;
use std::rc::Rc;

use super::evidence::{DeadEnd, Evidence};
use super::flaws::Flaw;
use super::ordering::Ordering;
use super::{Candidate, Measure};
use crate::motion::Router;
use crate::temporal::Cost;
use crate::tpn::EpisodeId;

/// One step down the search tree.
#[derive(Clone, Debug)]
pub(crate) enum Move {
    /// Open more episodes.
    Proceed,
    /// Take a branch of the next decision, which costs this much more than the cheapest.
    Choose(EpisodeId, Cost),
    /// Make this stay the next on its vehicle's route, perhaps without leaving those under way.
    Visit { stay: EpisodeId, keeps_to_others: bool },
    /// Add the ordering at this index, and deny those before it so that no plan is met twice.
    Resolve(Rc<[Ordering]>, usize),
}

/// A move, and what the candidate is known to be worth after it.
pub(crate) struct Successor {
    pub(crate) step: Move,
    pub(crate) bound: i64,
    /// The bound on the measure that is not being minimised; it breaks ties.
    pub(super) tie: i64,
}

impl Candidate<'_> {
    /// No completion of this candidate does better on the task's measure.
    pub(crate) fn bound(&self) -> i64 {
        self.bounds().0
    }

    fn bounds(&self) -> (i64, i64) {
        let (cost, makespan) =
            (self.progress.cost.ticks(), self.time.earliest(EpisodeId::ROOT.end()).ticks());
        if self.task.measure == Measure::Makespan { (makespan, cost) } else { (cost, makespan) }
    }

    /// Makes a move, with real paths, and opens what follows. After a dead end the candidate
    /// must be restored.
    pub(crate) fn advance(&mut self, step: &Move, router: &mut Router) -> Result<(), DeadEnd> {
        self.apply(step, Some(router))?;
        if matches!(step, Move::Resolve(..)) { Ok(()) } else { self.extend() }
    }

    /// The moves that between them lead to every completion, best first; `None` if it is complete.
    ///
    /// One decision is branched on at a time, where Walcott's `Branch` takes the cross product.
    pub(crate) fn branch(&mut self, evidence: &mut Evidence) -> Option<Vec<Successor>> {
        let is_selected = self.next_unopened().is_none() && self.progress.unrouted.is_empty();
        let steps = if let Some(resolutions) = self.resolutions(is_selected, evidence) {
            resolutions
        } else if let Some(visits) = self.next_visits() {
            visits
        } else if let Some(decision) = self.progress.decision {
            self.choices(decision, evidence)
        } else if !is_selected {
            vec![Move::Proceed]
        } else {
            return None;
        };
        let mut successors: Vec<_> = steps
            .into_iter()
            .filter_map(|step| self.probe(step).map_err(|end| evidence.record(end)).ok())
            .collect();
        let preferred = &self.task.problem.history.preferred;
        successors.sort_by_key(|successor| {
            let is_kept = matches!(successor.step, Move::Choose(id, _) if preferred.contains(&id));
            (successor.bound, !is_kept, successor.tie)
        });
        Some(successors)
    }

    fn choices(&self, decision: EpisodeId, evidence: &mut Evidence) -> Vec<Move> {
        let branches = self.task.problem.network[decision].children.iter().copied();
        let (possible, impossible): (Vec<_>, Vec<_>) =
            branches.partition(|&branch| self.relaxation[branch].impossible.is_none());
        impossible.into_iter().for_each(|branch| evidence.record(DeadEnd::Impossible(branch)));
        let cheapest =
            possible.iter().map(|&branch| self.relaxation[branch].cost).min().unwrap_or_default();
        possible
            .into_iter()
            .map(|branch| Move::Choose(branch, self.relaxation[branch].cost - cheapest))
            .collect()
    }

    /// The ways to mend the flaw that has fewest. Until all methods are selected, a flaw that has
    /// several is left alone: branching on it would repeat every later decision under each.
    fn resolutions(&mut self, is_selected: bool, evidence: &mut Evidence) -> Option<Vec<Move>> {
        let variables: BTreeSet<_> = match is_selected {
            true => self.task.problem.network.names.variables().collect(),
            false => self.progress.unchecked.iter().copied().collect(),
        };
        let recent = if is_selected { usize::MAX } else { self.progress.unchecked.len() };
        let mut fewest: Option<Flaw> = None;
        for variable in variables {
            let Some(mut flaw) = self.first_flaw(variable, recent) else { continue };
            flaw.resolvers.retain(|&resolver| {
                self.probe(Move::Resolve([resolver].into(), 0))
                    .map_err(|end| evidence.mention(end))
                    .is_ok()
            });
            evidence.note_flaw(self.task.problem.network, &flaw);
            let is_forced = flaw.resolvers.len() <= 1;
            if is_forced
                || (is_selected
                    && fewest
                        .as_ref()
                        .is_none_or(|best| flaw.resolvers.len() < best.resolvers.len()))
            {
                fewest = Some(flaw);
            }
            if is_forced {
                break;
            }
        }
        let resolvers: Rc<[Ordering]> = fewest?.resolvers.into();
        Some((0..resolvers.len()).map(|index| Move::Resolve(resolvers.clone(), index)).collect())
    }

    /// Tries a move with straight lines for paths, and takes it back.
    fn probe(&mut self, step: Move) -> Result<Successor, DeadEnd> {
        let before = self.checkpoint();
        let bounds = self.apply(&step, None).map(|()| self.bounds());
        self.restore(&before);
        bounds.map(|(bound, tie)| Successor { step, bound, tie })
    }

    fn apply(&mut self, step: &Move, router: Option<&mut Router>) -> Result<(), DeadEnd> {
        if !matches!(step, Move::Resolve(..)) {
            self.progress.unchecked = Rc::default();
        }
        match *step {
            Move::Proceed => Ok(()),
            Move::Choose(branch, excess) => self.choose(branch, excess),
            Move::Visit { stay, keeps_to_others } => self.visit(stay, keeps_to_others, router),
            Move::Resolve(ref resolvers, index) => {
                let denied = resolvers[..index].iter().filter_map(|resolver| resolver.opposite());
                denied.chain([resolvers[index]]).try_for_each(|ordering| self.add(ordering))
            }
        }
    }
}
