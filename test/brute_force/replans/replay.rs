//! Follows a simulation's log through the interpreter, to learn how things stood at each moment.
//!
//! The log supplies only the executive's choices of branches and turns. All else follows from the scenario, and
//! the replay panics if the log disagrees: if a command starts or ends early or late, runs on after
//! it should have been stopped, or is in a branch that was left before.

use std::collections::BTreeSet;

use serde::Deserialize;

use super::interpreter::Interpreter;
use super::scenario::{Form, Micros, SECOND, Scenario, StepId};

/// What the oracle reads of the JSON of a simulation.
#[derive(Deserialize)]
pub(super) struct Simulation {
    duration: f64,
    log: Vec<Entry>,
}

#[derive(Deserialize)]
struct Entry {
    t: f64,
    event: String,
    command: Option<String>,
}

/// Something that happened which the plan did not foresee.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Surprise {
    /// A command reported a failure, or outlasted its upper bound.
    Failure,
    /// A command was running past its lower bound.
    Overrun,
    /// A `when` was waiting for its observation.
    Delay,
    /// This variable changed.
    Observation(usize),
}

#[derive(Clone)]
pub(super) struct Moment<'s> {
    pub(super) mission: Interpreter<'s>,
    /// The commands that were started after this moment.
    pub(super) later_commands: Vec<StepId>,
    /// The latest surprise up to this moment.
    pub(super) cause: Option<Surprise>,
    /// Whether that was a failure or an observation at this very instant.
    is_reaction: bool,
}

impl Moment<'_> {
    /// Whether a replan at this moment may be one that only hands the free resource to a waiting
    /// command, because the thread that was to have it first is late.
    pub(super) fn hands_over_resource(&self) -> bool {
        self.cause.is_some()
            && !self.is_reaction
            && self.mission.is_arm_free()
            && self.mission.ready_commands(true).next().is_some()
    }
}

pub(super) struct Replay<'s> {
    /// The mission as it stood at the end of the log.
    pub(super) mission: Interpreter<'s>,
    /// When the last plan was made.
    pub(super) last_plan: Moment<'s>,
    /// When each surprise came after that plan. The one that ended a failed run is among them.
    pub(super) surprises: Vec<Moment<'s>>,
    /// The commands that are running according to the log.
    logged: BTreeSet<StepId>,
    last_surprise: Option<(Micros, Surprise)>,
}

fn micros(seconds: f64) -> Micros {
    (seconds * SECOND as f64).round() as Micros
}

/// When a command that started at `since` really ends, and whether it has failed then.
fn real_end(scenario: &Scenario, id: StepId, since: Micros) -> (Micros, bool) {
    let command = scenario.command(id);
    match command.fails || command.takes > command.upper {
        true => (since + command.takes.min(command.upper), true),
        false => (since + command.takes.max(command.lower), false),
    }
}

impl<'s> Replay<'s> {
    pub(super) fn of(scenario: &'s Scenario, simulation: &Simulation) -> Replay<'s> {
        let mission = Interpreter::new(scenario);
        let last_plan = Moment {
            mission: mission.clone(),
            later_commands: Vec::new(),
            cause: None,
            is_reaction: false,
        };
        let mut replay = Replay {
            mission,
            last_plan,
            surprises: Vec::new(),
            logged: BTreeSet::new(),
            last_surprise: None,
        };
        for Entry { t, event, command } in &simulation.log {
            replay.run_until(micros(*t));
            let id = command.as_ref().map(|name| name[1..].parse::<StepId>().unwrap());
            match (event.as_str(), id) {
                ("start", Some(id)) => replay.start(id),
                ("finish", Some(id)) => replay.finish(id),
                ("fail" | "cancel", Some(id)) => {
                    assert!(replay.logged.remove(&id), "c{id} ends twice")
                }
                ("replan", None) => {
                    replay.last_plan = replay.moment();
                    replay.surprises.clear();
                }
                other => panic!("{other:?} is not an entry of the log"),
            }
        }
        replay.run_until(micros(simulation.duration));
        assert!(replay.logged.is_empty(), "{:?} are left running", replay.logged);
        replay
    }

    fn moment(&self) -> Moment<'s> {
        Moment {
            mission: self.mission.clone(),
            later_commands: Vec::new(),
            cause: self.last_surprise.map(|(_, surprise)| surprise),
            is_reaction: matches!(self.last_surprise, Some((time, Surprise::Failure | Surprise::Observation(_))) if time == self.mission.now),
        }
    }

    fn note(&mut self, surprise: Surprise) {
        self.last_surprise = Some((self.mission.now, surprise));
        self.surprises.push(self.moment());
    }

    /// The start of a command in another branch shows that the executive has entered that branch.
    fn start(&mut self, id: StepId) {
        if let Some((decision, branch)) = self.mission.scenario.branches_around(id).next()
            && self.mission.decisions().any(|it| it.0 == decision && it.1 != Some(branch))
        {
            assert!(self.mission.may_take(branch), "c{id} is in a branch that was left before");
            self.mission.leave_branch(decision);
            self.mission.take(decision, branch);
        }
        let uses_arm = |&id: &StepId| self.mission.scenario.command(id).uses_arm;
        assert!(
            !uses_arm(&id) || !self.logged.iter().any(uses_arm),
            "c{id} takes a resource that is in use"
        );
        self.mission.start(id);
        self.logged.insert(id);
        for moment in self.surprises.iter_mut().chain([&mut self.last_plan]) {
            moment.later_commands.push(id);
        }
    }

    fn finish(&mut self, id: StepId) {
        let due = self.running_commands().find(|it| it.0 == id).map(|it| it.1);
        assert_eq!(due, Some((self.mission.now, false)), "c{id} may not finish now");
        self.logged.remove(&id);
        self.mission.finish(id);
    }

    /// Each running command, with its [`real_end`].
    fn running_commands(&self) -> impl Iterator<Item = (StepId, (Micros, bool))> {
        let commands = self.mission.running().filter(|it| matches!(it.1, Form::Command(_)));
        commands.map(|(id, _, since)| (id, real_end(self.mission.scenario, id, since)))
    }

    /// Moves the clock to `time`, with all that the world does until then.
    fn run_until(&mut self, time: Micros) {
        while self.mission.now < time {
            self.check_nothing_is_due();
            let observations = &self.mission.scenario.observations;
            let waits = self.mission.running().filter_map(|(_, form, since)| match form {
                Form::Wait(length) => Some(since + length),
                _ => None,
            });
            let now = waits
                .chain(self.running_commands().map(|(_, (end, _))| end))
                .chain(observations.range(self.mission.now + 1..).map(|(&time, _)| time))
                .fold(time, Micros::min);
            let is_overrunning = |(_, form, since): (_, _, Micros)| matches!(form, Form::Command(command) if command.takes > command.lower && since + command.lower <= now);
            let lateness = match self.mission.running().any(is_overrunning) {
                true => Some(Surprise::Overrun),
                false => self.mission.awaited().next().map(|_| Surprise::Delay),
            };

            self.mission.now = now;
            self.mission.settle();
            let failed = self.running_commands().find(|it| it.1 == (now, true));
            if let Some((id, _)) = failed {
                self.mission.fail(id);
                self.note(Surprise::Failure);
            } else if let Some(&fact) = observations.get(&now) {
                self.mission.observe(fact);
                self.note(Surprise::Observation(fact.variable));
            } else if let Some(surprise) = lateness {
                self.note(surprise);
            }
        }
    }

    /// Before time moves on, the executive must have done all that could be done.
    fn check_nothing_is_due(&self) {
        let Interpreter { now, .. } = self.mission;
        let running: BTreeSet<_> = self.running_commands().map(|(id, _)| id).collect();
        assert_eq!(self.logged, running, "the commands that run after {now} µs");
        assert_eq!(
            self.mission.ready_commands(false).next(),
            None,
            "a command is not started at {now} µs"
        );
        assert!(
            self.running_commands().all(|(_, (end, _))| end > now),
            "a command is held at {now} µs"
        );
        assert!(
            self.mission.decisions().all(|it| it.1.is_some()),
            "no branch is taken at {now} µs"
        );
        assert!(!self.mission.has_succeeded(), "the mission goes on after {now} µs");
    }
}
