//! Shortens the branch of an RRT, with no help from the roadmap.

use nalgebra::Vector2;

use crate::motion::corners::{Vertex, corners};
use crate::motion::goal::Goal;
use crate::motion::space::Space;
use crate::motion::taut::{Tightener, Triangle};
use crate::world::{Point, Wall};

/// The bends round a wall lie within this many times its radius plus the clearance.
const BEND_REACH: f64 = 1.1;
/// A shortcut skips fewer places than this, so that the work stays in proportion to the path.
const LOOKAHEAD: usize = 256;

/// A taut path that starts where the free path `rough` does, and ends in the goal as that does.
pub(super) fn shorten(space: &Space, goal: &Goal, rough: &[Point]) -> Vec<Point> {
    let mut rough = rough.to_vec();
    rough.dedup();
    let tightener = Tightener { space, bends_in: &|triangle| bends_in(space, triangle) };
    let vertices =
        skip_ahead(&rough, |a, b| space.connects(a, b)).into_iter().map(Vertex::plain).collect();
    let mut path = tightener.tighten(vertices, &goal.stops);
    goal.refine(space, &mut path);
    path.dedup();
    path
}

/// Goes from each place on a path directly to the last one to which the way `is_free`.
pub(super) fn skip_ahead<T: Copy>(path: &[T], is_free: impl Fn(T, T) -> bool) -> Vec<T> {
    let next = |&at: &usize| {
        let mut later = (at + 1..path.len().min(at + LOOKAHEAD)).rev();
        later.find(|&it| it == at + 1 || is_free(path[at], path[it]))
    };
    std::iter::successors(Some(0), next).filter_map(|at| path.get(at).copied()).collect()
}

/// The bends in a triangle, which are worked out from the walls in and beside it.
fn bends_in(space: &Space, triangle: Triangle) -> Vec<Vertex> {
    let [before, after, corner] = triangle.corners;
    let height = (Wall { segment: [before, after], radius: 0.0 }.nearest(corner) - corner).norm();
    let has_end_close = |wall: &&Wall| {
        let reach = Vector2::repeat(BEND_REACH * (wall.radius.max(0.0) + space.clearance));
        wall.segment.iter().any(|end| triangle.meets(end - reach, end + reach))
    };
    let distance = height + BEND_REACH * space.clearance;
    let walls = space.walls().flat_map(|walls| walls.near([before, after], distance));
    let corners = corners(walls.filter(has_end_close));
    let bends = corners.iter().flat_map(|corner| corner.rounding(space.clearance));
    bends.filter(|bend| triangle.holds(bend.at)).collect()
}
