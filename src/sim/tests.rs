//! The navigator, in closed loop with a simulated vehicle and its laser.

use std::f64::consts::{PI, TAU};

use nalgebra::Vector2;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use super::body::{BEAMS, Body, Yard};
use crate::motion::{Navigator, Router, Track, Velocity};
use crate::temporal::Time;
use crate::world::{Obstacle, Point, Pose, World, turn};

const STEP: f64 = 0.05;
const VEHICLES: [&str; 3] = [
    "model: holonomic, max_speed: 1, max_acceleration: 1",
    "model: differential, max_speed: 0.8, max_acceleration: 0.5, max_turn_rate: 1.2",
    "model: car, turning_radius: 0.6, max_speed: 0.8, max_acceleration: 1",
];

struct Drive {
    /// Against the time that the leg was planned to take.
    time_taken: f64,
    miss: f64,
    yaw_miss: f64,
    /// Between the body and anything else.
    least_gap: f64,
}

fn world(vehicle: &str, obstacles: &str) -> World {
    World::parse(&format!(
        "{{bounds: [0, 0, 14, 10], obstacles: [{obstacles}], regions: {{goal: {{at: [12, 5], yaw: 0.5}}, home: {{at: [1, 1]}}}},
          vehicles: {{r: {{{vehicle}, radius: 0.3, start: [1.5, 5, 0]}}}}}}"
    ))
    .unwrap()
}

/// Drives the leg that is planned on `map`, with `surprise` on the ground too, until it stops.
/// Each velocity takes effect a step after it is chosen.
/// At the step `recall` it is sent home instead.
fn drive(map: &World, surprise: Option<Obstacle>, recall: Option<i32>) -> Drive {
    let vehicle = &map.vehicles["r"];
    let route = |from, to| Router::new(map, 0, &|| false).leg("r", from, &[to]).unwrap();
    let mut leg = route(vehicle.start, "goal");
    let mut yard = Yard::new(surprise.map_or_else(|| map.clone(), |it| map.with_obstacle(it)));
    let mut navigator = Navigator::new(vehicle, Track(leg.waypoints.clone()));
    let (mut velocity, mut least_gap, mut steps) = (Velocity::default(), f64::INFINITY, 0);
    while steps < 2000 && !navigator.is_done(velocity) {
        let Body { pose, velocity: moving } = yard.bodies["r"];
        if recall == Some(steps) {
            leg = route(pose, "home");
            navigator = Navigator::new(vehicle, Track(leg.waypoints.clone()));
        }
        let hit = |(beam, range): (u32, f64)| {
            let angle = pose.yaw - PI + TAU * f64::from(beam) / f64::from(BEAMS);
            range
                .is_finite()
                .then(|| pose.position + Vector2::new(angle.cos(), angle.sin()) * range)
        };
        let hits: Vec<_> = (0..).zip(yard.scan("r")).filter_map(hit).collect();
        let next =
            navigator.steer(map, pose, &hits, (moving.towards(velocity, vehicle, STEP), STEP));
        assert!(!yard.drive("r", velocity, STEP), "contact at {pose:?}");
        least_gap = least_gap.min(yard.world.clearance.at(pose.position, 9.0) - vehicle.radius);
        (velocity, steps) = (next, steps + 1);
    }
    let pose = yard.bodies["r"].pose;
    Drive {
        time_taken: f64::from(steps) * STEP / leg.duration.to_f64(),
        miss: (pose.position - leg.end.position).norm(),
        yaw_miss: turn(pose.yaw, leg.end.yaw).abs(),
        least_gap,
    }
}

fn among_walls(vehicle: &str, seed: u64) -> World {
    let mut rng = Pcg64::seed_from_u64(seed);
    let mut wall = |x| format!("{{rectangle: [{x}, {}, 0.4, 4]}}", rng.random_range(1.5..4.5));
    world(vehicle, &format!("{}, {}", wall(4), wall(8)))
}

fn seeds() -> u64 {
    std::env::var("DRIVE_SEEDS").map_or(12, |seeds| seeds.parse().unwrap())
}

#[test]
fn each_model_follows_its_leg_among_walls() {
    for vehicle in VEHICLES {
        let mut times = Vec::new();
        for seed in 0..seeds() {
            let run = drive(&among_walls(vehicle, seed), None, None);
            let is_there = run.miss < 0.1 && run.yaw_miss < 0.2;
            assert!(
                is_there && run.least_gap > 0.0,
                "{vehicle}, {seed}: {} {} {}",
                run.miss,
                run.yaw_miss,
                run.time_taken
            );
            times.push(run.time_taken);
        }
        times.sort_by(f64::total_cmp);
        println!(
            "{vehicle}: {:.2} of the planned time, {:.2} at worst",
            times[times.len() / 2],
            times[times.len() - 1]
        );
        assert!(times[times.len() / 2] < 1.2);
    }
}

#[test]
fn one_that_is_sent_back_at_full_speed_touches_nothing() {
    for vehicle in &VEHICLES[..2] {
        for seed in 0..2 * seeds() {
            let run = drive(&among_walls(vehicle, seed), None, Some(40 + 7 * seed as i32 % 160));
            assert!(run.miss < 0.1 && run.least_gap > 0.0, "{vehicle}, {seed}: {}", run.miss);
        }
    }
}

#[test]
fn each_model_goes_round_what_is_not_on_the_map() {
    for vehicle in VEHICLES {
        for seed in 0..seeds() {
            let mut rng = Pcg64::seed_from_u64(seed);
            let centre = Point::new(rng.random_range(4.5..8.0), rng.random_range(4.7..5.3));
            let surprise = Obstacle::Circle { centre, radius: rng.random_range(0.15..0.6) };
            let run = drive(&world(vehicle, ""), Some(surprise), None);
            assert!(run.miss < 0.1 && run.least_gap > 0.0, "{vehicle}, {seed}: {}", run.miss);
        }
    }
}

#[test]
fn a_holonomic_vehicle_with_a_blind_side_turns_before_it_goes_that_way() {
    let map = world(VEHICLES[0], "");
    let pose = |x| Pose { position: Point::new(x, 5.0), yaw: 0.0 };
    let backwards = Track(vec![(Time::ZERO, pose(5.0)), (Time::new(3.0), pose(2.0))]);
    let mut navigator = Navigator::new(&map.vehicles["r"], backwards);
    let last = (Velocity::default(), STEP);
    assert!(navigator.steer(&map, pose(5.0), &[], last).linear.x < 0.0);
    navigator.face_forwards();
    let velocity = navigator.steer(&map, pose(5.0), &[], last);
    assert!(velocity.linear.norm() == 0.0 && velocity.turn != 0.0);
}

#[test]
fn none_touches_a_wall_that_it_cannot_get_round() {
    for vehicle in VEHICLES {
        let corners =
            [(6.0, 0.0), (7.0, 0.0), (7.0, 10.0), (6.0, 10.0)].map(|(x, y)| Point::new(x, y));
        let run = drive(&world(vehicle, ""), Some(Obstacle::polygon(corners)), None);
        assert!(run.miss > 6.0 && run.least_gap > 0.0, "{vehicle}");
    }
}

#[test]
fn an_obstacle_that_is_added_blocks_every_cell_that_it_touches() {
    let mut yard = Yard::new(World::parse("bounds: [0, 0, 2, 1]").unwrap());
    let sliver = [(0.52, 0.0), (0.53, 0.0), (0.53, 1.0)].map(|(x, y)| Point::new(x, y));
    yard.add(Obstacle::polygon(sliver));
    let map = yard.add(Obstacle::Circle { centre: Point::new(1.5, 0.5), radius: 0.2 }).unwrap();
    assert!((0..20).all(|row| map.is_blocked(10, row) && !map.is_blocked(12, row)));
    assert!(map.is_blocked(30, 10) && map.is_blocked(33, 10) && !map.is_blocked(35, 10));
}

#[test]
fn the_laser_sees_walls_shapes_and_other_vehicles_and_a_body_stops_at_them() {
    let mut yard = Yard::new(World::parse(
        "{bounds: [-2, -3, 50, 50], obstacles: [{circle: [4, 0, 1]}], vehicles: {r: {radius: 0.5}, q: {radius: 0.25, start: [0, 6]}}}",
    ).unwrap());
    let ranges = yard.scan("r");
    for (quarter, expected) in [2.0, 3.0, 3.0, 5.75].into_iter().enumerate() {
        assert!((ranges[quarter * BEAMS as usize / 4] - expected).abs() < 1e-9);
    }
    assert_eq!(ranges[5 * BEAMS as usize / 8], f64::INFINITY);
    let forwards = Velocity { linear: Vector2::new(9.0, 0.0), turn: 0.0 };
    let moves = (0..99).take_while(|_| !yard.drive("r", forwards, 0.3)).count();
    assert_eq!((moves, (yard.bodies["r"].pose.position.x * 100.0).round()), (8, 240.0));
}
