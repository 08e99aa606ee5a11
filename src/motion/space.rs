//! The plane as a disc of one size sees it.

use std::f64::consts::TAU;

use nalgebra::Vector2;
use rand::RngExt;
use rand_pcg::Pcg64;

use crate::world::{Clearance, Point, Rectangle, Wall, World};

/// Forgives a distance that is met exactly but for rounding.
const ROUNDING: f64 = 1e-9;

/// The unit vector at `angle`.
pub(super) fn direction(angle: f64) -> Vector2<f64> {
    Vector2::new(angle.cos(), angle.sin())
}

pub(super) fn bearing(from: Point, to: Point) -> f64 {
    (to.y - from.y).atan2(to.x - from.x)
}

/// `count` points evenly around a circle.
pub(super) fn ring(centre: Point, radius: f64, count: u32) -> impl Iterator<Item = Point> {
    (0..count).map(move |k| centre + direction(TAU * f64::from(k) / f64::from(count)) * radius)
}

#[derive(Clone, Copy)]
pub(super) struct Space<'w> {
    pub(super) world: &'w World,
    /// How far the disc's centre keeps from every wall.
    pub(super) clearance: f64,
    /// No shortest path leaves this box.
    pub(super) extent: Rectangle,
    /// More walls, from which it keeps all its clearance even where it starts without that.
    pub(super) traffic: Option<&'w Clearance>,
    /// Whether other vehicles are among those. There may well be no way then, so none is sought hard.
    pub(super) is_crowded: bool,
}

impl<'w> Space<'w> {
    pub(super) fn new(world: &'w World, clearance: f64) -> Space<'w> {
        let walls = world.clearance.extent().and_then(Rectangle::around);
        let extent = walls.unwrap_or(Rectangle { min: Point::origin(), max: Point::origin() });
        let space = Space { world, clearance, extent, traffic: None, is_crowded: false };
        space.reaching([])
    }

    /// The same, with room round `points` if the plane is endless.
    pub(super) fn reaching(self, points: impl IntoIterator<Item = Point>) -> Space<'w> {
        let extent = self.world.terrain.extent().unwrap_or_else(|| {
            let around = Rectangle::around(self.extent.corners().into_iter().chain(points));
            let around = around.unwrap_or(self.extent);
            around.grown(3.0 * self.clearance + 0.1 * (around.max - around.min).norm() + 0.1)
        });
        Space { extent, ..self }
    }

    /// Whether a disc of that radius may stand at `point`.
    pub(super) fn admits(&self, point: Point, radius: f64) -> bool {
        self.keeps(point, point, radius) && self.world.terrain.is_free(point)
    }

    pub(super) fn keeps(&self, a: Point, b: Point, distance: f64) -> bool {
        self.world.clearance.keeps(a, b, distance - ROUNDING) && self.misses_traffic(a, b)
    }

    pub(super) fn misses_traffic(&self, a: Point, b: Point) -> bool {
        self.traffic.is_none_or(|traffic| traffic.keeps(a, b, self.clearance - ROUNDING))
    }

    /// Whether the disc can go straight from `a`, which is in free space, to `b`.
    pub(super) fn connects(&self, a: Point, b: Point) -> bool {
        self.keeps(a, b, self.clearance)
    }

    /// One of the walls that keep the disc from going straight from `a` to `b`, if any does.
    pub(super) fn wall_in_way(&self, a: Point, b: Point) -> Option<Wall> {
        self.walls().find_map(|walls| walls.near([a, b], self.clearance - ROUNDING).next().copied())
    }

    /// `target`, or where a wall is in the way a point short of it, that the disc can go straight to.
    pub(super) fn step(&self, from: Point, target: Point) -> Option<Point> {
        let mut tries = [target, from.lerp(&target, 0.4), from.lerp(&target, 0.15)].into_iter();
        tries.find(|&to| self.connects(from, to))
    }

    /// The world's walls, and those of the traffic.
    pub(super) fn walls(&self) -> impl Iterator<Item = &'w Clearance> + use<'w> {
        [&self.world.clearance].into_iter().chain(self.traffic)
    }

    /// As much of the clearance as `point` has.
    pub(super) fn room_at(&self, point: Point) -> f64 {
        self.world.clearance.at(point, self.clearance)
    }

    /// `point` if the disc fits there; else a place nearby where it does, that can be reached in
    /// a straight line without getting nearer to a wall.
    pub(super) fn way_out(&self, point: Point) -> Option<Point> {
        let room = self.room_at(point);
        if room >= self.clearance - ROUNDING {
            return Some(point);
        }
        let reaches = [1.1, 1.5, 2.0, 3.0, 5.0, 8.0, 16.0, 32.0]
            .map(|factor| factor * (self.clearance - room).max(self.clearance / 50.0));
        let mut nearby = reaches.into_iter().flat_map(|reach| ring(point, reach, 32));
        nearby.find(|&out| self.admits(out, self.clearance) && self.keeps(point, out, room))
    }

    pub(super) fn sample(&self, rng: &mut Pcg64) -> Point {
        let Rectangle { min, max } = self.extent;
        min + (max - min).component_mul(&Vector2::new(rng.random(), rng.random()))
    }

    pub(super) fn diagonal(&self) -> f64 {
        (self.extent.max - self.extent.min).norm()
    }
}
