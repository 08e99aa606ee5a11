//! The search for a vehicle that can turn on the spot, which is a holonomic or a differential one.
//!
//! It decides how long the [`Trees`] grow, and when to look for a proof that there is no way. The
//! first branch may pass an obstacle on its long side, which no shortening mends. So new trees are
//! then grown, only where a shorter way could lie, and the shortest way is kept.

use super::trees::Trees;
use super::{Query, shortcut};
use crate::motion::dynamics::State;
use crate::motion::{NoPath, Search, path};
use crate::world::{Point, Pose};

/// The trees grow for at least so many iterations before a proof is sought that there is no way.
const ITERATIONS_BEFORE_PROOF: u32 = 200;
/// They also grow for about as long as the proof may take. It looks at this many walls in the time
/// of one iteration.
const WALLS_PER_ITERATION: usize = 4;
/// After so many iterations the search gives up. Other vehicles often do bar the way, so it tries
/// less hard among them.
const ITERATIONS: u32 = 200_000;
const ITERATIONS_IN_TRAFFIC: u32 = 10_000;
/// How often new trees are grown in search of a shorter way.
const RESTARTS: u32 = 3;
/// Each time, they have as many iterations as the first trees took, but within these limits.
const RESTART_ITERATIONS: [u32; 2] = [100, 2_000];
/// A shorter way is sought only where it could save this share of the length.
const WORTH_SAVING: f64 = 0.01;

/// A way from the start to the goal.
pub(super) struct Way {
    /// The poses up to the first at which the vehicle is at rest and has its whole margin.
    pub(super) lead: Vec<Pose>,
    /// The taut path from there.
    pub(super) path: Vec<Point>,
    /// The taut path from the start, which a vehicle that is moving may be unable to keep to.
    pub(super) whole: Vec<Point>,
}

impl Way {
    /// Shortens a branch from where the vehicle is free to go in any direction.
    fn along(query: Query, branch: &[State]) -> Way {
        let is_free_to_turn = |state: &State| state.speed == 0.0 && query.has_clearance(*state);
        let first = branch.iter().position(is_free_to_turn).unwrap_or_default();
        let positions: Vec<_> = branch[first..].iter().map(|state| state.position()).collect();
        let lead: Vec<_> = branch[..=first].iter().map(|state| state.pose).collect();
        let path = shortcut::shorten(query.space, query.goal, &positions);
        let mut whole: Vec<_> = lead.iter().map(|pose| pose.position).collect();
        whole.extend(&path);
        whole.dedup();
        if query.start.speed > 0.0 {
            whole = shortcut::shorten(query.space, query.goal, &whole);
        }
        Way { lead, path, whole }
    }

    fn length(&self) -> f64 {
        path::length(&self.whole)
    }
}

/// The shortest of the ways that the trees find.
pub(super) fn find(query: Query, search: &mut Search) -> Result<Way, NoPath> {
    let Query { space, start, goal, .. } = query;
    if start.speed == 0.0 && goal.holds(space, start.position()) {
        let path = vec![start.position()];
        return Ok(Way { lead: Vec::new(), whole: path.clone(), path });
    } else if goal.stops.is_empty() && goal.region.radius == 0.0 {
        return Err(NoPath::NoRoom);
    }
    let exit = path::leave_margin(space, start.position(), goal, search)?;
    let (mut trees, mut stops) = (Trees::new(query, exit, f64::INFINITY), goal.stops.clone());
    trees.add_stops(&stops);
    let branch = match grow_briefly(query, &mut trees, search) {
        Err(NoPath::NotFound) => {
            let entrances = match path::entrances(space, exit, goal, search) {
                // Other vehicles may move, so a way that they bar is not proven to be barred.
                Err(NoPath::Unreachable) if space.is_crowded => Err(NoPath::NotFound),
                entrances => entrances,
            }?;
            trees.add_stops(&entrances);
            stops.extend(entrances);
            trees.grow(if space.is_crowded { ITERATIONS_IN_TRAFFIC } else { ITERATIONS }, search)
        }
        outcome => outcome,
    }?;

    let mut best = Way::along(query, &branch);
    let distances = stops.iter().map(|stop| (stop - start.position()).norm());
    let straight = distances.fold(f64::INFINITY, f64::min);
    let iterations = trees.iteration.clamp(RESTART_ITERATIONS[0], RESTART_ITERATIONS[1]);
    for _ in 0..RESTARTS {
        let length_bound = (1.0 - WORTH_SAVING) * best.length();
        if length_bound <= straight {
            break;
        }
        let mut trees = Trees::new(query, exit, length_bound);
        trees.add_stops(&stops);
        let way = trees.grow(iterations, search).ok().map(|branch| Way::along(query, &branch));
        best = way.filter(|way| way.length() < best.length()).unwrap_or(best);
    }
    Ok(best)
}

/// Grows the trees for as long as that is cheaper than seeking a proof that there is no way.
fn grow_briefly(
    query: Query,
    trees: &mut Trees,
    search: &mut Search,
) -> Result<Vec<State>, NoPath> {
    match trees.grow(ITERATIONS_BEFORE_PROOF, search) {
        Err(NoPath::NotFound) => {
            let walls = query.space.world.clearance.walls().count();
            let limit = (walls / WALLS_PER_ITERATION).min(ITERATIONS_IN_TRAFFIC as usize);
            trees.grow(limit as u32, search)
        }
        outcome => outcome,
    }
}
