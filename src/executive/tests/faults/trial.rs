//! One mission in a hostile world: agents that fail and dawdle, a link that loses, delays and
//! repeats, a state that changes, a slow planner, and a node that is killed in mid-write.

use std::collections::BTreeMap;
use std::sync::Arc;

use rand::RngExt;
use rand_pcg::Pcg64;

use super::checker::{Log, Span};
use super::history::{Ending, History};
use super::opinions::{self, Comparisons};
use super::program::{Command, Extra, OPEN};
use crate::executive::{
    Clock, CommandState, Effect, Executive, Fact, Happening, Input, Job, Order, Phase, Report,
    Settings, Submission, journal,
};
use crate::motion::Track;
use crate::source::Source;
use crate::temporal::Time;
use crate::world::{Pose, World};

const WORLD: &str = "{regions: {p0: {at: [0, 0]}, p3: {at: [3, 0]}, p6: {at: [6, 0]}}, vehicles: {r: {}}, state: {x: a, y: a}}";
/// By when, in seconds, every mission must have ended.
const HORIZON: f64 = 2000.0;
/// One plan in so many is also made in other ways.
const SECOND_OPINIONS: u32 = 16;

/// What sets a trial apart, besides its program and its seed.
#[derive(Clone, Copy)]
pub(super) struct Conditions {
    /// How late news may be.
    pub(super) lag: Time,
    /// After how many seconds the client cancels the mission, if it does.
    pub(super) cancel_after: Option<i64>,
    /// Whether the state changes every few seconds from the start.
    pub(super) is_restless: bool,
}

enum Due {
    Second,
    Restart,
    Cancel,
    Heard(Input),
    Planned(Box<Job>),
    Delivered(Order, bool),
    Finished(Order, CommandState),
}

pub(super) struct Trial<'a> {
    rng: Pcg64,
    /// How likely each kind of fault is.
    hostility: f64,
    commands: &'a [Command],
    world: Arc<World>,
    executive: Option<Executive>,
    journal: String,
    now: Time,
    conditions: Conditions,
    queue: BTreeMap<(Time, u32), Due>,
    serial: u32,
    /// What the agent knows of each id.
    agent: BTreeMap<String, CommandState>,
    /// Each id that has been sent, and whether a cancel has been sent for it.
    sent: BTreeMap<String, bool>,
    pose: Pose,
    /// The leg, how much of it has been driven, and when it came.
    drive: Option<(Track, Time, Time)>,
    origin: Time,
    unseen: Vec<(char, char)>,
    pub(super) log: Log,
    pub(super) history: History,
    pub(super) outcome: Option<(Phase, String)>,
    pub(super) restarts: u32,
    /// The second opinions on its replans.
    pub(super) comparisons: Comparisons,
    trace: Vec<String>,
}

fn number(order: &Order) -> usize {
    order.command.name[1..].parse().unwrap()
}

impl<'a> Trial<'a> {
    pub(super) fn run(
        mut rng: Pcg64,
        seed: u64,
        conditions: Conditions,
        source: String,
        commands: &'a [Command],
    ) -> Trial<'a> {
        let world = Arc::new(World::parse(WORLD).unwrap());
        let executive = Executive::new(world.clone(), Settings::default());
        let mut trial = Trial {
            hostility: [0.02, 0.05, 0.15][rng.random_range(0..3)],
            rng,
            commands,
            journal: journal::whole(executive.memory()).unwrap(),
            executive: Some(executive),
            now: Time::ZERO,
            conditions,
            queue: BTreeMap::new(),
            serial: 0,
            agent: BTreeMap::new(),
            sent: BTreeMap::new(),
            pose: world.vehicles["r"].start,
            drive: None,
            world,
            origin: Time::ZERO,
            unseen: Vec::new(),
            log: Log::default(),
            history: History::default(),
            outcome: None,
            restarts: 0,
            comparisons: Comparisons::default(),
            trace: vec![format!("seed {seed}: {source}")],
        };
        trial.log.values = vec![(-9999, 'x', 'a'), (-9999, 'y', 'a'), (-9999, 'z', '-')];
        trial.log.positions.push((-9999, 0.0));
        trial.give(Input::Mission(None, Submission { source, ..Submission::default() }), false);
        trial.after(1, Due::Second);
        if let Some(seconds) = conditions.cancel_after {
            trial.after(seconds, Due::Cancel);
        }
        while trial.outcome.is_none() && trial.now.to_f64() < HORIZON {
            trial.step();
        }
        trial
    }

    /// The commands that run with no cancel on its way to them.
    pub(super) fn forgotten(&self) -> usize {
        let is_running = |id| self.agent.get(id) == Some(&CommandState::Running);
        self.sent.iter().filter(|&(id, is_cancelled)| is_running(id) && !is_cancelled).count()
    }

    /// Whether every id that an agent was sent is that of a run in the log.
    pub(super) fn has_logged_all_ids(&self) -> bool {
        self.sent.keys().all(|id| self.history.runs.iter().any(|run| run.id == *id))
    }

    pub(super) fn require(&self, holds: bool, complaint: &str) {
        assert!(holds, "{}\n{:?}\n{complaint}", self.trace.join("\n"), self.outcome);
    }

    pub(super) fn require_ok<T>(&self, verdict: Result<T, String>) -> T {
        self.require(verdict.is_ok(), verdict.as_ref().err().map_or("", String::as_str));
        verdict.unwrap()
    }

    fn is_unlucky(&mut self) -> bool {
        self.rng.random_bool(self.hostility)
    }

    fn seconds(&self) -> i64 {
        (self.now - self.origin).to_f64().round() as i64
    }

    fn after(&mut self, seconds: i64, due: Due) {
        self.serial += 1;
        self.queue.insert((self.now + Time::new(seconds as f64), self.serial), due);
    }

    fn step(&mut self) {
        if let Some(entry) = self.queue.first_entry().filter(|entry| entry.key().0 <= self.now) {
            match entry.remove() {
                Due::Second => self.second(),
                Due::Restart => self.restart(),
                Due::Cancel => {
                    self.trace.push(format!("{} the client cancels", self.now));
                    self.give(Input::Cancel { ticket: 0, mission_id: String::new() }, true);
                }
                Due::Heard(input) => drop(self.give(input, true)),
                Due::Planned(job) => {
                    if self.serial.is_multiple_of(SECOND_OPINIONS) {
                        let comparisons = self.require_ok(opinions::compare(&job));
                        self.comparisons += comparisons;
                    }
                    self.give(Input::Planned(Box::new(job.run())), true);
                }
                Due::Delivered(order, is_start) => self.deliver(order, is_start),
                Due::Finished(order, state) => self.finish(&order, state),
            }
        } else if !self.give(Input::Tick, true) {
            let wait = self.executive.as_ref().and_then(Executive::time_to_next_tick);
            let next = self.queue.keys().next().unwrap().0;
            self.now = wait.map_or(next, |wait| next.min(self.now + wait));
        }
    }

    fn second(&mut self) {
        self.after(1, Due::Second);
        let is_stalled = self.is_unlucky();
        if let Some((track, driven, _)) =
            self.drive.as_mut().filter(|it| !is_stalled && it.2 < self.now)
        {
            *driven += Time::new(1.0);
            self.pose = track.pose_at(*driven);
            self.log.positions.push((self.seconds(), self.pose.position.x));
        }
        self.give(Input::Pose("r".into(), self.pose, None), true);
        self.give(Input::Pulse, true);
        let changes = self.conditions.is_restless && self.rng.random_bool(0.5);
        if changes || self.is_unlucky() || self.seconds() > 60 {
            let (variable, value) =
                (["x", "y"][self.rng.random_range(0..2)], ["a", "b"][self.rng.random_range(0..2)]);
            self.give(Input::Estimate(vec![(variable.into(), value.into())], None), true);
        }
        if self.is_unlucky() && self.is_unlucky() {
            let (mission_id, planner, observations) = Default::default();
            self.give(Input::Replan { ticket: 0, mission_id, planner, observations }, true);
        }
    }

    /// Says whether anything came of the input.
    fn give(&mut self, input: Input, may_crash: bool) -> bool {
        let Some(executive) = &mut self.executive else { return false };
        let observed = match &input {
            Input::Estimate(pairs, _) => pairs[0].0.chars().zip(pairs[0].1.chars()).next(),
            _ => None,
        };
        let is_look = matches!(input, Input::Tick | Input::Planned(_));
        let mut output =
            executive.handle(Some(Clock { now: self.now, lag: self.conditions.lag }), input);
        let has_acted = !(output.facts.is_empty() && output.effects.is_empty());
        let record = journal::line(&output.facts).unwrap();
        let crashes = may_crash && has_acted && self.rng.random_bool(self.hostility / 2.0);
        if crashes {
            self.trace.push(format!("{} killed", self.now));
            self.executive = None;
            self.queue.retain(|_, due| !matches!(due, Due::Planned(_)));
            let downtime = self.rng.random_range(0..3);
            self.after(downtime, Due::Restart);
            if self.rng.random_bool(0.3) {
                self.journal += &record[..self.rng.random_range(0..record.len() - 1)];
                return true;
            }
            // The journal keeps nothing of a mission that got no plan, so that report must get out.
            let is_refusal = matches!(output.facts[..], [Fact::Dequeued(_)]);
            let delivered = self.rng.random_range(usize::from(is_refusal)..=output.effects.len());
            let mut count = 0..;
            output.effects.retain(|it| !matches!(it, Effect::Plan(_)));
            output
                .effects
                .retain(|it| count.next() < Some(delivered) || matches!(it, Effect::Log(..)));
        }
        self.journal += &record;
        if let Some(&Fact::Origin(origin)) =
            output.facts.iter().find(|it| matches!(it, Fact::Origin(_)))
        {
            self.origin = origin;
            self.log
                .values
                .iter_mut()
                .for_each(|change| change.0 -= origin.to_f64().round() as i64);
        }
        if output.facts.iter().any(|fact| matches!(fact, Fact::Ended(..))) {
            self.log.end = self.seconds();
        }
        // An observation counts from when the node is up to look at it.
        self.unseen.extend(observed);
        for (variable, value) in if is_look { std::mem::take(&mut self.unseen) } else { Vec::new() }
        {
            self.trace.push(format!("{} {variable} = {value}", self.now));
            self.log.values.push((self.seconds(), variable, value));
        }
        output.effects.into_iter().for_each(|effect| self.take_effect(effect));
        has_acted
    }

    fn restart(&mut self) {
        self.restarts += 1;
        self.history.note_crash();
        let memory = journal::read(&Source::new("journal", &self.journal)).unwrap();
        let settings = Settings { nonce: u64::from(self.restarts) << 32, ..Settings::default() };
        let executive = Executive::resume(self.world.clone(), settings, memory).unwrap();
        self.journal = journal::whole(executive.memory()).unwrap();
        let again = journal::read(&Source::new("journal", &self.journal)).unwrap();
        assert_eq!(&again, executive.memory());
        self.executive = Some(executive);
        self.give(Input::Tick, false);
    }

    fn take_effect(&mut self, effect: Effect) {
        match effect {
            Effect::Plan(job) => {
                let takes = i64::from(self.is_unlucky());
                self.after(takes, Due::Planned(job));
            }
            Effect::Start(order) => self.send(order, true),
            Effect::Cancel(order) => self.send(order, false),
            Effect::Drive(_, track) => {
                self.drive = track.map(|track| (track.rest(self.pose), Time::ZERO, self.now));
            }
            Effect::Log(time, happening) => self.write(time, &happening),
            Effect::Warn(words) | Effect::LostCleanup(words) => {
                self.trace.push(format!("{} warning {words}", self.now))
            }
            Effect::Report(Report { phase, detail, .. }) if phase.is_final() => {
                let earlier = self.outcome.replace((phase, detail));
                self.require(earlier.is_none(), "it ends twice");
            }
            _ => {}
        }
    }

    fn write(&mut self, time: Time, happening: &Happening) {
        self.trace.push(format!("{} {happening}", self.now));
        let time = time.to_f64().round() as i64;
        let (order, ending) = match happening {
            Happening::Start(order) => {
                self.trace.push(format!("    as {}", order.id));
                let verdict = self.history.start(number(order), &order.id, time);
                self.require_ok(verdict);
                self.log.commands.insert(number(order), Span { start: time, ..Span::default() });
                let tells = self.commands[number(order)].extra == Extra::TellsZ;
                return self.log.values.extend(tells.then_some((time, 'z', 'a')));
            }
            Happening::Finish(order) => (order, Ending::Finished),
            Happening::Release(order) => (order, Ending::Released),
            Happening::Fail(order, _) => (order, Ending::Failed),
            Happening::Cancel(order, _) => (order, Ending::Cancelled),
            Happening::Replan(_) => return self.log.replans.push(time),
            Happening::Depart(..) | Happening::Arrive(..) => return,
        };
        let verdict = self.history.end(&order.id, time, ending);
        self.require_ok(verdict);
        let is_complete = ending == Ending::Finished;
        let span = self.log.commands.get_mut(&number(order)).unwrap();
        *span = Span { end: Some(time), is_complete, ..*span };
        let tells = |(&number, span): (&usize, &Span)| {
            span.end.is_none() && self.commands[number].extra == Extra::TellsZ
        };
        match self.commands[number(order)].extra {
            Extra::SetsY(value) if is_complete => self.log.values.push((time, 'y', value)),
            Extra::TellsZ if !self.log.commands.iter().any(tells) => {
                self.log.values.push((time, 'z', '-'))
            }
            _ => {}
        }
    }

    /// The delays after which a message arrives. A link that has lost one comes back later.
    fn transmit(&mut self) -> Vec<i64> {
        if self.is_unlucky() {
            self.after(2, Due::Heard(Input::Listener { is_back: true }));
            return Vec::new();
        }
        let delay = i64::from(self.is_unlucky());
        if self.is_unlucky() { vec![delay, self.rng.random_range(0..9)] } else { vec![delay] }
    }

    fn send(&mut self, order: Order, is_start: bool) {
        let is_cancelled = self.sent.entry(order.id.clone()).or_default();
        let is_sound = !(is_start && *is_cancelled);
        *is_cancelled |= !is_start;
        self.require(is_sound, "a command is sent after its cancel");
        for delay in self.transmit() {
            self.after(delay, Due::Delivered(order.clone(), is_start));
        }
    }

    fn deliver(&mut self, order: Order, is_start: bool) {
        let state = match (self.agent.get(&order.id), is_start) {
            (None, true) => {
                let Command { bounds: (lower, upper), estimate, .. } =
                    self.commands[number(&order)];
                let usual = estimate.map_or(0..=lower, |estimate| 1..=2 * estimate);
                let is_silent = upper != OPEN && self.is_unlucky();
                let takes = self.rng.random_range(usual)
                    + if self.is_unlucky() { self.rng.random_range(0..15) } else { 0 };
                let ends =
                    if self.is_unlucky() { CommandState::Failed } else { CommandState::Succeeded };
                self.after(
                    if is_silent { OPEN } else { takes },
                    Due::Finished(order.clone(), ends),
                );
                CommandState::Running
            }
            (None | Some(CommandState::Running), false) => CommandState::Cancelled,
            (Some(&state), _) => state,
        };
        self.report(&order, state);
    }

    fn finish(&mut self, order: &Order, state: CommandState) {
        if self.agent[&order.id] == CommandState::Running {
            if state == CommandState::Succeeded {
                self.log.successes.insert(number(order), self.seconds());
            }
            self.report(order, state);
        }
    }

    fn report(&mut self, order: &Order, state: CommandState) {
        self.agent.insert(order.id.clone(), state);
        for delay in self.transmit() {
            self.after(
                delay,
                Due::Heard(Input::Status { id: order.id.clone(), state, detail: String::new() }),
            );
        }
    }
}
