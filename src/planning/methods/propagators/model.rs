//! The whole mission as a small temporal network, in which events that always coincide are one.

use std::ops::Range;

use super::Turns;
use crate::planning::Task;
use crate::planning::methods::Relaxation;
use crate::temporal::{Bounds, EventId};
use crate::tpn::{EpisodeId, Kind};

/// Some events that always coincide.
pub(super) type Point = EventId;

pub(super) const START: Point = EventId(0);
pub(super) const END: Point = EventId(1);
/// Nothing delays this, so other points can be bounded from it.
pub(super) const ZERO: Point = EventId(2);

/// The time from one point to another.
pub(super) type Link = ([Point; 2], Bounds);

/// A branch, or the whole mission, without the branches inside it.
#[derive(Default)]
pub(super) struct Scope {
    pub(super) branch: EpisodeId,
    /// The choice of which it is a branch.
    pub(super) choice: usize,
    /// Those of the steps, in program order, then those of the blocks.
    pub(super) steps: Vec<Link>,
    pub(super) blocks: Vec<Link>,
    /// Each holds if another scope is in the plan too.
    pub(super) constraints: Vec<(usize, Link)>,
    pub(super) turns: Vec<usize>,
    pub(super) choices: Vec<usize>,
}

pub(super) struct Choice {
    /// The scope that it lies in.
    pub(super) around: usize,
    pub(super) ends: [Point; 2],
    pub(super) branches: Range<usize>,
    /// For each branch, how long the decision lasts with it.
    pub(super) durations: Vec<Bounds>,
}

pub(super) struct Model {
    /// The first is the whole mission.
    pub(super) scopes: Vec<Scope>,
    pub(super) choices: Vec<Choice>,
    /// For each episode that can be in a plan, its scope.
    pub(super) scope_of: Vec<Option<usize>>,
    /// For each event, its point.
    points: Vec<Point>,
    pub(super) point_count: usize,
}

impl Model {
    pub(super) fn new(task: Task, relaxation: &Relaxation, turns: &Turns) -> Model {
        let network = task.problem.network;
        let mut model = Model {
            scopes: vec![Scope::default()],
            choices: Vec::new(),
            scope_of: vec![None; network.episodes().len()],
            points: vec![START; network.event_count()],
            point_count: ZERO.index() + 1,
        };
        model.place(EpisodeId::ROOT, 0, [START, END]);
        for (id, _) in network.episodes() {
            if let Some(scope) = model.scope_of[id.index()] {
                model.add(task, relaxation, id, scope);
            }
        }
        for (index, turn) in turns.all.iter().enumerate() {
            let scope = model.scope(turn.id);
            model.scopes[scope].turns.push(index);
        }
        for constraint in &network.constraints {
            let ends = [constraint.from, constraint.to];
            if let [Some(a), Some(b)] =
                ends.map(|event| model.scope_of[EpisodeId::of(event).index()])
            {
                let link =
                    (ends.map(|event| model.point(event)), task.problem.bounds_of(constraint));
                model.scopes[a].constraints.push((b, link));
                model.scopes[b].constraints.push((a, link));
            }
        }
        model
    }

    pub(super) fn point(&self, event: EventId) -> Point {
        self.points[event.index()]
    }

    pub(super) fn ends(&self, id: EpisodeId) -> [Point; 2] {
        [self.point(id.start()), self.point(id.end())]
    }

    /// The scope of an episode that can be in a plan.
    pub(super) fn scope(&self, id: EpisodeId) -> usize {
        self.scope_of[id.index()].unwrap_or_default()
    }

    fn place(&mut self, id: EpisodeId, scope: usize, [start, end]: [Point; 2]) {
        self.scope_of[id.index()] = Some(scope);
        (self.points[id.start().index()], self.points[id.end().index()]) = (start, end);
    }

    fn new_point(&mut self) -> Point {
        self.point_count += 1;
        EventId(self.point_count as u32 - 1)
    }

    /// Adds the links of an episode that has been placed, and places its children.
    fn add(&mut self, task: Task, relaxation: &Relaxation, id: EpisodeId, scope: usize) {
        let (problem, episode) = (task.problem, &task.problem.network[id]);
        let ends @ [start, end] = self.ends(id);
        let Scope { steps, blocks, .. } = &mut self.scopes[scope];
        for event in [id.start(), id.end()] {
            let (point, window) = (self.points[event.index()], problem.window(event));
            steps.extend((window != Bounds::ANY).then_some(([START, point], window)));
        }
        if episode.children.is_empty() || episode.is_decision() {
            steps.push((ends, relaxation[id].duration));
        } else if problem.bounds(id) != Bounds::ANY {
            blocks.push((ends, problem.bounds(id)));
        }
        match episode.kind {
            Kind::Parallel => episode.children.iter().for_each(|&it| self.place(it, scope, ends)),
            Kind::Decision(_) => {
                let (first, choice) = (self.scopes.len(), self.choices.len());
                let (joint, mut durations) = (problem.joint(id.start()), Vec::new());
                for &branch in episode.children.iter().filter(|&&it| !relaxation.rules_out(it)) {
                    let begins = if joint == Bounds::INSTANT { start } else { self.new_point() };
                    let rest = problem.joint(branch.end());
                    let finishes = if rest == Bounds::INSTANT { end } else { self.new_point() };
                    let waits = [([start, begins], joint), ([finishes, end], rest)];
                    let steps =
                        Vec::from_iter(waits.into_iter().filter(|([from, to], _)| from != to));
                    self.place(branch, self.scopes.len(), [begins, finishes]);
                    self.scopes.push(Scope { branch, choice, steps, ..Scope::default() });
                    durations.push(problem.slack_around(branch).then(relaxation[branch].duration));
                }
                let branches = first..self.scopes.len();
                self.choices.push(Choice { around: scope, ends, branches, durations });
                self.scopes[scope].choices.push(choice);
            }
            _ => {
                let mut from = start;
                for (index, &step) in episode.children.iter().enumerate() {
                    let to =
                        if index + 1 == episode.children.len() { end } else { self.new_point() };
                    self.place(step, scope, [from, to]);
                    from = to;
                }
            }
        }
    }
}
