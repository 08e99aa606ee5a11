//! `--router`: each router finds its legs in the way that it says, and the plan tells which did.
//!
//! Every plan and every replan is validated before it is used, so each test here also checks the
//! clearance and the limits of the legs that it asks for.

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use rmpl_planner::{Events, Mission, Options, Plan, Routing, Status, World};
use serde_json::Value;

use crate::places::random_world;
use crate::{json, patient};

const MODELS: [&str; 3] = ["holonomic", "differential", "car, turning_radius: 0.5"];

/// A wall across the middle, with a door at each end. `near` is in sight of the start.
fn hall(model: &str) -> World {
    let world = format!(
        "bounds: [0, 0, 20, 10]
obstacles: [{{rectangle: [9.5, 2, 1, 6]}}]
regions: {{near: {{at: [6, 4]}}, east: {{at: [18, 4], radius: 0.5}}, south: {{at: [10, 1], radius: 1}}}}
vehicles:
  r: {{model: {model}, radius: 0.3, start: [2, 4, 0], max_acceleration: 0.5, max_turn_rate: 1}}"
    );
    World::parse(&world).unwrap()
}

fn mission(steps: &str) -> Mission {
    Mission::parse("m", &format!("mission m() {{ {steps} }}")).unwrap()
}

fn options(router: Routing, seed: u64) -> Options {
    let mut options = patient();
    (options.router, options.seed) = (router, seed);
    options
}

fn plan(steps: &str, world: &World, router: Routing, seed: u64) -> Plan {
    rmpl_planner::plan(&mission(steps), world, &options(router, seed))
        .unwrap_or_else(|error| panic!("{steps}, seed {seed}\n{error}"))
}

fn simulate_with_rrt(steps: &str, world: &World, events: &str, seed: u64) -> Value {
    let (events, options) = (Events::parse(events).unwrap(), options(Routing::Rrt, seed));
    let run = rmpl_planner::simulate(&mission(steps), world, &events, &options).unwrap();
    serde_json::from_str(&run.to_json()).unwrap()
}

fn legs(plan: &Plan) -> Vec<Value> {
    json(plan)["trajectories"].as_array().unwrap().clone()
}

/// The plan's `stages.routing`, and then the `router` of each leg.
fn routers(plan: &Plan) -> String {
    let names = Vec::from_iter(legs(plan).iter().map(|leg| leg["router"].to_string()));
    format!("{}: {}", json(plan)["stages"]["routing"], names.join(" ")).replace('"', "")
}

fn is_all_by_rrt(plan: &Plan) -> bool {
    json(plan)["stages"]["routing"] == "rrt" && legs(plan).iter().all(|leg| leg["router"] == "rrt")
}

#[test]
fn the_plan_names_what_found_each_leg_and_the_rrt_builds_no_roadmap() {
    for model in MODELS {
        for (router, expected) in [
            (Routing::Auto, "roadmap: line roadmap"),
            (Routing::Roadmap, "roadmap: line roadmap"),
            (Routing::Rrt, "rrt: rrt rrt"),
        ] {
            let world = &hall(model);
            let (idle, driven) =
                (plan("r.wait()", world, router, 0), plan("r @ near; r @ east", world, router, 0));
            assert_eq!((routers(&idle).as_str(), routers(&driven).as_str()), ("null: ", expected));
            // A world's `map_seconds` stays the same to the last bit until a roadmap is built.
            let map_seconds = |plan| json(plan)["stats"]["map_seconds"].clone();
            assert_eq!(map_seconds(&idle) == map_seconds(&driven), router == Routing::Rrt);
        }
    }
}

#[test]
fn the_roadmap_router_does_not_look_for_another_way_for_a_car() {
    // The short way has a bend that is too tight for the car. The long way is round the block.
    let world = &World::parse(
        "bounds: [0, 0, 30, 30]
obstacles:
  - {polygon: [[12, 0], [18, 0], [18, 6], [15.4, 6], [15.4, 3], [12, 3]]}
  - {polygon: [[12, 3.8], [14.6, 3.8], [14.6, 6.8], [18, 6.8], [18, 22], [12, 22]]}
regions: {goal: {at: [25, 6.4]}}
vehicles: {r: {model: car, turning_radius: 1, radius: 0.3, start: [5, 3.4, 0]}}",
    )
    .unwrap();
    assert_eq!(plan("r @ goal", world, Routing::Roadmap, 0).status(), Status::Timeout);
    for router in [Routing::Auto, Routing::Rrt] {
        let plan = plan("r @ goal", world, router, 0);
        assert!(is_all_by_rrt(&plan) && plan.cost() > 35.0, "{router:?}: {plan}");
    }
}

#[test]
fn the_rrt_gives_every_model_short_and_valid_legs_in_random_worlds() {
    let mut ratios = [const { Vec::new() }; 3];
    for seed in 0..36 {
        let model = seed as usize % 3;
        let world = &World::parse(&random_world(seed, 16, MODELS[model])).unwrap();
        let [by_rrt, by_roadmap] =
            [Routing::Rrt, Routing::Auto].map(|router| plan("r @ a; r @ b", world, router, seed));
        assert!(is_all_by_rrt(&by_rrt), "seed {seed}: {by_rrt}");
        ratios[model].push(by_rrt.cost() / by_roadmap.cost());
    }
    for (model, mut ratios) in MODELS.into_iter().zip(ratios) {
        ratios.sort_by(f64::total_cmp);
        assert!(ratios[ratios.len() / 2] < 1.03, "{model}: {ratios:?}");
    }
}

/// The rooms lie in a square, and the vehicle needs a door of 0.7 m. Some doors are 2 mm wider than
/// that and some 2 mm narrower, so the rooms that it can reach follow from the widths alone.
#[test]
fn the_rrt_reaches_exactly_the_rooms_whose_doors_are_wide_enough() {
    const SIDE: usize = 4;
    let mut outcomes = [0; 2];
    for seed in 0..30 {
        let rng = &mut Pcg64::seed_from_u64(seed);
        let (mut walls, mut passable) = (Vec::new(), Vec::new());
        for (room, is_to_east) in (0..SIDE * SIDE).flat_map(|room| [(room, true), (room, false)]) {
            let (column, row) = (room % SIDE, room / SIDE);
            let (across, along, next) =
                if is_to_east { (column, row, room + 1) } else { (row, column, room + SIDE) };
            if across + 1 == SIDE {
                continue;
            }
            let width = *[0.698, 0.698, 0.702, 0.702, 1.2].choose(rng).unwrap();
            let (across, along) = (3.0 * (across + 1) as f64 - 0.1, 3.0 * along as f64);
            let door = rng.random_range(0.5..1.3);
            for (from, length) in [(along, door), (along + door + width, 3.0 - door - width)] {
                let wall = if is_to_east {
                    [across, from, 0.2, length]
                } else {
                    [from, across, length, 0.2]
                };
                walls.push(format!("{{rectangle: {wall:?}}}"));
            }
            if width > 0.7 {
                passable.extend([(room, next), (next, room)]);
            }
        }
        let mut reached = vec![0];
        while let Some(&(_, room)) =
            passable.iter().find(|(from, to)| reached.contains(from) && !reached.contains(to))
        {
            reached.push(room);
        }
        let world = &World::parse(&format!(
            "bounds: [0, 0, 12, 12]
obstacles: [{}]
regions: {{goal: {{at: [10.5, 10.5], radius: {}}}}}
vehicles: {{r: {{model: {}, radius: 0.3, start: [1.5, 1.5], max_acceleration: 1}}}}",
            walls.join(", "),
            [0.0, 0.0, 0.5][seed as usize % 3],
            MODELS[seed as usize % 2],
        ))
        .unwrap();
        let is_reachable = reached.contains(&(SIDE * SIDE - 1));
        let expected = if is_reachable { Status::Optimal } else { Status::Infeasible };
        assert_eq!(plan("r @ goal", world, Routing::Rrt, seed).status(), expected, "seed {seed}");
        outcomes[usize::from(is_reachable)] += 1;
    }
    assert!(outcomes.iter().all(|&count| count >= 7), "{outcomes:?}");
}

#[test]
fn the_rrt_takes_a_point_a_vehicle_inside_its_margin_and_a_world_of_any_width() {
    let baffles = Vec::from_iter(
        (1..8).map(|k| format!("{{rectangle: [{}, {}, 0.2, 3999]}}", 500 * k, k % 2)),
    );
    let wide = format!("bounds: [0, 0, 4000, 4000], obstacles: [{}]", baffles.join(", "));
    let endless = "obstacles: [{rectangle: [2, -3, 1, 8]}]";
    for (terrain, goal, vehicle) in [
        (&*wide, "3999, 1", "radius: 0.3, start: [1, 1]"),
        (&*wide, "3999, 1", "margin: 0, start: [1, 1]"),
        (endless, "5, 1", "margin: 0, start: [1, 1]"),
        (endless, "5, 1", "model: differential, radius: 0.3, start: [1.68, 1]"),
        (endless, "5, 1", "model: car, turning_radius: 1, radius: 0.3, start: [1.68, 1, 1.6]"),
        ("obstacles: []", "1, 1", "model: car, turning_radius: 1, start: [1, 1, 2]"),
    ] {
        let world = format!(
            "{{{terrain}, regions: {{goal: {{at: [{goal}], yaw: 1}}}}, vehicles: {{r: {{{vehicle}}}}}}}"
        );
        let plan = plan("r @ goal", &World::parse(&world).unwrap(), Routing::Rrt, 0);
        assert!(is_all_by_rrt(&plan), "{world}\n{plan}");
    }
}

#[test]
fn the_rrt_keeps_out_of_a_region_that_a_visit_excludes() {
    for model in MODELS {
        let plan = plan("visit(r, east & !south)", &hall(model), Routing::Rrt, 0);
        let points: Vec<[f64; 4]> =
            serde_json::from_value(legs(&plan)[0]["points"].clone()).unwrap();
        assert!(is_all_by_rrt(&plan) && points.iter().any(|point| point[2] > 8.0), "{plan}");
    }
}

#[test]
fn a_replan_by_the_rrt_starts_at_the_speed_that_the_vehicle_has() {
    for seed in 0..12 {
        let rng = &mut Pcg64::seed_from_u64(seed);
        let world = &hall(MODELS[seed as usize % 3]);
        // The obstacle falls on the leg, 2 to 5 s ahead of the vehicle, which is under way by then.
        let leg = legs(&plan("r @ east", world, Routing::Rrt, seed)).remove(0);
        let points: Vec<[f64; 4]> = serde_json::from_value(leg["points"].clone()).unwrap();
        let ahead = rng.random_range(6.0..9.0);
        let [_, x, y, _] = points.into_iter().find(|point| point[0] > ahead).unwrap();
        let events = format!("[{{at: 4, obstacle: {{circle: [{x}, {y}, 0.2]}}}}]");
        let run = simulate_with_rrt("r @ east", world, &events, seed);
        assert_eq!((&run["outcome"], &run["replans"]), (&"succeeded".into(), &1.into()), "{seed}");
        let poses: Vec<[f64; 4]> = serde_json::from_value(run["poses"]["r"].clone()).unwrap();
        let after = poses.iter().position(|pose| pose[0] > 4.0).unwrap();
        let [before, after] = [after - 1, after].map(|index| {
            let ([t, x, y, _], [next, to_x, to_y, _]) = (poses[index - 1], poses[index]);
            (to_x - x).hypot(to_y - y) / (next - t)
        });
        assert!(before > 0.4 && (after - before).abs() < 0.1, "seed {seed}: {before}, {after}");
    }
}

#[test]
fn vehicles_hold_and_make_way_on_legs_by_the_rrt() {
    // There is one lane from west to east, with a bay to the north of it.
    let world = &World::parse(
        "bounds: [0, 0, 20, 10]
obstacles: [{rectangle: [0, 0, 20, 4.4]}, {rectangle: [0, 5.6, 13, 5]}, {rectangle: [14.5, 5.6, 6, 5]}]
regions: {west: {at: [1, 5]}, east: {at: [19, 5]}}
vehicles: {a: {radius: 0.3, start: [1, 5]}, b: {model: differential, radius: 0.4, start: [19, 5, 3.14]}}",
    )
    .unwrap();
    for seed in 0..5 {
        let plan = plan("all { a @ east, b @ west }", world, Routing::Rrt, seed);
        let has = |field: &str| legs(&plan).iter().any(|leg| !leg[field].is_null());
        assert!(is_all_by_rrt(&plan) && has("holds") && has("makes_way_for"), "{plan}");
    }
}

#[test]
fn random_fleets_on_legs_by_the_rrt_finish_whatever_is_late_or_falls_in_their_way() {
    const NAMES: [&str; 3] = ["a", "b", "c"];
    for seed in 0..4 {
        let rng = &mut Pcg64::seed_from_u64(seed);
        let vehicles = [0, 1, 2].map(|index| {
            let (name, model, radius) = (NAMES[index], MODELS[index], rng.random_range(0.15..0.4));
            let start = [3 + 14 * (index % 2), 2 + 6 * (index / 2)];
            format!("{name}: {{model: {model}, radius: {radius}, start: {start:?}, max_acceleration: 1}}")
        });
        let door = rng.random_range(2.0..6.5);
        let world = &World::parse(&format!(
            "bounds: [0, 0, 20, 10]
obstacles: [{{rectangle: [6, 0, 0.3, {door}]}}, {{rectangle: [6, {}, 0.3, 9]}}]
regions: {{west: {{at: [2, 5]}}, east: {{at: [18, 5]}}, north: {{at: [10, 8]}}, plaza: {{at: [10, 5], radius: 1.5}}}}
vehicles: {{{}}}",
            door + 1.4,
            vehicles.join(", ")
        ))
        .unwrap();
        let threads = NAMES.map(|name| {
            let places = ["west", "east", "north", "plaza"];
            let step = |()| format!("{name}.work() @ {} [1, INF]", places.choose(rng).unwrap());
            [(); 2].map(step).join("; ")
        });
        let steps = &format!("all {{ {{ {} }} }}", threads.join(" }, { "));
        assert!(is_all_by_rrt(&plan(steps, world, Routing::Rrt, seed)), "seed {seed}");
        let events = format!(
            "[{{command: a.work, takes: {}}}, {{at: {}, obstacle: {{circle: [13, 3.2, 0.3]}}}}]",
            rng.random_range(1..60),
            rng.random_range(1..20),
        );
        let run = simulate_with_rrt(steps, world, &events, seed);
        assert_eq!(run["outcome"], "succeeded", "seed {seed}: {}", run["explanation"]);
    }
}
