//! A* over a roadmap, with a query's start, its stops and the traffic added for the while
//! (Kala III-B). An edge that is added is checked only when the search comes to rely on it.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use rstar::{AABB, SelectionFunction};

use super::{Edge, Entry, Roadmap};
use crate::motion::corners::{Vertex, corners};
use crate::motion::space::Space;
use crate::motion::taut::{Tightener, Triangle};
use crate::world::{Point, Region};

/// How many vertices the start may be joined to, and the goal; and a bend round the traffic.
const LINKS: usize = 32;
/// How many stops, of the nearest, are tried from one vertex.
const STOPS: usize = 3;
/// The roadmap's ways are about this much longer than they are once taut. An estimate that knows
/// so searches far fewer vertices, and takes a way that is longer by no more than that.
const SLACK: f64 = 1.02;

/// A roadmap, and the vertices that are added to it. They are numbered after its own.
struct Overlay<'a> {
    map: &'a Roadmap,
    space: &'a Space<'a>,
    /// The start, and the bends round the traffic.
    added: Vec<Vertex>,
}

impl Roadmap {
    /// A taut path from `start` to one of `stops`, which lie in `region`. A thorough search tries
    /// to join both ends to every vertex.
    pub(in crate::motion) fn path(
        &self,
        space: &Space,
        start: Point,
        (region, stops): (&Region, &[Point]),
        is_thorough: bool,
    ) -> Option<Vec<Point>> {
        let overlay = self.overlay(space, start);
        let rough = overlay.search(region, stops, if is_thorough { usize::MAX } else { LINKS }).1?;
        Some(overlay.tighten(rough, stops))
    }

    /// The length of the way from `start` to each vertex.
    pub(in crate::motion) fn lengths_from(&self, space: &Space, start: Point) -> Vec<f64> {
        let everywhere = Region { centre: start, radius: f64::MAX, yaw: None };
        let (ways, _) = self.overlay(space, start).search(&everywhere, &[], LINKS);
        ways.into_iter().map(|way| way.length.into()).collect()
    }

    /// The vertices near `place` that it can be reached from, and how far they are.
    pub(in crate::motion) fn doors(&self, space: &Space, place: Point) -> Vec<(usize, f64)> {
        let near = self.near(place).take(LINKS).map(|it| (it, self.vertices[it].at));
        near.filter(|&(_, at)| space.connects(at, place))
            .map(|(it, at)| (it, (place - at).norm()))
            .collect()
    }

    fn overlay<'a>(&'a self, space: &'a Space<'a>, start: Point) -> Overlay<'a> {
        let mut added = vec![Vertex::plain(start)];
        for corner in corners(space.traffic.iter().flat_map(|it| it.walls())) {
            added
                .extend(corner.rounding(space.clearance).filter(|it| space.connects(it.at, it.at)));
        }
        Overlay { map: self, space, added }
    }

    /// Pulls a free path taut.
    pub(in crate::motion) fn tighten(
        &self,
        space: &Space,
        path: &[Point],
        stops: &[Point],
    ) -> Vec<Point> {
        let overlay = Overlay { map: self, space, added: Vec::new() };
        overlay.tighten(path.iter().copied().map(Vertex::plain).collect(), stops)
    }
}

/// The best way to a vertex that is known to be free.
#[derive(Clone, Copy)]
struct Way {
    length: f32,
    parent: u32,
    is_final: bool,
}

/// What the search may do next.
#[derive(Clone, Copy)]
enum Step {
    Expand(u32),
    Link { from: u32, to: u32 },
    Stop { from: u32, stop: Point },
}

/// Steps, the least bound first. An entry is one word: the bound's bits, which sort as it does, and
/// a vertex, or the complement of an index into the `others`.
#[derive(Default)]
struct Queue {
    entries: BinaryHeap<Reverse<u64>>,
    others: Vec<Step>,
}

impl Queue {
    fn push(&mut self, bound: f32, step: Step) {
        let name = match step {
            Step::Expand(vertex) => vertex,
            _ => {
                self.others.push(step);
                !(self.others.len() as u32 - 1)
            }
        };
        self.entries.push(Reverse(u64::from(bound.to_bits()) << 32 | u64::from(name)));
    }

    fn pop(&mut self) -> Option<Step> {
        let name = self.entries.pop()?.0 as u32;
        Some(self.others.get(!name as usize).copied().unwrap_or(Step::Expand(name)))
    }
}

impl Overlay<'_> {
    /// Pulls a path taut round the roadmap's bends and the added ones.
    fn tighten(&self, path: Vec<Vertex>, stops: &[Point]) -> Vec<Point> {
        let bends_in = &|triangle: Triangle| {
            let own = self.map.bends.locate_with_selection_function(triangle);
            let added = self.added.iter().copied().filter(|it| it.is_bend && triangle.holds(it.at));
            own.map(|it| self.map.vertices[it.data]).chain(added).collect()
        };
        Tightener { space: self.space, bends_in }.tighten(path, stops)
    }

    fn vertex(&self, index: u32) -> &Vertex {
        let (own, index) = (&self.map.vertices, index as usize);
        own.get(index).unwrap_or_else(|| &self.added[index - own.len()])
    }

    /// The edges that the added vertices may have.
    fn links(&self, start_links: usize) -> BTreeMap<u32, Vec<u32>> {
        let (first, mut links) = (self.map.vertices.len(), BTreeMap::<_, Vec<_>>::new());
        for (index, &Vertex { at, .. }) in self.added.iter().enumerate() {
            let distance = |other: usize| (self.added[other].at - at).norm_squared().to_bits();
            let mut fellows: Vec<_> = (1..self.added.len()).filter(|&it| it != index).collect();
            if index > 0 && fellows.len() > LINKS {
                fellows.select_nth_unstable_by_key(LINKS, |&it| distance(it));
                fellows.truncate(LINKS);
            }
            let own = self.map.near(at).take(if index == 0 { start_links } else { LINKS });
            for other in own.chain(fellows.into_iter().map(|it| first + it)) {
                links.entry((first + index) as u32).or_default().push(other as u32);
                if index > 0 && other < first {
                    links.entry(other as u32).or_default().push((first + index) as u32);
                }
            }
        }
        links
    }

    fn search(
        &self,
        region: &Region,
        stops: &[Point],
        links: usize,
    ) -> (Vec<Way>, Option<Vec<Vertex>>) {
        let (start, space) = (self.map.vertices.len() as u32, self.space);
        let place = |vertex: u32| self.vertex(vertex).at;
        let estimate = |vertex: u32| (SLACK * region.distance_from(place(vertex))) as f32;
        // Stops are tried from the vertices that are no farther than this from the region's centre.
        let farthest = self.map.near(region.centre).nth(links);
        let reach = farthest.map_or(f64::INFINITY, |it| (place(it as u32) - region.centre).norm());
        let reach = reach.max(region.radius + 2.0 * self.map.spacing);
        let links = self.links(links);

        let unknown = Way { length: f32::INFINITY, parent: start, is_final: false };
        let (mut ways, mut open) =
            (vec![unknown; start as usize + self.added.len()], Queue::default());
        ways[start as usize].length = 0.0;
        open.push(0.0, Step::Expand(start));
        while let Some(step) = open.pop() {
            let vertex = match step {
                Step::Expand(vertex) if !ways[vertex as usize].is_final => vertex,
                Step::Link { from, to } if !ways[to as usize].is_final => {
                    let (a, b) = (place(from), place(to));
                    if !space.connects(a, b) {
                        continue;
                    }
                    let length = ways[from as usize].length + (b - a).norm() as f32;
                    ways[to as usize] = Way { length, parent: from, is_final: true };
                    to
                }
                Step::Stop { from, stop } if space.connects(place(from), stop) => {
                    let back = |&it: &u32| Some(ways[it as usize].parent).filter(|_| it != start);
                    let way = std::iter::successors(Some(from), back).map(|it| *self.vertex(it));
                    let mut path: Vec<_> = [Vertex::plain(stop)].into_iter().chain(way).collect();
                    path.reverse();
                    return (ways, Some(path));
                }
                _ => continue,
            };
            ways[vertex as usize].is_final = true;
            let (at, so_far) = (place(vertex), ways[vertex as usize].length);

            let edges = self.map.edges.get(vertex as usize).map_or(&[][..], Vec::as_slice);
            let is_busy = space.traffic.is_some_and(|traffic| {
                let longest = edges.iter().map(|edge| edge.length).fold(0.0, f32::max);
                !traffic.keeps(at, at, space.clearance + 1.001 * f64::from(longest))
            });
            for &Edge { to, length } in edges {
                let (way, length) = (&mut ways[to as usize], so_far + length);
                if length < way.length
                    && !way.is_final
                    && (!is_busy || space.misses_traffic(at, place(to)))
                {
                    (way.length, way.parent) = (length, vertex);
                    open.push(length + estimate(to), Step::Expand(to));
                }
            }
            for &to in links.get(&vertex).into_iter().flatten() {
                let bound = so_far + (place(to) - at).norm() as f32 + estimate(to);
                open.push(bound, Step::Link { from: vertex, to });
            }
            if (at - region.centre).norm() <= reach || vertex >= start {
                let mut nearest = stops.to_vec();
                if nearest.len() > STOPS && reach.is_finite() {
                    nearest
                        .select_nth_unstable_by_key(STOPS, |it| (it - at).norm_squared().to_bits());
                    nearest.truncate(STOPS);
                }
                for stop in nearest {
                    open.push(
                        so_far + (stop - at).norm() as f32,
                        Step::Stop { from: vertex, stop },
                    );
                }
            }
        }
        (ways, None)
    }
}

impl SelectionFunction<Entry> for Triangle {
    fn should_unpack_parent(&self, envelope: &AABB<[f64; 2]>) -> bool {
        self.meets(envelope.lower().into(), envelope.upper().into())
    }

    fn should_unpack_leaf(&self, entry: &Entry) -> bool {
        self.holds((*entry.geom()).into())
    }
}
