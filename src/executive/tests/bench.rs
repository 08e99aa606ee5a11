//! An executive on a clock that is set by hand, whose planner runs only when it is told to.

use std::collections::VecDeque;
use std::sync::Arc;

use crate::executive::{
    Assignments, Clock, CommandState, Effect, Executive, Input, Job, Order, Phase, Report,
    Settings, Submission, journal,
};
use crate::source::Source;
use crate::temporal::Time;
use crate::world::{Point, Pose, World};

const WORLD: &str = "
regions: {near: {at: [5, 0]}, far: {at: [0, 20], radius: 2}}
vehicles: {r: {}, q: {start: [0, -9]}}
state: {weather: dry}";

pub(super) struct Bench {
    pub(super) executive: Executive,
    pub(super) world: Arc<World>,
    pub(super) clock: Option<Clock>,
    pub(super) jobs: VecDeque<Job>,
    pub(super) journal: String,
    /// Every command that has been sent.
    pub(super) orders: Vec<Order>,
    heard: Vec<String>,
}

pub(super) fn assignments(pairs: &[(&str, &str)]) -> Assignments {
    pairs.iter().map(|&(variable, value)| (variable.into(), value.into())).collect()
}

impl Bench {
    pub(super) fn new() -> Bench {
        Bench::within(WORLD)
    }

    pub(super) fn within(world: &str) -> Bench {
        let world = Arc::new(World::parse(world).unwrap());
        let executive = Executive::new(world.clone(), Settings::default());
        let (jobs, orders, heard) = Default::default();
        let clock = Some(Clock { now: Time::new(100.0), lag: Time::ZERO });
        let journal = journal::whole(executive.memory()).unwrap();
        Bench { executive, world, clock, jobs, journal, orders, heard }
    }

    /// Starts the mission `a` at 100 s, and forgets what was heard of that.
    pub(super) fn running(steps: &str) -> Bench {
        let mut bench = Bench::new();
        bench.submit("a", steps);
        assert_eq!(bench.settle()[..3], ["a Planning", "a 1", "a Executing"]);
        bench
    }

    /// Kills the executive, and starts another on its journal.
    pub(super) fn restart(&mut self) -> &mut Bench {
        let memory = journal::read(&Source::new("journal", &self.journal)).unwrap();
        let settings = Settings { nonce: 0xabc, ..Settings::default() };
        self.executive = Executive::resume(self.world.clone(), settings, memory).unwrap();
        self.jobs.clear();
        self
    }

    pub(super) fn give(&mut self, input: Input) -> &mut Bench {
        let output = self.executive.handle(self.clock, input);
        if !output.facts.is_empty() {
            self.journal += &journal::line(&output.facts).unwrap();
        }
        for effect in output.effects {
            let line = self.describe(effect);
            self.heard.extend(line);
        }
        self
    }

    fn describe(&mut self, effect: Effect) -> Option<String> {
        Some(match effect {
            Effect::Plan(job) => {
                self.jobs.push_back(*job);
                return None;
            }
            Effect::Publish(published) => {
                format!("{} {}", published.mission_id, published.revision)
            }
            Effect::Report(Report { mission_id, phase: Phase::Failed, detail, .. }) => {
                format!("{mission_id} Failed: {detail}")
            }
            Effect::Report(Report { mission_id, phase, .. }) => format!("{mission_id} {phase:?}"),
            Effect::Start(order) => {
                self.orders.push(order.clone());
                format!("start {}", order.command.name)
            }
            Effect::Cancel(order) => format!("cancel {}", order.command.name),
            Effect::Drive(vehicle, Some(track)) => {
                let (from, to) = (track.0[0].1.position, track.end().position);
                let [a, b, c, d] = [from.x, from.y, to.x, to.y].map(|metres| metres.round() as i64);
                format!("{vehicle} from {a} {b} to {c} {d}")
            }
            Effect::Drive(vehicle, None) if vehicle == "r" => "r stops".into(),
            Effect::Answer(_, Ok((published, _))) => format!("answer {}", published.revision),
            Effect::Answer(_, Err(why)) | Effect::Receipt(_, Err(why)) => format!("refused: {why}"),
            Effect::Receipt(_, Ok(words))
            | Effect::Warn(words)
            | Effect::LostCleanup(words)
            | Effect::Unanswered(words) => words,
            Effect::Drive(..) | Effect::Log(..) => return None,
        })
    }

    /// Sets the clock, in seconds from 100.
    pub(super) fn at(&mut self, seconds: f64) -> &mut Bench {
        let lag = self.clock.map_or(Time::ZERO, |clock| clock.lag);
        self.clock = Some(Clock { now: Time::new(100.0 + seconds), lag });
        self
    }

    pub(super) fn submit(&mut self, id: &str, steps: &str) -> &mut Bench {
        let source = format!("mission m() {{ {steps} }}");
        self.give(Input::Mission(
            Some(7),
            Submission { id: id.into(), source, ..Submission::default() },
        ))
    }

    pub(super) fn observe(&mut self, pairs: &[(&str, &str)]) -> &mut Bench {
        self.give(Input::Estimate(assignments(pairs), None))
    }

    pub(super) fn replan(
        &mut self,
        mission_id: &str,
        planner: &str,
        pairs: &[(&str, &str)],
    ) -> &mut Bench {
        let (mission_id, planner, observations) =
            (mission_id.into(), planner.into(), assignments(pairs));
        self.give(Input::Replan { ticket: 1, mission_id, planner, observations })
    }

    pub(super) fn cancel(&mut self, mission_id: &str) -> &mut Bench {
        self.give(Input::Cancel { ticket: 1, mission_id: mission_id.into() })
    }

    /// Reports on the first command of that name that was sent.
    pub(super) fn report(&mut self, name: &str, state: CommandState) -> &mut Bench {
        let id = self.orders.iter().find(|order| order.command.name == name).unwrap().id.clone();
        self.give(Input::Status { id, state, detail: String::new() })
    }

    pub(super) fn place(&mut self, x: f64, y: f64) -> &mut Bench {
        self.give(Input::Pose("r".into(), Pose { position: Point::new(x, y), yaw: 0.0 }, None))
    }

    pub(super) fn finish_job(&mut self) -> &mut Bench {
        let planned = self.jobs.pop_front().unwrap().run();
        self.give(Input::Planned(Box::new(planned)))
    }

    /// What has been heard since last time, once the executive has done all it can with no plan.
    pub(super) fn hear(&mut self) -> Vec<String> {
        for _ in 0..4 {
            self.give(Input::Tick);
        }
        std::mem::take(&mut self.heard)
    }

    /// As [`Bench::hear`], with every plan made.
    pub(super) fn settle(&mut self) -> Vec<String> {
        let mut heard = self.hear();
        while !self.jobs.is_empty() {
            heard.extend(self.finish_job().hear());
        }
        heard
    }
}
