//! The rules of docs/language.md, one case each, and what is said when they leave no plan.

use std::sync::atomic::Ordering;
use std::time::Duration;

use rmpl_planner::{Error, Mission, Options, Status, World};

use crate::{json, patient, plan, schedule};

#[test]
fn each_rule_holds() {
    for (steps, expected) in [
        ("a() [1, 5], b() [3, 9]; c()", "a 0, b 0, c 3"),
        ("a() [1, 2], b() [3, 9]", "infeasible"),
        ("all { a() [1, 2], b() [3, 9] }; c()", "a 0, b 0, c 3"),
        ("a: a() [1, 1]; [0, INF]; b: b(); constraint a.start -> b.start [5, 6]", "a 0, b 5"),
        // State.
        ("ask x = a [5, 5]; a()", "a 5"),
        ("tell x = b [1, 1]; ask x = b", "infeasible"),
        ("tell x = a [1, 1]; ask x != a; a()", "a 1"),
        ("set x = b; tell x = b [1, 1]; ask x = b; a()", "a 1"),
        ("set x = b; set x = a; ask x = b [0, 0]", "infeasible"),
        ("ask y = b [0, 0]; set y = b", "infeasible"),
        (
            "all { { tell y = b [10, 10]; tell y = b [10, 10] }, { ask y = b [15, 15]; a() } }",
            "a 15",
        ),
        (
            "all { { tell y = b [1, 1]; [1, 1]; tell y = b [9, 9] }, ask y = b [5, 5] }",
            "infeasible",
        ),
        ("all { set y = a [4, 4], { [1, INF]; set y = b; a() } }", "a 4"),
        ("all { { [3, 3]; set y = b }, { achieve y = b; a() } }", "a 3"),
        ("set p = 1; set p = 0; set q = 1; achieve p = 1 and q = 1", "infeasible"),
        ("do { tell y = b [2, 2] } maintaining y = b; a()", "a 2"),
        // Branches.
        ("if x = a then a() = 9 else b()", "a 0"),
        ("if x = a and y = b then a() else b() = 9", "b 0"),
        ("if x = a then { set x = b; a() } else b()", "a 0"),
        ("all { set x = b, if x = b then a() = 9 else b() }", "a 0"),
        ("try a() = 9 otherwise b()", "a 0"),
        ("{ try a() [5, 5] otherwise b() = 9 } [0, 1]", "b 0"),
        ("choose { try a() [5, 5] otherwise b() = 1, c() = 2 } [0, 1]", "b 0"),
        ("{ try a() [2, 2] otherwise b(); try c() [2, 2] otherwise d() } [0, 3]", "a 0, d 2"),
        ("do a() = 1 watching x = b", "a 0"),
        ("do a() watching x = a; b()", "b 0"),
        ("do a() watching y = b, { b() [5, 5]; set y = b }; c()", "a 0, b 0, c 5"),
        ("all { when y = b then a(), { [4, 4]; set y = b } }", "a 4"),
        ("all { when y = b then a() [2, 2], { [4, 4]; set y = b } } [0, 5]", "infeasible"),
        ("choose { { b() = 9; set y = b }, c() }; when y = b then a()", "b 0, a 0"),
        ("all { when y = b then a(), if x = b then set y = b }", "a 0"),
        ("when y = b and y != c and x = a then a()", "a 0"),
        ("all { when y = b and z = b then a(), { [4, 4]; set y = b } }", "a 4"),
        ("when y = b then do a() maintaining y = b", "a 0"),
    ] {
        assert_eq!(schedule(&plan(steps, "state: {x: a}")), expected, "{steps}");
    }
}

#[test]
fn a_when_waits_for_an_observation_only_if_it_must() {
    let steps = "when x = a then set x = b; when x = a a(); when x != a b()";
    let plan = json(&plan(steps, "state: {x: a}"));
    let awaited: Vec<_> =
        plan["observations"].as_array().unwrap().iter().map(|o| &o["condition"]).collect();
    assert_eq!(awaited, ["x = a", "x != a"]);
}

#[test]
fn no_plan_is_explained_by_the_lines_at_fault() {
    for (steps, words, lines) in [
        (
            "free() [0, 1];\n{ a() [30, 40];\nb() [25, 40]\n} [0, 50]",
            "needs 55 s, but is allowed 50 s",
            &[2, 3, 4][..],
        ),
        ("free();\na() [1, 2],\nb() [3, 4]", "`all` lets them end apart", &[2, 3]),
        ("free();\nask weather = sunny", "`weather = sunny` on line 2: it is `wet`", &[2]),
        (
            "free();\na: a() [5, 5];\nconstraint a.start -> a.end [0, 4]",
            "at least 5 s, but are allowed 4 s",
            &[2, 3],
        ),
        ("free();\na() [1, 1] using arm,\nb() [1, 1] using arm", "both use `arm`", &[2, 3]),
        (
            "free();\ndo\nset weather = dry [1, 1] maintaining weather = wet",
            "breaks `weather = wet`",
            &[3],
        ),
        ("free();\nchoose { a() [2, 2],\nask x = a } [0, 1]", "needs 2 s", &[2, 3]),
        ("free();\nif weather = wet then\n{ a() [2, 2] } [0, 1]", "line 3 needs 2 s", &[3]),
    ] {
        let plan = plan(steps, "state: {weather: wet}");
        let why = plan.explanation().unwrap();
        assert_eq!(plan.status(), Status::Infeasible);
        assert!(why.message().contains(words) && why.lines() == lines, "{steps}\n{why}");
    }
}

#[test]
fn what_needs_more_than_is_built_is_not_called_infeasible_or_optimal() {
    let outcome = |text: &str| {
        let mission = Mission::parse("m", &format!("mission m() {{ {text} }}"));
        match rmpl_planner::plan(&mission.unwrap(), &World::default(), &patient()) {
            Ok(plan) => format!("{:?}", plan.status()),
            Err(Error::Input(why)) if why.message().contains("not supported") => {
                "unsupported".into()
            }
            Err(other) => panic!("{other}"),
        }
    };
    assert_eq!(
        outcome("all { tell x = a [5, 5], { [1, 1]; do a() [9, 9] watching x != a } }"),
        "unsupported"
    );
    assert_eq!(outcome("do { a() [0, 6]; set x = b; c() [2, 2] } watching x = b"), "unsupported");
    assert_eq!(
        outcome("do a() [9, 9] watching x = a, { [1, 1]; set x = a; [0, INF] }"),
        "Feasible"
    );
}

#[test]
fn a_search_that_is_stopped_claims_nothing() {
    let mission = Mission::parse("m", "mission m() { a() }").unwrap();
    let (mut rushed, cancelled) = (Options::default(), Options::default());
    rushed.time_limit = Duration::ZERO;
    cancelled.cancel.store(true, Ordering::Relaxed);
    for options in [rushed, cancelled] {
        assert_eq!(
            rmpl_planner::plan(&mission, &World::default(), &options).unwrap().status(),
            Status::Timeout
        );
    }
}

#[test]
fn a_long_mission_has_a_sparse_network() {
    let round = "choose { a() = 1 [1, 4], b() = 2 [1, 2] }; c() [0, 3], { d() [1, 2]; e() [0, 2] }";
    let thread = |lower| format!("repeat 500 step() [{lower}, 7]");
    let threads = format!("parallel({}, {}, {})", thread(1), thread(2), thread(3));
    for steps in [format!("{{ repeat 2000 {{ {round} }} }} [5000, 9000]"), threads] {
        let plan = json(&plan(&steps, ""));
        let count = |what: &str| plan["network"][what].as_array().unwrap().len();
        assert!(
            count("instants") > 1400 && count("edges") < 6 * count("instants"),
            "{} edges",
            count("edges")
        );
    }
}

#[test]
fn the_deepest_mission_allowed_plans_on_a_small_stack() {
    let world = "{regions: {a: {at: [1, 0]}, b: {at: [0, 0], radius: 5}}, vehicles: {r: {}}}";
    let text = (0..130)
        .map(|n| format!("activity A{n}() {{ if x != {n} then A{}() using u{n} @ b }}\n", n + 1));
    let text = format!(
        "{} activity A130() {{ r.go() @ a }} mission m() {{ A0() }}",
        String::from_iter(text)
    );
    let mission = Mission::parse("m", &text).unwrap();
    assert_eq!(
        schedule(&rmpl_planner::plan(&mission, &World::parse(world).unwrap(), &patient()).unwrap()),
        "go 1"
    );
}
