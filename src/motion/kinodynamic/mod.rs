//! The kinodynamic RRT that makes every leg under `--router rrt` (Walcott 2004, 2.3 and 6.4).
//!
//! A tree of states is rooted at the vehicle's state, and grows by integrating controls within its
//! limits. A second tree grows backwards in time from the goal, and the search ends when the two
//! meet. The branch is then shortened, rounded and timed. The roadmap has no part in any of this.
//!
//! The search is not optimal, and it proves nothing when it gives up. A goal is called unreachable
//! only on the proof in [`barrier`](super::barrier).

mod car;
mod contact;
mod frontier;
mod pivoting;
mod shortcut;
mod steering;
mod trees;

use super::dynamics::State;
use super::goal::Goal;
use super::leg::{Course, Leg};
use super::space::{Space, direction};
use super::{NoPath, Search, smooth, swerve, timing};
use crate::world::{Model, Pose, Vehicle};

/// The indices of the two trees.
const FROM_START: usize = 0;
const FROM_GOAL: usize = 1;

/// What the search for one leg is about.
#[derive(Clone, Copy)]
struct Query<'a> {
    space: &'a Space<'a>,
    vehicle: &'a Vehicle,
    start: State,
    goal: &'a Goal<'a>,
}

/// A leg for a vehicle at the pose `from`, which may be `moving`. If no branch from that state
/// reaches the goal, the leg is one from rest, and the stop is left to the vehicle's controller.
pub(super) fn plan(
    space: &Space,
    vehicle: &Vehicle,
    (from, moving): (Pose, Option<State>),
    goal: &Goal,
    search: &mut Search,
) -> Result<Leg, NoPath> {
    let mut plan_from = |start: State| {
        search.go_on()?;
        let query = Query { space, vehicle, start, goal };
        let time = |curve| {
            let course = Course { speed: start.speed, end_yaw: goal.region.yaw, curve };
            timing::schedule(vehicle, from, course)
        };
        match vehicle.model {
            Model::Car => car::plan(query, &time, search),
            Model::Holonomic | Model::Differential => plan_pivoting(query, &time, search),
        }
    };
    match moving.map(&mut plan_from) {
        None | Some(Err(NoPath::NotFound)) => plan_from(State::at_rest(from)),
        Some(outcome) => outcome,
    }
}

/// A leg for a vehicle that can turn on the spot. `time` makes a curve into a leg, unless the
/// vehicle starts too fast to keep to it.
fn plan_pivoting(
    query: Query,
    time: &dyn Fn(Vec<Pose>) -> Option<Leg>,
    search: &mut Search,
) -> Result<Leg, NoPath> {
    let Query { space, vehicle, start, goal } = query;
    let way = pivoting::find(query, search)?;
    let as_grown = time([&way.lead[..], &smooth::round_corners(space, &way.path)].concat());
    if start.speed == 0.0 {
        return as_grown.ok_or(NoPath::NotFound);
    }

    // The branch comes to rest at some random place. It is quicker to steer straight onto the path.
    let finish = |lead: Vec<Pose>, _: &mut Search| {
        let end = lead.last().filter(|end| space.connects(end.position, end.position))?.position;
        let back: Vec<_> = lead.iter().rev().map(|pose| pose.position).collect();
        let onwards = match goal.holds(space, end) {
            true => vec![end],
            false => shortcut::shorten(space, goal, &[&back[..], &way.whole].concat()),
        };
        time(smooth::join(space, lead, onwards))
    };
    let ahead = start.position() + direction(start.pose.yaw) * space.diagonal();
    let aim = way.whole.get(1).copied().unwrap_or(ahead);
    let steered = swerve::grow(space, vehicle, (start, aim), search, finish);
    steered.into_iter().chain(as_grown).min_by_key(|leg| leg.duration).ok_or(NoPath::NotFound)
}
