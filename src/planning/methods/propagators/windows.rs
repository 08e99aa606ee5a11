//! Propagation: the window of every point, and the branches that can still be taken.
//!
//! It follows a candidate's moves, but sees the whole mission, opened or not. What it concludes
//! holds of every plan that completes the candidate and ends before the deadline that it is given.

use super::Turns;
use super::backlog::Backlog;
use super::edge_finding::Job;
use super::model::{END, Link, Model, Point, START, ZERO};
use crate::planning::Task;
use crate::planning::methods::Relaxation;
use crate::temporal::{self, Bounds, EventId, Stn, Time};
use crate::tpn::EpisodeId;

/// How often one propagation may come back to each choice and machine, on average.
const VISITS: usize = 16;
/// How many looks at a job take as long as a simple move.
const LOOKS_PER_MOVE: u64 = 300;

/// There is no such plan.
pub(crate) struct Overrun;

pub(super) type Propagated = Result<(), Overrun>;

/// The two directions of time. Backwards, a point's time is how long before the horizon it is.
pub(super) const FORWARDS: usize = 0;
pub(super) const BACKWARDS: usize = 1;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Verdict {
    Open,
    Taken,
    Refused,
}

/// What a change is to be told to.
#[derive(Clone, Copy)]
enum Watcher {
    Choice(usize),
    Machine(usize),
}

/// How to take a change back.
enum Undo {
    Verdict(usize),
    Release { turn: usize, side: usize, was: Time },
}

#[derive(Clone, Copy)]
pub(crate) struct Checkpoint {
    sides: [temporal::Checkpoint; 2],
    trail: usize,
}

pub(crate) struct Windows<'a> {
    pub(super) turns: &'a Turns,
    pub(super) model: Model,
    sides: [Stn<()>; 2],
    /// For each scope.
    pub(super) verdicts: Vec<Verdict>,
    /// For each turn in a branch that is still open, how soon it could start in each direction.
    pub(super) releases: Vec<[Time; 2]>,
    trail: Vec<Undo>,
    /// For each point.
    watchers: Vec<Vec<Watcher>>,
    /// How far the changes of each side have been told.
    told: [temporal::Checkpoint; 2],
    stale_choices: Backlog,
    stale_machines: Backlog,
    /// For each turn, how often it has had a part in a failure. It outlasts going back.
    pub(super) troubles: Vec<f64>,
    pub(super) jobs: Vec<Job>,
    /// About how many jobs have been looked at.
    pub(super) looks: u64,
}

impl<'a> Windows<'a> {
    pub(crate) fn new(
        task: Task,
        relaxation: &Relaxation,
        turns: &'a Turns,
    ) -> Result<Self, Overrun> {
        let model = Model::new(task, relaxation, turns);
        let mut watchers = vec![Vec::new(); model.point_count];
        for (index, choice) in model.choices.iter().enumerate() {
            choice.ends.iter().for_each(|end| watchers[end.index()].push(Watcher::Choice(index)));
        }
        for turn in &turns.all {
            let scope = model.scope(turn.id);
            let outer = (scope > 0).then(|| model.choices[model.scopes[scope].choice].ends);
            let ends = model.ends(turn.id);
            for end in ends.into_iter().chain(outer.filter(|&it| it != ends).into_iter().flatten())
            {
                watchers[end.index()].push(Watcher::Machine(turn.machine));
            }
        }
        let mut horizon = vec![Time::ZERO; model.point_count];
        horizon[START.index()] = Time::HORIZON;
        let sides = [Stn::new(model.point_count), Stn::no_earlier_than(horizon)];
        let mut windows = Windows {
            turns,
            told: sides.each_ref().map(Stn::checkpoint),
            sides,
            verdicts: vec![Verdict::Open; model.scopes.len()],
            releases: vec![[Time::ZERO; 2]; turns.all.len()],
            trail: Vec::new(),
            watchers,
            stale_choices: Backlog::new(model.choices.len()),
            stale_machines: Backlog::new(turns.machines.len()),
            troubles: vec![1.0; turns.all.len()],
            jobs: Vec::new(),
            looks: 0,
            model,
        };
        windows.take_scope(0)?;
        windows.propagate(Time::INFINITY)?;
        Ok(windows)
    }

    pub(crate) fn checkpoint(&self) -> Checkpoint {
        Checkpoint { sides: self.sides.each_ref().map(Stn::checkpoint), trail: self.trail.len() }
    }

    pub(crate) fn restore(&mut self, checkpoint: Checkpoint) {
        for (side, checkpoint) in self.sides.iter_mut().zip(checkpoint.sides) {
            side.restore(checkpoint);
        }
        for undo in self.trail.drain(checkpoint.trail..).rev() {
            match undo {
                Undo::Verdict(scope) => self.verdicts[scope] = Verdict::Open,
                Undo::Release { turn, side, was } => self.releases[turn][side] = was,
            }
        }
        self.told = checkpoint.sides;
        self.stale_choices.clear();
        self.stale_machines.clear();
    }

    /// The work since this was last asked, in units that take as long as a simple move.
    pub(crate) fn take_work(&mut self) -> u64 {
        std::mem::take(&mut self.looks) / LOOKS_PER_MOVE
    }

    /// No plan ends sooner.
    pub(crate) fn earliest_end(&self) -> Time {
        self.earliest(FORWARDS, END)
    }

    pub(crate) fn has_refused(&self, branch: EpisodeId) -> bool {
        self.model.scope_of[branch.index()].is_none_or(|it| self.verdicts[it] == Verdict::Refused)
    }

    /// The decision of `branch` must be in the plan.
    pub(crate) fn take(&mut self, branch: EpisodeId) -> Propagated {
        self.take_scope(self.model.scope_of[branch.index()].ok_or(Overrun)?)
    }

    /// Both events must be in the plan.
    pub(crate) fn constrain(&mut self, from: EventId, to: EventId, bounds: Bounds) -> Propagated {
        self.link(&[([self.model.point(from), self.model.point(to)], bounds)])
    }

    /// Draws the conclusions for plans that end by `deadline`. Two rules can push each other on a
    /// tick at a time, so it stops after a while; the search then finds what it has missed.
    pub(crate) fn propagate(&mut self, deadline: Time) -> Propagated {
        if deadline.is_finite() {
            self.raise(BACKWARDS, END, Time::HORIZON - deadline)?;
        }
        for _ in 0..VISITS * (self.model.choices.len() + self.turns.machines.len() + 4) {
            self.tell_watchers()?;
            if let Some(choice) = self.stale_choices.pop() {
                self.review(choice)?;
            } else if let Some(machine) = self.stale_machines.pop() {
                self.take_turns(machine, FORWARDS)?;
                self.take_turns(machine, BACKWARDS)?;
            } else {
                return Ok(());
            }
        }
        self.tell_watchers()?;
        self.stale_choices.clear();
        self.stale_machines.clear();
        Ok(())
    }

    pub(super) fn earliest(&self, side: usize, point: Point) -> Time {
        self.sides[side].earliest(point)
    }

    pub(super) fn latest(&self, side: usize, point: Point) -> Time {
        Time::HORIZON - self.earliest(1 - side, point)
    }

    /// Whether `choice` is in the plan and has no branch yet.
    pub(super) fn is_undecided(&self, choice: usize) -> bool {
        let choice = &self.model.choices[choice];
        self.verdicts[choice.around] == Verdict::Taken
            && !self.verdicts[choice.branches.clone()].contains(&Verdict::Taken)
    }

    /// A turn's window, if it is in the plan or in a branch that could be taken next.
    pub(super) fn job(&self, turn: usize, side: usize) -> Option<Job> {
        let (id, length) = (self.turns.all[turn].id, self.turns.all[turn].duration.ticks());
        let scope = self.model.scope(id);
        let ends = match self.verdicts[scope] {
            Verdict::Taken => self.model.ends(id),
            Verdict::Refused => return None,
            Verdict::Open => {
                let choice = &self.model.choices[self.model.scopes[scope].choice];
                Some(choice.ends).filter(|_| self.verdicts[choice.around] == Verdict::Taken)?
            }
        };
        let release = self.earliest(side, ends[side]).max(self.releases[turn][side]);
        let due =
            self.latest(side, ends[1 - side]).min(Time::HORIZON - self.releases[turn][1 - side]);
        let is_certain = self.verdicts[scope] == Verdict::Taken;
        Some(Job::new(turn, [release.ticks(), due.ticks()], length, is_certain))
    }

    fn link(&mut self, links: &[Link]) -> Propagated {
        // Each side takes them in its own direction, so that few points are delayed twice.
        let [forwards, backwards] = &mut self.sides;
        for (&([a, b], bounds), &([c, d], from_last)) in links.iter().zip(links.iter().rev()) {
            forwards.constrain(a, b, bounds, ()).or(Err(Overrun))?;
            backwards.constrain(d, c, from_last, ()).or(Err(Overrun))?;
        }
        Ok(())
    }

    pub(super) fn raise(&mut self, side: usize, point: Point, time: Time) -> Propagated {
        match time > self.earliest(side, point) {
            true => {
                self.sides[side].constrain(ZERO, point, Bounds::at_least(time), ()).or(Err(Overrun))
            }
            false => Ok(()),
        }
    }

    /// Delays a turn in a branch that is still open.
    pub(super) fn release(&mut self, turn: usize, side: usize, time: Time) {
        let was = std::mem::replace(&mut self.releases[turn][side], time);
        self.trail.push(Undo::Release { turn, side, was });
        let scope = self.model.scope(self.turns.all[turn].id);
        self.stale_choices.push(self.model.scopes[scope].choice);
    }

    pub(super) fn judge(&mut self, scope: usize, verdict: Verdict) {
        if self.verdicts[scope] == Verdict::Open {
            self.verdicts[scope] = verdict;
            self.trail.push(Undo::Verdict(scope));
        }
    }

    pub(super) fn take_scope(&mut self, index: usize) -> Propagated {
        match self.verdicts[index] {
            Verdict::Taken => return Ok(()),
            Verdict::Refused => return Err(Overrun),
            Verdict::Open => self.judge(index, Verdict::Taken),
        }
        if index > 0 {
            let rivals = self.model.choices[self.model.scopes[index].choice].branches.clone();
            rivals.for_each(|rival| self.judge(rival, Verdict::Refused));
        }
        let scope = std::mem::take(&mut self.model.scopes[index]);
        let applying =
            scope.constraints.iter().filter(|&&(it, _)| self.verdicts[it] == Verdict::Taken);
        let constraints: Vec<_> = applying.map(|&(_, link)| link).collect();
        let linked = [&scope.steps, &scope.blocks, &constraints]
            .into_iter()
            .try_for_each(|it| self.link(it));
        self.model.scopes[index] = scope;

        let Model { scopes, choices, .. } = &self.model;
        let inner =
            scopes[index].choices.iter().flat_map(|&choice| choices[choice].branches.clone());
        for &turn in inner.chain([index]).flat_map(|scope| &scopes[scope].turns) {
            self.stale_machines.push(self.turns.all[turn].machine);
        }
        scopes[index].choices.iter().for_each(|&choice| self.stale_choices.push(choice));
        linked
    }

    fn tell_watchers(&mut self) -> Propagated {
        for side in [FORWARDS, BACKWARDS] {
            let since = std::mem::replace(&mut self.told[side], self.sides[side].checkpoint());
            for point in self.sides[side].delayed_since(since) {
                if self.earliest(side, point) > self.latest(side, point) {
                    return Err(Overrun);
                }
                for &watcher in &self.watchers[point.index()] {
                    match watcher {
                        Watcher::Choice(choice) => self.stale_choices.push(choice),
                        Watcher::Machine(machine) => self.stale_machines.push(machine),
                    }
                }
            }
        }
        Ok(())
    }
}
