//! A short, collision-free polyline from a point to a goal.

use super::goal::Goal;
use super::roadmap::Roadmap;
use super::space::Space;
use super::{NoPath, PathSource, Routing, Search, barrier, rrt};
use crate::world::{Point, polyline_length};

/// What the RRT may take to find a way that the roadmap has missed.
const ITERATIONS: u32 = 200_000;

pub(super) fn length(path: &[Point]) -> f64 {
    polyline_length(path.iter().copied())
}

/// The straight line where that is free, and else the roadmap's way, with what found it. `start` is
/// in free space, though it may lack clearance.
pub(super) fn find(
    space: &Space,
    start: Point,
    goal: &Goal,
    search: &mut Search,
) -> Result<(Vec<Point>, PathSource), NoPath> {
    search.go_on()?;
    let (mut path, source) = to_a_stop(space, start, goal, search)?;
    goal.refine(space, &mut path);
    Ok((path, source))
}

fn to_a_stop(
    space: &Space,
    start: Point,
    goal: &Goal,
    search: &mut Search,
) -> Result<(Vec<Point>, PathSource), NoPath> {
    let distance = |stop: &&Point| (*stop - start).norm_squared().to_bits();
    match goal.stops.iter().min_by_key(distance) {
        _ if goal.holds(space, start) => return Ok((vec![start], PathSource::Line)),
        Some(&nearest) if space.connects(start, nearest) => {
            return Ok((vec![start, nearest], PathSource::Line));
        }
        None if goal.region.radius == 0.0 => return Err(NoPath::NoRoom),
        _ => {}
    }
    let first = leave_margin(space, start, goal, search)?;
    let mut source = PathSource::Roadmap;
    let roadmap = Roadmap::of(space);
    let mut path = match roadmap.path(space, first, (&goal.region, &goal.stops), false) {
        Some(path) => path,
        None if space.is_crowded => return Err(NoPath::NotFound),
        None => {
            let stops = [goal.stops.clone(), entrances(space, first, goal, search)?].concat();
            match roadmap.path(space, first, (&goal.region, &stops), true) {
                Some(path) => path,
                None if stops.is_empty() || search.routing == Routing::Roadmap => {
                    return Err(NoPath::NotFound);
                }
                None => {
                    source = PathSource::Rrt;
                    let rough = rrt::connect(space, first, &stops, ITERATIONS, search)?;
                    roadmap.tighten(space, &rough, &stops)
                }
            }
        }
    };
    path.insert(0, start);
    path.dedup();
    Ok((path, source))
}

/// `start` if the vehicle has all its clearance there, and otherwise a place nearby where it has.
pub(super) fn leave_margin(
    space: &Space,
    start: Point,
    goal: &Goal,
    search: &Search,
) -> Result<Point, NoPath> {
    space.way_out(start).ok_or_else(|| {
        let squeezed = Space { clearance: space.room_at(start), ..*space };
        entrances(&squeezed, start, goal, search).err().unwrap_or(NoPath::NotFound)
    })
}

/// More stops, on the edge of the goal, unless it is proven that none can be reached.
pub(super) fn entrances(
    space: &Space,
    start: Point,
    goal: &Goal,
    search: &Search,
) -> Result<Vec<Point>, NoPath> {
    if goal.region.distance_from(start) == 0.0 {
        return Ok(Vec::new());
    }
    let mut entrances = barrier::entrances(space, &goal.region);
    while barrier::separates(space, start, *entrances.last().ok_or(NoPath::Unreachable)?, search)? {
        entrances.pop();
    }
    entrances.retain(|&it| goal.holds(space, it));
    Ok(entrances)
}
