//! A leg of a plan, as its JSON has it.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use crate::motion::{PathSource, Track};
use crate::temporal::{Bounds, Cost, EventId, Time};
use crate::tpn::EpisodeId;
use crate::world::{Point, Pose, polyline_length};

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
    /// The algorithm that found its path. A stored plan may not say.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) router: Option<PathSource>,
    /// Timed for the earliest departure.
    pub(crate) points: Vec<Waypoint>,
    /// For each point, the speeds forwards and to the left and the turn rate that lead to the next.
    /// A plan may have none.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) controls: Vec<[f64; 3]>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) holds: Vec<Hold>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) passes: Vec<Pass>,
    /// Whether it is one of the [`Trajectory::parts`] of a leg, and not the last.
    #[serde(skip)]
    pub(crate) ends_at_hold: bool,
}

/// A stop on the way, to let another vehicle by. The point after has the same pose.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Hold {
    pub(crate) point: usize,
    /// When the vehicle gets there, and when it goes on.
    pub(crate) events: [EventId; 2],
}

/// An event that happens when the vehicle has passed a point. Another vehicle waits for it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Pass {
    pub(crate) point: usize,
    pub(crate) event: EventId,
}

impl Trajectory {
    /// The value of `stages.routing` for a plan with these legs, if it has any.
    pub(crate) fn routing_stage(legs: &[Trajectory]) -> Option<&'static str> {
        let is_rrt = legs.iter().all(|leg| leg.router == Some(PathSource::Rrt));
        (!legs.is_empty()).then_some(if is_rrt { "rrt" } else { "roadmap" })
    }

    /// Where it goes, in words.
    pub(crate) fn destination(&self) -> String {
        let aside = |other| format!("a place out of the way of {other}");
        let place = self.makes_way_for.as_ref().map_or_else(|| self.to.clone(), aside);
        if self.ends_at_hold { format!("a hold short of {place}") } else { place }
    }

    /// The region that it ends in, if any.
    pub(crate) fn region(&self) -> Option<&String> {
        Some(&self.to).filter(|_| self.makes_way_for.is_none() && !self.ends_at_hold)
    }

    /// Its departure and arrival, and those on the way.
    pub(crate) fn all_events(&self) -> impl Iterator<Item = EventId> {
        let holds = self.holds.iter().flat_map(|hold| hold.events);
        self.events.into_iter().chain(holds).chain(self.passes.iter().map(|pass| pass.event))
    }

    /// What is driven in one go, from one hold to the next. The holds must be in order, and among
    /// the points. A part has no controls or cost of its own, and no latest times.
    pub(crate) fn parts(&self) -> Vec<Cow<'_, Trajectory>> {
        if self.holds.is_empty() {
            return vec![Cow::Borrowed(self)];
        }
        let starts = [(0, self.events[0])]
            .into_iter()
            .chain(self.holds.iter().map(|it| (it.point + 1, it.events[1])));
        let ends = self
            .holds
            .iter()
            .map(|it| (it.point, it.events[0]))
            .chain([(self.points.len() - 1, self.events[1])]);
        let part = |((first, departure), (last, arrival)): ((usize, _), (usize, _))| {
            let passes = self.passes.iter().filter(|it| (first..=last).contains(&it.point));
            Cow::Owned(Trajectory {
                vehicle: self.vehicle.clone(),
                to: self.to.clone(),
                cost: Cost::ZERO,
                start: Bounds::at_least(self.points[first].time()),
                end: Bounds::at_least(self.points[last].time()),
                events: [departure, arrival],
                makes_way_for: self.makes_way_for.clone(),
                router: self.router,
                points: self.points[first..=last].to_vec(),
                controls: Vec::new(),
                holds: Vec::new(),
                passes: passes.map(|it| Pass { point: it.point - first, ..*it }).collect(),
                ends_at_hold: last + 1 < self.points.len(),
                length: polyline_length(
                    self.points[first..=last].iter().map(|it| it.pose().position),
                ),
                episode: self.episode,
            })
        };
        starts.zip(ends).map(part).collect()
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

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn the_routing_stage_is_rrt_only_if_every_leg_is_by_an_rrt() {
        let leg = |router: &Option<&str>| {
            let leg = json!({"vehicle": "r", "to": "a", "length": 0, "cost": 0, "start": [0, 0],
                "end": [0, 0], "events": [0, 1], "episode": 0, "points": [], "router": router});
            serde_json::from_value(leg).unwrap()
        };
        for (routers, stage) in [
            ([Some("rrt"), Some("line")], Some("roadmap")),
            ([Some("rrt"), Some("rrt")], Some("rrt")),
            ([Some("line"), Some("line")], Some("roadmap")),
        ] {
            assert_eq!(Trajectory::routing_stage(&Vec::from_iter(routers.iter().map(leg))), stage);
        }
        assert_eq!(Trajectory::routing_stage(&[]), None);
    }
}
