//! The ground that a leg covers, and where it comes near other ground.

use geo::Simplify;

use super::Leg;
use crate::temporal::Time;
use crate::world::{Clearance, Point, Wall};

/// What rounding may do to a distance, in metres.
const ROUNDING: f64 = 1e-8;
/// The outline of a leg may be too wide by this share.
const OUTLINE_SLACK: f64 = 0.05;

/// Few walls of that radius, from which none of `points` is farther than `tolerance`.
fn walls(points: impl Iterator<Item = Point>, tolerance: f64, radius: f64) -> Vec<Wall> {
    let line: geo::LineString = points.map(|point| (point.x, point.y)).collect();
    let wall = |side: geo::Line| Wall {
        segment: [side.start, side.end].map(|it| Point::new(it.x, it.y)),
        radius,
    };
    line.simplify(tolerance).lines().map(wall).collect()
}

fn ground(points: impl Iterator<Item = Point>) -> Clearance {
    walls(points, ROUNDING, 0.0).into_iter().collect()
}

fn is_near(ground: &Clearance, [a, b]: [Point; 2], distance: f64) -> bool {
    distance > 0.0 && !ground.keeps(a, b, distance - 3.0 * ROUNDING)
}

impl Leg {
    fn points(&self) -> impl Iterator<Item = Point> {
        self.waypoints.iter().map(|(_, pose)| pose.position)
    }

    /// The line from each waypoint to the next.
    fn pieces(&self) -> impl DoubleEndedIterator<Item = [Point; 2]> + ExactSizeIterator {
        self.waypoints.windows(2).map(|pair| [pair[0].1.position, pair[1].1.position])
    }

    /// How far along the leg each piece starts.
    fn distances(&self) -> impl Iterator<Item = f64> {
        self.pieces().scan(0.0, |sum, [a, b]| Some(std::mem::replace(sum, *sum + (b - a).norm())))
    }

    pub(crate) fn ground(&self) -> &Clearance {
        self.ground.get_or_init(|| ground(self.points()))
    }

    /// The ground of its first `metres`, or a little more.
    pub(crate) fn head(&self, metres: f64) -> Clearance {
        ground(self.points().take(1 + self.distances().take_while(|&it| it < metres).count()))
    }

    /// The ground that it has yet to cover after `time`, or a little more.
    pub(crate) fn tail(&self, time: Time) -> Clearance {
        ground(
            self.points().skip(self.waypoints.partition_point(|it| it.0 <= time).saturating_sub(1)),
        )
    }

    /// A few walls that cover all within `distance` of it.
    pub(crate) fn outline(&self, distance: f64) -> Vec<Wall> {
        walls(self.points(), OUTLINE_SLACK * distance, (1.0 + OUTLINE_SLACK) * distance)
    }

    /// Whether it comes nearer than `distance` to a point.
    pub(crate) fn passes(&self, point: Point, distance: f64) -> bool {
        is_near(self.ground(), [point; 2], distance)
    }

    /// Whether it comes nearer than `distance` to any part of `other`.
    pub(crate) fn meets(&self, other: &Leg, distance: f64) -> bool {
        self.leaves(other.ground(), distance).is_some()
    }

    /// How many metres it goes before the first piece that comes within `distance` of `ground`.
    pub(crate) fn reaches(&self, ground: &Clearance, distance: f64) -> Option<f64> {
        let mut pieces = self.pieces().zip(self.distances());
        pieces.find(|&(piece, _)| is_near(ground, piece, distance)).map(|(_, metres)| metres)
    }

    /// The waypoint from which it keeps `distance` from `ground`, or else its last. `None` if it
    /// always does.
    pub(crate) fn leaves(&self, ground: &Clearance, distance: f64) -> Option<usize> {
        let ([low, high], [other_low, other_high]) = self.ground().extent().zip(ground.extent())?;
        if (low - other_high).max().max((other_low - high).max()) >= distance {
            return None;
        }
        self.pieces().rposition(|piece| is_near(ground, piece, distance)).map(|piece| piece + 1)
    }
}
