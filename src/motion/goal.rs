//! Where a leg is to end.

use std::f64::consts::TAU;

use super::space::{Space, bearing, direction, ring};
use crate::world::{Clearance, Point, Region};

/// How far inside its region a leg ends, in metres, so that a small error leaves it inside.
const INSET: f64 = 0.1;
/// How many stops lie round the edge of a region, and as many again within it.
const STOPS: u32 = 64;

/// How far apart the stops round a wide region are, in metres.
const SPACING: f64 = 0.2;

/// How far from its centre the stops of a region lie at most.
fn reach(radius: f64) -> f64 {
    radius - INSET.min(radius / 4.0)
}

pub(super) struct Goal<'a> {
    pub(super) region: Region,
    /// Other regions that the leg must end in.
    within: Vec<Region>,
    no_parking: Option<&'a Clearance>,
    /// The places where it may end and the disc fits. Keeping to a fixed few means that legs out
    /// of the region often start alike, and are planned once.
    pub(super) stops: Vec<Point>,
}

impl<'a> Goal<'a> {
    /// In all of `regions`, of which the first gives the yaw.
    pub(super) fn inside(
        space: &Space,
        mut regions: Vec<Region>,
        no_parking: Option<&'a Clearance>,
    ) -> Goal<'a> {
        const GOLDEN_ANGLE: f64 = 2.399_963_229_728_653;
        let region @ Region { centre, radius, .. } = regions.remove(0);
        let mut stops = vec![centre];
        if radius > 0.0 {
            let reach = reach(radius);
            let spiral = (1..STOPS).map(f64::from).map(|k| {
                centre + direction(k * GOLDEN_ANGLE) * reach * (k / f64::from(STOPS)).sqrt()
            });
            // However little two discs overlap, this point between their centres is in both.
            let shared =
                regions.iter().map(|it| centre.lerp(&it.centre, radius / (radius + it.radius)));
            stops.extend(ring(centre, reach, STOPS).chain(spiral).chain(shared));
        }
        let mut goal = Goal { region, within: regions, no_parking, stops: Vec::new() };
        let is_clear = space.traffic.is_none() && space.admits(centre, radius + space.clearance);
        stops
            .retain(|&it| goal.holds(space, it) && (is_clear || space.admits(it, space.clearance)));
        if stops.is_empty() && radius > 0.0 {
            let edge = ring(centre, radius * (1.0 - 1e-6), STOPS);
            stops.extend(
                edge.filter(|&it| goal.holds(space, it) && space.admits(it, space.clearance)),
            );
        }
        goal.stops = stops;
        goal
    }

    /// Anywhere that parking is allowed. The stops lie along the edge of where it is not.
    pub(super) fn aside(space: &Space, from: Point, no_parking: &'a Clearance) -> Goal<'a> {
        let region = Region { centre: from, radius: f64::MAX, yaw: None };
        let mut goal =
            Goal { region, within: Vec::new(), no_parking: Some(no_parking), stops: Vec::new() };
        for wall in no_parking.walls() {
            let ([a, b], reach) = (wall.segment, 1.05 * (wall.radius + space.clearance));
            let mut stops: Vec<_> = ring(a, reach, 16).chain(ring(b, reach, 16)).collect();
            let pieces = (4.0 * (b - a).norm() / reach).ceil().min(f64::from(STOPS.pow(2)));
            for piece in 1..pieces as u32 {
                let aside = nalgebra::Vector2::new(a.y - b.y, b.x - a.x).normalize() * reach;
                let foot = a.lerp(&b, f64::from(piece) / pieces);
                stops.extend([foot - aside, foot + aside]);
            }
            stops.retain(|&it| goal.holds(space, it) && space.admits(it, space.clearance));
            goal.stops.extend(stops);
        }
        goal
    }

    /// Has `path` end at a nearer stop, if the region is so wide that there are more than are listed.
    pub(super) fn refine(&self, space: &Space, path: &mut [Point]) {
        let ([.., from, end], Region { centre, radius, .. }) = (path, self.region) else { return };
        let step = SPACING / radius;
        let stop =
            centre + direction((bearing(centre, *from) / step).round() * step) * reach(radius);
        if step < TAU / f64::from(STOPS)
            && (stop - *from).norm() < (*end - *from).norm()
            && self.holds(space, stop)
            && space.connects(*from, stop)
        {
            *end = stop;
        }
    }

    /// Whether a leg may end at `point`, if the disc fits there.
    pub(super) fn holds(&self, space: &Space, point: Point) -> bool {
        self.within.iter().chain([&self.region]).all(|region| region.distance_from(point) < 1e-9)
            && self.no_parking.is_none_or(|it| it.keeps(point, point, space.clearance))
    }
}
