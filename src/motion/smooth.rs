//! From the zigzag that an RRT finds to a taut, rounded curve.

use super::path::length;
use super::space::{Space, bearing, direction};
use crate::world::{Point, Pose, turn};

/// The most that a curve turns between two of its points, in radians.
pub(super) const ARC_STEP: f64 = 0.1;

/// Pulls `path` tight, moving its end to whichever of `goals` that brings nearer.
pub(super) fn tighten(space: &Space, mut path: Vec<Point>, goals: &[Point]) -> Vec<Point> {
    for _ in 0..12 {
        let before = length(&path);
        path = skip_corners(space, &path);
        if let [.., from, end] = &mut path[..] {
            let distance = |goal: &Point| (goal - *from).norm();
            let nearer = goals
                .iter()
                .filter(|goal| distance(goal) < distance(end) && space.connects(*from, **goal));
            *end =
                nearer.min_by(|a, b| distance(a).total_cmp(&distance(b))).copied().unwrap_or(*end);
        }
        path = pull_corners(space, &path);
        if length(&path) > before * (1.0 - 1e-4) {
            break;
        }
    }
    skip_corners(space, &path)
}

/// Goes from each point to the farthest one that it can see.
fn skip_corners(space: &Space, path: &[Point]) -> Vec<Point> {
    let next = |&at: &usize| {
        let seen = (at + 2..path.len()).rfind(|&far| space.connects(path[at], path[far]));
        Some(seen.unwrap_or(at + 1)).filter(|&next| next < path.len())
    };
    std::iter::successors(Some(0), next).map(|at| path[at]).collect()
}

/// Slides each corner along both its sides, then cuts it in two if that still gains.
fn pull_corners(space: &Space, path: &[Point]) -> Vec<Point> {
    let mut pulled = path[..1].to_vec();
    for pair in path[1..].windows(2) {
        let (before, mut corner, after) = (pulled[pulled.len() - 1], pair[0], pair[1]);
        for (towards, other) in [(before, after), (after, before)] {
            corner = corner
                .lerp(&towards, farthest(|t| space.connects(corner.lerp(&towards, t), other)));
        }
        let cut = |t| [corner.lerp(&before, t), corner.lerp(&after, t)];
        let [a, b] = cut(farthest(|t| space.connects(cut(t)[0], cut(t)[1])));
        if length(&[a, corner, b]) - (b - a).norm() > (space.clearance / 50.0).max(1e-4) {
            pulled.extend([a, b]);
        } else {
            pulled.push(corner);
        }
    }
    pulled.extend(path[1..].last());
    pulled
}

/// Bisects for a large fraction of which `holds` is true, as it is of zero.
fn farthest(holds: impl Fn(f64) -> bool) -> f64 {
    (1..=10)
        .map(|k| 0.5_f64.powi(k))
        .fold(0.0, |good, step| if holds(good + step) { good + step } else { good })
}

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
