//! A leg, and how one is made: a path, a curve along it that the model can drive, and its timing.

use std::sync::OnceLock;

use geo::Simplify;
use nalgebra::Vector2;

use super::goal::Goal;
use super::space::Space;
use super::swerve::{self, Motion};
use super::{NoPath, POINT_CLEARANCE, Search, car, path, smooth, timing};
use crate::temporal::{Cost, Time};
use crate::world::{Clearance, Model, Point, Pose, Vehicle, Wall};

/// A vehicle that can stop within this many metres is as good as at rest.
const AT_REST: f64 = 0.005;
/// What rounding may do to a distance, in metres.
const ROUNDING: f64 = 1e-8;
/// The outline of a leg may be too wide by this share.
const OUTLINE_SLACK: f64 = 0.05;

/// A journey that ends at rest. Between waypoints the vehicle moves in a straight line.
#[derive(Debug)]
pub(crate) struct Leg {
    /// Times count from the start of the leg.
    pub(crate) waypoints: Vec<(Time, Pose)>,
    pub(crate) end: Pose,
    pub(crate) duration: Time,
    pub(crate) length: f64,
    pub(crate) cost: Cost,
    ground: OnceLock<Clearance>,
}

impl Leg {
    /// There is at least one waypoint.
    pub(super) fn new(vehicle: &Vehicle, waypoints: Vec<(Time, Pose)>) -> Leg {
        let (duration, end) = waypoints[waypoints.len() - 1];
        let length =
            waypoints.windows(2).map(|it| (it[1].1.position - it[0].1.position).norm()).sum();
        let cost = Cost::new(length * vehicle.cost_per_metre);
        Leg { waypoints, end, duration, length, cost, ground: OnceLock::new() }
    }

    /// Its straight runs, as walls.
    fn ground(&self) -> &Clearance {
        self.ground.get_or_init(|| {
            let line = self.line().simplify(ROUNDING);
            line.lines().map(|side| wall(side, 0.0)).collect()
        })
    }

    fn line(&self) -> geo::LineString {
        self.waypoints.iter().map(|(_, pose)| (pose.position.x, pose.position.y)).collect()
    }

    /// Whether it comes nearer than `distance` to a segment.
    pub(crate) fn passes(&self, [a, b]: [Point; 2], distance: f64) -> bool {
        distance > 0.0 && !self.ground().keeps(a, b, distance - 2.0 * ROUNDING)
    }

    /// Whether it comes nearer than `distance` to any part of `other`.
    pub(crate) fn meets(&self, other: &Leg, distance: f64) -> bool {
        let Some([low, high]) = self.ground().extent() else { return false };
        let mut near = other.ground().near([low, high], (high - low).min() + distance);
        near.any(|wall| self.passes(wall.segment, distance))
    }

    /// A few walls that cover all within `distance` of it.
    pub(crate) fn outline(&self, distance: f64) -> Vec<Wall> {
        let line = self.line().simplify(OUTLINE_SLACK * distance);
        line.lines().map(|side| wall(side, (1.0 + OUTLINE_SLACK) * distance)).collect()
    }
}

fn wall(side: geo::Line, radius: f64) -> Wall {
    Wall { segment: [side.start, side.end].map(|it| Point::new(it.x, it.y)), radius }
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
    let speed = velocity.norm();
    if speed * speed > 2.0 * vehicle.max_acceleration * AT_REST {
        let yaw = match vehicle.model {
            Model::Holonomic => velocity.y.atan2(velocity.x),
            Model::Differential | Model::Car => from.yaw,
        };
        let start = Motion { pose: Pose { yaw, ..from }, speed };
        let finish = |lead, search: &mut Search| {
            let curve = go_on_from(space, vehicle, lead, goal, search)?;
            timing::schedule(vehicle, (from, speed), goal.region.yaw, curve)
        };
        let aim = guide.get(1).copied().unwrap_or(from.position + velocity * 1e3);
        if let Some(leg) = swerve::grow(space, vehicle, (start, aim), search, finish) {
            return Ok(leg);
        }
    }
    let curve = follow(space, vehicle, from, goal, &guide, search)?;
    timing::schedule(vehicle, (from, 0.0), goal.region.yaw, curve).ok_or(NoPath::NotFound)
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
