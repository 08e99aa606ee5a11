//! Where vertices go: by obstacles, in narrow passages, and evenly.
//!
//! Kala finds the first two kinds by trial. The walls are known here, so they are put where
//! those trials would converge: on the clearance, and in the middle of each bridge.

use std::collections::HashSet;

use nalgebra::Vector2;
use rand::RngExt;
use rand_pcg::Pcg64;

use crate::motion::corners::{CORNER_STEP, Corner, Vertex};
use crate::motion::space::Space;
use crate::motion::{Key, key};
use crate::world::{Point, Rectangle, Wall};

/// A passage that is narrower than so many clearances may have no room for a corner's vertices.
pub(super) const NARROW: f64 = 2.3;

impl Corner {
    /// The bridge test: the middle of each narrow gap to another wall, and a step to either side.
    pub(super) fn bridges(&self, space: &Space, seen: &mut HashSet<Key>) -> Vec<Vertex> {
        let (mut vertices, clearance) = (Vec::new(), space.clearance);
        let widest = NARROW * clearance + self.radius / 100.0;
        for wall in space.world.clearance.near([self.at; 2], self.radius + widest) {
            let across = wall.nearest(self.at) - self.at;
            let gap = across.norm() - self.radius - wall.radius;
            if gap < 2.0 * clearance - 1e-9 || !self.faces(across) {
                continue;
            }
            let across = across.normalize();
            let middle = self.at + across * (self.radius + gap / 2.0);
            if space.keeps(middle, middle, gap / 2.0)
                && seen.insert(key(middle.map(|it| (it / clearance * 1e3).round())))
            {
                let step =
                    Vector2::new(-across.y, across.x) * clearance * (CORNER_STEP / 2.0).tan();
                let places = [middle - step, middle, middle + step];
                vertices.extend(places.map(|at| Vertex { is_bend: true, ..Vertex::plain(at) }));
            }
        }
        vertices
    }
}

/// Vertices on both sides of a long wall. Every corridor has some, however little room it leaves.
pub(super) fn beside(wall: &Wall, space: &Space, spacing: f64) -> impl Iterator<Item = Vertex> {
    // A wall may reach far beyond the bounds.
    let ends = space.extent.corners().map(|corner| wall.nearest(corner));
    let order = |end: &Point| (end - wall.segment[0]).norm_squared().to_bits();
    let [a, b] = [ends.into_iter().min_by_key(order), ends.into_iter().max_by_key(order)]
        .map(Option::unwrap_or_default);
    let (length, along) = ((b - a).norm(), b - a);
    let aside = Vector2::new(-along.y, along.x) / length * space.clearance * (1.0 + 1e-6);
    let count = (length / spacing).ceil();
    (1..count as u32).flat_map(move |index| {
        let foot = a + along * (f64::from(index) / count);
        [foot + aside, foot - aside].map(Vertex::plain)
    })
}

/// A point at random in each square of a lattice.
pub(super) fn uniform(extent: Rectangle, spacing: f64, rng: &mut Pcg64) -> Vec<Point> {
    let size = extent.max - extent.min;
    let counts = size.map(|side| (side / spacing).ceil().max(1.0));
    let squares = (0..counts.y as u32).flat_map(|y| (0..counts.x as u32).map(move |x| [x, y]));
    let sample = |square: [u32; 2]| {
        let within = square.map(|it| f64::from(it) + rng.random_range(0.1..0.9));
        extent.min + Vector2::from(within).component_div(&counts).component_mul(&size)
    };
    squares.map(sample).collect()
}
