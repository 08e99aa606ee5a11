//! Vehicles that do not keep to their trajectories.

use std::sync::Arc;

use super::bench::Bench;
use crate::executive::CommandState::Succeeded;
use crate::executive::Input;
use crate::world::{Grid, Terrain};

const NOTHING: [&str; 0] = [];

#[test]
fn a_leg_is_sent_when_it_is_due_and_arrival_is_taken_from_the_pose() {
    let mut bench = Bench::running("r.scan() @ near; r.dig() @ far");
    assert_eq!(bench.at(60.0).hear(), NOTHING, "its time is up, but it has not moved");
    assert_eq!(bench.place(4.8, 0.0).hear(), NOTHING);
    assert_eq!(bench.place(4.95, 0.03).hear(), ["start scan"]);
    assert_eq!(bench.replan("", "", &[]).settle(), ["a 2", "a Executing", "answer 2"]);
    assert_eq!(bench.report("scan", Succeeded).hear(), ["r from 5 0 to 0 18"]);
}

#[test]
fn one_that_is_early_is_not_kept_waiting() {
    let heard = Bench::running("r.dig() @ far").at(2.0).place(0.0, 20.0).settle();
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
    assert_eq!(bench.at(24.0).settle(), NOTHING);
    assert!(bench.at(25.0).settle()[1].contains("the arrival of r at far is late"));
}

#[test]
fn one_that_falls_silent_is_replaced_if_it_can_be() {
    for (steps, then) in [
        (
            "choose { r.dig() @ far, q.dig() @ far }",
            &["a 2", "a Executing", "q from 0 -9 to 0 18", "r stops"][..],
        ),
        ("r.dig() @ far", &[]),
    ] {
        let mut bench = Bench::running(steps);
        bench.at(1.0).place(0.0, 1.0).hear();
        let heard = bench.at(11.0).settle();
        assert!(heard[0] == "r has been silent for 10 s" && heard[1..] == *then, "{heard:?}");
    }
}

#[test]
fn one_that_leaves_its_region_fails_the_step() {
    let mut bench = Bench::running("r.scan() @ near");
    bench.at(5.0).place(5.0, 0.0).hear();
    assert_eq!(bench.place(5.4, 0.0).replan("", "", &[]).settle()[0], "a 2");
    assert_eq!(
        bench.place(6.0, 0.0).hear(),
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
