//! Proof that a region cannot be reached, which no sampling planner can give.

use std::collections::{HashMap, VecDeque};

use nalgebra::Vector2;

use super::space::Space;
use super::{NoPath, Search};
use crate::world::{Point, Region};

/// The raster is at most this many cells across; a coarser one proves less.
const CELLS_ACROSS: f64 = 1500.0;

/// Why no path has been found from `start` to `region`.
///
/// Floods a raster from both, through every cell in which the disc might fit somewhere. A real
/// path only crosses such cells, so if either flood runs dry before they meet, there is none.
pub(super) fn verdict(space: &Space, start: Point, region: &Region, search: &Search) -> NoPath {
    // A vehicle that starts inside its margin may stay that near to walls at first.
    let clearance = space.room_at(start);
    let size = (clearance / 4.0).max(space.diagonal() / CELLS_ACROSS);
    let half_diagonal = size * 0.7072;
    let extent = space.extent.grown(size);
    let cell_of = |point: Point| (point / size).coords.map(|v| v.round() as i64);
    let centre_of = |cell: Vector2<i64>| Point::from(cell.cast::<f64>() * size);
    let may_fit = |cell| {
        let centre = centre_of(cell);
        extent.contains(centre)
            && space.keeps(centre, centre, clearance - half_diagonal)
            && (clearance > half_diagonal
                || !space.keeps(centre, centre, half_diagonal)
                || space.world.terrain.is_free(centre))
    };

    let low = cell_of(region.centre.map(|v| v - region.radius).sup(&extent.min));
    let high = cell_of(region.centre.map(|v| v + region.radius).inf(&extent.max));
    let around_region =
        (low.x..=high.x).flat_map(|x| (low.y..=high.y).map(move |y| Vector2::new(x, y)));
    let in_region =
        around_region.filter(|&cell| region.distance_from(centre_of(cell)) <= half_diagonal);

    let mut fronts = [VecDeque::from([cell_of(start)]), in_region.collect()];
    let mut flooded_by = HashMap::new();
    loop {
        for (side, front) in fronts.iter_mut().enumerate() {
            let Some(cell) = front.pop_front() else { return NoPath::Unreachable };
            match flooded_by.get(&cell) {
                Some(&other) if other != side => return NoPath::NotFound,
                None if may_fit(cell) => {
                    flooded_by.insert(cell, side);
                    front.extend(
                        [[1, 0], [-1, 0], [0, 1], [0, -1]].map(|step| cell + Vector2::from(step)),
                    );
                }
                _ => {}
            }
        }
        if let Err(interrupted) = search.go_on() {
            return interrupted;
        }
    }
}
