//! `visit`: against exhaustive search, and together with the rest of the language.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use rmpl_planner::{Mission, Objective, Plan, Planner, Status, World};
use serde_json::{Value, json};

use crate::execution::{simulate, story};
use crate::{json, patient, plan};

/// Four sites on a line, one off it, and one in a closed box. `pit` lies between `b` and `c`.
const WORLD: &str = "
obstacles: [{polygon: [[0, 20], [4, 20], [4, 24], [0, 24], [0, 20.2], [0.1, 20.2], [0.1, 23.9], [3.9, 23.9], [3.9, 20.1], [0, 20.1]]}]
regions:
  home: {at: [0, 0]}
  a: {at: [-3, 0]}
  b: {at: [4, 0]}
  c: {at: [10, 0]}
  d: {at: [0, 5]}
  pit: {at: [7, 0], radius: 2}
  moat: {at: [10, 0], radius: 1}
  shut: {at: [2, 22]}
vehicles: {r: {margin: 0.06}, q: {start: [10, 5]}}
state: {door: open}";

fn stops(plan: &Plan) -> String {
    let to = |leg: &Value| leg["to"].as_str().unwrap().to_owned();
    Vec::from_iter(json(plan)["trajectories"].as_array().unwrap().iter().map(to)).join(" ")
}

#[test]
fn the_sites_and_their_order_are_the_cheapest() {
    for (steps, expected, cost) in [
        ("visit(r, c & a & b)", "a b c", 16.0),
        ("visit(r, a & b); r @ c", "a b c", 16.0),
        ("visit(r, a & b); r @ a", "b a", 11.0),
        ("visit(r, a | b); visit(r, c)", "b c", 10.0),
        ("visit(r, a | b & c)", "a", 3.0),
        ("visit(r, (a | b) & c)", "b c", 10.0),
        ("visit(r, !(!c | !(d | b)))", "b c", 10.0),
        ("visit(r, home | a)", "", 0.0),
        ("visit(r, b & home); visit(r, b & home)", "b home", 8.0),
        ("visit(r, shut | d)", "d", 5.0),
        ("visit(r, a & b | c) { r.look(site) = 1 }", "c", 11.0),
        ("visit(r, c | a & d) { r.look(site) [5, 5] } [0, 16]", "c", 10.0),
        ("choose { visit(r, b & c), visit(r, a & home) { r.x() = 4 } }", "b c", 10.0),
        ("visit(r, a | b); choose { r @ c, r.call() = 99 }", "b c", 10.0),
        ("all { visit(r, a | c), visit(q, a | c) }", "a c", 8.0),
        ("visit(r, b & c & !moat | d)", "d", 5.0),
        (
            "try { visit(r, a | b) { set seen(site) = yes }; ask seen(b) = yes } otherwise x()",
            "b",
            4.0,
        ),
        ("visit(r, b & !pit); r @ c", "b c", 10.0),
        ("visit(r, a | b) { set seen(site) = yes }; ask seen(b) = yes", "b", 4.0),
    ] {
        let plan = plan(steps, WORLD);
        assert_eq!(
            (stops(&plan).as_str(), plan.cost(), plan.status()),
            (expected, cost, Status::Optimal),
            "{steps}"
        );
    }
}

#[test]
fn the_block_runs_at_each_site_one_after_another() {
    let world = "{regions: {a: {at: [5, 0], radius: 2}, b: {at: [4, 0], radius: 3}}, vehicles: {r: {start: [5, 0]}}}";
    assert_eq!(plan("{ visit(r, a & b) { r.look(site) [2, 2] } } @ a", world).makespan(), 4.0);
    let plan = json(&plan("visit(r, a & b) { r.look(site) [2, 2] }", world));
    let looks = plan["activities"].as_array().unwrap();
    let is_at_its_site = |it: &Value| it["region"].is_string() && it["args"][0] == it["region"];
    assert!(looks.len() == 2 && looks.iter().all(is_at_its_site));
    assert_eq!(plan["makespan"], 4);
}

#[test]
fn a_path_keeps_out_of_what_is_excluded_and_the_validator_knows() {
    for steps in
        ["visit(r, c & !pit)", "all { r @ c, visit(r, !pit) }", "visit(r, c & (!pit | shut))"]
    {
        let round = plan(steps, WORLD);
        assert!((10.9..11.2).contains(&round.cost()), "{steps}\n{round}");
        let mission = Mission::parse("m", &format!("mission m() {{ {steps} }}")).unwrap();
        let wider = World::parse(&WORLD.replace("radius: 2}", "radius: 2.1}")).unwrap();
        let verdict = rmpl_planner::validate(&mission, &wider, &round).unwrap();
        assert!(verdict.unwrap().message().contains("r does not keep out of pit"));
    }
    // The leg to `c` might have been driven straight, before the `visit`.
    assert_eq!(
        plan("all { r @ c, { [99, 99]; visit(r, !pit) } }", WORLD).status(),
        Status::Feasible
    );
    let mission = Mission::parse("m", "mission m() { visit(r, a & b | c & d) }").unwrap();
    let other = plan("visit(r, a | b | c | d)", WORLD);
    let verdict = rmpl_planner::validate(&mission, &World::parse(WORLD).unwrap(), &other).unwrap();
    assert!(verdict.unwrap().message().contains("do not make this formula true"));
}

#[test]
fn what_cannot_be_visited_is_named() {
    for (steps, words) in [
        ("visit(r, a & shut)", "cannot hold: r cannot reach shut"),
        ("visit(r, c & !moat)", "cannot hold: keeping out of moat, r cannot reach c"),
        ("visit(r, a & (b | c) & !b & !c)", "both visit and keep out of b, c"),
        ("r @ a; visit(r, b & !a)", "r is in a when the `visit` that excludes it starts"),
        ("visit(r, a & c) [0, 15]", "to 16 s would mend it"),
    ] {
        let plan = plan(steps, WORLD);
        assert!(
            plan.status() == Status::Infeasible && plan.to_string().contains(words),
            "{steps}\n{plan}"
        );
    }
    let mission = Mission::parse("m", "mission m() { visit(r, a & !pitt) }").unwrap();
    let error = rmpl_planner::check(&mission, Some(&World::parse(WORLD).unwrap())).unwrap_err();
    assert!(error.to_string().contains("did you mean `pit`?"));
}

#[test]
fn a_replan_keeps_the_sites_visited_and_drops_those_that_are_lost() {
    let sites = |steps, events| {
        let run = simulate(steps, WORLD, events);
        let looks = run["log"].as_array().unwrap().iter().filter(|it| it["event"] == "finish");
        (
            Vec::from_iter(looks.map(|it| it["args"][0].as_str().unwrap())).join(" "),
            run["outcome"].clone(),
        )
    };
    let two_of_three = "visit(r, b & c | b & d | c & d) { r.look(site) [1, 1] }";
    let buried = "[{at: 6, obstacle: {circle: [10, 0, 1]}}]";
    assert_eq!(sites(two_of_three, ""), ("b c".into(), json!("succeeded")));
    assert_eq!(sites(two_of_three, buried), ("b d".into(), json!("succeeded")));
    assert_eq!(
        sites(two_of_three, "[{command: look, outcome: fail}]"),
        ("c d".into(), json!("succeeded"))
    );
    assert_eq!(
        sites("visit(r, b & c) { r.look(site) [1, 1] }", buried),
        ("b".into(), json!("failed"))
    );
    // An exclusion is taken up late only if the vehicle has happened to keep to it.
    let fails = "[{command: look, outcome: fail}]";
    assert_eq!(sites("visit(r, b | c & d & !pit) { r.look(site) [1, 1] }", fails).1, "succeeded");
    assert_eq!(sites("visit(r, c | a & d & !pit) { r.look(site) = 99 [1, 1] }", fails).1, "failed");
    // With no block, too: it goes on to d, and not back to b.
    let run = simulate("visit(r, b & (c | d) | shut); r.done()", WORLD, buried);
    assert_eq!(story(&run), "? 6, done 13.81, succeeded 13.81");
}

/// A formula over sites 0 to 5, in words and as the sets that make it true.
fn formula(rng: &mut Pcg64, depth: u32) -> (String, [bool; 64]) {
    if depth == 0 || rng.random_bool(0.15) {
        let site = rng.random_range(0..6);
        return (format!("p{site}"), std::array::from_fn(|set| set >> site & 1 == 1));
    }
    let ((left, first), (right, second)) = (formula(rng, depth - 1), formula(rng, depth - 1));
    match rng.random_bool(0.6) {
        true => {
            (format!("({left} & {right})"), std::array::from_fn(|set| first[set] && second[set]))
        }
        false => {
            (format!("({left} | {right})"), std::array::from_fn(|set| first[set] || second[set]))
        }
    }
}

/// The least of every sequence of sites, each of which costs `fee`.
fn least(places: &[[f64; 2]], tasks: &[[bool; 64]], fee: f64, (at, seen): (usize, usize)) -> f64 {
    let Some(task) = tasks.first() else { return 0.0 };
    if task[seen] {
        return least(places, &tasks[1..], fee, (at, 0));
    }
    let matters = |&site: &usize| {
        seen >> site & 1 == 0 && (0..64).any(|set| task[set] != task[set ^ 1 << site])
    };
    let by = |site: usize| {
        let metres = (places[at][0] - places[site][0]).hypot(places[at][1] - places[site][1]);
        metres + fee + least(places, tasks, fee, (site, seen | 1 << site))
    };
    (0..6).filter(matters).map(by).fold(f64::INFINITY, f64::min)
}

#[test]
fn three_tasks_in_sequence_come_to_what_exhaustive_search_finds() {
    for seed in 0..std::env::var("VISIT_SEEDS").map_or(60, |seeds| seeds.parse().unwrap()) {
        let rng = &mut Pcg64::seed_from_u64(seed);
        let places = [(); 7].map(|()| [(); 2].map(|()| rng.random_range(0.0..30.0)));
        let (words, tasks): (Vec<_>, Vec<_>) =
            [3, 2, 2].map(|depth| formula(rng, depth)).into_iter().unzip();
        let fee = f64::from(rng.random_range(0..3) * 5);
        let visit = |words| format!("visit(r, {words}) {{ r.look() = {fee} [{fee}, {fee}] }}");
        let source =
            format!("mission m() {{ {} }}", Vec::from_iter(words.iter().map(visit)).join("; "));
        let regions =
            Vec::from_iter((0..6).map(|it| format!("p{it}: {{at: {:?}}}", places[it]))).join(", ");
        let world = World::parse(&format!(
            "{{regions: {{{regions}}}, vehicles: {{r: {{start: {:?}}}}}}}",
            places[6]
        ))
        .unwrap();
        let expected = least(&places, &tasks, fee, (6, 0));
        for planner in [Planner::Auto, Planner::Conddb, Planner::Ga] {
            let mut options = patient();
            (options.planner, options.objective) =
                (planner, [Objective::Cost, Objective::Makespan][seed as usize % 2]);
            let plan = rmpl_planner::plan(&Mission::parse("m", &source).unwrap(), &world, &options)
                .unwrap();
            let value =
                if options.objective == Objective::Cost { plan.cost() } else { plan.makespan() };
            assert!(
                (value - expected).abs() < 1e-4,
                "seed {seed}, {planner}: {expected}\n{source}\n{plan}"
            );
            assert!(planner == Planner::Ga || plan.status() == Status::Optimal, "seed {seed}");
        }
    }
}

#[test]
fn a_deadline_that_the_quickest_round_of_many_sites_misses_is_explained() {
    let regions =
        Vec::from_iter((1..=15).map(|it| format!("p{it}: {{at: [{}, 0]}}", it * 7 % 16 - 3)));
    let world = format!("{{regions: {{{}}}, vehicles: {{r: {{}}}}}}", regions.join(", "));
    let sites = Vec::from_iter((1..=15).map(|it| format!("p{it}"))).join(" & ");
    let plan = plan(&format!("visit(r, {sites}) [0, 15]"), &world);
    assert!(
        plan.status() == Status::Infeasible && plan.to_string().contains("to 16 s would mend it"),
        "{plan}"
    );
}

/// Sites on a circle, in a muddle: the best round is the polygon. Each has a twin that lies farther out.
#[test]
fn a_large_visit_is_evolved_and_a_run_repeats() {
    let at = |site: u32, radius: f64| {
        let (sin, cos) = (std::f64::consts::TAU * f64::from(site * 17 % 40) / 40.0).sin_cos();
        [radius * cos, radius * sin]
    };
    let regions = (0..40)
        .map(|it| format!("p{it}: {{at: {:?}}}, o{it}: {{at: {:?}}}", at(it, 50.0), at(it, 55.0)));
    let world = format!(
        "{{regions: {{{}}}, vehicles: {{r: {{start: [50, 0]}}}}}}",
        Vec::from_iter(regions).join(", ")
    );
    let steps = format!(
        "visit(r, {}); r @ p0",
        Vec::from_iter((1..40).map(|it| format!("(o{it} | p{it})"))).join(" & ")
    );
    let (first, second) = (plan(&steps, &world), plan(&steps, &world));
    assert!((first.cost() - 4000.0 * (std::f64::consts::PI / 40.0).sin()).abs() < 1e-4, "{first}");
    assert_eq!((&json(&first)["planner"], first.status()), (&json!("ga"), Status::Feasible));
    assert_eq!(stops(&first), stops(&second));
}
