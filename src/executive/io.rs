//! What goes into the executive, and what comes out.

use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

use nalgebra::Vector2;
use serde::{Deserialize, Serialize};

use super::revision::Past;
use super::{Fact, Job, Planned};
use crate::motion::Track;
use crate::plan::{Explanation, Plan};
use crate::planning::Options;
use crate::source::Diagnostic;
use crate::temporal::Time;
use crate::tpn::Command;
use crate::world::{Pose, World};

/// A driver's number for a request, by which it knows the answer.
pub(crate) type Ticket = u64;

/// Variables and their values, as they were sent.
pub(crate) type Assignments = Vec<(String, String)>;

/// A reading of the driver's clock.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Clock {
    pub(crate) now: Time,
    /// How late news may be. A deadline is missed only once it is this far in the past; until then
    /// an event is booked at its deadline.
    pub(crate) lag: Time,
}

/// A mission as it was sent. An empty field means the default.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Submission {
    pub(crate) id: String,
    pub(crate) source: String,
    pub(crate) planner: String,
    pub(crate) name: String,
}

pub(crate) enum Input {
    /// All that has been heard so far has been passed on, so it is time to act.
    Tick,
    /// About a second of real time has passed, whatever the clock says.
    Pulse,
    Mission(Option<Ticket>, Submission),
    /// How to plan from now on. The current mission keeps its objective.
    Options(Box<Options>),
    /// What drives a vehicle has stopped doing so, and why. That is no news if it has arrived.
    Halted(String, String),
    /// With when it was observed, if that was not now.
    Estimate(Assignments, Option<Time>),
    Replan {
        ticket: Ticket,
        mission_id: String,
        planner: String,
        observations: Assignments,
    },
    /// An empty id means the current mission.
    Cancel {
        ticket: Ticket,
        mission_id: String,
    },
    /// Cancels the mission that came with this ticket.
    Withdraw(Ticket),
    Status {
        id: String,
        state: CommandState,
        detail: String,
    },
    /// Someone has begun to listen to commands, who may have missed some. One who is back may
    /// also have said something that was missed.
    Listener {
        is_back: bool,
    },
    /// With its velocity in its own frame, if that is known.
    Pose(String, Pose, Option<Vector2<f64>>),
    /// The world, with other terrain.
    Map(Arc<World>),
    /// An agent is gone for good.
    Lost(String),
    Planned(Box<Planned>),
    /// No more input will come. It may say why that ends the mission.
    Silence(Option<String>),
    Shutdown,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum CommandState {
    Running,
    Succeeded,
    Failed,
    Cancelled,
}

#[derive(Default)]
pub(crate) struct Output {
    /// To be in the journal, all or none, before any of the effects takes place.
    pub(crate) facts: Vec<Fact>,
    pub(crate) effects: Vec<Effect>,
}

pub(crate) enum Effect {
    /// Run this, away from the executive, and give it the result.
    Plan(Box<Job>),
    Publish(Published),
    Report(Report),
    Start(Order),
    Cancel(Order),
    /// The leg that a vehicle is to drive now; with none, it is to stop.
    Drive(String, Option<Track>),
    /// To a replan: the outcome of planning and a summary of it, or why it was refused.
    Answer(Ticket, Result<(Published, String), String>),
    /// To a cancel: what was done, or why nothing was.
    Receipt(Ticket, Result<String, String>),
    /// With the time since the mission's start.
    Log(Time, Happening),
    Warn(String),
    /// A warning that a cleanup will not run to its end.
    LostCleanup(String),
    /// A warning that a command has had no answer, to which a driver may add what it knows.
    Unanswered(String),
}

#[derive(Clone, Debug)]
pub(crate) struct Report {
    pub(crate) ticket: Option<Ticket>,
    pub(crate) mission_id: String,
    pub(crate) phase: Phase,
    pub(crate) detail: String,
    /// Those of the mission that made it fail while it ran.
    pub(crate) lines: Vec<usize>,
    /// Where the detail is an error that shows its line, the same error without the line.
    pub(super) cause: Option<String>,
}

impl Report {
    pub(super) fn new(
        ticket: Option<Ticket>,
        mission_id: String,
        phase: Phase,
        detail: String,
    ) -> Report {
        Report { ticket, mission_id, phase, detail, lines: Vec::new(), cause: None }
    }

    /// The report of a mission that is refused for an error in its input.
    pub(super) fn refusal(
        ticket: Option<Ticket>,
        mission_id: String,
        error: &Diagnostic,
    ) -> Report {
        let cause = Some(error.message().to_owned());
        Report { cause, ..Report::new(ticket, mission_id, Phase::Failed, error.to_string()) }
    }

    /// The detail for a log, without the excerpt of the source that it may end with.
    pub(crate) fn one_line(&self) -> String {
        let without_excerpt =
            || self.detail.split(Explanation::EXCERPT).next().unwrap_or_default().to_owned();
        self.cause.clone().unwrap_or_else(without_excerpt)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Phase {
    Planning,
    Executing,
    Succeeded,
    Failed,
    Cancelled,
}

impl Phase {
    pub(crate) fn is_final(self) -> bool {
        !matches!(self, Phase::Planning | Phase::Executing)
    }
}

#[derive(Clone)]
pub(crate) struct Published {
    pub(crate) mission_id: String,
    pub(crate) revision: u32,
    /// The plan of what remains.
    pub(crate) plan: Arc<Plan>,
    pub(crate) past: Option<Past>,
}

impl Published {
    /// The plan as clients get it.
    pub(crate) fn whole_plan(&self) -> Cow<'_, Plan> {
        self.past
            .as_ref()
            .map_or(Cow::Borrowed(&self.plan), |past| Cow::Owned(past.restored(&self.plan)))
    }
}

/// A command as its agent gets it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Order {
    pub(crate) id: String,
    pub(crate) mission_id: String,
    #[serde(flatten)]
    pub(crate) command: Command,
    /// Its own lower bound.
    pub(crate) least: Time,
    /// Its estimate, if it has `about`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) expected: Option<Time>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Happening {
    Start(Order),
    /// Its step is over, which may be later than its agent said so.
    Finish(Order),
    /// Its agent had finished it, and the step around it has been stopped since.
    Release(Order),
    Fail(Order, String),
    Cancel(Order, String),
    Replan(String),
    /// A vehicle, and where it is bound.
    Depart(String, String),
    Arrive(String, String),
}

impl fmt::Display for Happening {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Happening::Start(order) => write!(f, "start   {}", order.command),
            Happening::Finish(order) | Happening::Release(order) => {
                write!(f, "finish  {}", order.command)
            }
            Happening::Fail(order, why) => write!(f, "fail    {}: {why}", order.command),
            Happening::Cancel(order, why) => write!(f, "cancel  {}: {why}", order.command),
            Happening::Replan(why) => write!(f, "replan  {why}"),
            Happening::Depart(vehicle, region) => write!(f, "depart  {vehicle} for {region}"),
            Happening::Arrive(vehicle, region) => write!(f, "arrive  {vehicle} at {region}"),
        }
    }
}
