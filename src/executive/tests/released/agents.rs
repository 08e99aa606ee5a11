//! Simulated agents and vehicles that drive an executive until its mission ends.
//!
//! This is the only file of these tests that talks to the executive. Vehicles keep exactly to their
//! trajectories, and planning takes no time. A command takes its lower bound, and at least a second.
//! It succeeds unless it is called `broken`.

use std::collections::{BTreeMap, VecDeque};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::executive::{
    Clock, CommandState, Effect, Executive, Input, Journal, Order, Phase, Report, Settings,
};
use crate::lang::Library;
use crate::motion::Track;
use crate::temporal::Time;
use crate::world::{Point, Pose, World};

/// The seconds between two poses of a moving vehicle.
const POSE_PERIOD: f64 = 0.25;
/// A mission that needs more inputs than this is taken never to end.
const MAX_INPUTS: usize = 100_000;

/// A time on the driver's clock, a variable, and the value that it is then seen to have.
pub(super) type Observation = (f64, &'static str, &'static str);

/// What is true outside the executive at the moment when it is started.
#[derive(Default)]
pub(super) struct Situation {
    pub(super) clock: f64,
    /// The x, y and yaw of each vehicle.
    pub(super) poses: BTreeMap<String, [f64; 3]>,
    /// When each command that is under way will end, by its id.
    pub(super) running: BTreeMap<String, f64>,
    /// The observations that have yet to be made, in order.
    pub(super) observations: Vec<Observation>,
    /// The files in the `library` parameter of the node.
    pub(super) libraries: Vec<PathBuf>,
}

/// What the agents saw of a mission.
#[derive(Debug, Default)]
pub(super) struct Transcript {
    /// The id and the text of each command that was sent, in order.
    pub(super) sent: Vec<(String, String)>,
    /// The ids of the commands that were cancelled.
    pub(super) cancelled: Vec<String>,
    /// The detail of the mission's last status, as an error unless the mission succeeded.
    pub(super) outcome: Option<Result<String, String>>,
}

struct Agents {
    executive: Executive,
    now: Time,
    inbox: VecDeque<Input>,
    situation: Situation,
    /// When each command will report its end, and what it will report.
    reports: BTreeMap<String, (Time, CommandState)>,
    /// When each moving vehicle set out, and on which trajectory.
    drives: BTreeMap<String, (Time, Track)>,
    transcript: Transcript,
}

/// Starts an executive on the journal in the file `journal`, and runs its mission to the end.
///
/// A command that was under way reports only if it is sent again under its old id.
pub(super) fn resume(journal: &Path, world: &World, situation: Situation) -> Transcript {
    let (_, memory) = Journal::open(journal).unwrap_or_else(|error| panic!("{error}"));
    // A node that is started again has another nonce, which must not show in the commands' ids.
    let mut settings = Settings { nonce: 0xabc, ..Settings::default() };
    settings.options.time_limit *= 60;
    settings.libraries = situation.libraries.iter().map(|it| Library::read(it).unwrap()).collect();
    let world = Arc::new(world.clone());
    let executive = Executive::resume(world.clone(), settings, memory).unwrap();
    let mut agents = Agents::new(executive, situation);
    agents.inbox.push_back(Input::Map(world));
    agents.run();
    agents.transcript
}

impl Agents {
    fn new(executive: Executive, situation: Situation) -> Agents {
        let pose = |(name, &[x, y, yaw]): (&String, &[f64; 3])| {
            Input::Pose(name.clone(), Pose { position: Point::new(x, y), yaw }, None)
        };
        Agents {
            executive,
            now: Time::new(situation.clock),
            inbox: situation.poses.iter().map(pose).collect(),
            situation,
            reports: BTreeMap::new(),
            drives: BTreeMap::new(),
            transcript: Transcript::default(),
        }
    }

    fn run(&mut self) {
        for _ in 0..MAX_INPUTS {
            let input = self.inbox.pop_front().unwrap_or(Input::Tick);
            let is_tick = matches!(input, Input::Tick);
            let clock = Clock { now: self.now, lag: Time::ZERO };
            let output = self.executive.handle(Some(clock), input);
            let is_idle = is_tick && output.facts.is_empty() && output.effects.is_empty();
            output.effects.into_iter().for_each(|effect| self.take_effect(effect));
            if self.transcript.outcome.is_some() {
                return;
            } else if is_idle {
                self.advance();
            }
        }
        panic!("the mission never ends: {:?}", self.transcript);
    }

    fn take_effect(&mut self, effect: Effect) {
        match effect {
            Effect::Plan(job) => self.inbox.push_back(Input::Planned(Box::new(job.run()))),
            Effect::Start(order) => self.start(order),
            Effect::Cancel(Order { id, .. }) => {
                self.reports.remove(&id);
                self.transcript.cancelled.push(id.clone());
                self.report(id, CommandState::Cancelled);
            }
            Effect::Drive(vehicle, Some(track)) => {
                self.drives.insert(vehicle, (self.now, track));
            }
            Effect::Drive(vehicle, None) => drop(self.drives.remove(&vehicle)),
            Effect::Report(Report { phase, detail, .. }) if phase.is_final() => {
                let has_succeeded = phase == Phase::Succeeded;
                self.transcript.outcome =
                    Some(if has_succeeded { Ok(detail) } else { Err(detail) });
            }
            _ => {}
        }
    }

    fn start(&mut self, order: Order) {
        let end = match self.situation.running.get(&order.id) {
            Some(&end) => Time::new(end),
            None => self.now + order.least.max(Time::new(1.0)),
        };
        let is_broken = order.command.name == "broken";
        let state = if is_broken { CommandState::Failed } else { CommandState::Succeeded };
        self.transcript.sent.push((order.id.clone(), order.command.to_string()));
        self.reports.insert(order.id, (end, state));
    }

    fn report(&mut self, id: String, state: CommandState) {
        self.inbox.push_back(Input::Status { id, state, detail: String::new() });
    }

    /// Moves the clock to the next time at which something happens, and queues the news of it.
    fn advance(&mut self) {
        let sample = self.now + Time::new(POSE_PERIOD);
        let moves = self.drives.values().map(|(since, it)| sample.min(*since + it.duration()));
        let times = moves
            .chain(self.reports.values().map(|&(end, _)| end))
            .chain(self.situation.observations.first().map(|&(time, ..)| Time::new(time)))
            .chain(self.executive.time_to_next_tick().map(|wait| self.now + wait));
        let Some(next) = times.min() else {
            return self.inbox.push_back(Input::Silence(None));
        };
        let now = self.now.max(next);
        self.now = now;

        for (vehicle, (since, track)) in &self.drives {
            self.inbox.push_back(Input::Pose(vehicle.clone(), track.pose_at(now - *since), None));
        }
        self.drives.retain(|_, (since, track)| now < *since + track.duration());
        let ended;
        (ended, self.reports) =
            std::mem::take(&mut self.reports).into_iter().partition(|(_, (end, _))| *end <= now);
        for (id, (_, state)) in ended {
            self.report(id, state);
        }
        let is_due = |&mut (time, ..): &mut Observation| Time::new(time) <= now;
        for (_, variable, value) in self.situation.observations.extract_if(.., is_due) {
            self.inbox.push_back(Input::Estimate(vec![(variable.into(), value.into())], None));
        }
    }
}
