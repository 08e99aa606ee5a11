//! From a taut polyline to a rounded curve.

use super::space::{Space, bearing, direction};
use crate::world::{Point, Pose, turn};

/// The most that a curve turns between two of its points, in radians.
pub(super) const ARC_STEP: f64 = 0.1;

/// The path with the widest free arc in each corner, as poses that face along it. Where no arc
/// fits, two poses share the corner.
pub(super) fn round_corners(space: &Space, path: &[Point]) -> Vec<Pose> {
    let [first, second, ..] = *path else { return Vec::new() };
    let mut curve = vec![Pose { position: first, yaw: bearing(first, second) }];
    for triple in path.windows(3) {
        let [before, corner, after] = [triple[0], triple[1], triple[2]];
        let (entry, exit) = (bearing(before, corner), bearing(corner, after));
        let widest = 0.45 * (corner - before).norm().min((after - corner).norm());
        let setbacks = std::iter::successors(Some(widest), |setback| Some(setback * 0.7));
        let mut arcs = setbacks
            .take_while(|&setback| setback > 0.005)
            .map(|setback| arc(corner, entry, exit, setback));
        let free = arcs.find(|arc| {
            arc.windows(2).all(|pair| space.connects(pair[0].position, pair[1].position))
        });
        curve.extend(
            free.unwrap_or_else(|| [entry, exit].map(|yaw| Pose { position: corner, yaw }).into()),
        );
    }
    if let [.., before, last] = *path {
        curve.push(Pose { position: last, yaw: bearing(before, last) });
    }
    curve
}

/// The curve `lead`, and then `path` with its corners rounded. The path starts where the lead ends.
pub(super) fn join(space: &Space, mut lead: Vec<Pose>, mut path: Vec<Point>) -> Vec<Pose> {
    if let [.., before, last] = lead[..]
        && before.yaw == last.yaw
    {
        // The straight step gives room to round the corner at its end.
        path.insert(0, before.position);
        lead.truncate(lead.len() - 2);
    }
    lead.extend(round_corners(space, &path));
    lead
}

/// The arc that leaves one side `setback` before the corner and joins the other as far after it.
fn arc(corner: Point, entry: f64, exit: f64, setback: f64) -> Vec<Pose> {
    let angle = turn(entry, exit);
    let start = corner - direction(entry) * setback;
    let pieces = (angle.abs() / ARC_STEP).ceil().max(1.0);
    let pose = |piece: u32| {
        let fraction = f64::from(piece) / pieces;
        let chord = match angle.abs() < 1e-9 {
            true => 2.0 * setback * fraction,
            false => 2.0 * setback * (angle * fraction / 2.0).sin() / (angle / 2.0).tan(),
        };
        Pose {
            position: start + direction(entry + angle * fraction / 2.0) * chord,
            yaw: entry + angle * fraction,
        }
    };
    (0..=pieces as u32).map(pose).collect()
}
