//! The episodes that a partial plan has taken in, and those that it has yet to.
//!
//! Episodes are opened in program order, up to the next point at which there is something to
//! decide. Those not yet opened stand in the temporal network by their relaxed durations, so a
//! deadline prunes early, and a choice delays only a few events however long the mission is.

use std::rc::Rc;

use super::schedule::Schedule;
use crate::plan::Problem;
use crate::planning::methods::{DeadEnd, Reason, Relaxation};
use crate::temporal::{Bounds, EventId};
use crate::tpn::{EpisodeId, Kind};

/// Runs of steps that are yet to be opened, the first in program order on top.
struct Fringe<'a> {
    steps: &'a [EpisodeId],
    rest: Option<Rc<Fringe<'a>>>,
    /// Whether the steps are threads, each already in the temporal network, and not a sequence.
    are_threads: bool,
}

pub(crate) struct Frontier<'a> {
    problem: Problem<'a>,
    relaxation: &'a Relaxation,
    fringe: Option<Rc<Fringe<'a>>>,
    /// The decision at which opening has stopped.
    decision: Option<EpisodeId>,
    /// The episodes in the plan so far, in program order.
    opened: Vec<EpisodeId>,
    /// The numbers of the mission's constraints, by the later of their two episodes.
    constraints: Vec<(EpisodeId, u32)>,
}

pub(super) struct Checkpoint<'a> {
    fringe: Option<Rc<Fringe<'a>>>,
    decision: Option<EpisodeId>,
    opened: usize,
}

impl<'a> Frontier<'a> {
    /// The frontier at which the whole mission is the one step that is yet to be opened.
    pub(super) fn new(
        problem: Problem<'a>,
        relaxation: &'a Relaxation,
        schedule: &mut Schedule,
    ) -> Result<Self, DeadEnd> {
        let later = problem.network.constraints.iter().map(|it| EpisodeId::of(it.from.max(it.to)));
        let mut constraints: Vec<_> = later.zip(0..).collect();
        constraints.sort_unstable();
        let mut frontier = Frontier {
            problem,
            relaxation,
            fringe: None,
            decision: None,
            opened: Vec::new(),
            constraints,
        };
        frontier.push(&[EpisodeId::ROOT], false);
        frontier.span(&[EpisodeId::ROOT], schedule).map(|()| frontier)
    }

    pub(super) fn checkpoint(&self) -> Checkpoint<'a> {
        Checkpoint {
            fringe: self.fringe.clone(),
            decision: self.decision,
            opened: self.opened.len(),
        }
    }

    pub(super) fn restore(&mut self, checkpoint: &Checkpoint<'a>) {
        (self.fringe, self.decision) = (checkpoint.fringe.clone(), checkpoint.decision);
        self.opened.truncate(checkpoint.opened);
    }

    pub(crate) fn opened(&self) -> &[EpisodeId] {
        &self.opened
    }

    pub(super) fn is_open(&self, id: EpisodeId) -> bool {
        self.opened.binary_search(&id).is_ok()
    }

    pub(crate) fn decision(&self) -> Option<EpisodeId> {
        self.decision
    }

    /// The first episode, in program order, that may yet be opened.
    pub(crate) fn next_unopened(&self) -> Option<EpisodeId> {
        let inside_decision = self.decision.map(|it| self.problem.network[it].children[0]);
        inside_decision.or_else(|| Some(self.fringe.as_ref()?.steps[0]))
    }

    /// How many episodes come after those that are open, in program order.
    pub(crate) fn episodes_left(&self) -> usize {
        let count = self.problem.network.episodes().len();
        self.next_unopened().map_or(0, |next| count - next.index())
    }

    /// Takes a branch of the decision at which opening has stopped.
    pub(super) fn choose(
        &mut self,
        branch: EpisodeId,
        schedule: &mut Schedule,
    ) -> Result<(), DeadEnd> {
        let Some(decision) = self.decision.take() else { return Ok(()) };
        let branches = &self.problem.network[decision].children;
        let taken =
            std::slice::from_ref(&branches[branches.partition_point(|&other| other < branch)]);
        if let Some(tour) = self.problem.network.tour_above(branch) {
            self.check_formula(tour, branch)?;
        }
        self.fill(decision, taken, schedule)?;
        self.push(taken, false);
        Ok(())
    }

    /// Opens the next episode. `None` if there is none, or if a decision must be made first.
    pub(super) fn open_next(
        &mut self,
        schedule: &mut Schedule,
    ) -> Result<Option<EpisodeId>, DeadEnd> {
        while let Some(top) = self.fringe.take_if(|_| self.decision.is_none()) {
            self.fringe = top.rest.clone();
            if let [only] = *top.steps {
                return self.open(only, schedule).map(|()| Some(only));
            }
            // Halving keeps the fringe, and so the events that a choice delays, logarithmic.
            let (first, second) = top.steps.split_at(top.steps.len() / 2);
            if !top.are_threads {
                self.span(first, schedule)?;
                self.join(first[first.len() - 1].end(), second[0].start(), schedule)?;
                self.span(second, schedule)?;
            }
            self.push(second, top.are_threads);
            self.push(first, top.are_threads);
        }
        Ok(None)
    }

    /// Fails if a `visit` cannot come true, with what is open and the episode that is opened `next`.
    fn check_formula(&self, id: EpisodeId, next: EpisodeId) -> Result<(), DeadEnd> {
        let network = self.problem.network;
        let (Some(tour), threads) = (network[id].tour(), network.threads(id)) else {
            return Ok(());
        };
        let is_open = |it: EpisodeId| it == next || self.opened.binary_search(&it).is_ok();
        let may_hold = |&atom: &usize| {
            !threads[atom].skipped.is_some_and(is_open)
                && !self.relaxation.rules_out(threads[atom].taken)
        };
        if tour.formula.holds(&may_hold) { Ok(()) } else { Err(DeadEnd::Formula(id)) }
    }

    fn push(&mut self, steps: &'a [EpisodeId], are_threads: bool) {
        self.fringe = Some(Rc::new(Fringe { steps, are_threads, rest: self.fringe.take() }));
    }

    fn open(&mut self, id: EpisodeId, schedule: &mut Schedule) -> Result<(), DeadEnd> {
        let problem = self.problem;
        let episode = &problem.network[id];
        self.opened.push(id);
        schedule.place_in_history(&problem, id.start())?;
        schedule.place_in_history(&problem, id.end())?;
        // A `watching` starts to watch before its body starts, so the body cannot hide a condition
        // that holds already.
        let watched = problem.network.watched_by(id);
        if let Some(body) = watched.filter(|it| !problem.history.executed.has(it.start())) {
            schedule.precede(id.start(), body.start(), Bounds::ANY, Reason::Structure)?;
        }
        let first = self.constraints.partition_point(|&(later, _)| later < id);
        for &(_, index) in self.constraints[first..].iter().take_while(|&&(later, _)| later == id) {
            let constraint = &problem.network.constraints[index as usize];
            if self.opened.binary_search(&EpisodeId::of(constraint.from.min(constraint.to))).is_ok()
            {
                let (bounds, reason) = (problem.bounds_of(constraint), Reason::Constraint(index));
                schedule.constrain(constraint.from, constraint.to, bounds, reason)?;
            }
        }
        if episode.tour().is_some() {
            self.check_formula(id, id)?;
        }
        match episode.kind {
            Kind::Decision(_) => self.decision = Some(id),
            _ if episode.children.is_empty() => {}
            Kind::Parallel => {
                episode
                    .children
                    .chunks(1)
                    .try_for_each(|thread| self.fill(id, thread, schedule))?;
                self.push(&episode.children, true);
            }
            _ => {
                self.fill(id, &episode.children, schedule)?;
                self.push(&episode.children, false);
            }
        }
        Ok(())
    }

    /// Makes a run of steps last from the start of `parent` to its end.
    fn fill(
        &self,
        parent: EpisodeId,
        steps: &[EpisodeId],
        schedule: &mut Schedule,
    ) -> Result<(), DeadEnd> {
        self.join(parent.start(), steps[0].start(), schedule)?;
        self.span(steps, schedule)?;
        self.join(steps[steps.len() - 1].end(), parent.end(), schedule)
    }

    fn span(&self, steps: &[EpisodeId], schedule: &mut Schedule) -> Result<(), DeadEnd> {
        let (first, last) = (steps[0], steps[steps.len() - 1]);
        schedule.precede(
            first.start(),
            last.end(),
            self.relaxation.duration(steps),
            Reason::Steps(first, last),
        )
    }

    fn join(&self, from: EventId, to: EventId, schedule: &mut Schedule) -> Result<(), DeadEnd> {
        schedule.precede(from, to, self.problem.joint(from), Reason::Structure)
    }
}
