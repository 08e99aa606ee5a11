//! Travel in the search, and trajectories in random worlds.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use rmpl_planner::{Mission, Objective, Planner, Status, World};

use crate::{json, patient, plan, schedule};

/// `walled` is 4 m away as the crow flies, and over 20 m by road; `shut` is in a closed box.
const WORLD: &str = "
obstacles:
  - {rectangle: [-2.1, -10, 0.2, 20]}
  - {polygon: [[0, 20], [4, 20], [4, 24], [0, 24], [0, 20.2], [0.1, 20.2], [0.1, 23.9], [3.9, 23.9], [3.9, 20.1], [0, 20.1]]}
regions:
  home: {at: [0, 0], radius: 1}
  near: {at: [5, 0]}
  above: {at: [5, 1]}
  far: {at: [15, 0]}
  hall: {at: [15, 0], radius: 4.1}
  wall: {at: [-2, 0]}
  walled: {at: [-4, 0]}
  shut: {at: [2, 22]}
vehicles:
  r: {radius: 0.2}
  q: {start: [5, 10, 0], max_speed: 2}
";

#[test]
fn travel_enters_the_search() {
    for (steps, expected, cost) in [
        ("r.a() @ home", "a 0", 0.0),
        ("choose { r.a() = 1 @ far, r.b() = 9 @ near }", "b 5", 14.0),
        ("choose { r.a() = 1 @ far, r.b() = 12 @ near }", "a 15", 16.0),
        ("choose { r.a() = 1 @ far, r.b() = 12 @ near } [0, 14]", "b 5", 17.0),
        ("choose { r.a() @ walled, r.b() @ far }", "b 15", 15.0),
        ("choose { r.a() @ shut, r.b() = 50 @ near }", "b 5", 55.0),
        ("r.a() @ far [1, 1]", "a 15", 15.0),
        ("r.a() [3, 3]; r.b() @ near", "a 0, b 5", 5.0),
        ("r.a() @ home [3, 3]; r.b() @ near", "a 0, b 8", 5.0),
        ("all { r.a() @ far [1, 1], r.b() @ near [1, 1] }", "b 5, a 16", 15.0),
        ("{ r.a() [1, 1]; r.b() @ far } @ hall", "a 11, b 16", 15.0),
        ("r.a() @ far, r.b() @ hall", "a 15, b 15", 15.0),
        ("r.a() @ near [1, 1], q.b() @ above [1, 1]", "a 5, b 5", 14.0),
        ("all { { [7, 7]; set go = yes }, when go = yes then r.a() @ near }", "a 12", 5.0),
        ("a() [dist(near, far) / 2, INF]; b() = dist(home, near)", "a 0, b 5", 5.0),
    ] {
        let plan = plan(steps, WORLD);
        assert_eq!((schedule(&plan).as_str(), plan.cost()), (expected, cost), "{steps}");
    }
}

#[test]
fn a_vehicle_can_be_in_two_regions_that_overlap() {
    let world = "{vehicles: {r: {start: [3, 20]}}, regions: {a: {at: [0, 0], radius: 5},
                  b: {at: [9.98, 0], radius: 5}, hall: {at: [0, 0], radius: 99}}}";
    for steps in [
        "r.x() @ a [9, 9], r.y() @ b [9, 9]",
        "r.x() @ a @ b",
        "{ r.x() @ b } @ a",
        "all { r.x() @ b [5, 5], { [90, 99]; r.y() @ hall } }",
    ] {
        assert_eq!(plan(steps, world).status(), Status::Optimal, "{steps}");
    }
}

#[test]
fn odd_vehicles_get_an_answer() {
    for (vehicle, status) in [
        ("{}", Status::Infeasible),
        (
            "{start: [1, 1, 0.3], model: car, turning_radius: 0.001, max_speed: 300}",
            Status::Optimal,
        ),
    ] {
        let world = format!(
            "{{bounds: [0, 0, 9, 9], regions: {{a: {{at: [5, 5]}}}}, vehicles: {{r: {vehicle}}}}}"
        );
        assert_eq!(plan("r @ a", &world).status(), status, "{vehicle}");
    }
}

#[test]
fn travel_that_cannot_be_done_is_named() {
    for (steps, words) in [
        ("{ r @ far } [0, 10]", "15 s of it to travel to far"),
        ("{ r @ walled } [0, 10]", "to travel to walled"),
        ("r @ shut", "r cannot reach shut"),
        ("r @ far, r @ near", "somewhere else at once"),
        ("r @ wall", "too near an obstacle"),
    ] {
        let plan = plan(steps, WORLD);
        assert!(
            plan.status() == Status::Infeasible && plan.to_string().contains(words),
            "{steps}\n{plan}"
        );
    }
}

#[test]
fn a_path_is_planned_only_when_its_branch_could_win() {
    let candidates = |steps| json(&plan(steps, WORLD))["stats"]["candidates"].as_u64().unwrap();
    assert_eq!(
        candidates("choose { r @ near, r @ shut, r @ far }"),
        candidates("choose { r @ near }")
    );
}

/// The text of a world with regions `a` and `b` on either side of some `obstacles`, and a vehicle
/// `r` of this `model`. Its size, its limits and all the positions depend on the seed.
pub(crate) fn random_world(seed: u64, obstacles: usize, model: &str) -> String {
    let rng = &mut Pcg64::seed_from_u64(seed);
    let mut number = |most: f64| rng.random_range(0.0..most);
    let obstacles: Vec<_> = (0..obstacles)
        .map(|n| match (n % 2, 3.0 + number(12.0), 1.0 + number(16.0)) {
            (0, x, y) => format!("{{rectangle: [{x}, {y}, {}, {}]}}", number(3.0), number(3.0)),
            (_, x, y) => format!("{{circle: [{x}, {y}, {}]}}", number(1.2)),
        })
        .collect();
    let limits = [
        "",
        ", max_acceleration: 0.4",
        ", max_turn_rate: 0.7",
        ", max_acceleration: 2, max_turn_rate: 0.3",
    ];
    format!(
        "{{bounds: [-2, -2, 23, 23], obstacles: [{}],
          regions: {{a: {{at: [20, {}], radius: {}}}, b: {{at: [0.5, {}], yaw: {}}}}},
          vehicles: {{r: {{model: {}, radius: {}, start: [0.5, 1, {}], max_speed: {}{}}}}}}}",
        obstacles.join(", "),
        number(20.0),
        number(2.0),
        2.0 + number(18.0),
        number(7.0),
        model,
        number(0.5),
        number(7.0),
        0.1 + number(3.0),
        limits[seed as usize % 4],
    )
}

/// Every plan is validated before it is returned, so this checks clearance and limits too.
#[test]
fn every_model_gets_valid_trajectories_in_random_worlds() {
    let mut solved = [0; 3];
    for seed in 0..240 {
        let model = seed as usize % 3;
        let name = ["holonomic", "differential", "car, turning_radius: 0.8"][model];
        let world = random_world(seed, 12, name);
        solved[model] += usize::from(plan("r @ a; r @ b", &world).status() == Status::Optimal);
    }
    assert_eq!(solved, [80; 3]);
}

/// A mission that has one way and one order has all its paths planned, whatever they cost.
#[test]
fn lazy_paths_give_the_least_of_all_the_ways_and_orders() {
    const ORDERS: [[usize; 3]; 6] =
        [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]];
    for seed in 0..12 {
        let rng = &mut Pcg64::seed_from_u64(seed);
        let mut number = |most: f64| rng.random_range(0.0..most);
        let walls =
            [4, 8, 12].map(|x| format!("{{rectangle: [{x}, {}, 0.2, 12]}}", number(6.0) - 3.0));
        let regions = (0..6).map(|n| {
            format!(
                "p{n}: {{at: [{}, {}], radius: {}}}",
                2 + n % 4 * 4,
                number(4.0) + f64::from(n / 4 * 8),
                number(1.5)
            )
        });
        let world = &World::parse(&format!(
            "{{obstacles: [{}], regions: {{{}}}, vehicles: {{r: {{model: differential, radius: 0.3, max_turn_rate: 1}}}}}}",
            walls.join(", "),
            Vec::from_iter(regions).join(", ")
        ))
        .unwrap();
        let methods = [0, 2, 4]
            .map(|n| [n, n + 1].map(|n| format!("r.a() = {} @ p{n} [1, 1]", number(20.0))));
        let threads = methods.clone().map(|it| format!("choose {{ {} }}", it.join(", ")));
        for (planner, objective) in [
            (Planner::Tpna, Objective::Cost),
            (Planner::Conddb, Objective::Cost),
            (Planner::Tpna, Objective::Makespan),
        ] {
            let mut options = patient();
            (options.planner, options.objective) = (planner, objective);
            let value = |steps: String| {
                let mission = Mission::parse("m", &format!("mission m() {{ {steps} }}")).unwrap();
                let plan = rmpl_planner::plan(&mission, world, &options).unwrap();
                if objective == Objective::Cost { plan.cost() } else { plan.makespan() }
            };
            let ways = ORDERS.iter().flat_map(|order| {
                (0..8).map(|picks| order.map(|it| &*methods[it][picks >> it & 1]))
            });
            let least = ways.map(|way| value(way.join("; "))).fold(f64::INFINITY, f64::min);
            assert!(least.is_finite(), "seed {seed}, {planner}: no way has a plan");
            assert_eq!(
                value(format!("all {{ {} }}", threads.join(", "))),
                least,
                "seed {seed}, {planner}"
            );
        }
    }
}
