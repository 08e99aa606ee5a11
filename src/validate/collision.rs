//! That a trajectory keeps clear, measured against each cell and shape rather than any index.

use geo::{BoundingRect, Distance, Euclidean, Intersects, Line, Rect, coord};

use crate::plan::Waypoint;
use crate::world::{Grid, Obstacle, Point, Rectangle, Terrain, Vehicle};

/// What rounding may take off a clearance, in metres.
const ROUNDING: f64 = 1e-6;

pub(super) struct Obstacles<'a> {
    terrain: &'a Terrain,
    /// A box around each polygon, to pass over the far ones.
    boxes: Vec<Option<Rect>>,
}

fn line(a: Point, b: Point) -> Line {
    Line::new((a.x, a.y), (b.x, b.y))
}

impl<'a> Obstacles<'a> {
    pub(super) fn new(terrain: &'a Terrain) -> Self {
        let around = |obstacle: &Obstacle| match obstacle {
            Obstacle::Polygon(polygon) => polygon.bounding_rect(),
            Obstacle::Circle { .. } => None,
        };
        Obstacles { terrain, boxes: terrain.obstacles.iter().map(around).collect() }
    }

    /// The vehicle keeps its margin. If it starts inside that, it gets no nearer, never touches,
    /// and has its margin back where it stops.
    pub(super) fn clear(&self, vehicle: &Vehicle, points: &[Waypoint]) -> Result<(), String> {
        let limit = vehicle.clearance() + ROUNDING;
        let start = points[0].pose().position;
        let required =
            self.distance(start, start, limit).clamp(vehicle.radius, vehicle.clearance());
        for pair in points.windows(2) {
            let (from, to) = (pair[0].pose().position, pair[1].pose().position);
            let distance = self.distance(from, to, limit);
            if distance <= 0.0 || distance < required - ROUNDING {
                let distance = distance.max(0.0);
                return Err(format!(
                    "passes {distance:.3} m from an obstacle near ({:.2}, {:.2}), and needs {required:.3} m",
                    to.x, to.y
                ));
            }
        }
        let end = points[points.len() - 1].pose().position;
        if end != start && self.distance(end, end, limit) < vehicle.clearance() - ROUNDING {
            return Err("ends inside its margin".into());
        }
        Ok(())
    }

    /// From the line between `a` and `b` to the nearest obstacle, or `limit` if that is less.
    fn distance(&self, a: Point, b: Point, limit: f64) -> f64 {
        let mut nearest = limit;
        if let Some(Rectangle { min, max }) = self.terrain.bounds {
            nearest = nearest.min((a.inf(&b) - min).min()).min((max - a.sup(&b)).min());
        }
        let Rectangle { min, max } = Rectangle { min: a.inf(&b), max: a.sup(&b) }.grown(limit);
        let reach = Rect::new((min.x, min.y), (max.x, max.y));
        for (obstacle, around) in self.terrain.obstacles.iter().zip(&self.boxes) {
            nearest = nearest.min(match obstacle {
                _ if around.is_some_and(|around| !around.intersects(&reach)) => limit,
                Obstacle::Polygon(polygon) => Euclidean.distance(&line(a, b), polygon),
                Obstacle::Circle { centre, radius } => {
                    Euclidean.distance(coord! { x: centre.x, y: centre.y }, &line(a, b)) - radius
                }
            });
        }
        match &self.terrain.grid {
            Some(grid) => nearest.min(
                grid.resolution
                    * cells_apart(
                        grid,
                        grid.in_cells(a),
                        grid.in_cells(b),
                        limit / grid.resolution,
                    ),
            ),
            None => nearest,
        }
    }
}

/// As [`Obstacles::distance`], for the blocked cells, and measured in cells.
fn cells_apart(grid: &Grid, a: Point, b: Point, limit: f64) -> f64 {
    let size = Point::new(grid.width as f64, grid.height as f64);
    let mut nearest = limit.min(a.inf(&b).coords.min()).min((size - a.sup(&b)).min());
    if nearest <= 0.0 {
        return 0.0;
    }
    let Rectangle { min, max } = Rectangle { min: a.inf(&b), max: a.sup(&b) }.grown(nearest);
    let path = line(a, b);
    for row in min.y as i64..=max.y as i64 {
        for column in (min.x as i64..=max.x as i64).filter(|&column| grid.is_blocked(column, row)) {
            let (x, y) = (column as f64, row as f64);
            if Euclidean.distance(coord! { x: x + 0.5, y: y + 0.5 }, &path) < nearest + 0.71 {
                nearest =
                    nearest.min(Euclidean.distance(&path, &Rect::new((x, y), (x + 1.0, y + 1.0))));
            }
        }
    }
    nearest
}
