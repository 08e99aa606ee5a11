//! Proof that a place cannot be reached, which no sampling planner can give.
//!
//! A disc cannot pass between two walls that are less than its width apart. If such walls make a
//! ring, which the line between two points crosses an odd number of times, one point is inside
//! it and the other outside. If no path joins them, there is such a ring. No raster is involved,
//! so this holds at any scale.

use std::collections::HashMap;
use std::f64::consts::TAU;

use super::space::{Space, direction};
use super::{NoPath, Search};
use crate::world::{Point, Region, Wall};

/// How finely the edge of a region is searched for room, as a share of the clearance or the radius.
const FINENESS: f64 = 1e-3;

/// A point on each stretch of the region's edge where the disc fits. Any way in leads to one.
pub(super) fn entrances(space: &Space, region: &Region) -> Vec<Point> {
    let (mut entrances, mut best, mut angle) = (Vec::new(), None::<(f64, Point)>, 0.0);
    let least_step = FINENESS * space.clearance.max(region.radius / 10.0);
    while angle < TAU {
        let point = region.centre + direction(angle) * region.radius * (1.0 - 1e-9);
        let nearest =
            space.walls().fold(space.clearance + region.radius, |limit, it| it.at(point, limit));
        let room = nearest - space.clearance;
        if !space.connects(point, point) {
            entrances.extend(best.take().map(|(_, point)| point));
        } else if best.is_none_or(|(most, _)| room > most) {
            best = Some((room, point));
        }
        angle += room.abs().max(least_step) / region.radius;
    }
    entrances.extend(best.map(|(_, point)| point));
    entrances.retain(|&point| space.world.terrain.is_free(point));
    entrances
}

/// Whether the walls keep a disc of the space's clearance from getting from `a` to `b`. It
/// takes time with the walls that are as near to either as the ring is, and else with all.
pub(super) fn separates(
    space: &Space,
    a: Point,
    b: Point,
    search: &Search,
) -> Result<bool, NoPath> {
    let crosses = |p: Point, q: Point| {
        let is_left = |from: Point, to: Point, it: Point| (to - from).perp(&(it - from)) > 0.0;
        is_left(a, b, p) != is_left(a, b, q) && is_left(p, q, a) != is_left(p, q, b)
    };
    let (walls, mut rings) = (&space.world.clearance, Rings::default());
    let outwards = walls.outwards_from(a).zip(walls.outwards_from(b)).flat_map(<[_; 2]>::from);
    let mut numbers = HashMap::<*const Wall, usize>::new();
    for wall in space.traffic.into_iter().flat_map(|it| it.walls()).chain(outwards) {
        search.go_on()?;
        if numbers.contains_key(&(&raw const *wall)) {
            continue;
        }
        let number = rings.add();
        for other in space
            .walls()
            .flat_map(|it| it.near(wall.segment, wall.radius + 2.0 * space.clearance - 1e-8))
        {
            let Some(&other_number) = numbers.get(&(&raw const *other)) else { continue };
            // Each wall stands for its first end, and the link runs along both and over the gap.
            let [here, there] = wall.bridge(other);
            let link = [wall.segment[0], here, there, other.segment[0]];
            let is_odd = link.windows(2).fold(false, |odd, pair| odd ^ crosses(pair[0], pair[1]));
            if rings.closes_oddly(number, other_number, is_odd) {
                return Ok(true);
            }
        }
        numbers.insert(wall, number);
    }
    Ok(false)
}

/// A union-find in which each member knows whether the way to its parent crosses the line oddly.
#[derive(Default)]
struct Rings(Vec<(usize, bool)>);

impl Rings {
    fn add(&mut self) -> usize {
        self.0.push((self.0.len(), false));
        self.0.len() - 1
    }

    fn root(&mut self, mut member: usize) -> (usize, bool) {
        let mut is_odd = false;
        while self.0[member].0 != member {
            let (parent, to_parent) = self.0[member];
            let (grandparent, onwards) = self.0[parent];
            self.0[member] = (grandparent, to_parent ^ onwards);
            (member, is_odd) = (grandparent, is_odd ^ to_parent ^ onwards);
        }
        (member, is_odd)
    }

    /// Links two members, and says whether that closes a ring with an odd number of crossings.
    fn closes_oddly(&mut self, a: usize, b: usize, is_odd: bool) -> bool {
        let ((a, to_a), (b, to_b)) = (self.root(a), self.root(b));
        if a != b {
            self.0[a.max(b)] = (a.min(b), is_odd ^ to_a ^ to_b);
        }
        a == b && is_odd ^ to_a ^ to_b
    }
}
