//! The convex corners of the walls, and the points at which a path bends round them.

use std::collections::BTreeMap;
use std::f64::consts::{FRAC_PI_2, PI, TAU};

use nalgebra::Vector2;

use super::space::{bearing, direction};
use super::{Key, key};
use crate::world::{Point, Wall};

/// The most that a path turns at a vertex that rounds a corner, and one that rounds a wide circle.
pub(super) const CORNER_STEP: f64 = PI / 6.0;
const CIRCLE_STEP: f64 = PI / 16.0;
/// Vertices keep this many clearances from walls, which leaves room to round a path off.
const STAND_OFF: f64 = 1.01;

/// A point that a path may go through.
#[derive(Clone, Copy, Debug)]
pub(super) struct Vertex {
    pub(super) at: Point,
    /// Away from the corner that it rounds; zero if it rounds none.
    pub(super) outwards: Vector2<f64>,
    /// Whether a shortest path may bend here.
    pub(super) is_bend: bool,
}

impl Vertex {
    pub(super) fn plain(at: Point) -> Vertex {
        Vertex { at, outwards: Vector2::zeros(), is_bend: false }
    }
}

/// A place that a path can bend round, and the directions in which it is exposed.
pub(super) struct Corner {
    pub(super) at: Point,
    pub(super) radius: f64,
    first: f64,
    sweep: f64,
}

pub(super) fn corners<'a>(walls: impl Iterator<Item = &'a Wall>) -> Vec<Corner> {
    let (mut corners, mut ends) = (Vec::new(), BTreeMap::<Key, (Point, Vec<f64>)>::new());
    for &Wall { segment: [a, b], radius } in walls {
        if radius != 0.0 || a == b {
            corners.push(Corner { at: a, radius, first: 0.0, sweep: TAU });
            continue;
        }
        for (end, other) in [(a, b), (b, a)] {
            ends.entry(key(end)).or_insert((end, Vec::new())).1.push(bearing(end, other));
        }
    }
    for (at, mut bearings) in ends.into_values() {
        bearings.sort_by(f64::total_cmp);
        bearings.push(bearings[0] + TAU);
        let gap = bearings.windows(2).find(|pair| pair[1] - pair[0] > PI + 1e-9);
        corners.extend(gap.map(|pair| Corner {
            at,
            radius: 0.0,
            first: pair[0] + FRAC_PI_2,
            sweep: pair[1] - pair[0] - PI,
        }));
    }
    corners
}

impl Corner {
    /// The corners of a polygon that just holds the clearance round it.
    pub(super) fn rounding(&self, clearance: f64) -> impl Iterator<Item = Vertex> {
        let most = if self.radius > 2.0 * clearance { CIRCLE_STEP } else { CORNER_STEP };
        let count = (self.sweep / most - 1e-6).ceil().max(1.0);
        let step = self.sweep / count;
        let reach = (self.radius + STAND_OFF * clearance) / (step / 2.0).cos();
        (0..count as u32).map(move |index| {
            let outwards = direction(self.first + step * (f64::from(index) + 0.5));
            Vertex { at: self.at + outwards * reach, outwards, is_bend: true }
        })
    }

    /// Whether the corner is exposed in this direction.
    pub(super) fn faces(&self, way: Vector2<f64>) -> bool {
        let middle = direction(self.first + self.sweep / 2.0);
        way.dot(&middle) >= way.norm() * ((self.sweep / 2.0).cos() - 1e-9)
    }
}
