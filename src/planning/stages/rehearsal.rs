//! Threads that hand over to each other many times are first played through as a program would be.
//!
//! A selector that orders one flaw at a time has to consider every `set` for every `when`, and is
//! lost in a long handshake. Running the threads, each as soon as it can go on, gives the order that
//! the mission's author had in mind. The selector then only has to check it.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

use crate::model::VariableState;
use crate::motion::Router;
use crate::plan::Problem;
use crate::planning::methods::{Relaxation, Timetable};
use crate::planning::pipeline::Pipeline;
use crate::planning::selection::{Access, keep_in_order};
use crate::planning::{Algorithm, Measure, Outcome, Task, Technique};
use crate::temporal::{EventId, Time};
use crate::tpn::{Decision, EpisodeId, Kind};

/// With no more `when` steps than this that wait for other threads, a search is quick without help.
const FEW_HANDOVERS: usize = 8;

/// The rehearsed selection if none can be better, and otherwise the better of that and a search's.
pub(crate) fn rehearse_handovers(task: Task, router: &mut Router, rest: Pipeline) -> Outcome {
    let Task { problem, measure, .. } = task;
    let network = problem.network;
    let is_handover = |&&id: &&EpisodeId| {
        network.decision_of(id).is_some_and(|it| {
            matches!(network[it].kind, Kind::Decision(Decision::When))
                && network[network[it].children[0]]
                    .variables()
                    .any(|variable| network.tells_beside(variable, it).next().is_some())
        })
    };
    let is_long = task.banned.iter().filter(is_handover).nth(FEW_HANDOVERS).is_some();
    if !is_long || !task.orderings.is_empty() || !task.uses(Technique::ExactSelection) {
        return rest.run(task, router);
    }
    let relaxation = &Relaxation::new(task);
    let Some(Rehearsal { accesses, passed_over, timetable, .. }) =
        Rehearsal::new(problem, relaxation).play()
    else {
        return rest.run(task, router);
    };
    let theirs = [Technique::CostCurves, Technique::Propagation, Technique::LocalSearch];
    let advised = Task {
        banned: &(task.banned | &passed_over),
        orderings: &keep_in_order(accesses),
        rehearsal: Some(&timetable),
        options: &task.options.also_without(&theirs),
        most_work: 4 * network.episodes().len() as u64,
        ..task
    };
    let rehearsed = rest.exact_only().run(advised, router);
    let Ok(selection) = &rehearsed.best else { return rest.run(task, router) };
    let (value, least) = (selection.value(problem, measure), relaxation[EpisodeId::ROOT]);
    let is_best = match measure {
        Measure::Fallbacks => true,
        Measure::Cost => value <= least.cost.to_f64(),
        Measure::Makespan => value <= least.duration.lower.to_f64(),
    };
    if is_best {
        return Outcome { is_proven: true, prover: Algorithm::Bound, ..rehearsed };
    }
    let searched = rest.run(task, router);
    match &searched.best {
        Ok(other) if other.value(problem, measure) <= value => searched,
        _ => Outcome { is_proven: false, ..rehearsed },
    }
}

/// The mission, run with each step as short as its bounds allow.
struct Rehearsal<'a> {
    problem: Problem<'a>,
    relaxation: &'a Relaxation,
    now: Time,
    /// The events that are due later, or on another thread.
    agenda: BinaryHeap<Reverse<(Time, EventId)>>,
    /// By variable: its state, and the steps that wait for it to change.
    states: Vec<VariableState>,
    blocked: Vec<Vec<EpisodeId>>,
    /// By episode: when it started, and for a fork how many of its threads have yet to end.
    started: Vec<Time>,
    threads_left: Vec<usize>,
    accesses: Vec<Access>,
    /// The branches that were not taken.
    passed_over: BTreeSet<EpisodeId>,
    timetable: Timetable,
}

impl<'a> Rehearsal<'a> {
    fn new(problem: Problem<'a>, relaxation: &'a Relaxation) -> Self {
        let (variables, count) =
            (problem.network.names.variables(), problem.network.episodes().len());
        let state = |it| VariableState::new(problem.value_now(it), problem.value_set(it).is_some());
        Rehearsal {
            problem,
            relaxation,
            now: Time::ZERO,
            agenda: BinaryHeap::from([Reverse((Time::ZERO, EventId::ORIGIN))]),
            blocked: vec![Vec::new(); variables.len()],
            states: variables.map(state).collect(),
            started: vec![Time::ZERO; count],
            threads_left: vec![0; count],
            accesses: Vec::new(),
            passed_over: BTreeSet::new(),
            timetable: Timetable {
                times: vec![Time::ZERO; 2 * count],
                ranks: vec![Time::ZERO; 2 * count],
                ..Timetable::default()
            },
        }
    }

    /// Plays the mission to its end. `None` if it gets stuck.
    fn play(mut self) -> Option<Self> {
        let mut rank = Time::ZERO;
        while let Some(Reverse((time, event))) = self.agenda.pop() {
            self.now = time;
            // A thread goes on until it has to wait, so its atomic steps stay whole.
            let mut next = Some(event);
            while let Some(event) = next {
                let id = EpisodeId::of(event);
                if !self.problem.history.executed.has(event) {
                    self.timetable.times[event.index()] = time;
                }
                self.timetable.ranks[event.index()] = rank;
                rank += Time::TICK;
                if event == EpisodeId::ROOT.end() {
                    return Some(self);
                }
                next = if event == id.start() { self.start(id) } else { self.end(id) };
            }
        }
        None
    }

    /// Returns the event of the same thread that follows at once, if there is one.
    fn start(&mut self, id: EpisodeId) -> Option<EventId> {
        let (episode, executed) = (&self.problem.network[id], &self.problem.history.executed);
        if executed.has(id.end()) {
            self.started[id.index()] = -Time::INFINITY;
            return Some(id.end());
        } else if !executed.has(id.start()) && self.now < self.problem.history.now {
            return self.postpone(id.start(), self.problem.history.now);
        } else if !self.can_start(id) {
            let unmet = episode.ask().and_then(|ask| {
                ask.conditions.iter().find(|it| !self.states[it.variable.index()].holds(**it))
            });
            let variable = unmet.map(|it| it.variable).or(episode.variables().next())?;
            self.blocked[variable.index()].push(id);
            return None;
        }
        self.started[id.index()] = executed.time(id.start()).unwrap_or(self.now);
        self.access(id.start());
        match (&episode.kind, &episode.children[..]) {
            (_, []) => Some(id.end()),
            (Kind::Decision(_), branches) => {
                let taken = self.branch(id)?;
                self.passed_over.extend(branches.iter().filter(|&&it| it != taken));
                Some(taken.start())
            }
            (Kind::Parallel, threads) => {
                self.threads_left[id.index()] = threads.len();
                self.agenda.extend(threads.iter().map(|it| Reverse((self.now, it.start()))));
                None
            }
            (_, [first, ..]) => Some(first.start()),
        }
    }

    fn end(&mut self, id: EpisodeId) -> Option<EventId> {
        let network = self.problem.network;
        let due = self.started[id.index()] + self.problem.bounds(id).lower;
        if due > self.now {
            return self.postpone(id.end(), due);
        }
        self.access(id.end());
        let parent = network[id].parent?;
        let next = network.after(id);
        match network[parent].kind {
            Kind::Parallel => {
                self.threads_left[parent.index()] -= 1;
                (self.threads_left[parent.index()] == 0).then_some(parent.end())
            }
            Kind::Decision(_) => Some(parent.end()),
            _ if network.within(parent).contains(&next) => Some(next.start()),
            _ => Some(parent.end()),
        }
    }

    fn postpone(&mut self, event: EventId, time: Time) -> Option<EventId> {
        self.agenda.push(Reverse((time, event)));
        None
    }

    fn can_start(&self, id: EpisodeId) -> bool {
        match &self.problem.network[id].kind {
            _ if self.problem.matters_from(id).is_none() => true,
            Kind::Ask(ask) => {
                ask.conditions.iter().all(|&it| self.states[it.variable.index()].holds(it))
            }
            &Kind::Tell(tell) => !self.states[tell.variable.index()].clashes_with(tell),
            _ => true,
        }
    }

    /// The cheapest branch that can start now, or else the last that is possible at all.
    fn branch(&self, decision: EpisodeId) -> Option<EpisodeId> {
        let network = self.problem.network;
        let open =
            network[decision].children.iter().copied().filter(|&it| !self.relaxation.rules_out(it));
        let first_steps = |branch| {
            std::iter::successors(Some(branch), |&it: &EpisodeId| {
                network[it].children.first().copied()
            })
        };
        let ready = open.clone().filter(|&it| first_steps(it).all(|step| self.can_start(step)));
        let cheapest = ready.min_by_key(|&it| self.relaxation[it].cost);
        self.problem.settled_branch(decision).or(cheapest).or(open.clone().next_back())
    }

    /// Applies the event of an ask or a tell, and wakes the steps that wait for its variable.
    fn access(&mut self, event: EventId) {
        let id = EpisodeId::of(event);
        let episode = &self.problem.network[id];
        if self.problem.matters_from(id).is_none() {
            return;
        }
        let tell = episode.tell().copied();
        let is_to_come = !self.problem.history.executed.has(event);
        for variable in episode.variables().filter(|_| is_to_come) {
            self.accesses.push(Access { variable, event, is_tell: tell.is_some() });
        }
        if let Some(tell) = tell {
            let state = &mut self.states[tell.variable.index()];
            match event == id.start() {
                true => state.apply_start(tell),
                false => _ = state.apply_end(),
            }
            let woken = self.blocked[tell.variable.index()].drain(..);
            self.agenda.extend(woken.map(|it| Reverse((self.now, it.start()))));
        }
    }
}
