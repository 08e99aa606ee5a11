//! How far a disc can go in a straight line before it meets a wall.

use nalgebra::Vector2;

use crate::motion::space::Space;
use crate::world::{Point, Wall};

/// A run ends this share of the clearance short of a wall, and at least so many metres.
const STOP_SHORT: f64 = 1e-3;
const LEAST_STOP_SHORT: f64 = 1e-7;

/// Where a wall ends a straight run.
pub(super) struct Contact {
    /// How far the disc gets.
    pub(super) distance: f64,
    pub(super) wall: Wall,
}

/// The first wall that the disc meets within `length` of `from`, along the unit vector `heading`.
pub(super) fn first(
    space: &Space,
    from: Point,
    heading: Vector2<f64>,
    length: f64,
) -> Option<Contact> {
    let stop_short = (STOP_SHORT * space.clearance).max(LEAST_STOP_SHORT);
    let (mut contact, mut distance) = (None, length);
    // The index gives the walls in no order, so the run is cut at each one until none is left.
    while distance > 0.0
        && let Some(wall) = space.wall_in_way(from, from + heading * distance)
    {
        let entry = entry(from, heading, wall.segment, wall.radius + space.clearance);
        distance = (if entry < distance { entry - stop_short } else { 0.0 }).max(0.0);
        contact = Some(Contact { distance, wall });
    }
    contact
}

/// The distance at which a ray comes within `reach` of a segment. It is zero if the ray starts
/// there, and infinite if it never gets there.
fn entry(from: Point, heading: Vector2<f64>, [a, b]: [Point; 2], reach: f64) -> f64 {
    if (Wall { segment: [a, b], radius: 0.0 }.nearest(from) - from).norm() <= reach {
        return 0.0;
    }
    let at_end = |end: Point| {
        heading.dot(&(end - from)) - (reach.powi(2) - heading.perp(&(end - from)).powi(2)).sqrt()
    };
    let at_side = (b - a).try_normalize(0.0).and_then(|along| {
        let height = along.perp(&(from - a));
        let distance = (reach.copysign(height) - height) / along.perp(&heading);
        let foot = along.dot(&(from + heading * distance - a));
        (0.0..=(b - a).norm()).contains(&foot).then_some(distance)
    });
    // A ray that misses an end gives NaN, which the filter drops.
    let entries = [at_end(a), at_end(b)].into_iter().chain(at_side);
    entries.filter(|&distance| distance >= 0.0).fold(f64::INFINITY, f64::min)
}
