//! Collision-free, smoothed, timed trajectories.

mod car;
mod flood;
#[cfg(any(feature = "ros", test))]
mod navigator;
mod path;
mod rrt;
mod smooth;
mod space;
#[cfg(test)]
mod tests;
mod timing;
mod track;
#[cfg(any(feature = "ros", test))]
mod velocity;

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Instant;

use rand::SeedableRng;
use rand_pcg::Pcg64;

pub(crate) use self::track::Track;
#[cfg(any(feature = "ros", test))]
pub(crate) use self::{navigator::Navigator, velocity::Velocity};

use self::space::Space;
use crate::temporal::{Cost, Time};
use crate::world::{Model, Point, Pose, Region, Vehicle, World};

/// What stands in for the size of a point, which may graze a wall but not slip through one.
const POINT_CLEARANCE: f64 = 1e-5;

/// How many waypoints are kept from one replan to the next.
const KEPT_WAYPOINTS: usize = 1 << 19;

/// A journey from rest to rest. Between waypoints the vehicle moves in a straight line.
#[derive(Clone, Debug)]
pub(crate) struct Leg {
    /// Times count from the start of the leg.
    pub(crate) waypoints: Vec<(Time, Pose)>,
    pub(crate) end: Pose,
    pub(crate) duration: Time,
    pub(crate) length: f64,
    pub(crate) cost: Cost,
}

/// Where a leg is to end: in one region, and also in any others that it must not leave.
struct Goal {
    region: Region,
    within: Vec<Region>,
}

/// Why there is no leg.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum NoPath {
    /// The vehicle's body overlaps an obstacle where it stands.
    Stuck,
    /// The region is a point at which the vehicle does not fit.
    NoRoom,
    /// It is proven that the vehicle cannot get there.
    Unreachable,
    /// The RRT gave up, which proves nothing.
    NotFound,
    Interrupted,
}

type Memo<Query, Answer> = HashMap<Query, Result<Answer, NoPath>>;

/// Positions as exact keys.
type Key = [u64; 2];

fn key(point: Point) -> Key {
    [point.x.to_bits(), point.y.to_bits()]
}

/// A vehicle, its start and heading, and the regions that it is to end in.
type Journey = (String, Key, u64, Vec<String>);

/// The legs that have been planned in one world with one seed. A replan need not plan them again.
#[derive(Clone, Default)]
pub(crate) struct Legs(Memo<Journey, Arc<Leg>>);

/// Plans legs when they are asked for, and remembers them.
///
/// Every query starts its random numbers afresh, so its answer does not depend on the others.
pub(crate) struct Router<'w> {
    world: &'w World,
    seed: u64,
    is_interrupted: &'w dyn Fn() -> bool,
    /// By clearance, start and regions: all that the shape of a path depends on, but for a car's.
    paths: Memo<(u64, Key, Vec<String>), Vec<Point>>,
    pub(crate) legs: Legs,
    /// What is left of those that vehicles are driving.
    under_way: Memo<Journey, Arc<Leg>>,
    distances: HashMap<[Key; 2], Option<f64>>,
    /// The time spent so far.
    pub(crate) seconds: f64,
}

impl<'w> Router<'w> {
    pub(crate) fn new(world: &'w World, seed: u64, is_interrupted: &'w dyn Fn() -> bool) -> Self {
        let (paths, legs, under_way, distances) = Default::default();
        Router { world, seed, is_interrupted, paths, legs, under_way, distances, seconds: 0.0 }
    }

    /// A leg to the first of `regions`, that ends in the others too. All must be the world's.
    pub(crate) fn leg(
        &mut self,
        vehicle: &str,
        from: Pose,
        regions: &[&str],
    ) -> Result<Arc<Leg>, NoPath> {
        let names: Vec<_> = regions.iter().map(|&name| name.to_owned()).collect();
        let query = (vehicle.to_owned(), key(from.position), from.yaw.to_bits(), names.clone());
        if let Some(known) = self.under_way.get(&query).or(self.legs.0.get(&query)) {
            return known.clone();
        }
        let vehicle = &self.world.vehicles[vehicle];
        let leg = self.timed(|router| router.plan_leg(vehicle, from, names)).map(Arc::new);
        self.legs.0.entry(query).or_insert(leg).clone()
    }

    /// Makes `track` the leg to `region`, from where it starts.
    pub(crate) fn remember(&mut self, vehicle: &str, region: &str, track: &Track) {
        let (from, length) = (track.0[0].1, track.length());
        let cost = Cost::new(length * self.world.vehicles[vehicle].cost_per_metre);
        let (waypoints, end, duration) = (track.0.clone(), track.end(), track.duration());
        let query = (vehicle.into(), key(from.position), from.yaw.to_bits(), vec![region.into()]);
        self.under_way.insert(query, Ok(Arc::new(Leg { waypoints, end, duration, length, cost })));
    }

    /// The legs that are worth keeping. Past a limit it starts afresh, as old starts do not recur.
    pub(crate) fn into_legs(self) -> Legs {
        let Legs(mut legs) = self.legs;
        legs.retain(|_, leg| leg.as_ref().err() != Some(&NoPath::Interrupted));
        let size = legs.values().map(|leg| leg.as_ref().map_or(0, |it| it.waypoints.len()) + 8);
        if size.sum::<usize>() <= KEPT_WAYPOINTS { Legs(legs) } else { Legs::default() }
    }

    /// The metres that a point must travel; exactly the straight line where that is free.
    pub(crate) fn distance(&mut self, a: Point, b: Point) -> Option<f64> {
        let (a, b) = if key(a) <= key(b) { (a, b) } else { (b, a) };
        if let Some(&known) = self.distances.get(&[key(a), key(b)]) {
            return known;
        }
        let goal =
            Goal { region: Region { centre: b, radius: 0.0, yaw: None }, within: Vec::new() };
        let space = Space::new(self.world, POINT_CLEARANCE, a, &goal.region);
        let found = self.timed(|router| path::find(&space, a, &goal, 0.0, &mut router.search()));
        // Stepping off a wall that an end lies on is no detour.
        let (straight, length) = ((b - a).norm(), found.ok().map(|path| path::length(&path)));
        let distance =
            length.map(
                |length| {
                    if length < straight + 100.0 * POINT_CLEARANCE { straight } else { length }
                },
            );
        self.distances.insert([key(a), key(b)], distance);
        distance
    }

    fn plan_leg(
        &mut self,
        vehicle: &Vehicle,
        from: Pose,
        regions: Vec<String>,
    ) -> Result<Leg, NoPath> {
        let mut within: Vec<_> = regions.iter().map(|name| self.world.regions[name]).collect();
        let goal = &Goal { region: within.remove(0), within };
        let clearance = vehicle.clearance().max(POINT_CLEARANCE);
        let space = &Space::new(self.world, clearance, from.position, &goal.region);
        if !space.admits(from.position, vehicle.radius.max(POINT_CLEARANCE)) {
            return Err(NoPath::Stuck);
        }
        let search = &mut self.search();
        let steering = &mut self.search();
        let known = self.paths.entry((clearance.to_bits(), key(from.position), regions));
        let path =
            known.or_insert_with(|| path::find(space, from.position, goal, clearance, search));
        let path = path.as_ref().map_err(|why| *why)?;
        let curve = match vehicle.model {
            Model::Car => car::drive(space, from, goal, path, vehicle.turning_radius, steering)?,
            Model::Holonomic | Model::Differential => smooth::round_corners(space, path),
        };
        Ok(timing::schedule(vehicle, from, goal.region.yaw, curve))
    }

    fn search(&self) -> Search<'w> {
        Search { rng: Pcg64::seed_from_u64(self.seed), is_interrupted: self.is_interrupted }
    }

    fn timed<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let started = Instant::now();
        let result = work(self);
        self.seconds += started.elapsed().as_secs_f64();
        result
    }
}

/// What a randomised search draws on.
struct Search<'a> {
    rng: Pcg64,
    is_interrupted: &'a dyn Fn() -> bool,
}

impl Search<'_> {
    fn go_on(&self) -> Result<(), NoPath> {
        if (self.is_interrupted)() { Err(NoPath::Interrupted) } else { Ok(()) }
    }
}
