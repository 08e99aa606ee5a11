//! How a candidate takes in more of the mission.
//!
//! Episodes are opened in program order, up to the next point at which there is something to
//! decide. Those not yet opened stand in the temporal network by their relaxed durations, so a
//! deadline prunes early, and a choice delays only a few events however long the mission is.

use std::rc::Rc;

use crate::planning::methods::{Candidate, DeadEnd, Reason};
use crate::temporal::{Bounds, EventId};
use crate::tpn::{EpisodeId, Kind};

/// Opening pauses after this many asks and tells, so that they are ordered while little follows.
const STATE_BATCH: usize = 64;

/// Runs of steps that are yet to be opened, the first in program order on top.
pub(crate) struct Fringe<'a> {
    steps: &'a [EpisodeId],
    rest: Option<Rc<Fringe<'a>>>,
    /// Whether the steps are threads, each already in the temporal network, and not a sequence.
    are_threads: bool,
}

impl<'a> Candidate<'a> {
    /// Makes the whole mission the one step that is yet to be opened.
    pub(super) fn begin(&mut self) -> Result<(), DeadEnd> {
        self.push(&[EpisodeId::ROOT], false);
        self.span(&[EpisodeId::ROOT])
    }

    pub(super) fn choose(&mut self, branch: EpisodeId) -> Result<(), DeadEnd> {
        let Some(decision) = self.progress.decision.take() else { return Ok(()) };
        let branches = &self.task.problem.network[decision].children;
        let taken =
            std::slice::from_ref(&branches[branches.partition_point(|&other| other < branch)]);
        if let Some(tour) = self.task.problem.network.tour_above(branch) {
            self.check_formula(tour, branch)?;
        }
        self.progress.cost += self.aids.relaxation[branch].excess;
        self.progress.outlook.surcharge = self.progress.outlook.after(branch);
        self.fill(decision, taken)?;
        self.push(taken, false);
        Ok(())
    }

    /// Fails if a `visit` cannot come true, with what is open and the episode that is opened `next`.
    fn check_formula(&self, id: EpisodeId, next: EpisodeId) -> Result<(), DeadEnd> {
        let network = self.task.problem.network;
        let (Some(tour), threads) = (network[id].tour(), network.threads(id)) else {
            return Ok(());
        };
        let is_open = |it: EpisodeId| it == next || self.opened.binary_search(&it).is_ok();
        let may_hold = |&atom: &usize| {
            !threads[atom].skipped.is_some_and(is_open)
                && !self.aids.relaxation.rules_out(threads[atom].taken)
        };
        if tour.formula.holds(&may_hold) { Ok(()) } else { Err(DeadEnd::Formula(id)) }
    }

    /// The first episode, in program order, that may yet be opened.
    pub(super) fn next_unopened(&self) -> Option<EpisodeId> {
        let inside_decision =
            self.progress.decision.map(|decision| self.task.problem.network[decision].children[0]);
        inside_decision.or_else(|| Some(self.progress.fringe.as_ref()?.steps[0]))
    }

    /// How many episodes come after those that are open, in program order.
    pub(crate) fn episodes_left(&self) -> usize {
        let count = self.task.problem.network.episodes().len();
        self.next_unopened().map_or(0, |next| count - next.index())
    }

    /// Walcott's Extend-Non-Decision-Events.
    pub(super) fn extend(&mut self) -> Result<(), DeadEnd> {
        while self.progress.decision.is_none()
            && self.progress.unchecked.len() < STATE_BATCH
            && !self.can_route()
        {
            let Some(top) = self.progress.fringe.take() else { break };
            self.progress.fringe = top.rest.clone();
            if let [only] = *top.steps {
                self.open(only)?;
                continue;
            }
            // Halving keeps the fringe, and so the events that a choice delays, logarithmic.
            let (first, second) = top.steps.split_at(top.steps.len() / 2);
            if !top.are_threads {
                self.span(first)?;
                self.join(first[first.len() - 1].end(), second[0].start())?;
                self.span(second)?;
            }
            self.push(second, top.are_threads);
            self.push(first, top.are_threads);
        }
        Ok(())
    }

    fn push(&mut self, steps: &'a [EpisodeId], are_threads: bool) {
        self.progress.fringe =
            Some(Rc::new(Fringe { steps, are_threads, rest: self.progress.fringe.take() }));
    }

    fn open(&mut self, id: EpisodeId) -> Result<(), DeadEnd> {
        let problem = self.task.problem;
        let episode = &problem.network[id];
        self.opened.push(id);
        for variable in episode.variables() {
            self.users[variable.index()].push(id);
            if self.usage[variable.index()].needs_watching {
                Rc::make_mut(&mut self.progress.unchecked).push(variable);
            }
        }
        if episode.stay().is_some() && problem.matters_from(id).is_some() {
            Rc::make_mut(&mut self.progress.unrouted).push(id);
        }
        self.place_in_history(id.start())?;
        self.place_in_history(id.end())?;
        // A `watching` starts to watch before its body starts, so the body cannot hide a condition
        // that holds already.
        let watched = problem.network.watched_by(id);
        if let Some(body) = watched.filter(|it| !problem.history.executed.has(it.start())) {
            self.precede(id.start(), body.start(), Bounds::ANY, Reason::Structure)?;
        }
        let first = self.constraints.partition_point(|&(later, _)| later < id);
        for &(_, index) in self.constraints[first..].iter().take_while(|&&(later, _)| later == id) {
            let constraint = &problem.network.constraints[index as usize];
            if self.opened.binary_search(&EpisodeId::of(constraint.from.min(constraint.to))).is_ok()
            {
                let (bounds, reason) = (problem.bounds_of(constraint), Reason::Constraint(index));
                self.time
                    .constrain(constraint.from, constraint.to, bounds, reason)
                    .map_err(DeadEnd::Time)?;
            }
        }
        if episode.tour().is_some() {
            self.check_formula(id, id)?;
        }
        match episode.kind {
            Kind::Decision(_) => self.progress.decision = Some(id),
            _ if episode.children.is_empty() => {}
            Kind::Parallel => {
                episode.children.chunks(1).try_for_each(|thread| self.fill(id, thread))?;
                self.push(&episode.children, true);
            }
            _ => {
                self.fill(id, &episode.children)?;
                self.push(&episode.children, false);
            }
        }
        Ok(())
    }

    /// Makes a run of steps last from the start of `parent` to its end.
    fn fill(&mut self, parent: EpisodeId, steps: &[EpisodeId]) -> Result<(), DeadEnd> {
        self.join(parent.start(), steps[0].start())?;
        self.span(steps)?;
        self.join(steps[steps.len() - 1].end(), parent.end())
    }

    fn span(&mut self, steps: &[EpisodeId]) -> Result<(), DeadEnd> {
        let (first, last) = (steps[0], steps[steps.len() - 1]);
        self.precede(
            first.start(),
            last.end(),
            self.aids.relaxation.duration(steps),
            Reason::Steps(first, last),
        )
    }

    fn join(&mut self, from: EventId, to: EventId) -> Result<(), DeadEnd> {
        self.precede(from, to, self.task.problem.joint(from), Reason::Structure)
    }
}
