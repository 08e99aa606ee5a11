//! The planner, the validator and the executive agree on what the brute-force oracle does not cover: `when`,
//! `watching`, regions that overlap or have a yaw, and several vehicles among obstacles.

use std::time::Duration;

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use rmpl_planner::{Error, Events, Mission, Objective, Options, Planner, World};

use crate::json;

/// Each capital stands for any of its own spellings.
const GRAMMAR: [(char, &[&str]); 10] = [
    (
        'S',
        &[
            "T; T",
            "all { T, T }",
            "all { T, T, T }",
            "T, T",
            "choose { T, T }",
            "try T otherwise T",
            "when C then T",
            "if C then T else T",
            "do T watching C",
            "do T maintaining C",
        ],
    ),
    (
        'L',
        &[
            "r.go() = 1 @ P B",
            "r.go() @ P B",
            "q @ P B",
            "{ r @ P; r.go() B } @ P",
            "visit(r, P & (P | P))",
            "visit(q, P & !P | P) { q.go() = 1 B }",
            "work() = 2 B",
            "[2, inf]",
            "set E",
            "tell E B",
            "achieve C",
        ],
    ),
    ('C', &["E", "E", "x != u", "y != v", "E and y != u"]),
    ('E', &["x = u", "x = v", "y = u", "y = v"]),
    ('B', &["", "[0, 0]", "[1, 3]", "[3, 40]", "[9, inf]"]),
    (
        'H',
        &[
            "{at: N, observe: {x: v}}",
            "{at: N, observe: {y: u}}",
            "{at: N, obstacle: {circle: [N, N, 1]}}",
            "{at: N, lose: q}",
            "{command: go, outcome: fail}",
            "{command: work, takes: N}",
            "{command: go, takes: N}",
        ],
    ),
    ('P', &["a", "b", "c"]),
    (
        'R',
        &[
            "{at: [N, N], radius: 3}",
            "{at: [N, N], radius: 8}",
            "{at: [N, N], radius: 0.5, yaw: N}",
            "{at: [N, N]}",
        ],
    ),
    (
        'V',
        &[
            "{radius: 0.2, start: [0.22, N]}",
            "{model: differential, start: [N, N, N], max_acceleration: 1, max_turn_rate: N}",
            "{model: car, turning_radius: 0.3, start: [N, N, N], max_speed: N}",
        ],
    ),
    (
        'W',
        &[
            "{bounds: [0, 0, 10, 10], obstacles: [{circle: [N, N, 0.5]}, {rectangle: [N, N, 1, 0.3]}], regions: {a: R, b: R, c: R}, vehicles: {r: V, q: V}, state: {x: u}}",
        ],
    ),
];

/// `T` is a step that nests no more than `depth` further, and `N` a number.
fn expand(text: &str, depth: u32, rng: &mut Pcg64) -> String {
    let spell = |letter: char| match (letter, GRAMMAR.iter().find(|&&(name, _)| name == letter)) {
        ('T', _) if depth == 0 || rng.random_bool(0.3) => expand("{ L }", 0, rng),
        ('T', _) => expand("{ S }", depth - 1, rng),
        ('N', _) => format!("{:.2}", rng.random_range(1.0..9.0)),
        (_, Some((_, spellings))) => expand(spellings.choose(rng).unwrap(), depth, rng),
        (_, None) => letter.to_string(),
    };
    text.chars().map(spell).collect()
}

fn seeds() -> u64 {
    std::env::var("RANDOM_SEEDS").map_or(600, |seeds| seeds.parse().unwrap())
}

fn problem(seed: u64) -> (String, String, Options) {
    let rng = &mut Pcg64::seed_from_u64(seed);
    let mut options = Options::default();
    options.objective = [Objective::Cost, Objective::Makespan][seed as usize % 2];
    options.time_limit = Duration::from_millis(200);
    let (mut mission, world) = (expand("mission m() { S }", 2, rng), expand("W", 0, rng));
    // A third have a library, with steps of any kind in it.
    if seed % 3 == 2 {
        mission = mission.replacen('{', &expand("{ all { achieve C, {", 0, rng), 1) + " } }";
        for index in 0..4 {
            let activity = ["{ ask C [0, 0]; T; set E }", "{ T; set E }", "{ T, tell E }"]
                .choose(rng)
                .unwrap();
            mission += &format!("\nactivity added{index}() {}", expand(activity, 1, rng));
        }
        options.planner = *[Planner::Spock, Planner::Ga].choose(rng).unwrap();
    }
    (mission, world, options)
}

#[test]
fn a_plan_runs_to_success_if_nothing_happens_and_to_some_end_if_much_does() {
    let mut succeeded = 0;
    for seed in 0..seeds() {
        let (source, yaml, options) = problem(seed);
        let (mission, world) =
            (Mission::parse("m", &source).unwrap(), World::parse(&yaml).unwrap());
        let rng = &mut Pcg64::seed_from_u64(!seed);
        for events in [String::new(), expand("[H, H, H]", 0, rng)] {
            let story = format!("seed {seed}\n{source}\n{yaml}\n{events}");
            let run = match rmpl_planner::simulate(
                &mission,
                &world,
                &Events::parse(&events).unwrap(),
                &options,
            ) {
                Err(Error::Input(why)) if why.message().contains("not supported") => break,
                run => run.unwrap_or_else(|error| panic!("{story}\n{error}")),
            };
            let (plan, why) = (run.first_plan(), run.failure().map_or("", |why| why.message()));
            assert!(!why.contains("can be carried out"), "{story}\n{run}");
            if events.is_empty()
                && plan.status().has_plan()
                && json(plan)["observations"][0].is_null()
            {
                assert!(why.is_empty() || why.contains("within the limits"), "{story}\n{run}");
                assert!(
                    run.replans() > 0 || !why.is_empty() || run.duration() == plan.makespan(),
                    "{story}\n{run}"
                );
                succeeded += u64::from(why.is_empty());
            }
        }
    }
    assert!(succeeded > seeds() / 5, "only {succeeded} succeed");
}

#[test]
fn no_plan_is_rejected_by_the_validator() {
    let mut solved = 0;
    for seed in 0..seeds() {
        let (mission, world, options) = problem(seed);
        match rmpl_planner::plan(
            &Mission::parse("m", &mission).unwrap(),
            &World::parse(&world).unwrap(),
            &options,
        ) {
            Ok(plan) => solved += u64::from(plan.status().has_plan()),
            Err(Error::Input(why)) if why.message().contains("not supported") => {}
            Err(error) => panic!("seed {seed}: {error}\n{mission}\n{world}"),
        }
    }
    assert!(solved > seeds() / 4, "only {solved} have a plan");
}
