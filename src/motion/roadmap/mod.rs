//! A probabilistic roadmap of one terrain, for discs of one size (Kala III-A and B).
//!
//! It is built once, and repaired where the terrain changes. Its size follows the number of
//! corners, not the area. A way that it finds is free; one that it misses may still exist.

mod build;
mod samples;
mod search;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use rstar::RTree;
use rstar::primitives::GeomWithData;

use super::corners::Vertex;
use super::space::Space;
use crate::world::{Point, Wall};

type Entry = GeomWithData<[f64; 2], usize>;

#[derive(Clone, Copy)]
struct Edge {
    to: u32,
    length: f32,
}

#[derive(Default)]
pub(super) struct Roadmap {
    vertices: Vec<Vertex>,
    edges: Vec<Vec<Edge>>,
    index: RTree<Entry>,
    /// The same, of the bends alone.
    bends: RTree<Entry>,
    /// How far apart the uniform samples are.
    spacing: f64,
    /// What it was built among.
    walls: Vec<Wall>,
}

impl Roadmap {
    /// That of the space's world and clearance. It knows nothing of traffic.
    pub(super) fn of(space: &Space) -> Arc<Roadmap> {
        let empty = Space::new(space.world, space.clearance);
        space.world.survey.get(space.clearance, |outdated| build::roadmap(&empty, outdated))
    }

    /// The vertices, nearest to `point` first.
    fn near(&self, point: Point) -> impl Iterator<Item = usize> {
        self.index.nearest_neighbor_iter(point.into()).map(|entry| entry.data)
    }
}
