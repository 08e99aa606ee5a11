//! The planner, the validator and the executive agree on random missions in the whole language. That
//! includes what no oracle covers: regions that overlap or have a yaw, and several vehicles among obstacles.

use std::time::Duration;

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use rmpl_planner::{
    Error, Events, Mission, Objective, Options, Plan, Planner, Simulation, Status, World,
};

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
    } else {
        options.planner =
            [Planner::Auto, Planner::Spock, Planner::Auto, Planner::Ga][seed as usize / 6 % 4];
    }
    (mission, world, options)
}

/// Runs `work` under the short time limit of `options`, and again under a longer one if the result
/// `deserves_more`. That keeps a busy machine from adding to the timeouts that the tests count.
fn with_enough_time<T>(
    options: &Options,
    work: impl Fn(&Options) -> Result<T, Error>,
    deserves_more: impl Fn(&T) -> bool,
) -> Result<T, Error> {
    let first = work(options)?;
    if !deserves_more(&first) {
        return Ok(first);
    }
    let mut longer = options.clone();
    longer.time_limit *= 10;
    work(&longer)
}

/// Whether a run failed because a search ended with neither a plan nor a proof.
fn has_timed_out(run: &Simulation) -> bool {
    run.failure().is_some_and(|why| why.message().contains("within the limits"))
}

#[test]
fn a_plan_runs_to_success_if_nothing_happens_and_to_some_end_if_much_does() {
    let (mut succeeded, mut timed_out, mut disturbed) = (0, 0, 0);
    for seed in 0..seeds() {
        let (source, yaml, options) = problem(seed);
        let (mission, world) =
            (Mission::parse("m", &source).unwrap(), World::parse(&yaml).unwrap());
        let rng = &mut Pcg64::seed_from_u64(!seed);
        for events in [String::new(), expand("[H, H, H]", 0, rng)] {
            let story = format!("seed {seed}\n{source}\n{yaml}\n{events}");
            let parsed = Events::parse(&events).unwrap();
            let simulate =
                |options: &Options| rmpl_planner::simulate(&mission, &world, &parsed, options);
            // Only these runs must succeed. The others wait for an observation, or are disturbed.
            let must_succeed = |run: &Simulation| {
                let plan = run.first_plan();
                events.is_empty()
                    && plan.status().has_plan()
                    && json(plan)["observations"][0].is_null()
            };
            let run = match with_enough_time(&options, simulate, |run| {
                must_succeed(run) && has_timed_out(run)
            }) {
                Err(Error::Input(why)) if why.message().contains("not supported") => break,
                run => run.unwrap_or_else(|error| panic!("{story}\n{error}")),
            };
            let (plan, why) = (run.first_plan(), run.failure().map_or("", |why| why.message()));
            assert!(!why.contains("can be carried out"), "{story}\n{run}");
            crate::safety::assert_stands_still(
                &serde_json::from_str(&run.to_json()).unwrap(),
                &story,
            );
            disturbed += u64::from(!events.is_empty() && plan.status().has_plan());
            if must_succeed(&run) && has_timed_out(&run) {
                println!("a replan timed out: {story}\n{run}");
                timed_out += 1;
            } else if must_succeed(&run) {
                assert!(run.failure().is_none(), "{story}\n{run}");
                assert!(run.replans() > 0 || run.duration() == plan.makespan(), "{story}\n{run}");
                succeeded += 1;
            }
        }
    }
    println!("{succeeded} succeed, {timed_out} time out in a replan, {disturbed} are disturbed");
    assert!(succeeded > seeds() * 2 / 5 && disturbed > seeds() / 2);
    assert!(timed_out <= seeds() / 300);
}

#[test]
fn no_plan_is_rejected_by_the_validator() {
    let (mut solved, mut unsupported) = (0, 0);
    // A search for activities may never end if there is no plan, so those timeouts are counted apart.
    let (mut timed_out, mut timed_out_with_library) = (0, 0);
    for seed in 0..seeds() {
        let (source, yaml, options) = problem(seed);
        let (mission, world) =
            (Mission::parse("m", &source).unwrap(), World::parse(&yaml).unwrap());
        let has_library = source.contains("activity");
        let plan = |options: &Options| rmpl_planner::plan(&mission, &world, options);
        // Giving those more time is slow, so it is done only once there are suspiciously many.
        let is_worth_waiting = !has_library || timed_out_with_library > seeds() / 20;
        let deserves_more = |plan: &Plan| plan.status() == Status::Timeout && is_worth_waiting;
        match with_enough_time(&options, plan, deserves_more).map(|plan| plan.status()) {
            Ok(Status::Optimal | Status::Feasible) => solved += 1,
            Ok(Status::Timeout) if has_library => timed_out_with_library += 1,
            Ok(Status::Timeout) => timed_out += 1,
            Ok(status) => assert_eq!(status, Status::Infeasible, "seed {seed}"),
            Err(Error::Input(why)) if why.message().contains("not supported") => unsupported += 1,
            Err(error) => panic!("seed {seed}: {error}\n{source}\n{yaml}"),
        }
    }
    println!(
        "{solved} have a plan, {unsupported} are not supported, and {timed_out} time out, or {timed_out_with_library} with a library"
    );
    assert!(solved > seeds() * 3 / 5 && unsupported <= seeds() / 50);
    assert!(timed_out <= seeds() / 30 && timed_out_with_library <= seeds() / 10);
}
