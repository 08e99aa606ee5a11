//! Vehicles in `simulate`: where they go, and what they do when the way closes.

use serde_json::Value;

use crate::execution::{simulate, story};
use crate::{json, plan};

/// A wall across the middle, with a door at each end.
const HALL: &str = "
bounds: [0, 0, 20, 10]
obstacles: [{rectangle: [9.5, 2, 1, 6]}]
regions: {east: {at: [18, 1], radius: 0.5}, near: {at: [2, 9], yaw: 1}, home: {at: [2, 1]}}
vehicles:
  r: {model: differential, radius: 0.3, start: [2, 1, 0], max_acceleration: 1, max_turn_rate: 1}
  q: {radius: 0.3, start: [4, 9, 0], max_speed: 2}
state: {x: a}";
const SHUT_SOUTH: &str = "{at: 3, obstacle: {rectangle: [9.5, 0, 1, 2]}}";
const SHUT_NORTH: &str = "{at: 5, obstacle: {rectangle: [9.5, 8, 1, 2]}}";

/// The poses of `r`, checked to be close together, within its speed, and clear of the wall.
fn poses(run: &Value) -> Vec<[f64; 4]> {
    let poses: Vec<[f64; 4]> = serde_json::from_value(run["poses"]["r"].clone()).unwrap();
    for pair in poses.windows(2) {
        let ([t, x, y, _], [next, to_x, to_y, _]) = (pair[0], pair[1]);
        let (metres, seconds) = ((to_x - x).hypot(to_y - y), next - t);
        assert!(seconds > 0.0 && (metres == 0.0 || seconds <= 0.100_001), "{pair:?}");
        assert!(metres <= seconds * 1.001 + 1e-5, "{pair:?}");
        assert!(((x - 10.0).abs() - 0.5).max(0.0).hypot(((y - 5.0).abs() - 3.0).max(0.0)) > 0.349);
    }
    poses
}

fn crosses_at(run: &Value) -> f64 {
    poses(run).iter().find(|pose| pose[1] > 10.0).unwrap()[2]
}

#[test]
fn a_run_in_which_nothing_happens_keeps_to_the_plan() {
    let steps = "all { { r.a() @ east [2, 2]; r.b() @ near [1, 1] }, q.c() @ home [1, 1] }";
    let (run, plan) = (simulate(steps, HALL, ""), json(&plan(steps, HALL)));
    assert_eq!((&run["replans"], &run["duration"]), (&0.into(), &plan["makespan"]));
    let starts = run["log"].as_array().unwrap().iter().filter(|entry| entry["event"] == "start");
    let planned = plan["activities"].as_array().unwrap().iter().map(|it| &it["start"][0]);
    assert_eq!(planned.len(), 3);
    assert!(starts.map(|entry| &entry["t"]).eq(planned));
    assert_eq!(poses(&run).last().unwrap()[1..], [2.0, 9.0, 1.0]);
}

#[test]
fn a_blocked_way_gives_a_detour_then_another_place_then_a_failure() {
    assert!(crosses_at(&simulate("r.a() @ east", HALL, "")) < 2.0);
    let run = simulate("r.a() @ east", HALL, &format!("[{SHUT_SOUTH}]"));
    assert!(story(&run).starts_with("? 3, a ") && crosses_at(&run) > 8.0, "{}", story(&run));
    assert_eq!(run["log"][0]["reason"], "the map blocks the way of r to east");

    let both = format!("[{SHUT_SOUTH}, {SHUT_NORTH}]");
    let run = simulate("choose { r.a() @ east, r.b() = 50 @ near }", HALL, &both);
    assert!(story(&run).starts_with("? 3, ? 5, b "), "{}", story(&run));
    let run = simulate("r.a() @ east", HALL, &both);
    assert_eq!((story(&run), poses(&run).last().unwrap()[0]), ("? 3, failed 5".into(), 5.0));
    assert!(run["explanation"]["message"].as_str().unwrap().contains("cannot reach east"));
}

#[test]
fn an_obstacle_off_the_way_or_behind_changes_nothing() {
    let events = format!("[{SHUT_NORTH}, {{at: 8, obstacle: {{circle: [3, 1, 0.5]}}}}]");
    let calm = simulate("r.a() @ east", HALL, "");
    assert_eq!(calm["outcome"], "succeeded");
    assert_eq!(simulate("r.a() @ east", HALL, &events), calm);
}

#[test]
fn a_replan_for_something_else_leaves_a_leg_as_it_is() {
    let steps = "all { r.a() @ east, try b() [4.33, 4.33] otherwise c() } [0, 16.7]";
    let (calm, upset) =
        (simulate(steps, HALL, ""), simulate(steps, HALL, "[{command: b, outcome: fail}]"));
    assert_eq!((&upset["outcome"], &upset["replans"]), (&"succeeded".into(), &1.into()));
    let seconds = |run: &Value| run["duration"].as_f64().unwrap();
    assert!((seconds(&calm) - seconds(&upset)).abs() < 1e-4);
    assert_eq!(poses(&calm).last().unwrap()[1..], poses(&upset).last().unwrap()[1..]);
}

#[test]
fn a_vehicle_turns_back_for_a_cheaper_place_and_stops_when_it_is_lost() {
    let steps = "choose { do r.a() @ near maintaining x = b, r.b() = 30 @ east }";
    let run = simulate(steps, HALL, "[{at: 3, observe: {x: b}}]");
    assert!(story(&run).starts_with("? 3, a "), "{}", story(&run));
    let run = simulate("choose { r.a() @ east, q.b() = 30 @ east }", HALL, "[{at: 3, lose: r}]");
    assert!(story(&run).starts_with("? 3, b "), "{}", story(&run));
    assert_eq!(poses(&run).last().unwrap()[0], 3.0);
}

#[test]
fn a_replan_starts_at_the_speed_that_the_vehicle_has() {
    for model in ["holonomic", "differential", "car, turning_radius: 0.5"] {
        let world = HALL.replace("model: differential", &format!("model: {model}"));
        for ahead in ["7, 1.2", "8, 0.9", "12, 1.1"] {
            let run = simulate(
                "r @ east",
                &world,
                &format!("[{{at: 3, obstacle: {{circle: [{ahead}, 0.1]}}}}]"),
            );
            assert_eq!((&run["outcome"], &run["replans"]), (&"succeeded".into(), &1.into()));
            let poses = poses(&run);
            let after = poses.iter().position(|pose| pose[0] > 3.0).unwrap();
            let ([t, x, y, _], [next, to_x, to_y, _]) = (poses[after - 1], poses[after]);
            assert!((to_x - x).hypot(to_y - y) / (next - t) > 0.85, "{model}, {ahead}");
        }
    }
}
