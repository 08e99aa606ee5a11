//! Work that is due goes ahead of work that waits for an observation.
//!
//! The search takes an awaited observation to come whenever that suits the plan, but it may never
//! come. So an order that has been placed must not wait for a vehicle, or for a change of state,
//! that the plan first gives to an order that has not been placed. A solution in which it does is
//! reordered, and repaired if the new order needs other activities.

use super::candidate::{Instance, Pace, Point};
use super::model::{MISSION, Move, Op};
use super::search::{Search, Solution};
use super::triggers::{Replay, Trigger};
use crate::temporal::Time;

/// How often a repair is tried. Each try makes other random choices.
const REPAIRS: usize = 3;

impl Search<'_, '_> {
    /// A solution like this one in which the least work is held up by an observation that it does
    /// not need, and how many of the mission's asks, tells and stays are still held up.
    pub(super) fn with_due_work_first(&mut self, solution: Solution) -> (Solution, usize) {
        let awaits = |op: &Op| self.model.problem.network.awaited_condition(op.episode).is_some();
        if !self.model.processes[MISSION].ops().any(awaits) {
            return (solution, 0);
        }
        let owners = self.replay_with_owners(&solution);
        let held_up = self.count_held_up();
        if held_up == 0 {
            return (solution, 0);
        }

        let replay = Replay::new(self.model, &self.candidate);
        let triggers = replay.unobserved();
        let waiting = replay.waiting_for(&triggers);
        let is_due = |&(&step, owner): &(&Move, &Instance)| match step.process {
            MISSION => !self.model.snap(step).ops.iter().any(|op| self.follows(&triggers, op)),
            _ => !waiting.contains(owner),
        };
        let (due, later): (Vec<_>, Vec<_>) = solution.moves.iter().zip(&owners).partition(is_due);
        let moves = Vec::from_iter(due.into_iter().chain(later).map(|(&step, _)| step));

        let (pace, mut best) = (solution.pace, (solution, held_up));
        for attempt in 0..=REPAIRS {
            if best.1 == 0 || self.task.budget.is_spent() {
                break;
            }
            let other = match attempt {
                0 => self.reordered(&moves, pace),
                _ => self.repaired(&moves).ok().map(|it| self.without_useless(it)),
            };
            let keeps_its_tries = |it: &Solution| it.merit.0.fallbacks <= best.0.merit.0.fallbacks;
            if let Some(other) = other.filter(keeps_its_tries) {
                self.replay(&other);
                let held_up = self.count_held_up();
                if held_up < best.1 {
                    best = (other, held_up);
                }
            }
        }
        best
    }

    /// The solution that has just these moves, each as early in the list as it can be made.
    fn reordered(&mut self, moves: &[Move], pace: Pace) -> Option<Solution> {
        self.candidate.restart(pace);
        let mut skipped = Vec::new();
        for &step in moves {
            match self.candidate.advance(step) {
                true => skipped.retain(|&earlier| !self.candidate.advance(earlier)),
                false => skipped.push(step),
            }
        }
        self.candidate.is_complete().then(|| self.solution())
    }

    /// How many ops of the mission wait for an observation only because an added activity does.
    /// The candidate must be complete.
    fn count_held_up(&mut self) -> usize {
        let replay = Replay::new(self.model, &self.candidate);
        let triggers = replay.unobserved();
        let own = replay.ops.iter().filter(|(owner, ..)| owner.process == MISSION);
        let due: Vec<Point> = own
            .filter(|(.., op)| !self.follows(&triggers, op))
            .map(|&(_, point, _)| point)
            .collect();
        let planned = Vec::from_iter(due.iter().map(|&it| self.candidate.earliest(it)));
        let Some(&last) = planned.iter().max().filter(|_| !triggers.is_empty()) else { return 0 };

        // If every observation comes after all due work is planned to be over, what waits for one moves.
        let floors = Vec::from_iter(triggers.iter().map(|it| (it.point, last + Time::TICK)));
        let waits = replay
            .waits()
            .into_iter()
            .map(|(trigger, activity)| (trigger.point, activity.point(0)));
        let without_waits = self.candidate.earliest_given(&floors, &[], &due);
        let with_waits = self.candidate.earliest_given(&floors, &Vec::from_iter(waits), &due);
        let Some((without_waits, with_waits)) = without_waits.zip(with_waits) else { return 0 };
        (0..due.len())
            .filter(|&it| without_waits[it] == planned[it] && with_waits[it] > planned[it])
            .count()
    }

    /// Whether the program puts an op of the mission after one of the `triggers`.
    fn follows(&self, triggers: &[Trigger], op: &Op) -> bool {
        triggers.iter().any(|it| self.model.problem.network.precedes(it.event, op.event()))
    }

    /// Makes the moves of a solution, and returns the instance that each belongs to.
    fn replay_with_owners(&mut self, solution: &Solution) -> Vec<Instance> {
        self.candidate.restart(solution.pace);
        let owner = |&step: &Move| {
            let before = self.candidate.inserted.len();
            self.candidate.advance(step);
            let first = self.candidate.inserted.get(before);
            first.map_or(Instance { process: MISSION, base: 0 }, |&(instance, _)| instance)
        };
        solution.moves.iter().map(owner).collect()
    }
}
