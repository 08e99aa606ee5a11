//! The start of a leg for a vehicle that is moving: a kinodynamic RRT (Walcott 2.3.2).
//!
//! A state is a place, a course and a speed. A branch integrates a curvature that the speed allows,
//! with the brakes on, so its speed is the least that the vehicle can have there. Any curve can
//! follow a state at rest. Timing then takes the brakes off wherever that is safe.

use std::f64::consts::{PI, SQRT_2};

use rand::RngExt;

use super::Search;
use super::rrt::Tree;
use super::smooth::ARC_STEP;
use super::space::{Space, bearing, direction};
use crate::world::{Model, Point, Pose, Vehicle, turn};

const ITERATIONS: u32 = 300;
/// How many branches are offered before it gives up.
const OFFERS: u32 = 5;
/// The share of each limit that a branch uses; the rest is for rounding.
const EFFORT: f64 = 0.97;
/// A straight stop takes this many steps.
const STEPS: f64 = 8.0;
/// A course that is this near to the target's bearing, in radians, needs no more steering.
const ALIGNED: f64 = 1e-3;

/// The pose faces along the course.
#[derive(Clone, Copy)]
pub(super) struct Motion {
    pub(super) pose: Pose,
    pub(super) speed: f64,
}

/// Offers `finish` curves from `start`, until it makes something of one. Each ends at rest, or with
/// a straight step towards `aim`.
pub(super) fn grow<T>(
    space: &Space,
    vehicle: &Vehicle,
    (start, aim): (Motion, Point),
    search: &mut Search,
    mut finish: impl FnMut(Vec<Pose>, &mut Search) -> Option<T>,
) -> Option<T> {
    let (origin, stopping) =
        (start.pose.position, start.speed.powi(2) / (2.0 * vehicle.max_acceleration));
    let (room, mut tree, mut offers) = (space.room_at(origin), Tree::new(), OFFERS);
    tree.add(start, origin, None);
    for iteration in 0..ITERATIONS {
        search.go_on().ok()?;
        let target = match iteration {
            0 => aim,
            1 => origin + direction(start.pose.yaw) * 2.0 * stopping,
            _ => {
                origin
                    + direction(search.rng.random_range(-PI..PI))
                        * stopping
                        * search.rng.random_range(0.5..3.0)
            }
        };
        let is_root = iteration < 2 || search.rng.random_bool(0.5);
        let (mut node, mut state) = if is_root { (0, start) } else { tree.near(target).next()? };
        let mut may_offer = iteration == 0;
        loop {
            let next = step(vehicle, state, target, stopping / STEPS);
            if !space.keeps(state.pose.position, next.pose.position, room) {
                break;
            }
            let is_straight = next.pose.yaw == state.pose.yaw;
            if next.speed == 0.0 || (is_straight && std::mem::take(&mut may_offer)) {
                let curve = tree.branch(node).into_iter().chain([next]).map(|it| it.pose).collect();
                if let Some(found) = finish(curve, search) {
                    return Some(found);
                }
                offers = offers.checked_sub(1)?;
            }
            if next.speed == 0.0 {
                break;
            }
            (node, state) = (tree.add(next, next.pose.position, Some(node)), next);
        }
    }
    None
}

/// Brakes for up to `length`, and steers for `target` as sharply as the limits allow.
fn step(vehicle: &Vehicle, Motion { pose, speed }: Motion, target: Point, length: f64) -> Motion {
    let error = turn(pose.yaw, bearing(pose.position, target));
    let is_straight = error.abs() < ALIGNED;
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
    Motion { pose: Pose { position, yaw: pose.yaw + rotation }, speed }
}
