//! An occupancy grid, reduced to where a vehicle may be.

use nalgebra::Isometry2;

use super::{Point, Rectangle};

const MAX_CELLS: u64 = 1 << 27;
/// Of the outline of what is blocked. Memory, and the time to make a roadmap, go by these.
const MAX_CORNERS: usize = 1_000_000;

/// Square cells in rows, from the corner at `origin`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Grid {
    pub(crate) width: i64,
    pub(crate) height: i64,
    pub(crate) resolution: f64,
    pub(crate) origin: Isometry2<f64>,
    pub(crate) blocked: Vec<bool>,
}

impl Grid {
    pub(crate) fn check_size(width: u32, height: u32) -> Result<(), String> {
        match u64::from(width) * u64::from(height) {
            1..=MAX_CELLS => Ok(()),
            _ => Err(format!("it is {width} by {height} cells; a map has 1 to {MAX_CELLS}")),
        }
    }

    pub(crate) fn check_detail(&self) -> Result<(), String> {
        let (rows, mut corners) = (self.blocked.chunks(self.width as usize), 0);
        for (below, above) in rows.clone().zip(rows.skip(1)) {
            let squares = below.windows(2).zip(above.windows(2));
            corners += squares
                .filter(|(a, b)| (a[0], b[0]) != (a[1], b[1]) && (a[0], a[1]) != (b[0], b[1]))
                .count();
            if corners > MAX_CORNERS {
                return Err(format!(
                    "its obstacles have more than {MAX_CORNERS} corners; remove the speckle, or use larger cells"
                ));
            }
        }
        Ok(())
    }

    /// Everything off the map is blocked.
    pub(crate) fn is_blocked(&self, column: i64, row: i64) -> bool {
        !(0..self.width).contains(&column)
            || !(0..self.height).contains(&row)
            || self.blocked[(row * self.width + column) as usize]
    }

    /// `point` measured in cells from the grid's corner.
    pub(crate) fn in_cells(&self, point: Point) -> Point {
        self.origin.inverse_transform_point(&point) / self.resolution
    }

    pub(super) fn is_free(&self, point: Point) -> bool {
        let cell = self.in_cells(point);
        !self.is_blocked(cell.x.floor() as i64, cell.y.floor() as i64)
    }

    pub(super) fn extent(&self) -> Option<Rectangle> {
        let (right, top) = (self.width, self.height);
        Rectangle::around(
            [(0, 0), (right, 0), (right, top), (0, top)].map(|(x, y)| self.corner(x, y)),
        )
    }

    /// The lines between free and blocked cells, each as long as it can be.
    pub(super) fn outline(&self) -> Vec<[Point; 2]> {
        let mut lines = Vec::new();
        for row in 0..=self.height {
            let divides = |x| self.is_blocked(x, row) != self.is_blocked(x, row - 1);
            lines.extend(runs(self.width, divides).map(|ends| ends.map(|x| self.corner(x, row))));
        }
        for column in 0..=self.width {
            let divides = |y| self.is_blocked(column, y) != self.is_blocked(column - 1, y);
            lines.extend(
                runs(self.height, divides).map(|ends| ends.map(|y| self.corner(column, y))),
            );
        }
        lines
    }

    pub(crate) fn corner(&self, column: i64, row: i64) -> Point {
        self.origin * (Point::new(column as f64, row as f64) * self.resolution)
    }
}

/// The start and end of each stretch of `0..length` on which `holds` does.
fn runs(length: i64, holds: impl Fn(i64) -> bool) -> impl Iterator<Item = [i64; 2]> {
    let mut end = 0;
    std::iter::from_fn(move || {
        let start = (end..length).find(|&at| holds(at))?;
        end = (start..length).find(|&at| !holds(at)).unwrap_or(length);
        Some([start, end])
    })
}
