//! The parts of a plan, as its JSON has them. Windows count from the mission's start.

use serde::{Deserialize, Serialize};

use crate::motion::Track;
use crate::temporal::{Bounds, Cost, EventId, Time};
use crate::tpn::{Decision, EpisodeId};
use crate::world::{Point, Pose};

/// A command, and when it may start and end.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Activity {
    pub(crate) id: String,
    /// Empty where the mission names none.
    pub(crate) agent: String,
    pub(crate) command: String,
    pub(crate) args: Vec<String>,
    pub(crate) cost: Cost,
    pub(crate) start: Bounds,
    pub(crate) end: Bounds,
    /// The innermost region that it is located in.
    #[serde(default)]
    pub(crate) region: Option<String>,
    #[serde(default)]
    pub(crate) line: usize,
    #[serde(default)]
    pub(crate) episode: EpisodeId,
}

/// One leg of a vehicle's route.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Trajectory {
    pub(crate) vehicle: String,
    /// Empty if it only makes way.
    pub(crate) to: String,
    pub(crate) length: f64,
    pub(crate) cost: Cost,
    pub(crate) start: Bounds,
    pub(crate) end: Bounds,
    /// Its departure and arrival in the network. They are numbered after the mission's own events.
    pub(crate) events: [EventId; 2],
    /// The located step that it leads to, or makes way for.
    pub(crate) episode: EpisodeId,
    /// The vehicle of that step, if that is another.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) makes_way_for: Option<String>,
    /// Timed for the earliest departure.
    pub(crate) points: Vec<Waypoint>,
    /// For each point, the speeds forwards and to the left and the turn rate that lead to the next.
    /// A plan may have none.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) controls: Vec<[f64; 3]>,
}

impl Trajectory {
    /// Where it goes, in words.
    pub(crate) fn destination(&self) -> String {
        let aside = |other| format!("a place out of the way of {other}");
        self.makes_way_for.as_ref().map_or_else(|| self.to.clone(), aside)
    }

    pub(crate) fn name(&self) -> String {
        format!("the leg of {} to {}", self.vehicle, self.destination())
    }

    pub(crate) fn track(&self) -> Track {
        let timed = |point: &Waypoint| (point.time() - self.start.lower, point.pose());
        Track(self.points.iter().map(timed).collect())
    }
}

/// `[t, x, y, yaw]`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Waypoint(pub(crate) Time, pub(crate) f64, pub(crate) f64, pub(crate) f64);

impl Waypoint {
    pub(crate) fn new(time: Time, pose: Pose) -> Waypoint {
        Waypoint(time, pose.position.x, pose.position.y, pose.yaw)
    }

    pub(crate) fn time(self) -> Time {
        self.0
    }

    pub(crate) fn pose(self) -> Pose {
        Pose { position: Point::new(self.1, self.2), yaw: self.3 }
    }
}

/// Something that a `when` waits for and only the world can bring about.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Observation {
    pub(crate) condition: String,
    pub(crate) window: Bounds,
    pub(crate) line: usize,
    pub(crate) episode: EpisodeId,
}

/// The branch taken at a decision.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Choice {
    pub(crate) kind: Decision,
    /// Counted from 0.
    pub(crate) branch: usize,
    /// Where the branch is written.
    pub(crate) line: usize,
    pub(crate) episode: EpisodeId,
    /// Whether it is the body of a `watching` that the plan's own effects will stop.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) cut_short: bool,
}

/// The episode that gives a variable its value, or `None` for the state that planning starts from.
pub(crate) type Supporter = Option<EpisodeId>;

/// Why one condition of an ask holds.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct CausalLink {
    pub(crate) ask: EpisodeId,
    pub(crate) condition: String,
    /// For `x = v`, those that give the value, each taking over before the last ends. For
    /// `x != v`, the one that replaces v, if one has to.
    pub(crate) supporters: Vec<Supporter>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Stats {
    pub(crate) planning_seconds: f64,
    pub(crate) path_seconds: f64,
    pub(crate) map_seconds: f64,
    /// Partial plans that the search examined.
    pub(crate) candidates: u64,
}
