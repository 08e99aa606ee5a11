//! Exact distances to the edge of free space.
//!
//! Cells, polygons, circles and bounds all become walls in one R-tree, so a query costs what the
//! walls near it cost, however wide the world is.

use rstar::{AABB, PointDistance, RTree, RTreeObject, SelectionFunction};

use super::{Obstacle, Point, Rectangle, Terrain};

type Segment = [Point; 2];

/// Everything within `radius` of a segment.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Wall {
    pub(crate) segment: Segment,
    pub(crate) radius: f64,
}

impl Wall {
    /// The point of its segment that is nearest to `point`.
    pub(crate) fn nearest(&self, point: Point) -> Point {
        nearest(self.segment, point)
    }

    /// The points of its segment and of the other's that are nearest to each other.
    pub(crate) fn bridge(&self, other: &Wall) -> Segment {
        bridge(self.segment, other.segment)
    }
}

impl PointDistance for Wall {
    /// To the box around it, which is enough to put walls in order.
    fn distance_2(&self, point: &[f64; 2]) -> f64 {
        self.envelope().distance_2(point)
    }
}

impl RTreeObject for Wall {
    type Envelope = AABB<[f64; 2]>;

    fn envelope(&self) -> Self::Envelope {
        let [a, b] = self.segment;
        let Rectangle { min, max } =
            Rectangle { min: a.inf(&b), max: a.sup(&b) }.grown(self.radius.max(0.0));
        AABB::from_corners(min.into(), max.into())
    }
}

/// An index of the walls of a [`Terrain`]. It does not know their inside from their outside: a
/// path is free when it starts in free space and keeps clear of them.
#[derive(Clone, Debug, Default)]
pub(crate) struct Clearance {
    walls: RTree<Wall>,
}

impl Clearance {
    pub(crate) fn new(terrain: &Terrain) -> Clearance {
        let mut lines = terrain.grid.as_ref().map(|grid| grid.outline()).unwrap_or_default();
        if let Some([a, b, c, d]) = terrain.bounds.map(|bounds| bounds.corners()) {
            lines.extend([[a, b], [b, c], [c, d], [d, a]]);
        }
        let mut walls = Vec::new();
        for obstacle in &terrain.obstacles {
            match obstacle {
                Obstacle::Polygon(polygon) => {
                    let sides = polygon.exterior().lines();
                    lines.extend(
                        sides.map(|side| [side.start, side.end].map(|p| Point::new(p.x, p.y))),
                    );
                }
                &Obstacle::Circle { centre, radius } => {
                    walls.push(Wall { segment: [centre; 2], radius })
                }
            }
        }
        walls.extend(lines.into_iter().map(|segment| Wall { segment, radius: 0.0 }));
        walls.into_iter().collect()
    }

    pub(crate) fn walls(&self) -> impl Iterator<Item = &Wall> {
        self.walls.iter()
    }

    /// The walls that are nearer than `distance` to a segment.
    pub(crate) fn near(&self, segment: Segment, distance: f64) -> impl Iterator<Item = &Wall> {
        self.walls.locate_with_selection_function(Near { segment, distance })
    }

    /// All the walls, about in the order of their distances from `point`.
    pub(crate) fn outwards_from(&self, point: Point) -> impl Iterator<Item = &Wall> {
        self.walls.nearest_neighbor_iter(point.into())
    }

    /// Whether the line from `a` to `b` keeps at least `distance`, which is positive, from walls.
    pub(crate) fn keeps(&self, a: Point, b: Point, distance: f64) -> bool {
        self.near([a, b], distance).next().is_none()
    }

    /// The distance from `point` to the nearest wall, or `limit` if that is less.
    pub(crate) fn at(&self, point: Point, limit: f64) -> f64 {
        self.along(point, point, limit)
    }

    /// As [`Clearance::at`], for the line from `a` to `b`.
    pub(crate) fn along(&self, a: Point, b: Point, limit: f64) -> f64 {
        let walls = self.near([a, b], limit);
        walls.map(|wall| between(wall.segment, [a, b]) - wall.radius).fold(limit, f64::min)
    }

    /// How far a ray goes before it meets a wall or one of the `discs`; infinity past `reach`.
    #[cfg(any(feature = "ros", test))]
    pub(crate) fn cast(
        &self,
        from: Point,
        direction: nalgebra::Vector2<f64>,
        reach: f64,
        discs: impl Iterator<Item = (Point, f64)>,
    ) -> f64 {
        let to_disc = |(centre, radius): (Point, f64)| {
            let aside = direction.perp(&(centre - from));
            direction.dot(&(centre - from)) - (radius * radius - aside * aside).sqrt()
        };
        let to_wall = |&Wall { segment: [a, b], radius }: &Wall| match a == b {
            true => to_disc((a, radius)),
            false => (a - from).perp(&(b - a)) / direction.perp(&(b - a)),
        };
        let ranges = self.near([from, from + direction * reach], 1e-9).map(to_wall);
        let ranges = ranges.chain(discs.map(to_disc)).filter(|range| (0.0..=reach).contains(range));
        ranges.fold(f64::INFINITY, f64::min)
    }

    /// The corners of a box around every wall, if there is one.
    pub(crate) fn extent(&self) -> Option<[Point; 2]> {
        let envelope = self.walls.root().envelope();
        (self.walls.size() > 0).then(|| [envelope.lower().into(), envelope.upper().into()])
    }
}

impl FromIterator<Wall> for Clearance {
    fn from_iter<I: IntoIterator<Item = Wall>>(walls: I) -> Clearance {
        Clearance { walls: RTree::bulk_load(walls.into_iter().collect()) }
    }
}

/// Selects the walls nearer than `distance` to a segment.
struct Near {
    segment: Segment,
    distance: f64,
}

impl SelectionFunction<Wall> for Near {
    /// Looks for an axis that separates the segment from the grown box.
    fn should_unpack_parent(&self, envelope: &AABB<[f64; 2]>) -> bool {
        let [a, b] = self.segment;
        let Rectangle { min, max } =
            Rectangle { min: envelope.lower().into(), max: envelope.upper().into() }
                .grown(self.distance);
        let (along, half) = (b - a, (max - min) / 2.0);
        a.inf(&b) <= max
            && min <= a.sup(&b)
            && along.perp(&(min + half - a)).abs()
                <= half.x * along.y.abs() + half.y * along.x.abs()
    }

    fn should_unpack_leaf(&self, wall: &Wall) -> bool {
        self.should_unpack_parent(&wall.envelope())
            && between(self.segment, wall.segment) < self.distance + wall.radius
    }
}

fn nearest([a, b]: Segment, point: Point) -> Point {
    let along = b - a;
    let fraction = (point - a).dot(&along) / along.norm_squared().max(f64::MIN_POSITIVE);
    a + along * fraction.clamp(0.0, 1.0)
}

fn bridge(first @ [a, b]: Segment, second @ [c, d]: Segment) -> Segment {
    let heights =
        |[from, to]: Segment, ends: Segment| ends.map(|it| (to - from).perp(&(it - from)));
    let ([at_a, at_b], [at_c, at_d]) = (heights(second, first), heights(first, second));
    if at_a * at_b < 0.0 && at_c * at_d < 0.0 {
        return [a.lerp(&b, at_a / (at_a - at_b)); 2];
    }
    let span = |[p, q]: Segment| (q - p).norm_squared();
    let others = [[b, nearest(second, b)], [nearest(first, c), c], [nearest(first, d), d]];
    let shorter = |best, other| if span(other) < span(best) { other } else { best };
    others.into_iter().fold([a, nearest(second, a)], shorter)
}

fn between(first: Segment, second: Segment) -> f64 {
    let [here, there] = bridge(first, second);
    (there - here).norm()
}
