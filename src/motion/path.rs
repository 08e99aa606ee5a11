//! A short, collision-free polyline from a point into a region.

use super::space::{Space, direction, ring};
use super::{Goal, NoPath, Search, flood, rrt, smooth};
use crate::world::Point;

/// Iterations before it is worth asking whether there is a way at all, and before giving up.
const QUICK: u32 = 4_000;
const THOROUGH: u32 = 200_000;

/// Smoothing cannot move a path to the other side of an obstacle, so several are grown.
const ATTEMPTS: u32 = 6;

/// How far inside its region a leg ends, in metres, so that a small error leaves it inside.
const INSET: f64 = 0.1;

pub(super) fn length(path: &[Point]) -> f64 {
    path.windows(2).map(|pair| (pair[1] - pair[0]).norm()).sum()
}

/// The places where a leg may end and a disc of that radius fits. Keeping to a fixed
/// few means that legs out of the region often start alike, and are planned once.
pub(super) fn stops(space: &Space, Goal { region, within }: &Goal, radius: f64) -> Vec<Point> {
    const GOLDEN_ANGLE: f64 = 2.399_963_229_728_653;
    const COUNT: u32 = 64;
    let reach = region.radius - INSET.min(region.radius / 4.0);
    let spiral = (0..COUNT).map(f64::from).map(|k| {
        region.centre + direction(k * GOLDEN_ANGLE) * reach * (k / f64::from(COUNT)).sqrt()
    });
    // However little two discs overlap, this point between their centres is in both.
    let shared = within.iter().map(|other| {
        region.centre.lerp(&other.centre, region.radius / (region.radius + other.radius).max(1e-9))
    });
    let mut stops: Vec<_> = ring(region.centre, reach, COUNT).chain(spiral).chain(shared).collect();
    stops.dedup();
    let is_in_all =
        |stop| within.iter().chain([region]).all(|region| region.distance_from(stop) < 1e-9);
    stops.retain(|&stop| is_in_all(stop) && space.admits(stop, radius));
    stops
}

/// The path ends where it has `room` to spare, which is at most the clearance of `space`.
pub(super) fn find(
    space: &Space,
    start: Point,
    goal: &Goal,
    room: f64,
    search: &mut Search,
) -> Result<Vec<Point>, NoPath> {
    let region = &goal.region;
    search.go_on()?;
    if !space.world.terrain.is_free(start) {
        return Err(NoPath::Stuck);
    } else if region.distance_from(start) == 0.0 {
        return Ok(vec![start]);
    }
    let mut stops = stops(space, goal, room);
    stops.sort_by(|a, b| (a - start).norm().total_cmp(&(b - start).norm()));
    let Some(&nearest) = stops.first() else {
        return Err(if region.radius == 0.0 {
            NoPath::NoRoom
        } else {
            flood::verdict(space, start, region, search)
        });
    };
    if space.connects(start, nearest) {
        return Ok(vec![start, nearest]);
    }

    let roomy = space.roomy();
    let (goals, stops): (Vec<_>, Vec<_>) =
        stops.iter().filter_map(|&stop| Some((roomy.way_out(stop)?, stop))).unzip();
    let Some(first) = roomy.way_out(start).filter(|_| !goals.is_empty()) else {
        return Err(flood::verdict(space, start, region, search));
    };
    let rough =
        rrt::connect(&roomy, first, &goals, QUICK, search).or_else(|_| {
            match flood::verdict(space, start, region, search) {
                NoPath::NotFound => rrt::connect(&roomy, first, &goals, THOROUGH, search),
                other => Err(other),
            }
        })?;
    let mut best = smooth::tighten(&roomy, rough, &goals);
    for _ in 1..ATTEMPTS {
        if length(&best) <= 1.02 * (nearest - start).norm() {
            break;
        }
        if let Ok(rough) = rrt::connect(&roomy, first, &goals, QUICK, search) {
            let path = smooth::tighten(&roomy, rough, &goals);
            best = std::cmp::min_by(best, path, |a, b| length(a).total_cmp(&length(b)));
        }
    }

    let stop = goals.iter().position(|goal| Some(goal) == best.last()).map(|index| stops[index]);
    let mut path: Vec<_> = [start].into_iter().chain(best).chain(stop).collect();
    path.dedup();
    Ok(path)
}
