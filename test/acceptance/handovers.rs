//! What threads may count on of each other, and missions in which they do so many times.

use rmpl_planner::{Events, Mission, Status, World};
use serde_json::Value;

use crate::execution::story;
use crate::{json, patient, plan, schedule};

const WORK: &str = "activity Work(vehicle v, region t) { v.work(t) @ t [2, 5]; set done(t) = yes }";
const YARD: &str = "
regions: {A: {at: [10, 0], radius: 0.5}, B: {at: [10, 5], radius: 0.5}, C: {at: [0, 9], radius: 0.5}}
vehicles: {a: {start: [5, 0]}, b: {start: [40, 9]}}";

fn with_work(steps: &str) -> (Mission, World) {
    let mission = Mission::parse("m", &format!("{WORK} mission m() {{ {steps} }}")).unwrap();
    (mission, World::parse(YARD).unwrap())
}

#[test]
fn only_one_of_two_threads_takes_a_key() {
    let take = |name| format!("ask key = hook [0, 0]; set key = taken; {name}() [5, 5]");
    let both = format!("all {{ {{ {} }}, {{ {} }} }}", take("a"), take("b"));
    assert_eq!(schedule(&plan(&both, "state: {key: hook}")), "infeasible");
    let borrow = |name| format!("{{ [0, INF]; {}; set key = hook }}", take(name));
    let in_turn =
        plan(&format!("all {{ {}, {} }}", borrow("a"), borrow("b")), "state: {key: hook}");
    assert_eq!((in_turn.status(), in_turn.makespan()), (Status::Optimal, 10.0));
}

#[test]
fn a_goal_in_an_excluded_region_is_met_before_or_after_the_visit() {
    for (steps, expected) in [
        ("visit(a, B & !A); achieve done(A) = yes", ["B", "A"].as_slice()),
        ("achieve done(A) = yes; a.wait() @ C; visit(a, B & !A)", &["A", "C", "B"]),
    ] {
        let (mission, world) = with_work(steps);
        let plan = json(&rmpl_planner::plan(&mission, &world, &patient()).unwrap());
        let legs =
            plan["trajectories"].as_array().unwrap().iter().filter(|it| it["vehicle"] == "a");
        assert_eq!(Vec::from_iter(legs.map(|it| it["to"].as_str().unwrap())), expected, "{steps}");
    }
}

#[test]
fn a_visit_that_loses_its_vehicle_leaves_the_goals_to_the_others() {
    let (mission, world) =
        with_work("all { achieve done(A) = yes, try visit(a, B | C) otherwise skip() }");
    let events = Events::parse("[{at: 1, lose: a}]").unwrap();
    let run = rmpl_planner::simulate(&mission, &world, &events, &patient()).unwrap();
    let told = story(&serde_json::from_str(&run.to_json()).unwrap());
    assert!(told.starts_with("? 1, skip 1, work") && told.contains("succeeded"), "{told}");
}

#[test]
fn the_plans_of_long_missions_grow_no_faster_than_the_missions() {
    let size = |plan: &Value| {
        ["instants", "edges", "waits"]
            .map(|it| plan["network"][it].as_array().map_or(0, Vec::len))
            .iter()
            .sum::<usize>()
    };
    for (steps, seconds_a_round) in [
        ("repeat N all { a.x() uncertain [1, 3], b.y() uncertain [1, 4] }", 1.0),
        ("{ repeat N all { a.x() uncertain [0, 3], b.y() [2, 4] } } [0, 9000]", 2.0),
        ("repeat N { when x = a then c() [1, 1]; set x = b }", 1.0),
        (
            "all { repeat N { a() [1, 1]; set t = b; when t = a then [0, 0] },
                   repeat N { when t = b then b() [1, 1]; set t = a } }",
            2.0,
        ),
    ] {
        let [short, long] = ["100", "1000"].map(|rounds| plan(&steps.replace('N', rounds), ""));
        assert_eq!(
            (long.status(), long.makespan()),
            (Status::Optimal, 1000.0 * seconds_a_round),
            "{steps}"
        );
        assert!(size(&json(&long)) <= 11 * size(&json(&short)), "{steps}");
    }
}
