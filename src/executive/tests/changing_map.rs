//! A map that keeps changing, as under SLAM.

use std::sync::Arc;
use std::time::Duration;

use super::bench::Bench;
use crate::executive::Input;
use crate::plan::{Plan, Trajectory};
use crate::planning::Options;
use crate::temporal::Time;
use crate::world::Obstacle;

const PLACES: usize = 20;

/// A mission of too many places for its order to be proven, whose first plan is being made.
fn touring() -> Bench {
    let regions =
        (0..PLACES).map(|it| format!("p{it}: {{at: [{}, {}]}}", 6 + it * 37 % 53, it * 29 % 47));
    let mut bench = Bench::within(&format!(
        "{{regions: {{{}}}, vehicles: {{r: {{}}}}}}",
        Vec::from_iter(regions).join(", ")
    ));
    let options = Options { time_limit: Duration::from_secs(2), ..Options::default() };
    let steps = Vec::from_iter((0..PLACES).map(|it| format!("r @ p{it}"))).join(", ");
    bench.give(Input::Options(Box::new(options))).submit("a", &format!("all {{ {steps} }}")).hear();
    bench
}

/// Puts a post in the middle of a leg.
fn block(bench: &mut Bench, leg: &Trajectory) {
    let track = leg.track();
    let centre = track.pose_at(Time::new(track.duration().to_f64() / 2.0)).position;
    bench.world = Arc::new(bench.world.with_obstacle(Obstacle::Circle { centre, radius: 0.05 }));
    bench.give(Input::Map(bench.world.clone()));
}

/// Runs the latest job, and lets the map block one of its plan's legs before the result is in.
fn plan_while(bench: &mut Bench, blocked: Option<usize>) -> Plan {
    let planned = bench.jobs.drain(..).next_back().unwrap().run();
    let plan = planned.plan.clone();
    blocked.into_iter().for_each(|leg| block(bench, &plan.trajectories[leg]));
    bench.give(Input::Planned(Box::new(planned)));
    plan
}

fn order(plan: &Plan) -> Vec<&String> {
    plan.trajectories.iter().map(|leg| &leg.to).collect()
}

#[test]
fn the_order_is_kept_and_only_a_blocked_leg_is_planned_again() {
    let mut bench = touring();
    let first = plan_while(&mut bench, None);
    assert!(bench.hear().iter().any(|it| it.starts_with("r from 0 0")));
    block(&mut bench, &first.trajectories[7]);
    assert_eq!(bench.hear(), [""; 0], "the leg under way goes on");
    let second = plan_while(&mut bench, None);
    assert_eq!((order(&second), second.found_by.as_deref()), (order(&first), Some("precedent")));
    let is_changed =
        |&leg: &usize| first.trajectories[leg].track() != second.trajectories[leg].track();
    assert_eq!(Vec::from_iter((0..PLACES).filter(is_changed)), [7]);
    assert!(second.trajectories.iter().all(|leg| leg.router.is_some()));
    assert_eq!(bench.hear(), ["a 2", "a Executing"]);
}

#[test]
fn the_vehicle_sets_out_though_every_plan_has_a_leg_blocked_before_it_is_ready() {
    let mut bench = touring();
    let first = plan_while(&mut bench, Some(5));
    assert_eq!(bench.hear(), ["a Planning"]);
    let mut heard = Vec::new();
    for leg in 6..10 {
        assert_eq!(order(&plan_while(&mut bench, Some(leg))), order(&first));
        heard.extend(bench.hear());
    }
    assert_eq!(heard.iter().filter(|it| it.starts_with("r from")).count(), 1, "{heard:?}");
    assert!(heard.contains(&"a 4".into()), "{heard:?}");
}

#[test]
fn a_repair_is_not_started_afresh_by_each_new_map() {
    let mut bench = touring();
    let first = plan_while(&mut bench, None);
    for leg in [0, 3, 4] {
        bench.hear();
        block(&mut bench, &first.trajectories[leg]);
    }
    bench.hear();
    assert_eq!(bench.jobs.len(), 1);
    plan_while(&mut bench, None);
    assert!(bench.hear().iter().any(|it| it.starts_with("r from 0 0")));
}

#[test]
fn a_repair_that_adds_an_activity_survives_a_map_that_overtakes_it() {
    let mut bench = Bench::new();
    let steps =
        "wait(); achieve weather = dry } activity Shelter() { r.hide() @ far; set weather = dry";
    bench.submit("a", steps).settle();
    bench.at(1.0).observe(&[("weather", "wet")]).hear();
    bench.at(2.0);
    plan_while(&mut bench, Some(0));
    let heard = bench.settle();
    assert!(heard.iter().any(|it| it.starts_with("r from 0 0")), "{heard:?}");
}

#[test]
fn a_mission_that_gets_nowhere_says_so() {
    let after_pulses = |bench: &mut Bench, count| {
        (0..count).for_each(|_| _ = bench.give(Input::Pulse));
        bench.hear().into_iter().filter(|it| it.contains("no progress")).collect::<Vec<_>>()
    };
    let mut bench = Bench::new();
    bench.submit("a", "r @ far").hear();
    assert_eq!(after_pulses(&mut bench, 20), [""; 0], "a first plan may take its time");
    plan_while(&mut bench, Some(0));
    assert_eq!(
        after_pulses(&mut bench, 3),
        ["`a` makes no progress: the map or the state changes before each plan for it is ready"]
    );

    let mut plan = plan_while(&mut bench, None);
    assert_eq!(after_pulses(&mut bench, 1), [""; 0]);
    block(&mut bench, &plan.trajectories[0]);
    assert_eq!(
        after_pulses(&mut bench, 5),
        ["`a` makes no progress until there is a new plan: the map blocks the way of r to far"]
    );

    for _ in 0..3 {
        plan = plan_while(&mut bench, None);
        assert_eq!(after_pulses(&mut bench, 1), [""; 0]);
        block(&mut bench, &plan.trajectories[0]);
        bench.hear();
    }
    plan_while(&mut bench, None);
    let said = after_pulses(&mut bench, 20);
    assert_eq!(
        said[0],
        "`a` makes no progress: the way of r keeps changing, and it gets no nearer to far"
    );
}
