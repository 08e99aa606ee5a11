//! From a complete candidate to a selection.
//!
//! The activities become threads of the mission. A method selector then plans that, held to the
//! candidate's choices and to its order at each variable and vehicle. It adds what the model leaves
//! out, such as traffic and the sites of a long `visit`, and keeps only the orderings it needs.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;

use super::candidate::{Candidate, Instance, Status};
use super::model::{MISSION, Model, Op, Subject};
use super::standing::Standing;
use crate::lang::{Layout, Mission, Surroundings};
use crate::motion::Router;
use crate::plan::Problem;
use crate::planners::shared::{MethodSelector, Ordering, Selection, Task};
use crate::planners::{Options, Technique, tours};
use crate::temporal::{Cost, EventId, Time};
use crate::tpn::{Call, EpisodeId, Network, Variable};

/// What the selector may spend on the choices that were left to it, beyond a few descents.
const SPARE_WORK: u64 = 20_000;

pub(super) struct Realiser<'a> {
    pub(super) task: Task<'a>,
    pub(super) mission: &'a Mission,
    pub(super) selector: &'a dyn MethodSelector,
    /// Measures `dist`.
    pub(super) ruler: Router<'a>,
}

impl Realiser<'_> {
    /// The selection, its cost and its makespan.
    pub(super) fn realise(
        &mut self,
        model: &Model,
        candidate: &mut Candidate,
    ) -> Option<(Selection, Cost, Time)> {
        let (task, old) = (self.task, self.task.problem.network);
        let (calls, threads) = assign_threads(model, candidate);
        let extension = match calls.len() > old.added().len() {
            true => Some(Arc::new(self.extended(&calls)?)),
            false => None,
        };
        let network = extension.as_deref().unwrap_or(old);
        let history = &task.problem.history.carried_over(old, network);
        let problem = Problem { network, history, ..task.problem };
        let locate = |instance: Instance, id: EpisodeId| match model.processes[instance.process]
            .call
        {
            Some(call) => EpisodeId(
                id.0 - model.ground.root_of(call).0 + network.added()[threads[&instance]].taken.0,
            ),
            None => id,
        };

        let mut branches = Vec::new();
        for (index, it) in network.added().iter().enumerate() {
            let is_taken = threads.values().any(|&thread| thread == index);
            let is_free = Standing::of(problem, it) == Standing::Free;
            branches.extend(is_free.then_some(if is_taken { it.taken } else { it.skipped }));
        }
        for &instance in threads.keys().chain([&Instance { process: MISSION, base: 0 }]) {
            let scopes = model.processes[instance.process].scopes.iter();
            let taken = scopes
                .filter(|it| candidate.status(instance.point(it.snaps.start)) == Status::Inserted);
            branches.extend(taken.flat_map(|it| &it.branches).map(|&it| locate(instance, it)));
        }
        let mut banned = task.banned.clone();
        for branch in branches {
            banned.extend(
                network[network.decision_of(branch)?].children.iter().filter(|&&it| it != branch),
            );
        }

        let mut ops = Vec::new();
        for &(instance, snap) in &candidate.inserted {
            let time = candidate.earliest(instance.point(snap));
            let own = model.snap(instance.step(snap)).ops.iter();
            ops.extend(own.map(|op| (time, Op { episode: locate(instance, op.episode), ..*op })));
        }
        ops.retain(|it| !history.executed.has(it.1.event()));
        ops.sort_by_key(|it| it.0);
        let ops: Vec<_> = ops.into_iter().map(|it| it.1).collect();
        let stays = ops.iter().filter(|op| op.is_start && matches!(op.subject, Subject::Stay(_)));

        // These two order events by rules of their own.
        let without =
            [&task.options.without[..], &[Technique::Propagation, Technique::LocalSearch]].concat();
        let advised = Task {
            problem,
            banned: &banned,
            ranks: &stays.map(|op| op.episode).zip(1..).collect(),
            orderings: &orderings(&ops),
            options: &Options { without, ..task.options.clone() },
            most_work: SPARE_WORK + 4 * network.episodes().len() as u64,
            ..task
        };
        let start = |instance| network.added()[threads[&instance]].taken.start();
        let holds = held_back(model, candidate)
            .into_iter()
            .map(|(event, it)| Ordering::Before(event, start(it)));
        let holds: Vec<_> = holds.collect();
        let mut select = |holds| {
            tours::select(self.selector, Task { holds, ..advised }, candidate.roads.router)
                .best
                .ok()
        };
        let mut selection =
            select(&holds).or_else(|| (!holds.is_empty()).then(|| select(&[]))?)?;
        let (cost, makespan) = (selection.cost(problem), selection.makespan(problem)?);
        selection.extension.clone_from(&extension);
        Some((selection, cost, makespan))
    }

    fn extended(&mut self, calls: &[Call]) -> Option<Network> {
        let Problem { network, world, .. } = self.task.problem;
        let mut known = network.distances.iter().copied();
        let distance = &mut |a, b| known.next().or_else(|| self.ruler.distance(a, b));
        let layout = Layout { hint: Some(&network.name), added: Some(calls) };
        self.mission.compile(Some(Surroundings { world, distance }), layout).ok()
    }
}

/// The calls of all threads, and the thread of each instance: a free one with its call, or a new.
fn assign_threads(model: &Model, candidate: &Candidate) -> (Vec<Call>, BTreeMap<Instance, usize>) {
    let (problem, added) = (model.problem, model.problem.network.added());
    let is_free = |&it: &usize| {
        Standing::of(problem, &added[it]) == Standing::Free
            && !problem.history.failed.contains(&added[it].taken)
    };
    let mut free: Vec<_> = (0..added.len()).filter(is_free).collect();
    let (mut calls, mut threads) = (problem.network.calls(), BTreeMap::new());
    let mut starts: Vec<_> =
        candidate.inserted.iter().filter(|it| it.1 == 0).map(|it| it.0).collect();
    starts.sort_by_key(|it| candidate.earliest(it.point(0)));
    for instance in starts {
        let Some(call) = model.processes[instance.process].call.map(|it| &model.ground.calls[it])
        else {
            continue;
        };
        let thread = free.iter().position(|&it| calls[it] == *call).map(|at| free.remove(at));
        threads.insert(instance, thread.unwrap_or(calls.len()));
        calls.extend(thread.is_none().then(|| call.clone()));
    }
    (calls, threads)
}

/// The activities that serve only what follows an awaited observation, each with that event. They
/// wait for it, unless a bound forbids that: it may never come, and they would set it a deadline.
fn held_back(model: &Model, candidate: &mut Candidate) -> Vec<(EventId, Instance)> {
    let (network, inserted) = (model.problem.network, candidate.inserted.clone());
    let ops = |&(instance, snap): &(Instance, usize)| model.snap(instance.step(snap)).ops.iter();
    let mut holds = Vec::new();
    for seen in inserted.iter().filter(|it| it.0.process == MISSION) {
        let Some(observation) =
            ops(seen).find(|op| op.is_start && network.awaited_condition(op.episode).is_some())
        else {
            continue;
        };
        let (mut variables, mut early) = (HashSet::new(), HashSet::new());
        for step @ &(instance, _) in inserted.iter().rev() {
            let is_early = match instance.process {
                MISSION => ops(step).any(|op| !network.precedes(observation.event(), op.event())),
                _ => {
                    early.contains(&instance)
                        || ops(step).filter_map(Op::tell).any(|it| variables.contains(&it.variable))
                }
            };
            if is_early && step != seen {
                early.insert(instance);
                variables.extend(ops(step).filter_map(Op::need).map(|it| it.variable));
            }
        }
        let late = inserted
            .iter()
            .filter(|it| it.1 == 0 && it.0.process != MISSION && !early.contains(&it.0));
        let free = late.filter(|it| candidate.may_order(seen.0.point(seen.1), it.0.point(0)));
        holds.extend(free.map(|it| (observation.event(), it.0)));
    }
    holds
}

/// Keeps the tells of each variable in the order of `ops`, and its asks between the same tells.
fn orderings(ops: &[Op]) -> Vec<Ordering> {
    let mut latest: HashMap<Variable, (Option<EventId>, Vec<EventId>)> = HashMap::new();
    let mut orderings = Vec::new();
    for op in ops {
        let Some(variable) = op.variable() else { continue };
        let ((tell, asks), event) = (latest.entry(variable).or_default(), op.event());
        orderings.extend(tell.map(|tell| Ordering::Before(tell, event)));
        match op.tell() {
            Some(_) => {
                orderings.extend(asks.drain(..).map(|ask| Ordering::Before(ask, event)));
                *tell = Some(event);
            }
            None => asks.push(event),
        }
    }
    orderings
}
