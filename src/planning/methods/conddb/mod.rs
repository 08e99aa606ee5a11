//! CondDB-B+B (Effinger ch. 4-6): dynamic backtracking with branch and bound, on a conditional CSP.
//!
//! Its variables are the decisions, the orderings that resolve a threat or support an ask, and the
//! next stay of each vehicle. Each dead end gives a conflict: some assignments that no better plan
//! has all of. The search takes back the latest of them, and keeps those made since.
//!
//! It is complete, and optimal given the path lengths found. It holds at most one explanation for
//! each value of each variable, so its memory is polynomial.
//!
//! A candidate can only be changed back in the order in which it was changed. So the assignments
//! that are kept stay in the partial solution, and are made again as the candidate comes to them.

mod conflicts;
mod focus;
mod partial;

use std::rc::Rc;

use self::partial::{Conflict, PartialSolution, Stamp, Variable};
use super::{
    Candidate, Checkpoint, DeadEnd, Fork, MethodSelector, Move, Relaxation, Search, depth_first,
};
use crate::planning::{Algorithm, Task, Technique};
use crate::tpn::EpisodeId;

pub(super) struct Conddb;

impl MethodSelector for Conddb {
    fn algorithm(&self) -> Algorithm {
        Algorithm::Conddb
    }

    fn search(&self, search: &mut Search, candidate: &mut Candidate) -> bool {
        match search.task.uses(Technique::DynamicBacktracking) {
            true => refute(search, candidate).is_complete,
            false => depth_first(search, candidate, None),
        }
    }
}

/// Why there is no better plan.
pub(crate) struct Refutation {
    /// Whether it covers every plan. Otherwise the search was paused, and this is its last conflict.
    pub(crate) is_complete: bool,
    /// Some of the dead ends that it rests on.
    pub(crate) causes: Vec<Rc<DeadEnd>>,
}

/// Effinger's Algorithm 5.1.
pub(crate) fn refute(search: &mut Search, candidate: &mut Candidate) -> Refutation {
    let (task, relaxation) = (candidate.task, candidate.aids.relaxation);
    let mut solver =
        Solver { task, relaxation, partial: PartialSolution::default(), frames: Vec::new() };
    let mut causes = Vec::new();
    loop {
        let fork = search.branch(candidate).unwrap_or_else(|| {
            search.accept(candidate);
            Fork::dead(candidate.check().err().unwrap_or(DeadEnd::Contention))
        });
        solver.enter(fork, candidate);
        loop {
            if search.must_pause() {
                return Refutation { is_complete: false, causes };
            }
            let Err(conflict) = solver.assign(search, candidate) else { break };
            causes.clone_from(&conflict.causes);
            if !solver.backjump(conflict) {
                return Refutation { is_complete: true, causes };
            }
        }
    }
}

/// A point at which the candidate branched.
struct Frame<'a> {
    before: Checkpoint<'a>,
    /// `None` where there is nothing to decide.
    variable: Option<Variable<'a>>,
    /// The assignments without which the variable would not be active, or would mean another thing.
    activators: Vec<Stamp>,
    /// Best first.
    values: Vec<Move>,
    refuted: Vec<(Move, Rc<DeadEnd>)>,
    /// The move that was made, and the assignment that it is.
    step: Move,
    stamp: Option<Stamp>,
}

struct Solver<'a> {
    task: Task<'a>,
    relaxation: &'a Relaxation,
    partial: PartialSolution<'a>,
    /// The candidate has had the moves of all but the last, which is the one being assigned.
    frames: Vec<Frame<'a>>,
}

impl<'a> Solver<'a> {
    /// Effinger's applyNextAC: the candidate branches only on variables that are active.
    fn enter(&mut self, fork: Fork, candidate: &Candidate<'a>) {
        let values: Vec<_> = fork.successors.iter().map(|successor| successor.step).collect();
        let refuted: Vec<_> =
            fork.refuted.into_iter().map(|(step, why)| (step, Rc::new(why))).collect();
        let step = values.first().or(refuted.first().map(|(step, _)| step));
        let step = step.copied().unwrap_or(Move::Proceed);
        let variable = match step {
            Move::Visit { stay, .. } => Some(Variable::Route(candidate.routes.route_so_far(stay))),
            _ => Variable::of(self.task.problem.network, step),
        };
        let (before, activators) = (candidate.checkpoint(), self.activators(variable));
        self.frames.push(Frame {
            before,
            variable,
            activators,
            values,
            refuted,
            step,
            stamp: None,
        });
    }

    fn activators(&self, variable: Option<Variable>) -> Vec<Stamp> {
        let network = self.task.problem.network;
        let around = |id| self.partial.stamp_of(network, Move::Choose(network.branch_around(id)?));
        match variable {
            None => Vec::new(),
            Some(Variable::Choice(decision)) => Vec::from_iter(around(decision)),
            Some(Variable::Order(ordering)) => {
                let (from, to, _) = ordering.parts();
                [from, to].into_iter().filter_map(|event| around(EpisodeId::of(event))).collect()
            }
            // The vehicle's last visit, and the choices since that could have brought others.
            Some(Variable::Route((_, last))) => {
                let is_last =
                    |it: &Frame| matches!(it.step, Move::Visit { stay, .. } if Some(stay) == last);
                let from = self.frames.iter().rposition(is_last).unwrap_or(0);
                let bears = |frame: &&Frame| match frame.variable {
                    Some(Variable::Choice(decision)) => self.has_places(decision),
                    _ => is_last(frame),
                };
                self.frames[from..].iter().filter(bears).filter_map(|frame| frame.stamp).collect()
            }
        }
    }

    fn has_places(&self, id: EpisodeId) -> bool {
        let (network, stays) = (self.task.problem.network, self.task.problem.network.stays());
        [stays, network.exclusions()].into_iter().any(|places| {
            let next = places.get(places.partition_point(|&it| it < id));
            next.is_some_and(|it| network.within(id).contains(it))
        })
    }

    /// Gives the last frame's variable the value that it has kept, or else the best that is not
    /// eliminated, and makes that move.
    fn assign(
        &mut self,
        search: &mut Search,
        candidate: &mut Candidate<'a>,
    ) -> Result<(), Conflict> {
        let top = self.frames.len() - 1;
        let frame = &self.frames[top];
        let (step, stamp) = match frame.variable {
            None => (frame.step, None),
            Some(variable) => match self.partial.assignment(variable) {
                Some((kept, stamp)) => (kept, Some(stamp)),
                None => {
                    let is_left = |&it: &Move| self.partial.elimination(variable, it).is_none();
                    let Some(value) = frame.values.iter().copied().find(is_left) else {
                        return Err(self.resolve(variable, search.ceiling()));
                    };
                    search.candidates += 1;
                    (value, Some(self.partial.assign(variable, value, frame.activators.clone())))
                }
            },
        };
        let frame = &mut self.frames[top];
        (frame.step, frame.stamp) = (step, stamp);
        candidate.restore(&frame.before);
        let dead_end = match frame.refuted.iter().find(|(refuted, _)| *refuted == step) {
            Some((_, known)) => known.clone(),
            None => match search.advance(candidate, step) {
                Ok(()) => return Ok(()),
                Err(dead_end) => Rc::new(dead_end),
            },
        };
        let mut conflict = self.conflict(step, dead_end, search.ceiling());
        conflict.extend(stamp);
        Err(conflict)
    }

    /// The backjumping resolution step (Proposition 5.1), for a variable with no value left.
    fn resolve(&self, variable: Variable<'a>, ceiling: i64) -> Conflict {
        let frame = &self.frames[self.frames.len() - 1];
        let mut conflict = Conflict::default();
        for explanation in
            frame.values.iter().filter_map(|&it| self.partial.elimination(variable, it))
        {
            conflict.merge(explanation);
        }
        for (step, dead_end) in &frame.refuted {
            conflict.merge(&self.conflict(*step, dead_end.clone(), ceiling));
        }
        conflict.extend(frame.activators.iter().copied());
        conflict
    }

    /// Takes back the latest assignment in `conflict`. If it has none, the search is over.
    fn backjump(&mut self, conflict: Conflict) -> bool {
        let Some(culprit) = self.partial.retract(conflict) else { return false };
        if let Some(index) = self.frames.iter().position(|frame| frame.stamp == Some(culprit)) {
            self.frames.truncate(index + 1);
        }
        true
    }
}
