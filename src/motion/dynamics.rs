//! A vehicle's equations of motion (Walcott 2004, 2.3.2).
//!
//! A state is a place, a course and a speed. The controls are the acceleration along the course and
//! the curvature. Each function here chooses controls within the vehicle's limits, and integrates
//! them over a distance. None of them looks at obstacles.

use std::f64::consts::SQRT_2;

use nalgebra::Vector2;

use super::smooth::ARC_STEP;
use super::space::{bearing, direction};
use crate::world::{Model, Point, Pose, Vehicle, turn};

/// The share of each limit that the controls use. The rest is left for rounding.
const EFFORT: f64 = 0.97;
/// A stop in a straight line is integrated in this many steps.
pub(super) const BRAKING_STEPS: f64 = 8.0;
/// A course that is this near to the target's bearing, in radians, needs no more steering.
const ALIGNED: f64 = 1e-3;
/// A vehicle that can stop within this many metres is as good as at rest.
const AT_REST: f64 = 0.005;

/// Where a vehicle is and how it moves. The pose faces along the course, which for a holonomic
/// vehicle need not be the way that its body faces.
#[derive(Clone, Copy)]
pub(super) struct State {
    pub(super) pose: Pose,
    pub(super) speed: f64,
}

/// The highest speed at which a car can hold its tightest turn.
pub(super) fn cornering_speed(car: &Vehicle) -> f64 {
    let by_turn_rate = car.max_turn_rate * car.turning_radius;
    let by_grip = (car.max_acceleration / SQRT_2 * car.turning_radius).sqrt();
    car.max_speed.min(EFFORT * by_turn_rate.min(by_grip))
}

impl State {
    pub(super) fn at_rest(pose: Pose) -> State {
        State { pose, speed: 0.0 }
    }

    /// The state of a vehicle that has this `velocity` in the map's frame, unless it is as good as
    /// at rest. A vehicle with no limit on its acceleration always is.
    pub(super) fn moving(vehicle: &Vehicle, pose: Pose, velocity: Vector2<f64>) -> Option<State> {
        let yaw = match vehicle.model {
            Model::Holonomic => velocity.y.atan2(velocity.x),
            Model::Differential | Model::Car => pose.yaw,
        };
        let state = State { pose: Pose { yaw, ..pose }, speed: velocity.norm() };
        (state.stopping_distance(vehicle) > AT_REST).then_some(state)
    }

    pub(super) fn position(self) -> Point {
        self.pose.position
    }

    pub(super) fn stopping_distance(self, vehicle: &Vehicle) -> f64 {
        self.speed.powi(2) / (2.0 * vehicle.max_acceleration)
    }

    /// Whether the course needs no more steering to lead to `target`.
    pub(super) fn faces(self, target: Point) -> bool {
        turn(self.pose.yaw, bearing(self.position(), target)).abs() < ALIGNED
    }

    /// The speed after `length` metres of accelerating or braking towards the `wanted` speed. The
    /// acceleration is one that the vehicle can keep up in a bend.
    pub(super) fn speed_after(self, vehicle: &Vehicle, length: f64, wanted: f64) -> f64 {
        if length <= 0.0 {
            return self.speed;
        }
        let change = 2.0 * length * EFFORT * vehicle.max_acceleration / SQRT_2;
        let slowest = (self.speed.powi(2) - change).max(0.0).sqrt();
        let fastest = (self.speed.powi(2) + change).sqrt();
        wanted.min(fastest).max(slowest)
    }

    /// The pose after `length` metres at a constant `curvature`, which is positive to the left.
    pub(super) fn pose_after(self, length: f64, curvature: f64) -> Pose {
        let rotation = curvature * length;
        let chord = if rotation == 0.0 { length } else { 2.0 * (rotation / 2.0).sin() / curvature };
        let position = self.position() + direction(self.pose.yaw + rotation / 2.0) * chord;
        Pose { position, yaw: self.pose.yaw + rotation }
    }

    /// Brakes for up to `length`, and steers for `target` as sharply as the limits allow.
    pub(super) fn brake_towards(self, vehicle: &Vehicle, target: Point, length: f64) -> State {
        let State { pose, speed } = self;
        let error = turn(pose.yaw, bearing(pose.position, target));
        let is_straight = self.faces(target);
        // As in timing, a bend leaves half the square of the acceleration to the brakes.
        let braking = EFFORT * vehicle.max_acceleration / if is_straight { 1.0 } else { SQRT_2 };
        let curvature = match vehicle.model {
            Model::Holonomic => f64::INFINITY,
            _ => EFFORT * (vehicle.max_turn_rate / speed).min(1.0 / vehicle.turning_radius),
        };
        let curvature = curvature.min(braking / speed.powi(2));
        let to_rest = speed.powi(2) / (2.0 * braking);
        // The last step is never so short that rounding would matter.
        let length = if to_rest < 1.5 * length { to_rest } else { length };
        let most = (curvature * length).min(ARC_STEP);
        let rotation = if is_straight { 0.0 } else { error.clamp(-most, most) };
        let position = pose.position + direction(pose.yaw + rotation / 2.0) * length;
        let speed = speed * (1.0 - length / to_rest).sqrt();
        State { pose: Pose { position, yaw: pose.yaw + rotation }, speed }
    }
}
