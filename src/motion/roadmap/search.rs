//! A* over a roadmap, with a query's start, its stops and the traffic added for the while
//! (Kala III-B). An edge that is added is checked only when the search comes to rely on it.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};

use super::{Roadmap, Vertex, samples};
use crate::motion::space::Space;
use crate::world::{Point, Region};

/// How many vertices an added one may be joined to.
const LINKS: usize = 48;
/// How many stops, of the nearest, are tried from one vertex.
const STOPS: usize = 3;

/// A roadmap, and the vertices that are added to it. They are numbered after its own.
pub(super) struct Overlay<'a> {
    pub(super) map: &'a Roadmap,
    pub(super) space: &'a Space<'a>,
    /// The start, and the bends round the traffic.
    pub(super) added: Vec<Vertex>,
}

/// An edge that the search may take.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Step {
    /// The bits of the least length of a path that takes it, which sort as that does.
    bound: u64,
    from: u32,
    to: Target,
    is_checked: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Target {
    Stop(u32),
    Vertex(u32),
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
        let mut added = vec![Vertex::plain(start)];
        for corner in samples::corners(space.traffic.iter().flat_map(|it| it.walls())) {
            added
                .extend(corner.rounding(space.clearance).filter(|it| space.connects(it.at, it.at)));
        }
        let overlay = Overlay { map: self, space, added };
        let rough = overlay.search(region, stops, if is_thorough { usize::MAX } else { LINKS })?;
        Some(overlay.tighten(rough, stops))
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

impl Overlay<'_> {
    fn vertex(&self, index: u32) -> Vertex {
        let (own, index) = (&self.map.vertices, index as usize);
        own.get(index).copied().unwrap_or_else(|| self.added[index - own.len()])
    }

    /// The edges that the added vertices may have.
    fn links(&self, start_links: usize) -> HashMap<u32, Vec<u32>> {
        let (first, mut links) = (self.map.vertices.len(), HashMap::<_, Vec<_>>::new());
        for (index, &Vertex { at, .. }) in self.added.iter().enumerate() {
            let distance = |other: usize| (self.added[other].at - at).norm_squared().to_bits();
            let mut fellows: Vec<_> = (0..self.added.len()).filter(|&it| it != index).collect();
            if index > 0 && fellows.len() > LINKS {
                fellows.select_nth_unstable_by_key(LINKS, |&it| distance(it));
                fellows.truncate(LINKS);
            }
            let own = self.map.near(at).take(if index == 0 { start_links } else { LINKS / 2 });
            for other in own.chain(fellows.into_iter().map(|it| first + it)) {
                links.entry((first + index) as u32).or_default().push(other as u32);
                if index > 0 && other < first {
                    links.entry(other as u32).or_default().push((first + index) as u32);
                }
            }
        }
        links
    }

    fn search(&self, region: &Region, stops: &[Point], links: usize) -> Option<Vec<Vertex>> {
        let (start, space) = (self.map.vertices.len() as u32, self.space);
        // Stops are tried from the vertices that are no farther than this from the region's centre.
        let farthest = self.map.near(region.centre).nth(links);
        let reach =
            farthest.map_or(f64::INFINITY, |it| (self.map.vertices[it].at - region.centre).norm());
        let reach = reach.max(region.radius + 2.0 * self.map.spacing);
        let links = self.links(links);

        let count = start as usize + self.added.len();
        // The way to a vertex is the shortest known until it has a parent, and then the shortest.
        let (mut lengths, mut parents) = (vec![f64::INFINITY; count], vec![u32::MAX; count]);
        let first = Step { bound: 0, from: start, to: Target::Vertex(start), is_checked: true };
        let mut open = BinaryHeap::from([Reverse(first)]);
        lengths[start as usize] = 0.0;
        while let Some(Reverse(Step { from, to, is_checked, .. })) = open.pop() {
            let last = self.vertex(from).at;
            let vertex = match to {
                Target::Stop(stop) if space.connects(last, stops[stop as usize]) => {
                    let back = |&it: &u32| Some(parents[it as usize]).filter(|_| it != start);
                    let way = std::iter::successors(Some(from), back).map(|it| self.vertex(it));
                    let mut path: Vec<_> = way.collect();
                    path.reverse();
                    path.push(Vertex::plain(stops[stop as usize]));
                    return Some(path);
                }
                Target::Vertex(vertex) if parents[vertex as usize] == u32::MAX => vertex,
                _ => continue,
            };
            let at = self.vertex(vertex).at;
            if !(if is_checked { space.misses_traffic(last, at) } else { space.connects(last, at) })
            {
                continue;
            }
            let length = lengths[from as usize] + (at - last).norm();
            (lengths[vertex as usize], parents[vertex as usize]) = (length, from);

            let own =
                self.map.edges.get(vertex as usize).into_iter().flatten().map(|&it| (it, true));
            let added = links.get(&vertex).into_iter().flatten().map(|&it| (it, false));
            for (next, is_checked) in own.chain(added) {
                let place = self.vertex(next).at;
                let onwards = length + (place - at).norm();
                if onwards < lengths[next as usize] && parents[next as usize] == u32::MAX {
                    if is_checked && space.traffic.is_none() {
                        lengths[next as usize] = onwards;
                    }
                    let bound = (onwards + region.distance_from(place)).to_bits();
                    open.push(Reverse(Step {
                        bound,
                        from: vertex,
                        to: Target::Vertex(next),
                        is_checked,
                    }));
                }
            }
            if (at - region.centre).norm() <= reach || vertex >= start {
                let step = |(index, stop): (u32, &Point)| {
                    let bound = (length + (stop - at).norm()).to_bits();
                    Step { bound, from: vertex, to: Target::Stop(index), is_checked: false }
                };
                let mut steps: Vec<_> = (0..).zip(stops).map(step).collect();
                if steps.len() > STOPS && reach.is_finite() {
                    steps.select_nth_unstable(STOPS);
                    steps.truncate(STOPS);
                }
                open.extend(steps.into_iter().map(Reverse));
            }
        }
        None
    }
}
