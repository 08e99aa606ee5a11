//! Loops, retries, cleanups, interruptions and estimates: one case for each rule of the manual.

use rmpl_planner::{Events, Mission, Plan, Planner, Status, World};

use crate::execution::{check, simulate, story};
use crate::{json, patient, plan, project, schedule};

const FAIL_A: &str = "{command: a, outcome: fail, takes: 1}";
const YARD: &str = "
regions: {A: {at: [4, 0]}, B: {at: [4, 3]}, C: {at: [0, 3]}, D: {at: [0, 9]}}
vehicles: {r: {}, q: {start: [0, 8]}}
state: {can: empty}";

fn parse(steps: &str) -> Mission {
    Mission::parse("m", &format!("mission m() {{ {steps} }}")).unwrap()
}

/// The commands that start, in order, and the outcome.
fn starts(run: &serde_json::Value) -> String {
    let log = run["log"].as_array().unwrap().iter().filter(|it| it["event"] == "start");
    let words = log.map(|it| &it["command"]).chain([&run["outcome"]]);
    Vec::from_iter(words.map(|it| it.as_str().unwrap())).join(" ")
}

#[test]
fn a_loop_goes_on_until_something_ends_it() {
    let at_5 = "{at: 5, observe: {x: b}}";
    check(&[
        (
            "do loop a() about 2 watching x = b; c()",
            at_5,
            "a 0, a 2, a 4, a/ 5, ? 5, c 5, succeeded 5",
        ),
        ("while x = a do a() about 2; c()", at_5, "a 0, a 2, a 4, ? 6, c 6, succeeded 6"),
        ("while x = b do a() about 2; c()", "", "c 0, succeeded 0"),
        ("while x = a do { a() about 2; set x = b }; c()", "", "a 0, c 2, succeeded 2"),
        ("try loop a() about 2 otherwise c()", FAIL_A, "a 0, a! 1, ? 1, c 1, succeeded 1"),
        ("do loop { a() about 2; set x = b; b() } watching x = b", "", "a 0, ? 2, succeeded 2"),
        (
            "all { do loop a() about 2 watching x = b, { [3, 3]; set x = b } }",
            "",
            "a 0, a 2, a/ 3, ? 3, succeeded 3",
        ),
    ]);
    let run = simulate("loop a() about 2", "{}", "[]");
    assert!(run["explanation"]["message"].as_str().unwrap().contains("for ever"), "{run}");
}

#[test]
fn a_retry_counts_its_attempts_afresh_in_each_round() {
    let twice = &format!("{FAIL_A}, {FAIL_A}");
    check(&[
        ("retry 3 a() [2, 2]; b()", twice, "a 0, a! 1, ? 1, a 1, a! 2, ? 2, a 2, b 4, succeeded 4"),
        ("retry 2 a() [2, 2]; b()", twice, "a 0, a! 1, ? 1, a 1, a! 2, failed 2"),
        (
            "try retry 2 a() [2, 2] otherwise b()",
            twice,
            "a 0, a! 1, ? 1, a 1, a! 2, ? 2, b 2, succeeded 2",
        ),
    ]);
    let events =
        format!("[{FAIL_A}, {{command: a, takes: 2}}, {FAIL_A}, {{at: 6.5, observe: {{x: b}}}}]");
    assert_eq!(
        starts(&simulate("do loop retry 2 a() [2, 2] watching x = b", "{}", &events)),
        "a a a a a succeeded"
    );
}

#[test]
fn a_cleanup_runs_however_its_body_ends() {
    let at_1 = "{at: 1, observe: {x: b}}";
    for (steps, events, expected) in [
        ("try a() [2, 2] finally c(); d()", "", "a c d succeeded"),
        ("try a() [2, 2] finally c(); d()", FAIL_A, "a c failed"),
        ("try a() [2, 2] otherwise b() finally c(); d()", FAIL_A, "a b c d succeeded"),
        ("try { try a() [2, 2] finally c() [1, 1] } finally d() [3, 3]", FAIL_A, "a c d failed"),
        ("try { try a() [2, 2] finally c() [1, 1] } otherwise b()", FAIL_A, "a c b succeeded"),
        ("all { a() [2, 2], try b() [5, 5] finally c() }", FAIL_A, "a b c failed"),
        ("do try a() [2, 2] finally c() watching x = b; d()", at_1, "a c d succeeded"),
        ("do { try a() [3, 3] finally c() [2, 2] } watching x = b", at_1, "a c succeeded"),
        ("a() [2, 2]; try b() finally c()", FAIL_A, "a failed"),
        (
            "do { do { try a() [3, 3] finally c() [2, 2] } watching x = b } interrupted by x = b then h() [1, 1]",
            at_1,
            "a h c succeeded",
        ),
    ] {
        assert_eq!(starts(&simulate(steps, "{}", &format!("[{events}]"))), expected, "{steps}");
    }
    let steps =
        "do loop { try { try a() [2, 2] finally c() [3, 3] } otherwise b() } watching x = b";
    let told = story(&simulate(steps, "{}", &format!("[{FAIL_A}, {{at: 2, observe: {{x: b}}}}]")));
    assert!(!told.contains("c/") && told.ends_with("succeeded 4"), "{told}");
}

#[test]
fn an_interruption_starts_commands_afresh_and_lets_waits_run_on() {
    let [at_1, at_3] = [1, 3].map(|at| format!("{{at: {at}, observe: {{x: b}}}}"));
    check(&[
        (
            "do { a() [2, 2]; b() [2, 2] } interrupted by x = b then h() [1, 1]",
            &at_3,
            "a 0, b 2, b/ 3, ? 3, h 3, b 4, succeeded 6",
        ),
        (
            "do { [5, 5]; a() } interrupted by x = b then h() [1, 1]",
            &at_1,
            "? 1, h 1, a 5, succeeded 5",
        ),
        (
            "do a() [4, 4] interrupted by x = b then { h() [1, 1]; set x = a }",
            &format!("{at_1}, {at_3}"),
            "a 0, a/ 1, ? 1, h 1, a 2, a/ 3, ? 3, h 3, a 4, succeeded 8",
        ),
        (
            "do { a() [4, 4]; b() } interrupted by x = b then h() [1, 1]",
            &format!("{at_3}, {{command: a, takes: 1}}"),
            "a 0, ? 3, h 3, b 4, succeeded 4",
        ),
    ]);
}

#[test]
fn an_estimate_neither_holds_nor_fails_a_command() {
    assert_eq!(schedule(&plan("a() about 30; b()", "")), "a 0, b 30");
    check(&[
        ("a() about 30; b()", "{command: a, takes: 2}", "a 0, b 2, succeeded 2"),
        ("a() about 30; b()", "{command: a, takes: 90}", "a 0, b 90, succeeded 90"),
        ("{ a() about 30 } [0, 40]; b()", "{command: a, takes: 90}", "a 0, a/ 40, failed 40"),
    ]);
}

#[test]
fn loops_work_with_places_goals_and_fleets_under_every_planner() {
    let text = "
        activity Fill(vehicle v) { v.fill() @ C about 1; set can = full }
        mission m() {
          do all {
            loop { achieve can = full; r.water() @ A about 1; set can = empty },
            loop { q.look() @ D about 1; q.look() @ B about 1 }
          } watching x = b
        }";
    let (mission, world) = (Mission::parse("m", text).unwrap(), World::parse(YARD).unwrap());
    let events = Events::parse("[{at: 120, observe: {x: b}}]").unwrap();
    for planner in [Planner::Auto, Planner::Tpna, Planner::Conddb, Planner::Spock, Planner::Ga] {
        let mut options = patient();
        options.planner = planner;
        let first = rmpl_planner::plan(&mission, &world, &options).unwrap();
        let stored = Plan::from_json(&first.to_json()).unwrap();
        assert_eq!(rmpl_planner::validate(&mission, &world, &stored).unwrap(), None);
        let run = rmpl_planner::simulate(&mission, &world, &events, &options).unwrap();
        let told = starts(&serde_json::from_str(&run.to_json()).unwrap());
        assert!(
            told.ends_with("succeeded") && told.matches("look").count() >= 6,
            "{planner}: {told}"
        );
        assert!(
            told.replace("look ", "").starts_with(&"fill water ".repeat(4)),
            "{planner}: {told}"
        );
    }
}

#[test]
fn added_activities_stop_with_the_steps_that_they_serve() {
    let alarm = |at| format!("[{{at: {at}, observe: {{x: b}}}}]");
    let overrun = "[{command: load, takes: 400}]".to_owned();
    for (steps, events, expected) in [
        (
            "{ do achieve cargo = on interrupted by x = b then hide() about 5 }",
            alarm(3),
            "load hide load lift succeeded",
        ),
        (
            "{ do try achieve cargo = on finally park() about 1 watching x = b }",
            alarm(3),
            "load park succeeded",
        ),
        ("{ do achieve cargo = on watching x = b }", alarm(3), "load succeeded"),
        (
            "{ all { do achieve cargo = on watching x = b, achieve cargo = on } }",
            alarm(3),
            "load lift succeeded",
        ),
        ("[0, 60] { achieve cargo = on }", overrun.clone(), "load failed"),
        ("[0, 60] { retry 2 achieve cargo = on }", overrun, "load failed"),
        (
            "[0, 60] { do loop { when order = placed then { set order = none; achieve cargo = on; set cargo = off } } watching x = b }",
            alarm(50),
            "succeeded",
        ),
    ] {
        let text = format!(
            "activity Load() {{ load() about 10; lift() about 10; set cargo = on }} mission m() {steps}"
        );
        let (mission, events) =
            (Mission::parse("m", &text).unwrap(), Events::parse(&events).unwrap());
        let run = rmpl_planner::simulate(&mission, &World::default(), &events, &patient()).unwrap();
        assert_eq!(
            starts(&serde_json::from_str(&run.to_json()).unwrap()),
            expected,
            "{steps}\n{run}"
        );
    }
}

#[test]
fn a_simulation_warns_of_a_cleanup_that_is_left_out() {
    let (mission, events) =
        (parse("try a.x() about 5 finally b.stop()"), Events::parse("[{at: 2, lose: b}]").unwrap());
    let run = rmpl_planner::simulate(&mission, &World::default(), &events, &patient()).unwrap();
    assert!(
        run.warnings().iter().any(|it| it.message().contains("a cleanup is left out")),
        "{run}"
    );
}

#[test]
fn a_plan_says_how_far_it_looks_ahead() {
    let plan = plan("loop a() about 2; b()", "");
    assert_eq!((plan.status(), schedule(&plan)), (Status::Optimal, "a 0, a 2, a 4".into()));
    let lookahead = json(&plan)["lookahead"].as_array().unwrap().clone();
    assert_eq!(
        Vec::from_iter(lookahead.iter().map(|it| it["expected"].as_str().unwrap())),
        ["runs", "runs", "runs", "horizon"]
    );
}

#[test]
fn the_new_keywords_are_still_names() {
    assert_eq!(
        schedule(&plan(
            "loop(); retry(or); set about = finally; while(); ask about = finally; interrupted.by()",
            ""
        )),
        "loop 0, retry 0, while 0, by 0"
    );
}

#[test]
fn check_refuses_instant_rounds_and_warns_of_a_condition_that_nothing_resets() {
    for steps in ["loop a()", "while x = a do { set y = b }", "loop choose { a() about 1, b() }"] {
        let error = rmpl_planner::check(&parse(steps), None).unwrap_err();
        assert!(error.message().contains("can take no time"), "{steps}: {error}");
    }
    let warns = |steps| {
        let warnings = rmpl_planner::lint(&parse(steps), None).unwrap();
        warnings.iter().any(|it| it.to_string().contains("reset"))
    };
    assert!(warns("loop { when bell = rung then a() about 1 }"));
    let unreachable = rmpl_planner::lint(&parse("loop a() about 1; b()"), None).unwrap();
    assert!(unreachable.iter().any(|it| it.message().contains("never runs")));
    assert!(!warns("loop { when bell = rung then a() about 1; set bell = quiet }"));
}

#[test]
fn the_night_patrol_retries_resumes_and_docks() {
    let file = |name| project(&format!("examples/patrol/{name}"));
    let (mission, world) =
        (Mission::load(file("mission.rmpl")).unwrap(), World::load(file("world.yaml")).unwrap());
    let events = Events::load(file("events.yaml")).unwrap();
    let run = rmpl_planner::simulate(&mission, &world, &events, &patient()).unwrap();
    let run = serde_json::from_str(&run.to_json()).unwrap();
    assert_eq!(story(&run).matches("photograph!").count(), 1);
    let told = starts(&run);
    assert!(
        told.contains("investigate photograph") && told.ends_with("plug_in succeeded"),
        "{told}"
    );
}
