//! Rapidly-exploring random trees (Walcott 2.3.2), grown from both ends until they meet
//! (RRT-Connect; Kuffner and LaValle, 2000). Probabilistically complete; not optimal.
//! Under `--router auto`, it finds the ways that the roadmap misses.

use rand::RngExt;

use super::space::{Space, direction};
use super::tree::Tree;
use super::{NoPath, Search};
use crate::world::Point;

impl Tree<Point> {
    /// Grows the nearest node towards `target`, by `reach` or, where a wall is in the way, by less.
    fn extend(&mut self, space: &Space, target: Point, reach: f64) -> Option<(usize, Point)> {
        let (nearest, from) = self.nearest(target)?;
        let full = if (target - from).norm() <= reach {
            target
        } else {
            from + (target - from).normalize() * reach
        };
        let to = space.step(from, full)?;
        Some((self.add(to, to, Some(nearest)), to))
    }
}

/// A path from `start` to one of `goals`, all of which the disc fits at.
pub(super) fn connect(
    space: &Space,
    start: Point,
    goals: &[Point],
    iterations: u32,
    search: &mut Search,
) -> Result<Vec<Point>, NoPath> {
    let mut trees = [&[start], goals].map(|roots| {
        let mut tree = Tree::new();
        roots.iter().for_each(|&root| _ = tree.add(root, root, None));
        tree
    });
    let reach = space.diagonal() / 10.0;
    for iteration in 0..iterations as usize {
        search.go_on()?;
        let (grown, other) = (iteration % 2, 1 - iteration % 2);
        let target = if search.rng.random_bool(0.25) {
            // Near the tree, at any scale: uniform samples alone rarely fall inside a narrow passage.
            let around = trees[grown].state(search.rng.random_range(0..trees[grown].len()));
            around
                + direction(search.rng.random_range(-3.2..3.2)) * reach
                    / search.rng.random_range(0.0..8.0_f64).exp2()
        } else {
            space.sample(&mut search.rng)
        };
        let Some((node, point)) = trees[grown].extend(space, target, reach) else { continue };
        if let Some((met, _)) =
            trees[other].extend(space, point, f64::INFINITY).filter(|&(_, to)| to == point)
        {
            let [from_start, from_goal] = if grown == 0 { [node, met] } else { [met, node] };
            let mut path = trees[0].branch(from_start);
            path.extend(trees[1].branch(from_goal).into_iter().rev().skip(1));
            return Ok(path);
        }
    }
    Err(NoPath::NotFound)
}
