//! Pulls a path taut: each corner gives way to the hull of the bends that it holds.

use super::corners::Vertex;
use super::space::Space;
use crate::world::Point;

/// How often the path's end may move to a nearer stop.
const ENDINGS: u32 = 4;
/// A corner that has no free hull is cut off, if that saves this share of the clearance.
const WORTH_CUTTING: f64 = 0.02;

/// Shortens free paths, and keeps them free.
pub(super) struct Tightener<'a> {
    pub(super) space: &'a Space<'a>,
    /// Finds the bends that lie in a triangle.
    pub(super) bends_in: &'a dyn Fn(Triangle) -> Vec<Vertex>,
}

impl Tightener<'_> {
    /// Pulls `path` taut. Its end may move to a nearer one of `stops`.
    pub(super) fn tighten(&self, mut path: Vec<Vertex>, stops: &[Point]) -> Vec<Point> {
        path = self.thin(&path);
        for _ in 0..ENDINGS {
            path = self.pull(path);
            let [.., from, end] = &mut path[..] else { break };
            let distance = |stop: &Point| (stop - from.at).norm();
            let mut nearer: Vec<_> =
                stops.iter().filter(|it| distance(it) < distance(&end.at)).collect();
            nearer.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
            match nearer.into_iter().find(|&&stop| self.space.connects(from.at, stop)) {
                Some(&stop) => end.at = stop,
                None => break,
            }
        }
        path.into_iter().map(|vertex| vertex.at).collect()
    }

    /// Leaves out most of the vertices on a straight, in strides that double: that takes few checks.
    fn thin(&self, path: &[Vertex]) -> Vec<Vertex> {
        let next = |&at: &usize| {
            let strides = std::iter::successors(Some(2), |stride| Some(2 * stride));
            let ahead = strides.map(|stride| at + stride).take_while(|&it| it < path.len());
            let seen = ahead.take_while(|&it| self.space.connects(path[at].at, path[it].at));
            seen.last().or((at + 1 < path.len()).then_some(at + 1))
        };
        std::iter::successors(Some(0), next).map(|at| path[at]).collect()
    }

    /// Every change shortens the path, and has the corners on both sides of it looked at again.
    fn pull(&self, mut ahead: Vec<Vertex>) -> Vec<Vertex> {
        ahead.reverse();
        let mut done = Vec::from_iter(ahead.pop());
        while let Some(corner) = ahead.pop() {
            let around = done.last().zip(ahead.last());
            match around.and_then(|(before, after)| self.shortcut(before.at, corner, after.at)) {
                None => done.push(corner),
                Some(instead) => {
                    ahead.extend(instead.into_iter().rev());
                    if done.len() > 1 {
                        ahead.extend(done.pop());
                    }
                }
            }
        }
        done
    }

    /// The vertices of a shorter way from `before` to `after` than by `corner`.
    fn shortcut(&self, before: Point, corner: Vertex, after: Point) -> Option<Vec<Vertex>> {
        let saving = |way: &[Vertex]| {
            let (mut left, mut at) =
                ((corner.at - before).norm() + (after - corner.at).norm(), before);
            for next in way.iter().map(|it| it.at).chain([after]) {
                left -= (next - std::mem::replace(&mut at, next)).norm();
            }
            left / self.space.clearance
        };
        let is_free = |way: &[Vertex]| {
            let places = || [before].into_iter().chain(way.iter().map(|it| it.at)).chain([after]);
            places().zip(places().skip(1)).all(|(a, b)| self.space.connects(a, b))
        };
        if is_free(&[]) {
            return Some(Vec::new());
        }
        let side = (after - before).perp(&(corner.at - before)).signum();
        let triangle = Triangle { corners: [before, after, corner.at], side };
        let mut bends = (self.bends_in)(triangle);
        // The others belong to what lies beyond the corner.
        let faces_out = |it: &Vertex| {
            [corner.at - before, after - corner.at]
                .iter()
                .any(|way| side * way.perp(&it.outwards) >= 0.0)
        };
        bends.retain(|it| it.at != corner.at && faces_out(it));
        let hull = hull(before, after, side, bends);
        if !hull.is_empty() && saving(&hull) > 1e-6 && is_free(&hull) {
            return Some(hull);
        }
        let cut =
            |share: f64| [before, after].map(|end| Vertex::plain(corner.at.lerp(&end, share)));
        let cuts = std::iter::successors(Some(0.5), |share| Some(share / 2.0)).map(cut);
        let mut cuts = cuts.take_while(|cut| !corner.is_bend && saving(cut) > WORTH_CUTTING);
        cuts.find(|[a, b]| self.space.connects(a.at, b.at)).map(Vec::from)
    }
}

/// Quickhull: the convex chain from `from` to `to` round those `bends` that lie on one `side`.
fn hull(from: Point, to: Point, side: f64, mut bends: Vec<Vertex>) -> Vec<Vertex> {
    let height = |it: &Vertex| side * (to - from).perp(&(it.at - from));
    bends.retain(|it| height(it) > 0.0 && it.at != to);
    let Some(&top) = bends.iter().max_by(|a, b| height(a).total_cmp(&height(b))) else {
        return Vec::new();
    };
    let mut chain = hull(from, top.at, side, bends.clone());
    chain.push(top);
    chain.extend(hull(top.at, to, side, bends));
    chain
}

#[derive(Clone, Copy)]
pub(super) struct Triangle {
    /// The two ends of a shortcut, and the corner that it would cut off.
    pub(super) corners: [Point; 3],
    /// 1 if they go round to the left, and -1 if to the right.
    side: f64,
}

impl Triangle {
    /// Whether each side has some of the box on its inner hand.
    pub(super) fn meets(&self, low: Point, high: Point) -> bool {
        let ([a, b, c], middle, half) =
            (self.corners, nalgebra::center(&low, &high), (high - low) / 2.0);
        [(a, b), (b, c), (c, a)].into_iter().all(|(from, to)| {
            let along = to - from;
            let slack = half.x * along.y.abs() + half.y * along.x.abs();
            self.side * along.perp(&(middle - from)) + slack >= 0.0
        })
    }

    pub(super) fn holds(&self, point: Point) -> bool {
        self.meets(point, point)
    }
}
