//! Missions that no plain search gets through, and what is said of those that have no plan.

use std::time::Duration;

use rmpl_planner::{Mission, Objective, Options, Plan, Planner, Status, Technique, World};

use crate::{json, patient, plan};

fn plan_with(steps: &str, options: &Options) -> Plan {
    let mission = Mission::parse("m", &format!("mission m() {{ {steps} }}")).unwrap();
    rmpl_planner::plan(&mission, &World::default(), options).unwrap()
}

fn options(planner: Planner, objective: Objective) -> Options {
    let mut options = patient();
    (options.planner, options.objective) = (planner, objective);
    options
}

fn candidates(plan: &Plan) -> u64 {
    json(plan)["stats"]["candidates"].as_u64().unwrap()
}

#[test]
fn choices_under_a_deadline_and_turns_at_a_resource_take_no_backtracking() {
    let trade = "choose { a() = 7 [1, 1], b() = 4 [2, 2], c() [4, 4] }";
    let turn = |n| format!("{{ [0, INF]; job() [{n}, {n}] using arm }}");
    let turns = format!("all {{ {} }}", Vec::from_iter((1..=300).map(turn)).join(", "));
    let shared =
        "repeat 300 { [0, INF]; choose { a() = 2 [1, 1] using arm, b() = 1 [2, 2] using arm } }";
    for planner in [Planner::Tpna, Planner::Conddb] {
        let plan =
            plan_with(&format!("all {{ {shared}, {shared} }}"), &options(planner, Objective::Cost));
        assert!(
            plan.status() == Status::Optimal && plan.cost() == 600.0 && candidates(&plan) < 700
        );
        let plan = plan_with(
            &format!("{{ repeat 2000 {trade} }} [0, 5001]"),
            &options(planner, Objective::Cost),
        );
        assert_eq!((plan.status(), plan.cost()), (Status::Optimal, 5999.0));
        assert!(candidates(&plan) < 2100);
        let plan = plan_with(&turns, &options(planner, Objective::Makespan));
        assert_eq!((plan.status(), plan.makespan()), (Status::Optimal, 45150.0));
        assert!(candidates(&plan) < 100);
    }
}

#[test]
fn a_deadline_is_a_deadline_however_it_is_written() {
    let trades = "choose { a() = 7 [1, 1], b() = 4 [2, 2], c() [4, 4] };".repeat(60);
    for steps in [
        format!("s: go() [0, 0]; {trades} e: stop(); constraint s.end -> e.start [0, 151]"),
        format!("all {{ tell light = on [0, 151], do {{ {trades} }} maintaining light = on }}"),
    ] {
        let plan = plan(&steps, "");
        assert!(
            plan.status() == Status::Optimal && plan.cost() == 179.0 && candidates(&plan) < 100,
            "{plan}"
        );
    }
}

#[test]
fn local_search_finds_a_good_plan_where_no_bound_sees_the_deadline() {
    let trades = "repeat 30 choose { a() = 7 [1, 1], b() = 4 [2, 2], c() [4, 4] }";
    let steps = format!(
        "all {{ {{ set l = on; [76, 76]; set l = off }}, do {trades} maintaining l = on }}"
    );
    let mut options = options(Planner::Tpna, Objective::Cost);
    options.time_limit = Duration::from_secs(3);
    let plan = plan_with(&steps, &options);
    assert!((88.0..110.0).contains(&plan.cost()), "{plan}");
}

#[test]
fn each_of_effingers_techniques_saves_candidates() {
    use Technique::*;
    let free = "repeat 8 choose { a() = 1 [2, 9], b() = 2 [3, 9] }";
    let dawdling = "repeat 8 choose { a() = 1 [3, 9], b() = 2 [2, 9] }";
    let late = "all { { [5, 5]; set y = b }, { [0, 2]; ask y = b [1, 1] } }";
    let tight =
        "choose { c() [30, 30], d() [31, 31] }; e: [0, 0]; constraint s.start -> e.end [0, 40]";
    for (technique, steps) in [
        (DynamicBacktracking, format!("{free}; {late}")),
        (TightBounds, free.to_owned()),
        (RelaxedUnions, format!("{{ {free} }} [0, 15]")),
        (FocusedConflicts, format!("s: [0, 0]; {dawdling}; {tight}")),
    ] {
        let mut options = options(Planner::Conddb, Objective::Cost);
        options.without = vec![CostCurves];
        let with = plan_with(&steps, &options);
        options.without.push(technique);
        let without = plan_with(&steps, &options);
        assert_eq!((with.status(), with.cost()), (without.status(), without.cost()));
        let counts = [candidates(&with), candidates(&without)];
        assert!(3 * counts[0] < counts[1], "{technique:?}: {counts:?}");
    }
}

#[test]
fn a_search_too_large_to_finish_returns_its_best_plan() {
    // Even durations cannot add up to half of 1,722 s, and only trying them all shows that.
    let job = |n| {
        format!(
            "{{ [0, INF]; choose {{ job() [{n}, {n}] using left, job() [{n}, {n}] using right }} }}"
        )
    };
    let jobs = Vec::from_iter((1..=41).map(|n| job(2 * n))).join(", ");
    for planner in [Planner::Tpna, Planner::Conddb] {
        let mut options = options(planner, Objective::Makespan);
        options.time_limit = Duration::from_secs(2);
        let plan = plan_with(&format!("all {{ {jobs} }}"), &options);
        assert_eq!(plan.status(), Status::Feasible);
        assert!((862.0..950.0).contains(&plan.makespan()), "{}", plan.makespan());
    }
}

#[test]
fn an_explanation_has_the_figures_the_lines_and_a_mend_where_one_bound_will_do() {
    let idle = "repeat 30 choose { a() = 1 [1, 2], b() = 2 [1, 3] };\n";
    let gappy = |a, b| format!("choose {{ a() [{a}, {a}], b() [{b}, {b}] }}");
    for (steps, words, lines, mend) in [
        (
            format!("{idle}{{ a() [30, 40];\nb() [25, 40]\n}} [0, 50]"),
            "needs 55 s, but is allowed 50 s; raising the upper bound on line 4 to 55 s",
            &[2, 3, 4][..],
            Some((4, 55)),
        ),
        (
            format!(
                "{idle}all {{ {{ [0, INF]; a() [30, 30] using arm }},\nc() [1, 1],\n{{ [0, INF]; b() [25, 25] using arm }}\n}} [0, 50]"
            ),
            "55 s as they take turns at `arm`, but are allowed 50 s",
            &[2, 4, 5],
            Some((5, 55)),
        ),
        (
            format!("{idle}all {{ {{ [5, 5]; set y = b }},\n{{ [0, 2]; ask y = b [1, 1] }} }}"),
            "nothing makes `y = b` on line 3 hold",
            &[2, 3],
            Some((3, 5)),
        ),
        (
            "{ choose { { ask x = a; quick() [1, 1] },\nslow() [60, 70] }\n} [0, 50]".to_owned(),
            "nothing brings about `x = a` on line 1",
            &[1, 2, 3],
            Some((3, 60)),
        ),
        (
            format!("{{ {}big() [100, 100]\n}} [0, 90]", "a() [1, 2];\n".repeat(20)),
            "needs 120 s, but is allowed 90 s",
            &[1, 21, 22],
            Some((22, 120)),
        ),
        (
            "all { { [0, 90]; a: a() [100, 100] using r },\n{ [0, INF]; b: b() [100, 100] using r } };\nconstraint a.start -> b.start [0, 99.999999]".to_owned(),
            "both use `r`",
            &[1, 2, 3],
            Some((3, 100)),
        ),
        ("{ a() [10, 10] }\n[0, 5] [0, 6]".to_owned(), "cutting the lower bound", &[1, 2], Some((1, 5))),
        ("{ repeat 4 a() [5, 6]\n} [0, 16]".to_owned(), "needs 20 s", &[1, 2], Some((1, 4))),
        ("choose { a() [1, 2],\nb() [9, 10] } [5, 8]".to_owned(),
            "at most 2 s or at least 9 s",
            &[1, 2],
            Some((2, 9)),
        ),
        (
            format!(
                "parallel({},\n{},\n{},\n{})",
                gappy(1, 9),
                gappy(1, 9),
                gappy(2, 8),
                gappy(2, 8)
            ),
            "lines 1, 3 cannot end together",
            &[1, 3],
            None,
        ),
    ] {
        let plan = plan(&steps, "");
        let (why, offered) = (plan.explanation().unwrap(), &json(&plan)["explanation"]["mend"]);
        let offered = offered["line"].as_u64().zip(offered["to"].as_u64());
        assert!(
            why.message().contains(words) && why.lines() == lines && offered == mend,
            "{steps}\n{why}"
        );
    }
}
