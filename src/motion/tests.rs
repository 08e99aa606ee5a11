//! Legs against distances and times that have closed forms.

use std::sync::Arc;

use super::*;
use crate::temporal::Time;
use crate::world::World;

/// A wall from the floor to y = 8, between the start and `behind`; and a closed room.
const YARD: &str = "
bounds: [0, 0, 20, 10]
obstacles:
  - {rectangle: [9, 0, 2, 8]}
  - {polygon: [[14, 6], [20, 6], [20, 6.1], [14.1, 6.1], [14.1, 9.7], [14, 9.7]]}
regions:
  near: {at: [7, 2]}
  wide: {at: [2, 8], radius: 2}
  behind: {at: [18, 2]}
  room: {at: [17, 8], radius: 1}
  wall: {at: [10, 4]}
  turned: {at: [2, 2], yaw: 1.5}
vehicles:
  point: {start: [2, 2, 0], max_speed: 2}
  slow: {start: [2, 2, 0], radius: 0.3, max_acceleration: 0.5}
  diff: {model: differential, start: [2, 2, 0], radius: 0.3, max_turn_rate: 0.5}
  tight: {start: [0.32, 2, 0], radius: 0.3}
  stuck: {start: [0.2, 2, 0], radius: 0.3}
  car: {model: car, turning_radius: 1, start: [2, 2, 0], radius: 0.3}
";

fn leg(vehicle: &str, region: &str, seed: u64) -> Result<Arc<Leg>, NoPath> {
    let world = World::parse(YARD).unwrap();
    Router::new(&world, seed, &|| false).leg(vehicle, world.vehicles[vehicle].start, &[region])
}

#[test]
fn a_free_line_is_driven_as_fast_as_the_limits_allow() {
    for (vehicle, region, length, seconds) in [
        ("point", "near", 5.0, 2.5),
        ("point", "wide", 4.1, 2.05),
        ("slow", "near", 5.0, 7.0),
        ("diff", "turned", 0.0, 3.0),
        ("diff", "wide", 4.1, 4.1 + std::f64::consts::PI),
        ("car", "near", 5.0, 5.0),
    ] {
        let leg = leg(vehicle, region, 0).unwrap();
        assert!((leg.length - length).abs() < 1e-9, "{vehicle} to {region}: {}", leg.length);
        assert_eq!(leg.duration, Time::new(seconds), "{vehicle} to {region}");
    }
}

#[test]
fn a_path_round_a_wall_is_nearly_the_shortest() {
    let world = World::parse(YARD).unwrap();
    let by_corners = path::length(
        &[(2.0, 2.0), (9.0, 8.0), (11.0, 8.0), (14.0, 5.4), (18.0, 2.0)]
            .map(|(x, y)| Point::new(x, y)),
    );
    let distance = Router::new(&world, 0, &|| false)
        .distance(Point::new(2.0, 2.0), Point::new(18.0, 2.0))
        .unwrap();
    assert!((distance / by_corners - 1.0).abs() < 0.001, "{distance} for {by_corners}");
    for seed in 0..20 {
        let length = leg("point", "behind", seed).unwrap().length;
        assert!(distance < length && length < 1.01 * distance, "seed {seed}: {length}");
    }
}

#[test]
fn a_free_distance_is_exact_even_along_the_bounds() {
    let world = World::parse(YARD).unwrap();
    let mut router = Router::new(&world, 0, &|| false);
    assert_eq!(router.distance(Point::new(1.0, 1.0), Point::new(4.0, 5.0)), Some(5.0));
    assert_eq!(router.distance(Point::new(0.0, 0.0), Point::new(8.0, 0.0)), Some(8.0));
    assert_eq!(router.distance(Point::new(1.0, 1.0), Point::new(10.0, 4.0)), None);
}

#[test]
fn what_cannot_be_reached_is_told_from_what_was_not() {
    assert!(leg("point", "room", 0).is_ok(), "the gap is 0.3 m wide");
    assert_eq!(leg("slow", "room", 0).unwrap_err(), NoPath::Unreachable);
    assert_eq!(leg("point", "wall", 0).unwrap_err(), NoPath::NoRoom);
    assert_eq!(leg("stuck", "near", 0).unwrap_err(), NoPath::Stuck);
    assert!(leg("tight", "behind", 0).is_ok());
    let world = World::parse(YARD).unwrap();
    let stopped =
        Router::new(&world, 0, &|| true).leg("point", world.vehicles["point"].start, &["behind"]);
    assert_eq!(stopped.unwrap_err(), NoPath::Interrupted);
}

#[test]
fn a_leg_depends_on_its_seed_and_on_no_other_query() {
    let world = World::parse(YARD).unwrap();
    let mut router = Router::new(&world, 7, &|| false);
    let start = world.vehicles["car"].start;
    router.leg("point", start, &["room"]).unwrap();
    let second = router.leg("car", start, &["behind"]).unwrap();
    assert_eq!(second.waypoints, leg("car", "behind", 7).unwrap().waypoints);
    assert_ne!(second.waypoints, leg("car", "behind", 8).unwrap().waypoints);
}

#[test]
fn a_moving_vehicle_sets_out_at_its_speed_and_swerves_if_it_cannot_stop() {
    let models = ["holonomic", "differential", "car, turning_radius: 1"];
    for (model, routing) in
        models.into_iter().flat_map(|it| [(it, Routing::Auto), (it, Routing::Rrt)])
    {
        // It needs 4 m to stop.
        for (obstacle, goal) in [("", 30), ("", 2), ("", -5), ("{circle: [4.2, 0, 0.3]}", 30)] {
            let world = World::parse(&format!(
                "{{obstacles: [{obstacle}], regions: {{goal: {{at: [{goal}, 0]}}}},
                  vehicles: {{r: {{model: {model}, radius: 0.3, max_speed: 2, max_acceleration: 0.5}}}}}}"
            ))
            .unwrap();
            let (mut router, start) =
                (Router::new(&world, 0, &|| false), world.vehicles["r"].start);
            router.configure(routing, Legs::default());
            router.set_moving("r", start.position, [2.0, 0.0].into());
            let leg = router.leg("r", start, &["goal"]).unwrap();
            let velocity = Track(leg.waypoints.clone()).velocity_at(Time::ZERO);
            assert!(
                velocity.x > 1.85 && velocity.y.abs() < 0.1,
                "{model}, {routing:?}, {obstacle}, {goal}: {velocity}"
            );
            if (obstacle, goal) == ("", 30) {
                assert!((leg.duration.to_f64() - 17.0).abs() < 0.01, "{model}: {}", leg.duration);
            }
        }
    }
}

#[test]
fn a_sliver_of_a_region_is_reached_and_a_region_that_only_touches_a_wall_is_not() {
    let within = |radius| {
        let world = World::parse(
            &YARD.replace("[17, 8], radius: 1", &format!("[17, 8], radius: {radius}")),
        )
        .unwrap();
        Router::new(&world, 0, &|| false).leg("slow", world.vehicles["slow"].start, &["room"])
    };
    assert!((within(2.36).unwrap().end.position.y - 5.645).abs() < 0.006);
    assert_eq!(within(2.34).unwrap_err(), NoPath::Unreachable);
}

#[test]
fn a_region_is_entered_at_its_near_side_however_wide_it_is_and_whatever_fills_it() {
    for (radius, obstacle) in [(100.0, 1.0), (5.4, 5.0)] {
        let world = World::parse(&format!(
            "{{obstacles: [{{circle: [0, 0, {obstacle}]}}], regions: {{goal: {{at: [0, 0], radius: {radius}}}}},
              vehicles: {{r: {{radius: 0.3, start: [{}, {}]}}}}}}",
            0.6 * (radius + 2.0),
            0.8 * (radius + 2.0),
        ))
        .unwrap();
        let leg = Router::new(&world, 0, &|| false).leg("r", world.vehicles["r"].start, &["goal"]);
        assert!(leg.unwrap().length < 2.11, "{radius}");
    }
}

#[test]
fn legs_are_reused_only_by_the_router_that_planned_them() {
    let world = World::parse(YARD).unwrap();
    let mut legs = Legs::default();
    let [first, again, by_rrt] = [Routing::Auto, Routing::Auto, Routing::Rrt].map(|routing| {
        let mut router = Router::new(&world, 0, &|| false);
        router.configure(routing, std::mem::take(&mut legs));
        let leg = router.leg("slow", world.vehicles["slow"].start, &["behind"]).unwrap();
        legs = router.into_legs();
        leg
    });
    assert!(Arc::ptr_eq(&first, &again));
    assert_eq!([first.source, by_rrt.source], [Some(PathSource::Roadmap), Some(PathSource::Rrt)]);
}
