//! Collision-free, smoothed, timed trajectories.

mod barrier;
mod car;
mod corners;
mod dynamics;
mod goal;
mod kinodynamic;
mod leg;
#[cfg(any(feature = "ros", test))]
mod navigator;
mod path;
mod roadmap;
mod router;
mod routing;
mod rrt;
mod smooth;
mod space;
mod sweep;
mod swerve;
mod table;
mod taut;
#[cfg(test)]
mod tests;
mod timing;
mod track;
mod tree;
#[cfg(any(feature = "ros", test))]
mod velocity;

use rand_pcg::Pcg64;

pub(crate) use leg::Leg;
#[cfg(any(feature = "ros", test))]
pub(crate) use navigator::Navigator;
pub(crate) use router::{Legs, Router, Traffic};
pub(crate) use routing::PathSource;
pub use routing::Routing;
pub(crate) use track::Track;
#[cfg(any(feature = "ros", test))]
pub(crate) use velocity::Velocity;

use crate::world::{Point, Wall};

/// What stands in for the size of a point, which may graze a wall but not slip through one.
const POINT_CLEARANCE: f64 = 1e-5;

/// Why there is no leg.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum NoPath {
    /// The vehicle's body overlaps an obstacle where it stands.
    Stuck,
    /// The region is a point at which the vehicle does not fit.
    NoRoom,
    /// It is proven that the vehicle cannot get there.
    Unreachable,
    /// The search gave up, which proves nothing.
    NotFound,
    Interrupted,
}

impl NoPath {
    pub(crate) fn is_proven(self) -> bool {
        !matches!(self, NoPath::NotFound | NoPath::Interrupted)
    }
}

/// Positions as exact keys.
type Key = [u64; 2];

fn key(point: Point) -> Key {
    // Adding zero makes one number of both zeros.
    [point.x, point.y].map(|it| (it + 0.0).to_bits())
}

type WallKey = ([Key; 2], u64);

fn wall_key(wall: &Wall) -> WallKey {
    (wall.segment.map(key), wall.radius.to_bits())
}

/// What a randomised search draws on.
struct Search<'a> {
    routing: Routing,
    rng: Pcg64,
    is_interrupted: &'a dyn Fn() -> bool,
}

impl Search<'_> {
    fn go_on(&self) -> Result<(), NoPath> {
        if (self.is_interrupted)() { Err(NoPath::Interrupted) } else { Ok(()) }
    }
}
