//! Several vehicles: they keep apart in the plan, and in a run in which anything may be late.

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use rmpl_planner::{Mission, Plan, Status, World};
use serde_json::Value;

use crate::execution::simulate;
use crate::{json, plan};

const PAIR: &str =
    "a: {radius: 0.3, start: [1, 5]}, b: {model: differential, radius: 0.4, start: [19, 5, 3.14]}";
const PLACES: &str =
    "west: {at: [1, 5]}, east: {at: [19, 5]}, north: {at: [10, 9]}, south: {at: [10, 1]},
                      middle: {at: [10, 5]}, gate: {at: [3, 6]}, plaza: {at: [10, 5], radius: 1.5}";
/// One lane from west to east, with a bay to the north of it.
const LANE: &str =
    "{rectangle: [0, 0, 20, 4.4]}, {rectangle: [0, 5.6, 13, 5]}, {rectangle: [14.5, 5.6, 6, 5]}";

fn world(obstacles: &str, vehicles: &str) -> String {
    format!(
        "{{bounds: [0, 0, 20, 10], obstacles: [{obstacles}], regions: {{{PLACES}}}, vehicles: {{{vehicles}}}}}"
    )
}

/// The least distance between two vehicles, at every time at which either has a pose.
fn nearest(run: &Value, pair: [&str; 2]) -> f64 {
    let [a, b] = pair
        .map(|name| serde_json::from_value::<Vec<[f64; 4]>>(run["poses"][name].clone()).unwrap());
    assert!(!a.is_empty() && !b.is_empty(), "{pair:?} have no poses to compare");
    let at = |poses: &[[f64; 4]], time: f64| poses[poses.partition_point(|it| it[0] <= time) - 1];
    let distance = |pose: &[f64; 4]| {
        let ([_, x, y, _], [_, u, v, _]) = (at(&a, pose[0]), at(&b, pose[0]));
        (x - u).hypot(y - v)
    };
    a.iter().chain(&b).map(distance).fold(f64::INFINITY, f64::min)
}

/// Each leg's vehicle and region, whether it sets out at once, and whether it holds.
fn legs(plan: &Plan) -> String {
    let words = |leg: &Value| {
        let to = leg["makes_way_for"].as_str().map_or(leg["to"].as_str().unwrap(), |_| "aside");
        let wait = if leg["start"][0] == 0 { "" } else { "later " };
        let hold = if leg["holds"].is_null() { "" } else { " with a hold" };
        format!("{wait}{} {to}{hold}", leg["vehicle"].as_str().unwrap())
    };
    Vec::from_iter(json(plan)["trajectories"].as_array().unwrap().iter().map(words)).join(", ")
}

#[test]
fn vehicles_wait_go_round_or_make_way() {
    let crossing = "a: {radius: 0.3, start: [6, 5]}, b: {radius: 0.4, start: [10, 1]}";
    let parked = "a: {radius: 0.3, start: [1, 5]}, b: {radius: 0.4, start: [10, 5]}";
    for (obstacles, vehicles, steps, expected, status) in [
        ("", PAIR, "all { a @ north, b @ south }", "a north, b south", Status::Optimal),
        (
            "",
            crossing,
            "all { a @ east, b @ north }",
            "a east, b north with a hold",
            Status::Optimal,
        ),
        ("", parked, "a @ east", "a east", Status::Feasible),
        (
            "",
            PAIR,
            "a.x() @ plaza [5, 5], b.x() @ plaza [5, 5]",
            "a plaza, b plaza",
            Status::Optimal,
        ),
        (
            "",
            PAIR,
            "a.x() @ middle; b.x() @ middle",
            "a middle, b middle with a hold, later a aside",
            Status::Feasible,
        ),
        (
            LANE,
            PAIR,
            "all { a @ east, b @ west }",
            "a east with a hold, b aside, later b west",
            Status::Feasible,
        ),
    ] {
        let world = &world(obstacles, vehicles);
        let plan = plan(steps, world);
        assert_eq!((legs(&plan).as_str(), plan.status()), (expected, status), "{steps}\n{plan}");
        let run = simulate(steps, world, "");
        assert_eq!((&run["outcome"], &run["replans"]), (&"succeeded".into(), &0.into()));
        assert!(nearest(&run, ["a", "b"]) > 0.7499, "{steps}");
    }
}

#[test]
fn a_deadline_decides_who_goes_first_and_whether_to_go_round() {
    let crossing = world("", "a: {radius: 0.3, start: [6, 5]}, b: {radius: 0.4, start: [10, 1]}");
    let hurried = plan("all { a @ east, { b @ north } [0, 8] }", &crossing);
    assert_eq!(legs(&hurried), "a east with a hold, b north");
    // The short way for `b` is south of the block, which is where `a` goes.
    let head_on = world(
        "{rectangle: [9, 5.4, 2, 3]}",
        "a: {radius: 0.3, start: [1, 5]}, b: {radius: 0.4, start: [17, 6]}",
    );
    let hurried = plan("all { a @ east, b @ gate } [0, 18]", &head_on);
    assert_eq!(legs(&hurried), "a east, b gate");
    assert!(hurried.cost() > 33.0, "{hurried}");
}

#[test]
fn a_vehicle_that_is_in_the_way_for_good_is_named() {
    let idle = "a: {radius: 0.3, start: [1, 5]}, b: {radius: 0.4, start: [8, 5]}";
    for (steps, world) in
        [("a @ east", world(LANE, idle)), ("a @ middle [1, 1], b @ middle [1, 1]", world("", PAIR))]
    {
        let plan = plan(steps, &world);
        assert!(
            !plan.status().has_plan() && plan.to_string().contains("is in the way of"),
            "{plan}"
        );
    }
    let other_way = plan("choose { a @ east, a.call() = 99 }", &world(LANE, idle));
    assert_eq!(other_way.cost(), 99.0);
}

#[test]
fn none_waits_for_a_vehicle_that_waits_for_an_observation_and_a_lost_one_is_not_moved() {
    let crossing = world("", "a: {radius: 0.3, start: [6, 5]}, b: {radius: 0.4, start: [10, 1]}");
    let steps = "all { when alarm = on then a @ east, { b @ north; b.go() } }";
    for steps in [steps, &format!("{steps} [0, 1000]")] {
        let run = simulate(steps, &crossing, "[{at: 900, observe: {alarm: on}}]");
        let first = &run["log"][0];
        assert_eq!((&first["command"], &first["t"]), (&"go".into(), &8.into()), "{steps}");
    }

    let run = simulate("b @ east; a @ east", &world(LANE, PAIR), "[{at: 1, lose: b}]");
    let last = run["poses"]["b"].as_array().unwrap().last().unwrap();
    assert_eq!((&run["outcome"], &last[0]), (&"failed".into(), &1.into()));
}

#[test]
fn vehicles_without_a_size_or_that_start_too_near_still_get_plans() {
    let points = world("", "a: {start: [1, 5]}, b: {start: [19, 5]}");
    assert_eq!(plan("a @ middle [1, 1], b @ middle [1, 1]", &points).status(), Status::Optimal);
    for start in ["1, 5", "1.5, 5"] {
        let huddled = world(
            "",
            &format!("a: {{radius: 0.3, start: [1, 5]}}, b: {{radius: 0.4, start: [{start}]}}"),
        );
        assert!(plan("all { a @ east, b @ north }", &huddled).status().has_plan(), "{start}");
    }
}

#[test]
fn the_validator_rejects_a_plan_that_was_made_for_smaller_vehicles() {
    for (start, steps, words) in [
        ("10, 1", "all { a @ east, b @ north }", "neither waits for the other"),
        ("10, 5.5", "a @ east", "b, which is parked at (10.00, 5.50)"),
    ] {
        let sized = |radius| {
            world(
                "",
                &format!(
                    "a: {{radius: {radius}, start: [1, 5]}}, b: {{radius: {radius}, start: [{start}]}}"
                ),
            )
        };
        let mission = Mission::parse("m", &format!("mission m() {{ {steps} }}")).unwrap();
        let verdict = rmpl_planner::validate(
            &mission,
            &World::parse(&sized(0.3)).unwrap(),
            &plan(steps, &sized(0.0)),
        );
        assert!(verdict.unwrap().unwrap().message().contains(words), "{steps}");
    }
}

#[test]
fn random_fleets_keep_apart_whatever_is_late_or_falls_in_their_way() {
    const NAMES: [&str; 4] = ["a", "b", "c", "d"];
    let seeds = std::env::var("FLEET_SEEDS").map_or(20, |seeds| seeds.parse().unwrap());
    let mut succeeded = 0;
    for seed in 0..seeds {
        let rng = &mut Pcg64::seed_from_u64(seed);
        let radii = NAMES.map(|_| rng.random_range(0.15..0.4));
        let vehicle = |index: usize| {
            let model =
                ["holonomic", "differential", "car, turning_radius: 0.4", "differential"][index];
            let (x, y, radius) = (3 + 14 * (index % 2), 2 + 6 * (index / 2), radii[index]);
            format!(
                "{}: {{model: {model}, radius: {radius}, start: [{x}, {y}], max_acceleration: 1}}",
                NAMES[index]
            )
        };
        let door = rng.random_range(2.0..6.5);
        let wall = format!(
            "{{rectangle: [6, 0, 0.3, {door}]}}, {{rectangle: [6, {}, 0.3, 9]}}",
            door + 1.4
        );
        let world = world(&wall, &[0, 1, 2, 3].map(vehicle).join(", "));
        let threads = NAMES.map(|name| {
            let places = ["west", "east", "north", "south", "middle", "plaza", "plaza"];
            [(); 3]
                .map(|()| format!("{name}.work() @ {} [1, INF]", places.choose(rng).unwrap()))
                .join("; ")
        });
        let steps = format!("all {{ {{ {} }} }}", threads.join(" }, { "));
        let delays = NAMES
            .map(|name| format!("{{command: {name}.work, takes: {}}}", rng.random_range(1..60)));
        let surprise = format!(
            "{{at: {}, obstacle: {{circle: [{}, 3.2, 0.3]}}}}",
            rng.random_range(1..40),
            rng.random_range(12..16)
        );
        let run = simulate(&steps, &world, &format!("[{}, {surprise}]", delays.join(", ")));
        for (first, second) in
            (0..4).flat_map(|first| (0..first).map(move |second| (first, second)))
        {
            let gap = nearest(&run, [NAMES[first], NAMES[second]]) - radii[first] - radii[second];
            assert!(gap > 0.049, "seed {seed}: {gap}\n{steps}\n{world}");
        }
        succeeded += u64::from(run["outcome"] == "succeeded");
        if run["outcome"] != "succeeded" {
            println!("seed {seed}: {}", run["explanation"]["message"]);
        }
    }
    assert!(succeeded >= seeds * 9 / 10, "only {succeeded} succeed");
}
