//! What is in a vehicle's way.

use geo::Intersects;

use super::{Grid, Point};

/// A box along the axes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Rectangle {
    pub(crate) min: Point,
    pub(crate) max: Point,
}

impl Rectangle {
    /// The least box around `points`, if there are any.
    pub(crate) fn around(points: impl IntoIterator<Item = Point>) -> Option<Rectangle> {
        let boxes = points.into_iter().map(|point| Rectangle { min: point, max: point });
        boxes.reduce(|a, b| Rectangle { min: a.min.inf(&b.min), max: a.max.sup(&b.max) })
    }

    pub(crate) fn grown(self, by: f64) -> Rectangle {
        Rectangle { min: self.min.map(|v| v - by), max: self.max.map(|v| v + by) }
    }

    pub(crate) fn contains(&self, point: Point) -> bool {
        self.min <= point && point <= self.max
    }

    pub(crate) fn corners(&self) -> [Point; 4] {
        let Rectangle { min, max } = *self;
        [min, Point::new(max.x, min.y), max, Point::new(min.x, max.y)]
    }
}

/// A solid shape.
#[derive(Clone, Debug)]
pub(crate) enum Obstacle {
    Polygon(geo::Polygon),
    Circle { centre: Point, radius: f64 },
}

impl Obstacle {
    pub(crate) fn polygon(corners: impl IntoIterator<Item = Point>) -> Obstacle {
        let outline = corners.into_iter().map(|corner| (corner.x, corner.y)).collect();
        Obstacle::Polygon(geo::Polygon::new(outline, Vec::new()))
    }

    fn contains(&self, point: Point) -> bool {
        match self {
            Obstacle::Polygon(polygon) => polygon.intersects(&geo::Point::new(point.x, point.y)),
            Obstacle::Circle { centre, radius } => (point - centre).norm() <= *radius,
        }
    }
}

/// Free space is what lies inside the bounds, on a free cell of the map, and in no obstacle.
#[derive(Clone, Debug, Default)]
pub(crate) struct Terrain {
    pub(crate) grid: Option<Grid>,
    pub(crate) bounds: Option<Rectangle>,
    pub(crate) obstacles: Vec<Obstacle>,
}

impl Terrain {
    pub(crate) fn is_free(&self, point: Point) -> bool {
        self.is_on_map(point) && !self.obstacles.iter().any(|obstacle| obstacle.contains(point))
    }

    /// Whether it is free but for the obstacles, which take time to go through.
    pub(crate) fn is_on_map(&self, point: Point) -> bool {
        self.bounds.is_none_or(|bounds| bounds.contains(point))
            && self.grid.as_ref().is_none_or(|grid| grid.is_free(point))
    }

    /// Whether a cell may be free that is blocked in `other`.
    pub(crate) fn has_room_that(&self, other: &Terrain) -> bool {
        let shape = |grid: &Grid| (grid.width, grid.height, grid.resolution, grid.origin);
        match (&self.grid, &other.grid) {
            (Some(own), Some(other)) if shape(own) == shape(other) => {
                own.blocked.iter().zip(&other.blocked).any(|(&own, &other)| other && !own)
            }
            (_, other) => other.is_some(),
        }
    }

    /// A box that holds all free space, unless that is endless.
    pub(crate) fn extent(&self) -> Option<Rectangle> {
        self.grid.as_ref().and_then(Grid::extent).or(self.bounds)
    }
}
