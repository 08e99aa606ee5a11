//! Vehicles that do not keep to their trajectories.

use std::sync::Arc;

use super::bench::Bench;
use crate::executive::CommandState::Succeeded;
use crate::executive::Input;
use crate::world::{Grid, Obstacle, Point, Terrain};

const NOTHING: [&str; 0] = [];

#[test]
fn a_leg_is_sent_when_it_is_due_and_arrival_is_taken_from_the_pose() {
    let mut bench = Bench::running("r.scan() @ near; r.dig() @ far");
    let heard = bench.at(50.0).hear();
    assert!(heard.len() == 1 && heard[0].contains("has never given a pose"), "{heard:?}");
    assert_eq!(bench.place(4.8, 0.0).hear(), NOTHING);
    assert_eq!(bench.place(4.95, 0.03).hear(), ["start scan"]);
    assert_eq!(bench.replan("", "", &[]).settle(), ["a 2", "a Executing", "answer 2"]);
    assert_eq!(bench.report("scan", Succeeded).hear(), ["r from 5 0 to 0 18"]);
}

#[test]
fn one_that_is_early_is_not_kept_waiting() {
    let heard = Bench::running("r.dig() @ far").at(12.0).place(0.0, 20.0).settle();
    assert_eq!(heard, ["a 2", "a Executing", "start dig", "r stops"]);
}

#[test]
fn one_that_strays_gets_a_leg_from_where_it_is() {
    let mut bench = Bench::running("r.scan() @ near");
    assert_eq!(bench.at(2.0).place(2.0, 0.9).settle(), NOTHING);
    assert_eq!(bench.at(3.0).place(2.0, 3.0).settle(), ["a 2", "a Executing", "r from 2 3 to 5 0"]);
}

#[test]
fn one_that_is_delayed_goes_somewhere_nearer_while_there_is_time() {
    let mut bench = Bench::running("choose { r.dig() @ far, r.scan() = 50 @ near } [0, 25]");
    assert_eq!(bench.at(8.0).place(0.0, 1.2).settle(), NOTHING);
    assert_eq!(bench.at(8.5).settle(), ["a 2", "a Executing", "r from 0 1 to 5 0"]);
}

#[test]
fn one_that_is_delayed_with_no_alternative_is_waited_for_until_its_deadline() {
    let mut bench = Bench::running("{ r.dig() @ far } [0, 25]");
    assert_eq!(bench.at(24.0).place(0.0, 0.0).settle(), NOTHING);
    assert!(bench.at(25.0).settle()[1].contains("the arrival of r at far is late"));
}

#[test]
fn one_that_falls_silent_is_replaced_if_it_can_be() {
    for (steps, then) in [
        (
            "try r.dig() @ far otherwise q.dig() @ far",
            &["a 2", "a Executing", "q from 0 -9 to 0 18", "r stops"][..],
        ),
        ("r.dig() @ far", &[]),
    ] {
        let mut bench = Bench::running(steps);
        bench.at(1.0).place(0.0, 1.0).hear();
        let heard = bench.at(11.0).settle();
        assert!(heard[0] == "r has been silent for 10 s" && heard[1..] == *then, "{heard:?}");
        assert_eq!(bench.replan("", "", &[]).settle().len(), 3, "no vehicle is told anything new");
    }
}

#[test]
fn one_that_gets_no_farther_fails_its_step() {
    let mut bench = Bench::running("try r.dig() @ far otherwise r.call()");
    for second in 1..65 {
        assert_eq!(
            bench.at(f64::from(second)).place(0.0, f64::from(second.min(5))).settle(),
            NOTHING
        );
    }
    assert_eq!(
        bench.at(65.0).place(0.0, 5.1).settle(),
        ["r stops", "a 2", "a Executing", "start call"]
    );
}

#[test]
fn a_pose_in_a_wall_is_ignored_and_one_just_against_it_is_planned_from() {
    let mut bench = Bench::running("r.scan() @ near");
    let wall = Obstacle::Circle { centre: Point::new(2.0, 5.0), radius: 2.0 };
    let map = Input::Map(Arc::new(bench.world.with_obstacle(wall)));
    assert!(
        matches!(&bench.give(map).place(2.0, 5.0).settle()[..], [it] if it.contains("ignored"))
    );
    assert_eq!(
        bench.at(3.0).place(2.0, 3.04).settle(),
        ["a 2", "a Executing", "r from 2 3 to 5 0"]
    );
}

#[test]
fn a_slow_replan_leaves_a_vehicle_with_little_slack_on_its_way() {
    let mut bench = Bench::running("{ r.dig() @ far } [0, 20]");
    bench.at(1.0).place(0.0, 1.0).replan("", "", &[]).hear();
    bench.at(6.0).place(0.0, 6.0).hear();
    assert_eq!(bench.settle(), ["a 2", "a Executing", "answer 2"]);
    assert_eq!(bench.at(18.2).place(0.0, 18.1).hear(), ["start dig"]);
}

#[test]
fn a_second_step_in_a_region_starts_though_the_first_has_shifted_the_vehicle() {
    let mut bench = Bench::running("all { r.hold() @ near, { r.one(); r.two() @ near } }");
    bench.at(5.0).place(5.0, 0.0).hear();
    assert_eq!(bench.at(6.0).place(5.3, 0.0).report("one", Succeeded).settle(), ["start two"]);
}

#[test]
fn one_that_leaves_its_region_fails_the_step() {
    let mut bench = Bench::running("r.scan() @ near");
    bench.at(5.0).place(5.0, 0.0).hear();
    assert_eq!(bench.at(6.0).place(5.4, 0.0).replan("", "", &[]).settle()[0], "a 2");
    assert_eq!(
        bench.at(7.0).place(6.0, 0.0).hear(),
        ["cancel scan", "r stops", "a Failed: r has left near (line 1)"]
    );
}

#[test]
fn a_map_stops_a_vehicle_at_once_and_one_that_opens_gives_it_the_shorter_way() {
    let mut bench = Bench::running("r.scan() @ near");
    let map = |bench: &Bench, has_wall: bool| {
        let is_wall = |cell: i64| has_wall && cell % 40 == 22 && (15..25).contains(&(cell / 40));
        let origin = nalgebra::Isometry2::translation(-20.0, -20.0);
        let grid = Grid {
            width: 40,
            height: 50,
            resolution: 1.0,
            origin,
            blocked: (0..2000).map(is_wall).collect(),
        };
        Input::Map(Arc::new(
            bench.world.with_terrain(Terrain { grid: Some(grid), ..Terrain::default() }),
        ))
    };
    let (open, shut, open_again) = (map(&bench, false), map(&bench, true), map(&bench, false));
    assert_eq!(bench.give(open).settle(), NOTHING);
    assert_eq!(bench.give(shut).hear(), ["r stops"]);
    assert_eq!(bench.settle(), ["a 2", "a Executing", "r from 0 0 to 5 0"]);
    assert_eq!(
        bench.at(9.0).give(open_again).settle(),
        ["a 3", "a Executing", "r from 0 0 to 5 0"]
    );
}

#[test]
fn legs_are_not_planned_again_until_the_map_changes() {
    let mut bench = Bench::running("wait(); when weather = wet then r.dig() @ far");
    let path_seconds = |bench: &mut Bench| {
        bench.replan("", "", &[]).hear();
        let seconds = bench.jobs[0].run().plan.stats.path_seconds;
        bench.settle();
        seconds
    };
    assert_eq!(path_seconds(&mut bench), 0.0);
    let world =
        bench.world.with_obstacle(Obstacle::Circle { centre: Point::new(50.0, 50.0), radius: 1.0 });
    assert!(path_seconds(bench.give(Input::Map(Arc::new(world)))) > 0.0);
}

#[test]
fn a_plan_is_made_again_if_a_vehicle_has_meanwhile_driven_onto_the_leg_of_another() {
    const OWN: &str = "do r.a() @ near maintaining weather = dry";
    for is_new_mission in [false, true] {
        let mut bench = Bench::within(
            "{regions: {near: {at: [5, 0]}, up: {at: [3, 9]}}, state: {weather: dry},
              vehicles: {r: {radius: 0.3}, q: {radius: 0.3, start: [3, -9]}}}",
        );
        bench.submit("a", &format!("choose {{ {OWN}, q.b() = 99 @ up }}")).settle();
        bench.at(1.0).place(1.0, 0.0);
        match is_new_mission {
            true => bench.submit("b", "q.b() @ up").hear(),
            false => bench.observe(&[("weather", "wet")]).hear(),
        };
        let sends_q = |heard: Vec<String>| heard.iter().any(|line| line.starts_with("q from"));
        assert!(!sends_q(bench.at(3.0).place(3.0, 0.0).finish_job().hear()), "{is_new_mission}");
        assert!(sends_q(bench.settle()));
    }
}
