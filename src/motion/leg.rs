//! A leg, and how one is made: a path, a curve along it that the model can drive, and its timing.

use std::sync::OnceLock;

use nalgebra::Vector2;

use super::car::Car;
use super::dynamics::State;
use super::goal::Goal;
use super::space::Space;
use super::{
    NoPath, POINT_CLEARANCE, PathSource, Routing, Search, kinodynamic, path, smooth, swerve,
    timing, track,
};
use crate::temporal::{Cost, Time};
use crate::world::{Clearance, Model, Pose, Vehicle};

/// A leg is not split nearer than this to a pose of its curve, in metres.
const LEAST_PIECE: f64 = 0.01;

/// A journey that ends at rest. Between waypoints the vehicle moves in a straight line.
#[derive(Debug)]
pub(crate) struct Leg {
    /// Times count from the start of the leg.
    pub(crate) waypoints: Vec<(Time, Pose)>,
    pub(crate) end: Pose,
    pub(crate) duration: Time,
    pub(crate) length: f64,
    pub(crate) cost: Cost,
    /// What found its path. A leg that a replan keeps has what the last plan said of it.
    pub(crate) source: Option<PathSource>,
    /// `None` for the rest of a leg that is being driven.
    course: Option<Course>,
    pub(super) ground: OnceLock<Clearance>,
}

impl Leg {
    /// There is at least one waypoint.
    pub(super) fn new(
        vehicle: &Vehicle,
        waypoints: Vec<(Time, Pose)>,
        course: Option<Course>,
    ) -> Leg {
        let (duration, end) = waypoints[waypoints.len() - 1];
        let length = track::length(&waypoints);
        let cost = Cost::new(length * vehicle.cost_per_metre);
        Leg {
            waypoints,
            end,
            duration,
            length,
            cost,
            source: None,
            course,
            ground: OnceLock::new(),
        }
    }

    fn found_by(self, source: PathSource) -> Leg {
        Leg { source: Some(source), ..self }
    }

    /// The same way in two legs, with a stop after `metres` or a little less.
    pub(crate) fn split(&self, vehicle: &Vehicle, mut metres: f64) -> Option<[Leg; 2]> {
        let Course { speed, end_yaw, ref curve } = *self.course.as_ref()?;
        let is_last = |pair: &[Pose]| {
            metres -= (pair[1].position - pair[0].position).norm();
            metres < -LEAST_PIECE
        };
        let index = curve.windows(2).position(is_last)?;
        let (from, to) = (curve[index], curve[index + 1]);
        let (mut first, mut second) = (curve[..=index].to_vec(), curve[index..].to_vec());
        let share = 1.0 + metres / (to.position - from.position).norm();
        if from.yaw == to.yaw && (to.position - from.position).norm() * share > LEAST_PIECE {
            second[0].position = from.position.lerp(&to.position, share);
            first.push(second[0]);
        }
        let first = timing::schedule(
            vehicle,
            self.waypoints[0].1,
            Course { speed, end_yaw: None, curve: first },
        )?;
        let second =
            timing::schedule(vehicle, first.end, Course { speed: 0.0, end_yaw, curve: second })?;
        Some([first, second].map(|part| Leg { source: self.source, ..part }))
    }
}

/// What a leg is timed from.
#[derive(Debug)]
pub(super) struct Course {
    /// At the start.
    pub(super) speed: f64,
    pub(super) end_yaw: Option<f64>,
    /// Poses that face along it.
    pub(super) curve: Vec<Pose>,
}

/// A leg for a vehicle that has this `velocity`, in the map's frame. If that carries it into its
/// margin whatever it does, the leg is one from rest, and the stop is left to its controller.
pub(super) fn plan(
    space: &Space,
    vehicle: &Vehicle,
    (from, velocity): (Pose, Vector2<f64>),
    goal: &Goal,
    search: &mut Search,
) -> Result<Leg, NoPath> {
    if !space.admits(from.position, vehicle.radius.max(POINT_CLEARANCE)) {
        return Err(NoPath::Stuck);
    }
    let moving = State::moving(vehicle, from, velocity);
    if search.routing == Routing::Rrt {
        let leg = kinodynamic::plan(space, vehicle, (from, moving), goal, search)?;
        return Ok(leg.found_by(PathSource::Rrt));
    }
    let (guide, source) = path::find(space, from.position, goal, search)?;
    let end_yaw = goal.region.yaw;
    if let Some(start) = moving {
        let finish = |lead, search: &mut Search| {
            let (curve, source) = go_on_from(space, vehicle, lead, goal, search)?;
            let course = Course { speed: start.speed, end_yaw, curve };
            Some(timing::schedule(vehicle, from, course)?.found_by(source))
        };
        let aim = guide.get(1).copied().unwrap_or(from.position + velocity * 1e3);
        if let Some(leg) = swerve::grow(space, vehicle, (start, aim), search, finish) {
            return Ok(leg);
        }
    }
    let (curve, source) = match vehicle.model {
        Model::Car => Car::new(space, vehicle).drive(from, goal, (&guide, source), search)?,
        Model::Holonomic | Model::Differential => (smooth::round_corners(space, &guide), source),
    };
    let leg = timing::schedule(vehicle, from, Course { speed: 0.0, end_yaw, curve });
    Ok(leg.ok_or(NoPath::NotFound)?.found_by(source))
}

/// `lead` and then a curve to the goal, with what found the path of that curve.
fn go_on_from(
    space: &Space,
    vehicle: &Vehicle,
    mut lead: Vec<Pose>,
    goal: &Goal,
    search: &mut Search,
) -> Option<(Vec<Pose>, PathSource)> {
    let last = *lead.last()?;
    let (guide, source) = path::find(space, last.position, goal, search).ok()?;
    if guide.len() == 1 && !space.connects(last.position, last.position) {
        return None;
    } else if vehicle.model != Model::Car {
        return Some((smooth::join(space, lead, guide), source));
    }
    let (curve, source) =
        Car::new(space, vehicle).drive(last, goal, (&guide, source), search).ok()?;
    lead.extend(curve);
    Some((lead, source))
}
