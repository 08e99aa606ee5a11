//! A leg, and how one is made: a path, a curve along it that the model can drive, and its timing.

use std::sync::OnceLock;

use nalgebra::Vector2;

use super::goal::Goal;
use super::space::Space;
use super::swerve::{self, Motion};
use super::{NoPath, POINT_CLEARANCE, Search, car, path, smooth, timing, track};
use crate::temporal::{Cost, Time};
use crate::world::{Clearance, Model, Point, Pose, Vehicle};

/// A vehicle that can stop within this many metres is as good as at rest.
const AT_REST: f64 = 0.005;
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
        Leg { waypoints, end, duration, length, cost, course, ground: OnceLock::new() }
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
        Some([first, second])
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
    let guide = path::find(space, from.position, goal, search)?;
    let (speed, end_yaw) = (velocity.norm(), goal.region.yaw);
    if speed * speed > 2.0 * vehicle.max_acceleration * AT_REST {
        let yaw = match vehicle.model {
            Model::Holonomic => velocity.y.atan2(velocity.x),
            Model::Differential | Model::Car => from.yaw,
        };
        let start = Motion { pose: Pose { yaw, ..from }, speed };
        let finish = |lead, search: &mut Search| {
            let curve = go_on_from(space, vehicle, lead, goal, search)?;
            timing::schedule(vehicle, from, Course { speed, end_yaw, curve })
        };
        let aim = guide.get(1).copied().unwrap_or(from.position + velocity * 1e3);
        if let Some(leg) = swerve::grow(space, vehicle, (start, aim), search, finish) {
            return Ok(leg);
        }
    }
    let curve = follow(space, vehicle, from, goal, &guide, search)?;
    timing::schedule(vehicle, from, Course { speed: 0.0, end_yaw, curve }).ok_or(NoPath::NotFound)
}

/// A curve along `guide` that the vehicle's model can drive, as poses that face along it.
fn follow(
    space: &Space,
    vehicle: &Vehicle,
    from: Pose,
    goal: &Goal,
    guide: &[Point],
    search: &mut Search,
) -> Result<Vec<Pose>, NoPath> {
    match vehicle.model {
        Model::Car => car::drive(space, from, goal, guide, vehicle.turning_radius, search),
        Model::Holonomic | Model::Differential => Ok(smooth::round_corners(space, guide)),
    }
}

/// `lead`, and then a curve to the goal.
fn go_on_from(
    space: &Space,
    vehicle: &Vehicle,
    mut lead: Vec<Pose>,
    goal: &Goal,
    search: &mut Search,
) -> Option<Vec<Pose>> {
    let [.., before, last] = lead[..] else { return None };
    let mut guide = path::find(space, last.position, goal, search).ok()?;
    if guide.len() == 1 && !space.connects(last.position, last.position) {
        return None;
    } else if before.yaw == last.yaw && vehicle.model != Model::Car {
        // The straight step gives room to round the corner at its end.
        guide.insert(0, before.position);
        lead.truncate(lead.len() - 2);
    }
    lead.extend(follow(space, vehicle, last, goal, &guide, search).ok()?);
    Some(lead)
}
