//! Kinematic vehicles: discs that take velocities, stop at what they would hit, and carry a laser.

use std::collections::BTreeMap;
use std::f64::consts::{PI, SQRT_2, TAU};

use nalgebra::{Isometry2, Rotation2, Vector2};

use crate::motion::Velocity;
use crate::world::{
    Clearance, Grid, Obstacle, Point, Pose, Rectangle, Terrain, Vehicle, World, turn,
};

/// The laser's beams, evenly all round from straight behind, and how far they reach in metres.
pub(crate) const BEAMS: u32 = 240;
pub(crate) const RANGE: f64 = 8.0;
/// What stands in for the size of a vehicle that has none, so that it passes through no wall.
const LEAST_RADIUS: f64 = 1e-3;
/// Of a map that is made from a world's bounds.
const RESOLUTION: f64 = 0.05;
const MAX_CELLS: f64 = 1.6e7;

#[derive(Clone, Copy)]
pub(crate) struct Body {
    pub(crate) pose: Pose,
    pub(crate) velocity: Velocity,
}

/// The vehicles of a world, on its ground.
pub(crate) struct Yard {
    pub(crate) world: World,
    pub(crate) bodies: BTreeMap<String, Body>,
    /// The map as a mapper would publish it, once an obstacle has been added.
    map: Option<Grid>,
}

impl Yard {
    pub(crate) fn new(world: World) -> Yard {
        let parked =
            |vehicle: &Vehicle| Body { pose: vehicle.start, velocity: Velocity::default() };
        let bodies = world.vehicles.iter().map(|(name, it)| (name.clone(), parked(it))).collect();
        Yard { world, bodies, map: None }
    }

    /// Puts an obstacle on the ground, and returns the map with it, if the world can have one.
    pub(crate) fn add(&mut self, obstacle: Obstacle) -> Option<&Grid> {
        self.world = self.world.with_obstacle(obstacle.clone());
        let Terrain { grid, bounds, .. } = &self.world.terrain;
        let mut map = self.map.take().or_else(|| grid.clone()).or_else(|| blank_map((*bounds)?))?;
        let alone = Terrain { obstacles: vec![obstacle], ..Terrain::default() };
        let edges = Clearance::new(&alone);
        for (index, (row, column)) in (0..map.height)
            .flat_map(|row| (0..map.width).map(move |column| (row, column)))
            .enumerate()
        {
            let centre =
                nalgebra::center(&map.corner(column, row), &map.corner(column + 1, row + 1));
            map.blocked[index] |=
                !edges.keeps(centre, centre, map.resolution / SQRT_2) || !alone.is_free(centre);
        }
        Some(self.map.insert(map))
    }

    /// Moves a vehicle for `seconds`, as near to `wanted` as its limits allow. Says whether it
    /// was stopped by something in its way.
    pub(crate) fn drive(&mut self, name: &str, wanted: Velocity, seconds: f64) -> bool {
        let (vehicle, Body { pose, velocity }) = (&self.world.vehicles[name], self.bodies[name]);
        let mut velocity = velocity.towards(wanted, vehicle, seconds);
        let heading = Rotation2::new(pose.yaw + velocity.turn * seconds / 2.0);
        let mut position = pose.position + heading * velocity.linear * seconds;

        let radius = vehicle.radius.max(LEAST_RADIUS);
        let room = |point: Point| {
            let others = self.others(name).map(|(centre, size)| (centre - point).norm() - size);
            others.fold(self.world.clearance.at(point, radius), f64::min)
        };
        let is_stopped = room(position) < room(pose.position)
            || !self.world.clearance.keeps(pose.position, position, LEAST_RADIUS / 2.0);
        if is_stopped {
            position = pose.position;
            let on_the_spot = Velocity { linear: Vector2::zeros(), ..velocity };
            velocity = Velocity::default().towards(on_the_spot, vehicle, seconds);
        }
        let pose = Pose { position, yaw: turn(0.0, pose.yaw + velocity.turn * seconds) };
        self.bodies.insert(name.to_owned(), Body { pose, velocity });
        is_stopped
    }

    /// The range of each beam; infinite where it meets nothing.
    pub(crate) fn scan(&self, name: &str) -> Vec<f64> {
        let Pose { position, yaw } = self.bodies[name].pose;
        let range = |beam| {
            let angle = yaw - PI + TAU * f64::from(beam) / f64::from(BEAMS);
            let direction = Vector2::new(angle.cos(), angle.sin());
            self.world.clearance.cast(position, direction, RANGE, self.others(name))
        };
        (0..BEAMS).map(range).collect()
    }

    fn others(&self, name: &str) -> impl Iterator<Item = (Point, f64)> {
        let others = self.bodies.iter().filter(move |(other, _)| *other != name);
        others.map(|(other, body)| (body.pose.position, self.world.vehicles[other].radius))
    }
}

fn blank_map(Rectangle { min, max }: Rectangle) -> Option<Grid> {
    let size = ((max - min) / RESOLUTION).map(f64::ceil);
    (size.product() <= MAX_CELLS).then(|| Grid {
        width: size.x as i64,
        height: size.y as i64,
        resolution: RESOLUTION,
        origin: Isometry2::translation(min.x, min.y),
        blocked: vec![false; size.product() as usize],
    })
}
