//! What missions do when they run, as `simulate` shows it.

use rmpl_planner::{Events, Mission, Objective, World};
use serde_json::Value;

use crate::patient;

fn simulate_for(objective: Objective, steps: &str, world: &str, events: &str) -> Value {
    let mission = Mission::parse("m", &format!("mission m() {{ {steps} }}")).unwrap();
    let (world, events) = (World::parse(world).unwrap(), Events::parse(events).unwrap());
    let mut options = patient();
    options.objective = objective;
    let simulation = rmpl_planner::simulate(&mission, &world, &events, &options);
    serde_json::from_str(&simulation.unwrap_or_else(|e| panic!("{steps}\n{e}")).to_json()).unwrap()
}

pub(crate) fn simulate(steps: &str, world: &str, events: &str) -> Value {
    simulate_for(Objective::Cost, steps, world, events)
}

/// `a 0` for a start, `a! 2` for a failure, `a/ 2` for a cancel and `? 2` for a replan; then how
/// and when it ended.
pub(crate) fn story(run: &Value) -> String {
    let time = |time: &Value| (time.as_f64().unwrap() * 100.0).round() / 100.0;
    let entry = |entry: &Value| {
        let mark = match entry["event"].as_str().unwrap() {
            "start" => "",
            "fail" => "!",
            "cancel" => "/",
            "replan" => "?",
            _ => return None,
        };
        Some(format!("{}{mark} {}", entry["command"].as_str().unwrap_or(""), time(&entry["t"])))
    };
    let end = format!("{} {}", run["outcome"].as_str().unwrap(), time(&run["duration"]));
    let entries = run["log"].as_array().unwrap().iter().filter_map(entry);
    Vec::from_iter(entries.chain([end])).join(", ")
}

/// Each case is steps, events and the story. `x` starts as `a`.
pub(crate) fn check(cases: &[(&str, &str, &str)]) {
    let wrong = cases.iter().filter_map(|&(steps, events, expected)| {
        let run = simulate(steps, "state: {x: a}", &format!("[{events}]"));
        let (told, why) = (story(&run), &run["explanation"]["message"]);
        (told != expected)
            .then(|| format!("{steps}\n  {events}\n  {told}, not\n  {expected}\n  {why}"))
    });
    let wrong: Vec<_> = wrong.collect();
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn commands_are_held_waited_for_and_cut_off() {
    check(&[
        ("a() [2, 9]; b() [1, 1]", "", "a 0, b 2, succeeded 3"),
        ("a(); b() [0, 0]; c()", "", "a 0, b 0, c 0, succeeded 0"),
        ("a() [5, 9]; b()", "{command: a, takes: 1}", "a 0, b 5, succeeded 5"),
        ("a() [2, 9]; b()", "{command: a, takes: 9}", "a 0, b 9, succeeded 9"),
        ("a() [2, 9]; b()", "{command: a, takes: 10}", "a 0, a/ 9, failed 9"),
        ("{ a() [1, 9], b() [1, 9] }; c()", "{command: b, takes: 7}", "a 0, b 0, c 7, succeeded 7"),
        ("all { a() [1, 2], b() [4, 9] }; c()", "", "a 0, b 0, c 4, succeeded 4"),
        (
            "{ a() [1, 30]; choose { slow() = 1 [8, 8], quick() = 5 [2, 2] } } [0, 15]",
            "{command: a, takes: 12}",
            "a 0, ? 7, quick 12, succeeded 14",
        ),
        (
            "{ a() [1, 30]; choose { slow() = 1 [8, 8], quick() = 5 [2, 2] } } [0, 15]",
            "{command: a, takes: 14}",
            "a 0, ? 7, a/ 13, failed 13",
        ),
        (
            "{ try { a() [1, 30]; b() [5, 5] } otherwise c() [1, 1] } [0, 15]",
            "{command: a, takes: 20}",
            "a 0, a/ 10, ? 10, c 10, succeeded 11",
        ),
        (
            "all { { [0, INF]; a() [2, 9] using arm }, { [1, INF]; b() [1, 1] using arm } }",
            "{command: a, takes: 6}",
            "a 0, b 6, succeeded 7",
        ),
        (
            "all { { p() [1, 99]; [0, INF]; a() [5, 5] using arm }, { [2, INF]; b() [5, 5] using arm } }",
            "{command: p, takes: 90}",
            "p 0, ? 6, b 6, a 90, succeeded 95",
        ),
        (
            "all { first: a() [1, 9], { [0, INF]; second: b() [1, 1] } }; constraint first.end -> second.start [2, 3]",
            "{command: a, takes: 5}",
            "a 0, b 7, succeeded 8",
        ),
    ]);
}

#[test]
fn a_failure_goes_to_the_nearest_alternative() {
    let (a, both) =
        ("{command: a, outcome: fail}", "{command: a, outcome: fail}, {command: b, outcome: fail}");
    check(&[
        ("a() [2, 2]; b()", a, "a 0, a! 2, failed 2"),
        ("all { a() [2, 2], b() [5, 5] }", a, "a 0, b 0, a! 2, b/ 2, failed 2"),
        ("try a() [2, 2] otherwise a() [1, 1]", a, "a 0, a! 2, ? 2, a 2, succeeded 3"),
        (
            "try all { a() [2, 2], b() [5, 5] } otherwise c()",
            a,
            "a 0, b 0, a! 2, b/ 2, ? 2, c 2, succeeded 2",
        ),
        (
            "all { try a() [2, 2] otherwise c(), b() [5, 5] }",
            a,
            "a 0, b 0, a! 2, ? 2, c 2, succeeded 5",
        ),
        (
            "choose { a() = 1 [3, 3], b() = 2 [8, 8], c() = 3 [2, 2] } [0, 10]",
            a,
            "a 0, a! 3, ? 3, c 3, succeeded 5",
        ),
        ("choose { a() = 1 [1, 1], b() = 2 [1, 1] }", both, "a 0, a! 1, ? 1, b 1, b! 2, failed 2"),
        (
            "choose { { p() [1, 1]; choose { a() = 1 [1, 1], b() = 9 [1, 1] } }, c() = 5 }",
            both,
            "p 0, a 1, a! 2, ? 2, b 2, b! 3, ? 3, c 3, succeeded 3",
        ),
        ("if x = a then a() [1, 1] else b()", a, "a 0, a! 1, failed 1"),
        (
            "choose { { u.go() = 1 [5, 5]; u.more() }, v.go() = 2 [1, 1] }; choose { u.end() = 1, v.end() = 2 }",
            "{at: 2, lose: u}",
            "go 0, go! 2, ? 2, go 2, end 3, succeeded 3",
        ),
        ("a() [5, 5]; u.go()", "{at: 2, lose: u}", "a 0, a/ 2, failed 2"),
        ("u.go() [1, 1]; a() [5, 5]", "{at: 2, lose: u}", "go 0, a 1, succeeded 6"),
        ("choose { u.go() = 1, a() = 2 }", "{at: 0, lose: u}", "? 0, a 0, succeeded 0"),
    ]);
}

#[test]
fn conditions_are_watched_while_steps_run() {
    let b = "{at: 2, observe: {x: b}}";
    check(&[
        ("do a() [5, 5] maintaining x = a; b()", b, "a 0, a/ 2, failed 2"),
        (
            "try do a() [5, 5] maintaining x = a otherwise b()",
            b,
            "a 0, a/ 2, ? 2, b 2, succeeded 2",
        ),
        ("do a() [1, 1] maintaining x = a; b() [5, 5]", b, "a 0, b 1, succeeded 6"),
        ("do { a() [5, 5]; b() } watching x = b; c()", b, "a 0, a/ 2, ? 2, c 2, succeeded 2"),
        ("do a() [5, 5] watching x = b [4, 9]; c()", b, "a 0, a/ 2, ? 2, c 4, succeeded 4"),
        ("p() [3, 3]; do a() [5, 5] watching x = b; c()", b, "p 0, ? 2, c 3, succeeded 3"),
        (
            "do a() [5, 5] watching x = b and y = b; c()",
            "{at: 1, observe: {x: b}}, {at: 2, observe: {x: a, y: b}}, {at: 3, observe: {x: b}}",
            "a 0, ? 1, ? 2, a/ 3, ? 3, c 3, succeeded 3",
        ),
        (
            "all { do a() watching x = b, { b() [4, 4]; set x = b } }",
            "{command: a, takes: 99}",
            "a 0, b 0, a/ 4, ? 4, succeeded 4",
        ),
        (
            "{ all { do { a() [3, 3]; b() [9, 9]; c() } watching x = b, { [5, 5]; set x = b } }; d() } [0, 6]",
            "",
            "a 0, b 3, b/ 5, ? 5, d 5, succeeded 5",
        ),
        (
            "all { do a() [20, 20] watching x = b, { b() [3, 9]; tell x = b [1, 1] } }",
            "{command: b, takes: 6}",
            "a 0, b 0, a/ 6, ? 6, succeeded 7",
        ),
        ("tell x = a [9, 9], do a() [9, 9] maintaining x = a", b, "a 0, a/ 2, failed 2"),
        ("tell y = u [3, 3]; ask y != u [1, 1]", "{at: 1, observe: {y: u}}", "succeeded 4"),
        (
            "set y = u; try a() [1, 1] otherwise b(); tell y = u [1, 1]; ask y = u [1, 1]",
            "{command: a, outcome: fail}",
            "a 0, a! 1, ? 1, b 1, succeeded 3",
        ),
        (
            "try { tell y = u, a() [1, 1] } otherwise b(); if y = u then c() else d()",
            "{command: a, outcome: fail}",
            "a 0, a! 1, ? 1, b 1, d 1, succeeded 1",
        ),
    ]);
}

#[test]
fn tests_are_decided_when_they_are_reached() {
    let (b, back) =
        ("{at: 2, observe: {x: b}}", "{at: 2, observe: {x: b}}, {at: 4, observe: {x: a}}");
    check(&[
        ("p() [5, 5]; if x = a then a() else b()", b, "p 0, ? 2, b 5, succeeded 5"),
        ("p() [2, 2]; if x = a then a() else b()", b, "p 0, ? 2, b 2, succeeded 2"),
        ("if x = a then { p() [5, 5]; a() } else b()", b, "p 0, a 5, succeeded 5"),
        (
            "p() [4.5, 4.5]; if x = a then a() else b()",
            back,
            "p 0, ? 2, ? 4.5, a 4.5, succeeded 4.5",
        ),
        ("{ p() [5, 5]; if x = a then a() else b() [9, 9] } [0, 6]", back, "p 0, a 5, succeeded 5"),
        ("{ p() [5, 5]; if x = a then a() else b() [9, 9] } [0, 6]", b, "p 0, failed 5"),
        ("when x = b then a() [1, 1]", b, "a 2, succeeded 3"),
        ("when x != a then a() [1, 1]", b, "a 2, succeeded 3"),
        ("when x != a then if x = b then b() else c()", b, "? 2, b 2, succeeded 2"),
        ("when x != a then do a() maintaining x != b", b, "failed 2"),
        ("{ when x = b then a() [5, 5] } [30, 40]", back, "a 25, succeeded 30"),
        (
            "when x = b then a()",
            "{at: 2, observe: {x: b}}, {at: 2, observe: {x: a}}",
            "a 2, succeeded 2",
        ),
        (
            "all { when y = b then p() [5, 9] using arm, when x = b then a() [5, 9] using arm }",
            "{at: 1, observe: {y: b}}, {at: 2, observe: {x: b}}, {at: 4, observe: {x: a}}",
            "p 1, a 6, succeeded 11",
        ),
        (
            "p() [4.5, 4.5]; try do a() maintaining x = a otherwise b()",
            back,
            "p 0, ? 2, ? 4.5, a 4.5, succeeded 4.5",
        ),
        ("when x = b then a()", "", "failed 0"),
        ("{ when x = b then a() } [0, 1]", b, "failed 1"),
        ("try { when x = b then a() } [0, 1] otherwise c()", b, "? 1, c 1, succeeded 1"),
        ("p() [5, 5]; when x = b then a()", b, "p 0, a 5, succeeded 5"),
        ("p() [3, 3]; when x = a then a()", back, "p 0, ? 2, a 4, succeeded 4"),
        ("all { when x = b then a(), { p() [5, 5]; set x = b } }", "", "p 0, a 5, succeeded 5"),
        ("all { when x = b then a(), { p() [5, 5]; set x = b } }", b, "p 0, ? 2, a 2, succeeded 5"),
        (
            "all { when x = b then a(), { p() [1, INF]; if x = b then c() else d() = 1 } }",
            b,
            "p 0, ? 1, d 1, a 2, succeeded 2",
        ),
        (
            "all { { q() [1, 20]; set x = b }, { p() [5, 20]; if x = b then c() else d() = 1 } }",
            "{command: q, takes: 8}",
            "q 0, p 0, ? 5, d 5, succeeded 8",
        ),
    ]);
}

const ERRAND: &str = "p() [10, 10]; choose { do walk() = 1 maintaining x = b, drive() = 5 }";

#[test]
fn only_a_change_that_matters_brings_a_replan() {
    let b = "{at: 2, observe: {x: b}}";
    check(&[
        (ERRAND, b, "p 0, ? 2, walk 10, succeeded 10"),
        (
            ERRAND,
            "{at: 2, observe: {x: c, y: d}}, {at: 3, observe: {x: a}}",
            "p 0, drive 10, succeeded 10",
        ),
        (
            "p() [5, 5]; choose { do walk() = 99 maintaining x = b, drive() = 100 }",
            b,
            "p 0, drive 5, succeeded 5",
        ),
        (
            "choose { do walk() = 1 maintaining x = b, drive() = 5 [9, 9] }",
            b,
            "drive 0, succeeded 9",
        ),
        (
            "p() [5, 5]; try do walk() = 9 maintaining x = b otherwise drive()",
            b,
            "p 0, ? 2, walk 5, succeeded 5",
        ),
        ("p() [5, 5]; ask x = a", b, "p 0, p/ 2, failed 2"),
        ("choose { { p() [5, 5]; ask x = a }, c() = 1 }", b, "p 0, p/ 2, ? 2, c 2, succeeded 2"),
        (
            "try a() [3, 3] otherwise b(); choose { do first() = 1 maintaining x = b, second() = 1 }",
            "{at: 2, observe: {x: b}}, {command: a, outcome: fail}",
            "a 0, a! 3, ? 3, b 3, second 3, succeeded 3",
        ),
    ]);
    let steps = "p() [5, 5]; choose { do fly() = 9 [1, 1] maintaining x = b, drive() [4, 4] }";
    let run = simulate_for(Objective::Makespan, steps, "", &format!("[{b}]"));
    assert_eq!(story(&run), "p 0, ? 2, fly 5, succeeded 6");
}

#[test]
fn a_flicker_does_not_make_the_plan_flap() {
    for period in [0.05, 0.3, 0.9, 2.0] {
        let flip = |n: u32| {
            format!(
                "{{at: {}, observe: {{x: {}}}}}",
                period * f64::from(n),
                ["a", "b"][n as usize % 2]
            )
        };
        let events = format!("[{}]", Vec::from_iter((1..=40).map(flip)).join(", "));
        let events = events.replacen('[', "[{command: p, takes: 100}, ", 1);
        for steps in [ERRAND, "p() [10, 10]; if x = b then walk() else drive()"] {
            let run = simulate(&steps.replace("10, 10", "0, INF"), "state: {x: a}", &events);
            assert!(run["replans"].as_u64().unwrap() <= 4, "{period}: {}", story(&run));
            assert!(story(&run).ends_with("drive 100, succeeded 100"), "{}", story(&run));
        }
    }
}

#[test]
fn a_failure_says_why() {
    for (steps, events, words) in [
        ("\nwhen x = b then a()", "", "waits for `x = b` on line 2"),
        ("\nr.a(1) [1, 2]", "[{command: r.a, takes: 3}]", "r.a(1) on line 2 has outlasted its 2 s"),
        (
            "\nask x = a [5, 5]",
            "[{at: 1, observe: {x: b}}]",
            "`x = a` on line 2 no longer holds: `x` is `b`",
        ),
        ("{ a() [2, 3] } [0, 1]", "", "needs 2 s, but is allowed 1 s"),
    ] {
        let run = simulate(steps, "state: {x: a}", events);
        assert!(run["explanation"]["message"].as_str().unwrap().contains(words), "{run}");
    }
}

#[test]
fn a_when_that_holds_already_does_not_cost_a_try_its_first_way() {
    check(&[("try { when x = a then c() [1, 1] } [8, 22] otherwise d()", "", "c 7, succeeded 8")]);
}
