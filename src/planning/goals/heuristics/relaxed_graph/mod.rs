//! The relaxed plan graph (Kennell 6.3.2): no value is ever lost, and no two tells conflict.
//!
//! It gives an admissible bound on the makespan or the cost; and, read backwards from the open
//! asks, a guess at the activities that are still needed.

mod relaxed_plan;

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::landmarks::Landmarks;
use crate::model::Effect;
use crate::planning::goals::candidate::{Candidate, Instance, Point, Status};
use crate::planning::goals::model::{Model, Move, Op, Snap, Subject};
use crate::temporal::{Cost, Time};

/// In a guess, each ask of the mission that is left counts as so many activities.
const ASK_WEIGHT: u32 = 25;

/// What the graph reaches each fact with least of.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Gauge {
    Time,
    Cost,
    Activities,
}

/// The gauge's measure, which is a maximum and admissible; then the activities, which are summed.
type Label = (i64, u32);

const UNREACHED: Label = (i64::MAX, 0);

#[derive(Clone, Copy, PartialEq)]
enum Support {
    Holds,
    /// A pending snap, or none.
    Coming,
    Added(Move),
}

/// A pending snap that no completion can have.
#[derive(Clone, Copy)]
pub(crate) struct Obstacle {
    pub(crate) step: Move,
    /// The soonest that it could be, if it is only too late.
    pub(crate) soonest: Option<Time>,
}

pub(crate) struct Graph<'a> {
    model: &'a Model<'a>,
    /// For each activity, the number of its first node; and the snap of each node.
    first: Vec<usize>,
    nodes: Vec<Move>,
    /// For each node, how many facts and nodes it waits for at first, and still.
    inputs: Vec<u32>,
    waiting: Vec<u32>,
    /// For each node, whether it has a place or a resource to wait for.
    has_floor: Vec<bool>,
    reached: Vec<Label>,
    /// For each fact, the nodes that need it.
    users: Vec<Vec<usize>>,
    landmarks: Landmarks,
    labels: Vec<Label>,
    supports: Vec<Support>,
    queue: BinaryHeap<Reverse<(Label, usize)>>,
    /// The nodes that have just got all their inputs.
    due: Vec<usize>,
}

impl<'a> Graph<'a> {
    pub(crate) fn new(model: &'a Model<'a>) -> Self {
        let facts = model.facts.conditions.len();
        let (mut first, mut nodes, mut inputs) = (vec![0], Vec::new(), Vec::new());
        let mut users = vec![Vec::new(); facts];
        for (index, process) in model.processes.iter().enumerate().skip(1) {
            first.push(nodes.len());
            for (at, snap) in process.snaps.iter().enumerate() {
                snap.needs.iter().for_each(|&fact| users[fact].push(nodes.len()));
                inputs.push((snap.needs.len() + snap.after.len()) as u32);
                nodes.push(Move { process: index, snap: at });
            }
        }
        Graph {
            model,
            first,
            waiting: inputs.clone(),
            reached: vec![UNREACHED; nodes.len()],
            has_floor: nodes.iter().map(|&it| model.snap(it).ops.iter().any(is_floor)).collect(),
            nodes,
            inputs,
            users,
            landmarks: Landmarks::new(model),
            labels: vec![UNREACHED; facts],
            supports: vec![Support::Coming; facts],
            queue: BinaryHeap::new(),
            due: Vec::new(),
        }
    }

    /// Builds the graph for a candidate. No completion of it has less by the gauge than is returned.
    pub(crate) fn build_relaxed_graph(
        &mut self,
        candidate: &mut Candidate,
        gauge: Gauge,
    ) -> Result<i64, Obstacle> {
        candidate.work += (self.nodes.len() + self.labels.len()) as u64 / 4;
        self.seed(candidate, gauge);
        loop {
            while let Some(node) = self.due.pop() {
                self.reach(candidate, gauge, node);
            }
            let Some(Reverse((label, fact))) = self.queue.pop() else { break };
            if label == self.labels[fact] {
                (0..self.users[fact].len()).for_each(|at| self.feed(self.users[fact][at], label));
            }
        }

        let (mut steps, mut floors) = (Vec::new(), Vec::<(Point, Time)>::new());
        let mut dearest = 0;
        for instance in candidate.front.running.clone() {
            for (snap, bound) in self.pending_bounds(candidate, instance, gauge) {
                let (step, point) = (instance.step(snap), instance.point(snap));
                if bound == UNREACHED.0 {
                    return Err(Obstacle { step, soonest: None });
                } else if gauge == Gauge::Time && bound > candidate.earliest(point).ticks() {
                    steps.push(step);
                    floors.push((point, Time::from_ticks(bound)));
                }
                dearest = dearest.max(bound);
            }
            candidate.work += self.model.processes[instance.process].snaps.len() as u64 / 4;
        }
        match gauge {
            Gauge::Time => {
                let late =
                    |index: usize| Obstacle { step: steps[index], soonest: Some(floors[index].1) };
                candidate.makespan_given(&floors).map(Time::ticks).map_err(late)
            }
            Gauge::Cost => {
                let to_come =
                    Cost::from_ticks(dearest).max(self.landmarks.cost(self.model, candidate));
                Ok((candidate.front.cost + to_come).ticks())
            }
            Gauge::Activities => Ok(0),
        }
    }

    pub(crate) fn is_reached(&self, fact: usize) -> bool {
        self.labels[fact] != UNREACHED
    }

    fn seed(&mut self, candidate: &Candidate, gauge: Gauge) {
        let (model, timed) =
            (self.model, |time: Time| if gauge == Gauge::Time { time.ticks() } else { 0 });
        self.waiting.copy_from_slice(&self.inputs);
        self.reached.fill((timed(model.problem.history.now), 0));
        self.due.extend(self.first[1..].iter().filter(|&&node| self.inputs[node] == 0));
        for (fact, &condition) in model.facts.conditions.iter().enumerate() {
            (self.labels[fact], self.supports[fact]) = match candidate.holds(condition) {
                true => ((timed(candidate.soonest(condition)), 0), Support::Holds),
                false => (UNREACHED, Support::Coming),
            };
            if self.is_reached(fact) {
                self.queue.push(Reverse((self.labels[fact], fact)));
            }
        }
        for &instance in &candidate.front.running {
            for (index, snap) in pending(model, candidate, instance) {
                // One that is not next may well come after what it would serve.
                let is_next = || candidate.ready_for(instance.step(index)).is_some();
                for &fact in &snap.gives {
                    let label = (
                        timed(candidate.earliest(instance.point(index))),
                        if is_next() { 0 } else { ASK_WEIGHT },
                    );
                    self.offer(candidate, gauge, fact, label, Support::Coming);
                }
            }
        }
    }

    fn offer(
        &mut self,
        candidate: &Candidate,
        gauge: Gauge,
        fact: usize,
        mut label: Label,
        by: Support,
    ) {
        if label >= self.labels[fact] || self.supports[fact] == Support::Holds {
            return;
        } else if gauge == Gauge::Time {
            label.0 = label.0.max(candidate.soonest(self.model.facts.conditions[fact]).ticks());
        }
        if label < self.labels[fact] {
            (self.labels[fact], self.supports[fact]) = (label, by);
            self.queue.push(Reverse((label, fact)));
        }
    }

    fn feed(&mut self, node: usize, (bound, effort): Label) {
        let reached = &mut self.reached[node];
        *reached = (reached.0.max(bound), reached.1.saturating_add(effort));
        self.waiting[node] -= 1;
        if self.waiting[node] == 0 {
            self.due.push(node);
        }
    }

    fn reach(&mut self, candidate: &Candidate, gauge: Gauge, node: usize) {
        let step = self.nodes[node];
        let (process, snap) = (&self.model.processes[step.process], self.model.snap(step));
        let (mut bound, mut effort) = self.reached[node];
        if self.has_floor[node] {
            bound = bound.max(floor(candidate, snap, gauge));
        }
        if snap.is_entry {
            effort = effort.saturating_add(1);
        }
        if snap.is_entry && gauge == Gauge::Cost {
            // What one entry needs may come from another of the same activity, and is then paid for.
            let is_only = process.snaps.iter().filter(|it| it.is_entry).count() == 1;
            let cost = process.scopes[0].cost.ticks();
            bound = if is_only { bound.saturating_add(cost) } else { bound.max(cost) };
        }
        self.reached[node] = (bound, effort);
        for &fact in &snap.gives {
            self.offer(candidate, gauge, fact, (bound, effort), Support::Added(step));
        }
        for (index, &next) in snap.next.iter().enumerate() {
            let lags = process.snaps[next]
                .after
                .iter()
                .filter(|it| it.0 == step.snap && gauge == Gauge::Time);
            let lag = lags.map(|it| it.1.ticks()).max().unwrap_or(0);
            let effort = if snap.next[..index].contains(&next) { 0 } else { effort };
            self.feed(self.first[step.process] + next, (bound.saturating_add(lag), effort));
        }
    }

    /// A bound for each pending snap that every completion has.
    fn pending_bounds(
        &self,
        candidate: &Candidate,
        instance: Instance,
        gauge: Gauge,
    ) -> Vec<(usize, i64)> {
        let mut bounds = vec![None; self.model.processes[instance.process].snaps.len()];
        let mut certain = Vec::new();
        for (index, snap) in pending(self.model, candidate, instance) {
            let timed = |time: Time| if gauge == Gauge::Time { time.ticks() } else { 0 };
            let before = snap
                .after
                .iter()
                .filter_map(|&(it, lag)| Some(i64::saturating_add(bounds[it]?, timed(lag))));
            let before = if snap.is_merge { before.min() } else { before.max() };
            let needs = snap.needs.iter().map(|&fact| self.labels[fact].0);
            let own =
                floor(candidate, snap, gauge).max(timed(candidate.earliest(instance.point(index))));
            let bound = needs.chain(before).fold(own, i64::max);
            bounds[index] = Some(bound);
            certain.extend(candidate.is_certain(instance, index).then_some((index, bound)));
        }
        certain
    }
}

/// The pending snaps of an instance, each after those before it.
pub(crate) fn pending<'m>(
    model: &'m Model,
    candidate: &Candidate,
    instance: Instance,
) -> impl Iterator<Item = (usize, &'m Snap)> {
    let process = &model.processes[instance.process];
    let order = process
        .order
        .iter()
        .filter(move |&&it| candidate.status(instance.point(it)) == Status::Pending);
    order.map(|&it| (it, &process.snaps[it]))
}

fn is_floor(op: &Op) -> bool {
    matches!(op.subject, Subject::Stay(_)) || op.tell().is_some_and(|it| it.effect == Effect::Use)
}

/// What a snap's resources and places take at least.
fn floor(candidate: &Candidate, snap: &Snap, gauge: Gauge) -> i64 {
    let floors = snap.ops.iter().filter(|op| op.is_start).map(|op| match (op.subject, gauge) {
        (Subject::Stay(place), Gauge::Time) => candidate.least_approach(place).0.ticks(),
        (Subject::Stay(place), Gauge::Cost) => candidate.least_approach(place).1.ticks(),
        (Subject::Tell(tell), Gauge::Time) if tell.effect == Effect::Use => {
            candidate.free_from(tell.variable).ticks()
        }
        _ => 0,
    });
    floors.max().unwrap_or(0)
}
