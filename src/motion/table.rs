//! Kala's cost matrix (III-B): the lengths of the ways between many places, without their legs.

use super::roadmap::Roadmap;
use super::space::Space;
use crate::world::Point;

/// A row for each source, infinite where the roadmap has no way. A way that is not straight is not
/// pulled taut, so it is a few percent too long. Once it `is_hurried`, straight lines must do.
pub(super) fn lengths(
    space: &Space,
    sources: &[Point],
    targets: &[Point],
    is_hurried: &dyn Fn() -> bool,
) -> Vec<Vec<f64>> {
    let mut doors = None;
    let row = |&source: &Point| {
        let Some(start) = space.way_out(source) else { return vec![f64::INFINITY; targets.len()] };
        let is_hurried = is_hurried();
        let straight = |&it: &Point| {
            if is_hurried || space.connects(start, it) {
                (it - source).norm()
            } else {
                f64::INFINITY
            }
        };
        let mut row: Vec<_> = targets.iter().map(straight).collect();
        if row.contains(&f64::INFINITY) {
            let roadmap = Roadmap::of(space);
            let doors = doors.get_or_insert_with(|| {
                Vec::from_iter(targets.iter().map(|&it| roadmap.doors(space, it)))
            });
            let reached = roadmap.lengths_from(space, start);
            for (length, doors) in row.iter_mut().zip(doors) {
                *length = doors
                    .iter()
                    .map(|&(vertex, rest)| reached[vertex] + rest)
                    .fold(*length, f64::min);
            }
        }
        row
    };
    sources.iter().map(row).collect()
}
