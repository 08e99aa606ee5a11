//! The start of a leg for a vehicle that is moving: a kinodynamic RRT (Walcott 2.3.2).
//!
//! A state is a place, a course and a speed. A branch integrates a curvature that the speed allows,
//! with the brakes on, so its speed is the least that the vehicle can have there. Any curve can
//! follow a state at rest. Timing then takes the brakes off wherever that is safe.

use std::f64::consts::PI;

use rand::RngExt;

use super::Search;
use super::dynamics::{BRAKING_STEPS, State};
use super::space::{Space, direction};
use super::tree::Tree;
use crate::world::{Point, Pose, Vehicle};

const ITERATIONS: u32 = 300;
/// How many branches are offered before it gives up.
const OFFERS: u32 = 5;

/// Offers `finish` curves from `start`, until it makes something of one. Each ends at rest, or with
/// a straight step towards `aim`.
pub(super) fn grow<T>(
    space: &Space,
    vehicle: &Vehicle,
    (start, aim): (State, Point),
    search: &mut Search,
    mut finish: impl FnMut(Vec<Pose>, &mut Search) -> Option<T>,
) -> Option<T> {
    let (origin, stopping) = (start.pose.position, start.stopping_distance(vehicle));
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
            let next = state.brake_towards(vehicle, target, stopping / BRAKING_STEPS);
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
