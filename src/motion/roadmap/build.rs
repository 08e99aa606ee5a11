//! Building a roadmap, which is repairing an empty one.

use std::collections::HashSet;
use std::f64::consts::{PI, TAU};

use petgraph::unionfind::UnionFind;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use rstar::RTree;

use super::samples::{self, NARROW};
use super::{Edge, Entry, Roadmap};
use crate::motion::corners::{CORNER_STEP, Vertex, corners};
use crate::motion::space::{Space, bearing, direction};
use crate::motion::{key, wall_key};
use crate::world::{Clearance, Point, Wall};

/// Of its nearest neighbours, a vertex is joined to the first that it can see in each direction.
/// Unlike edges to all of the nearest few, those keep every way within a few percent of its length.
const NEIGHBOURS: usize = 48;
const DIRECTIONS: usize = 16;
const TRIES_PER_DIRECTION: u8 = 3;
/// There are this many uniform samples, and one more for every two corners.
const LEAST_UNIFORM: usize = 100;
/// Each of Kala's strategies gets one try for this many new vertices.
const VERTICES_PER_TRY: usize = 40;

/// The roadmap of `space`, with what still holds of an `outdated` one.
pub(super) fn roadmap(space: &Space, outdated: Option<&Roadmap>) -> Roadmap {
    let walls: Vec<_> = space.world.clearance.walls().copied().collect();
    let corners = corners(walls.iter());
    let size = space.extent.max - space.extent.min;
    let count = (LEAST_UNIFORM + corners.len() / 2) as f64;
    let spacing = (size.product() / count).sqrt().max(size.max() / count);
    let change = outdated.map(|old| (old, Change::between(&old.walls, &walls)));
    let map = Roadmap { spacing, walls, ..Roadmap::default() };
    let mut builder = Builder { space, map, loose: Vec::new(), rng: Pcg64::seed_from_u64(0) };
    if let Some((old, change)) = &change {
        builder.keep(old, change);
    }

    // A wall bears on the corners within a bridge's length of it.
    let is_new = |wall: Wall| {
        let reach = 2.0 * wall.radius + 2.0 * NARROW * space.clearance;
        change.as_ref().is_none_or(|(_, change)| change.is_near(wall.segment, reach))
    };
    let (mut samples, mut bridged) = (Vec::new(), HashSet::new());
    for corner in &corners {
        if is_new(Wall { segment: [corner.at; 2], radius: corner.radius }) {
            samples.extend(corner.rounding(space.clearance));
            samples.extend(corner.bridges(space, &mut bridged));
        }
    }
    for wall in builder.map.walls.iter().filter(|&&wall| is_new(wall)) {
        samples.extend(samples::beside(wall, space, spacing));
    }
    builder.populate(samples);
    builder.connect();
    builder.finish()
}

/// The walls that have come and gone.
struct Change {
    added: Clearance,
    removed: Clearance,
}

impl Change {
    fn between(old: &[Wall], new: &[Wall]) -> Change {
        let only_in = |these: &[Wall], those: &[Wall]| {
            let known: HashSet<_> = those.iter().map(wall_key).collect();
            these.iter().filter(|wall| !known.contains(&wall_key(wall))).copied().collect()
        };
        Change { added: only_in(new, old), removed: only_in(old, new) }
    }

    fn is_near(&self, [a, b]: [Point; 2], distance: f64) -> bool {
        !self.added.keeps(a, b, distance) || !self.removed.keeps(a, b, distance)
    }
}

struct Builder<'a> {
    space: &'a Space<'a>,
    map: Roadmap,
    /// The vertices that are yet to be joined to their neighbours.
    loose: Vec<usize>,
    rng: Pcg64,
}

impl Builder<'_> {
    /// Takes over the vertices that no change is near, and the edges that no new wall cuts.
    fn keep(&mut self, old: &Roadmap, change: &Change) {
        let clearance = self.space.clearance;
        let place = |vertex: &Vertex| {
            let is_kept = !change.is_near([vertex.at; 2], NARROW * clearance)
                && self.space.world.terrain.is_on_map(vertex.at);
            is_kept.then(|| self.push(*vertex))
        };
        let places: Vec<_> = old.vertices.iter().map(place).collect();
        for (edges, place) in old.edges.iter().zip(&places) {
            let Some(from) = *place else { continue };
            let at = |index: usize| self.map.vertices[index].at;
            let whole = |edge: &Edge| {
                let to = places[edge.to as usize]?;
                change
                    .added
                    .keeps(at(from), at(to), clearance)
                    .then_some(Edge { to: to as u32, ..*edge })
            };
            self.map.edges[from] = edges.iter().filter_map(whole).collect();
            if self.map.edges[from].len() < edges.len()
                || !change.removed.keeps(at(from), at(from), 2.0 * self.map.spacing)
            {
                self.loose.push(from);
            }
        }
    }

    /// Adds those samples that are free and new. Then, as Kala's third strategy does, one in each
    /// square of a lattice that has none yet.
    fn populate(&mut self, samples: Vec<Vertex>) {
        let mut seen: HashSet<_> = self.map.vertices.iter().map(|it| key(it.at)).collect();
        for vertex in samples {
            if self.fits(vertex.at) && seen.insert(key(vertex.at)) {
                let index = self.push(vertex);
                self.loose.push(index);
            }
        }
        let (extent, spacing) = (self.space.extent, self.map.spacing);
        let square = |at: Point| key(((at - extent.min) / spacing).map(f64::floor).into());
        let taken: HashSet<_> = self.map.vertices.iter().map(|it| square(it.at)).collect();
        for at in samples::uniform(extent, spacing, &mut self.rng) {
            if !taken.contains(&square(at)) && self.fits(at) {
                let index = self.push(Vertex::plain(at));
                self.loose.push(index);
            }
        }
        self.map.index = self.indexed(|_| true);
    }

    /// Kala's strategies, in his order.
    fn connect(&mut self) {
        let loose = std::mem::take(&mut self.loose);
        loose.iter().for_each(|&vertex| self.join(vertex));
        let tries = loose.len().div_ceil(VERTICES_PER_TRY);
        self.connect_components(&loose, tries);
        let leaves = loose.iter().copied().filter(|&it| self.map.edges[it].len() < 2);
        for leaf in Vec::from_iter(leaves.take(tries)) {
            let target = self.around(self.map.vertices[leaf].at, self.map.spacing);
            self.extend(leaf, target);
        }
        for _ in 0..tries {
            let target = self.space.sample(&mut self.rng);
            let nearest = self.map.near(target).next();
            nearest.into_iter().for_each(|nearest| self.extend(nearest, target));
        }
    }

    /// Tries a vertex between each of the closest pairs that lie in different components.
    fn connect_components(&mut self, among: &[usize], tries: usize) {
        let mut components = UnionFind::new(self.map.vertices.len());
        for (from, edges) in self.map.edges.iter().enumerate() {
            edges.iter().for_each(|edge| _ = components.union(from, edge.to as usize));
        }
        let at = |index: usize| self.map.vertices[index].at;
        // A vertex with an edge in most directions has no other component beside it.
        let fringe = among.iter().filter(|&&it| self.map.edges[it].len() < DIRECTIONS / 2);
        let pair = |&from: &usize| {
            let mut near = self.map.near(at(from)).take(NEIGHBOURS / 2);
            let to = near.find(|&to| !components.equiv(from, to))?;
            Some(((at(to) - at(from)).norm(), from, nalgebra::center(&at(from), &at(to))))
        };
        let mut pairs: Vec<_> = fringe.filter_map(pair).collect();
        pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
        for &(distance, from, middle) in pairs.iter().take(tries) {
            let target = self.around(middle, distance);
            self.extend(from, target);
        }
    }

    fn around(&mut self, centre: Point, reach: f64) -> Point {
        centre + direction(self.rng.random_range(-PI..PI)) * reach * self.rng.random::<f64>()
    }

    /// Grows a new vertex out of `from`, as an RRT would.
    fn extend(&mut self, from: usize, target: Point) {
        if let Some(at) = self.space.step(self.map.vertices[from].at, target) {
            let new = self.push(Vertex::plain(at));
            self.map.index.insert(Entry::new(at.into(), new));
            self.link(from, new);
            self.join(new);
        }
    }

    fn join(&mut self, from: usize) {
        let Vertex { at, outwards, .. } = self.map.vertices[from];
        let (mut tries, mut seen) = ([TRIES_PER_DIRECTION; DIRECTIONS], Vec::new());
        for to in self.map.near(at).take(NEIGHBOURS).filter(|&to| to != from) {
            let other = self.map.vertices[to];
            let way = (other.at - at).normalize();
            // Such an edge would run into a corner that one of them rounds.
            if way.dot(&outwards).min(-way.dot(&other.outwards)) < -CORNER_STEP.sin() {
                continue;
            }
            let share = (bearing(at, other.at) + PI) / TAU;
            let tries = &mut tries[(share * DIRECTIONS as f64).round() as usize % DIRECTIONS];
            if *tries == 0 || self.map.edges[from].iter().any(|edge| edge.to as usize == to) {
                *tries = 0;
            } else if self.space.connects(at, other.at) {
                *tries = 0;
                seen.push(to);
            } else {
                *tries -= 1;
            }
        }
        seen.into_iter().for_each(|to| self.link(from, to));
    }

    fn link(&mut self, a: usize, b: usize) {
        let length = (self.map.vertices[b].at - self.map.vertices[a].at).norm() as f32;
        self.map.edges[a].push(Edge { to: b as u32, length });
        self.map.edges[b].push(Edge { to: a as u32, length });
    }

    /// A vertex may lie deep in a solid shape. No edge leads to it there.
    fn fits(&self, at: Point) -> bool {
        self.space.world.terrain.is_on_map(at) && self.space.connects(at, at)
    }

    fn push(&mut self, vertex: Vertex) -> usize {
        self.map.vertices.push(vertex);
        self.map.edges.push(Vec::new());
        self.map.vertices.len() - 1
    }

    fn indexed(&self, counts: impl Fn(&Vertex) -> bool) -> RTree<Entry> {
        let vertices = self.map.vertices.iter().enumerate().filter(|(_, vertex)| counts(vertex));
        RTree::bulk_load(vertices.map(|(index, it)| Entry::new(it.at.into(), index)).collect())
    }

    fn finish(self) -> Roadmap {
        Roadmap { bends: self.indexed(|vertex| vertex.is_bend), ..self.map }
    }
}
