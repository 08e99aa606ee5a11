//! Missions that say what to reach, and the activities that are added for them.

use std::fs;

use rmpl_planner::{Events, Mission, Objective, Plan, Planner, Status, World};
use serde_json::Value;

use crate::cli::{folder_with, rmpl};
use crate::execution::story;
use crate::{json, patient, project};

const LIBRARY: &str = "
activity Fly(craft a, site from, site to) {
  ask at(a) = from [0, 0]; set at(a) = air; a.fly(to) = 1 [dist(from, to), INF]; set at(a) = to
}
activity Douse(craft a, site s) { do a.drop(s) = 2 [5, 9] maintaining at(a) = s; set fire(s) = out }
activity Battery() { { run() = 1, tell power = on } [10, 10] }
activity Open() { choose { kick() = 1 [9, 9], unlock() = 4 [1, 1] }; set door = open }
activity Sweep(region r) { bot.sweep(r) @ r [3, 3]; set clean(r) = yes }
activity Heat() { ask gas = on [0, 0]; burn() [2, 2]; set water = hot }
activity Brew() { achieve water = hot; brew() [1, 1]; set tea = made; rinse() [4, 4] }
";
const WORLD: &str = "
regions: {base: {at: [0, 0]}, shed: {at: [30, 0]}, barn: {at: [30, 40]}, hut: {at: [0, 10]}}
vehicles: {bot: {cost_per_metre: 0}}
objects: {craft: [u], site: [base, shed, barn]}
state: {at(u): base, gas: on, door: shut}";

fn mission(steps: &str) -> Mission {
    Mission::parse("m", &format!("mission m() {{ {steps} }}{LIBRARY}")).unwrap()
}

fn plan_by(planner: Planner, objective: Objective, steps: &str, world: &str) -> Plan {
    let mut options = patient();
    (options.planner, options.objective) = (planner, objective);
    let (mission, world) = (mission(steps), World::parse(world).unwrap());
    let plan =
        rmpl_planner::plan(&mission, &world, &options).unwrap_or_else(|e| panic!("{steps}\n{e}"));
    if plan.status().has_plan() {
        let stored = Plan::from_json(&plan.to_json()).unwrap();
        assert_eq!(rmpl_planner::validate(&mission, &world, &stored).unwrap(), None, "{steps}");
    }
    plan
}

/// The names of its commands, sorted; then its cost and makespan.
fn outline(plan: &Plan) -> String {
    let document = json(plan);
    let mut names: Vec<_> = document["activities"]
        .as_array()
        .unwrap()
        .iter()
        .map(|it| it["command"].as_str().unwrap())
        .collect();
    names.sort_unstable();
    format!("{}: {} in {}", names.join(" "), plan.cost(), plan.makespan())
}

#[test]
fn every_planner_adds_what_the_goals_need_and_no_more() {
    let cases = [
        ("achieve door = shut", ": 0 in 0"),
        ("achieve fire(shed) = out and fire(barn) = out", "drop drop fly fly: 6 in 80"),
        ("achieve fire(shed) = out; achieve at(u) = base", "drop fly fly: 4 in 65"),
        ("do send() [15, 15] maintaining power = on", "run run send: 2 in 15"),
        ("ask power = on [35, 35]", "run run run run: 4 in 35"),
        // Choices, in the activity and in the mission.
        ("achieve door = open", "kick: 1 in 9"),
        ("achieve door = open [0, 5]", "unlock: 4 in 1"),
        ("choose { achieve door = open, climb() = 2 }", "kick: 1 in 9"),
        ("choose { achieve door = open [0, 5], climb() = 2 }", "climb: 2 in 0"),
        ("try achieve fire(shed) = out otherwise call()", "drop fly: 3 in 35"),
        ("try achieve fire(shed) = out [0, 20] otherwise call()", "call: 0 in 0"),
        // A goal inside an activity; and the end waits for what is added.
        ("achieve tea = made", "brew burn rinse: 0 in 7"),
        // What the mission does itself is not done again, and nothing is added for a test.
        ("all { { push() = 9 [20, 20]; set door = open }, achieve door = open }", "push: 9 in 20"),
        (
            "[10, 10]; if door = open then walk() else climb() = 50; achieve water = hot",
            "burn climb: 50 in 10",
        ),
        (
            "[10, 10]; if door = open then walk() else climb() = 50; choose { { achieve door = open; leave() = 99 }, wave() }",
            "climb wave: 50 in 10",
        ),
        // Places, and a `visit`.
        (
            "achieve clean(shed) = yes and clean(hut) = yes; bot @ barn",
            "sweep sweep: 0 in 87.622777",
        ),
        (
            "visit(bot, shed & (hut | barn)) { achieve clean(site) = yes }",
            "sweep sweep: 0 in 47.622777",
        ),
    ];
    for (steps, expected) in cases {
        for planner in [Planner::Auto, Planner::Tpna, Planner::Conddb, Planner::Spock, Planner::Ga]
        {
            let plan = plan_by(planner, Objective::Cost, steps, WORLD);
            assert_eq!(outline(&plan), expected, "{planner}: {steps}\n{plan}");
            assert!(
                plan.status() == Status::Optimal || planner == Planner::Ga || steps.contains("if "),
                "{steps}"
            );
        }
    }
    let quickest = plan_by(Planner::Spock, Objective::Makespan, "achieve door = open", WORLD);
    assert_eq!(outline(&quickest), "unlock: 4 in 1");
}

#[test]
fn a_long_visit_and_many_choices_are_left_to_their_own_planners() {
    let sites = Vec::from_iter((0..20).map(|n| format!("s{n}")));
    let regions =
        sites.iter().enumerate().map(|(n, it)| format!("{it}: {{at: [{}, 5]}}, ", (n * 7) % 20));
    let world = WORLD.replace("regions: {", &format!("regions: {{{}", String::from_iter(regions)));
    let steps = format!(
        "achieve door = open; visit(bot, {}); {{ repeat 10 choose {{ slow() [2, 2], fast() = 1 [1, 1] }} }} [0, 17]",
        sites.join(" & ")
    );
    let plan = plan_by(Planner::Auto, Objective::Cost, &steps, &world);
    assert_eq!((plan.cost(), json(&plan)["trajectories"].as_array().unwrap().len()), (4.0, 20));
}

#[test]
fn a_goal_out_of_reach_is_named_with_what_is_missing() {
    let without_gas = WORLD.replace("gas: on", "gas: off");
    let cases = [
        (
            "achieve tea = made",
            &*without_gas,
            "`tea = made` on line 1 cannot be reached: Brew() needs `water = hot`; Heat() needs `gas = on`, which does not hold",
        ),
        (
            "achieve fire(hut) = out",
            WORLD,
            "Douse needs `hut` for `s`, and there is no such object of type `site`",
        ),
        ("achieve fire(shed) = out", &WORLD.replace("craft:", "crafts:"), "did you mean `crafts`?"),
        (
            "achieve fire(shed) = out",
            &WORLD.replace("at(u): base", "x: y"),
            "Douse(u, shed) needs `at(u) = shed`",
        ),
        ("achieve fire(shed) = out [0, 30]", WORLD, "cannot be reached before 35 s"),
        (
            "achieve fire(shed) = out and fire(barn) = out [0, 79]",
            WORLD,
            "no way of adding activities",
        ),
        ("ask door = open and door = shut [0, 0]", WORLD, "door = open"),
        ("achieve door = open; { a() [5, 5] } [0, 4]", WORLD, "needs 5 s"),
    ];
    for (steps, world, words) in cases {
        let plan = plan_by(Planner::Spock, Objective::Cost, steps, world);
        let why = plan.explanation().unwrap();
        assert!(
            plan.status() == Status::Infeasible
                && why.message().contains(words)
                && why.lines()[0] == 1,
            "{plan}"
        );
    }
    let steps = "achieve fire(shed) = out and fire(barn) = out [0, 79]";
    let plan = plan_by(Planner::Ga, Objective::Cost, steps, WORLD);
    assert!(
        plan.status() == Status::Timeout && plan.to_string().contains("stayed open: `fire("),
        "{plan}"
    );
}

fn simulate(steps: &str, world: &str, events: &str) -> Value {
    let (world, events) = (World::parse(world).unwrap(), Events::parse(events).unwrap());
    let run = rmpl_planner::simulate(&mission(steps), &world, &events, &patient()).unwrap();
    assert!(run.warnings().is_empty());
    serde_json::from_str(&run.to_json()).unwrap()
}

#[test]
fn a_replan_closes_the_goals_anew() {
    let two = WORLD.replace("[u]", "[u, v]").replace("gas:", "at(v): barn, gas:");
    let both = "achieve fire(shed) = out and fire(barn) = out";
    let cases = [
        (
            both,
            &*two,
            "{at: 2, lose: v}",
            "fly 0, drop 0, drop! 2, ? 2, drop 30, fly 35, drop 75, succeeded 80",
        ),
        (both, &two, "{at: 10, observe: {fire(shed): out}}", "fly 0, drop 0, ? 10, succeeded 30"),
        // What has failed is not tried again.
        (
            "achieve door = open",
            WORLD,
            "{command: kick, outcome: fail}",
            "kick 0, kick! 9, ? 9, unlock 9, succeeded 10",
        ),
        (
            "achieve water = hot",
            WORLD,
            "{command: burn, outcome: fail}",
            "burn 0, burn! 2, failed 2",
        ),
        // A goal that is undone is reached again, and one that held at first is reached later.
        (
            "achieve water = hot; [5, 5]; achieve water = hot",
            WORLD,
            "{at: 6, observe: {water: cold}}",
            "burn 0, ? 6, burn 6, succeeded 8",
        ),
        (
            "[5, 5]; achieve water = hot",
            &WORLD.replace("gas:", "water: hot, gas:"),
            "{at: 1, observe: {water: cold}}",
            "? 1, burn 1, succeeded 5",
        ),
        // Only the library names `gas`.
        (
            "[5, 5]; choose { achieve water = hot, buy() = 9 }",
            &WORLD.replace("gas: on", "gas: off"),
            "{at: 1, observe: {gas: on}}",
            "? 1, burn 1, succeeded 5",
        ),
        // An activity whose condition breaks has not failed for good.
        (
            "achieve fire(shed) = out",
            WORLD,
            "{at: 32, observe: {at(u): base}}",
            "fly 0, drop 30, drop/ 32, ? 32, fly 32, drop 62, succeeded 67",
        ),
    ];
    for (steps, world, event, expected) in cases {
        let run = simulate(steps, world, &format!("[{event}]"));
        assert_eq!(story(&run), expected, "{steps}\n{event}\n{}", run["explanation"]);
    }
}

#[test]
fn libraries_are_files_of_their_own() {
    let folder = folder_with(&[
        (
            "m.rmpl",
            "activity Open() { mine() = 3; set door = open }\nmission m() { Greet(); achieve door = open and lamp = on }",
        ),
        (
            "a.rmpl",
            "activity Open() { theirs(); set door = open }\nactivity Greet() { hello() }\nmission other() { }",
        ),
        ("b.rmpl", "\n\nLight() { switch(); set lamp = on }"),
        ("typo.rmpl", "\nLight() { r.switch() @ nowhere; set lamp = on }"),
        ("torn.rmpl", "\n\nLight() { switch("),
    ]);
    let run = |arguments: &str| rmpl(folder.path(), arguments);
    let output = run("plan m.rmpl --library a.rmpl --library b.rmpl --json");
    let plan = output.json();
    let command = |name: &str| {
        plan["activities"].as_array().unwrap().iter().find(|it| it["command"] == name).cloned()
    };
    assert!(command("mine").is_some() && command("hello").is_some() && command("theirs").is_none());
    assert_eq!(
        command("switch").map(|it| (it["file"].clone(), it["line"].clone())),
        Some(("b.rmpl".into(), 3.into()))
    );
    assert_eq!((&plan["planner"], &plan["stages"]["goals"]), (&"spock".into(), &"spock".into()));

    fs::write(folder.path().join("plan.json"), &output.stdout).unwrap();
    assert_eq!(run("validate m.rmpl plan.json --library a.rmpl --library b.rmpl").code, 0);
    assert!(
        run("validate m.rmpl plan.json --library a.rmpl")
            .stderr
            .contains("Light(), which is not defined")
    );
    for (flags, words) in [
        ("--library typo.rmpl", "typo.rmpl:2"),
        ("--library torn.rmpl", "torn.rmpl:3"),
        ("--library absent.rmpl", "cannot read absent.rmpl"),
        ("--ga populaton=9", "did you mean `population`"),
        ("--ga mutation=2", "from 0 to 1"),
    ] {
        let output = run(&format!("plan m.rmpl {flags}"));
        assert!(output.code == 2 && output.stderr.contains(words), "{flags}: {}", output.stderr);
    }
}

#[test]
fn the_examples_have_the_same_plans_under_spock_and_pgen() {
    for (name, flags, cost) in
        [("forest", "--library library.rmpl", 62.09), ("railway", "", 23.38), ("wrecks", "", 68.0)]
    {
        for planner in ["spock", "ga"] {
            let arguments = format!(
                "plan {name}.rmpl --world world.yaml {flags} --planner {planner} --time-limit 100 --json"
            );
            let plan = rmpl(&project("examples").join(name), &arguments).json();
            assert!(
                (plan["cost"].as_f64().unwrap() - cost).abs() < 0.01,
                "{name}, {planner}: {}",
                plan["cost"]
            );
        }
    }
    let arguments = "simulate forest.rmpl --world world.yaml --library library.rmpl --events events.yaml --json";
    let run = rmpl(&project("examples/forest"), arguments).json();
    let drops = run["log"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|it| it["event"] == "finish" && it["command"] == "drop");
    assert_eq!(Vec::from_iter(drops.map(|it| &it["agent"])), ["tanker1", "tanker1"]);
}

#[test]
fn what_serves_only_the_body_of_a_when_waits_for_its_observation() {
    let library = "activity Douse() { ask tank = full [0, 0]; set tank = empty; douse() = 10 [5, 5]; set fire = out }";
    for (steps, state, events, expected) in [
        (
            "when fire = lit then achieve fire = out",
            "fire: out",
            "{at: 30, observe: {fire: lit}}",
            "douse 30, succeeded 35",
        ),
        (
            "when alarm = on then achieve fire = out",
            "fire: lit",
            "{at: 30, observe: {alarm: on}}",
            "douse 30, succeeded 35",
        ),
        (
            "all { achieve fire = out [0, 9], when fire = out then rest() [1, 1] }",
            "fire: lit",
            "",
            "douse 0, rest 5, succeeded 6",
        ),
    ] {
        let mission = Mission::parse("m", &format!("mission m() {{ {steps} }} {library}")).unwrap();
        let world = World::parse(&format!("state: {{tank: full, {state}}}")).unwrap();
        let run = rmpl_planner::simulate(
            &mission,
            &world,
            &Events::parse(&format!("[{events}]")).unwrap(),
            &patient(),
        );
        assert_eq!(
            story(&serde_json::from_str(&run.unwrap().to_json()).unwrap()),
            expected,
            "{steps}"
        );
    }
}

#[test]
fn check_looks_into_the_activities_that_goals_call_for() {
    let text = "mission m() { achieve seen = yes }\nactivity Look() { bot.look() @ attic; set seen = yes }";
    let why = rmpl_planner::check(
        &Mission::parse("m", text).unwrap(),
        Some(&World::parse(WORLD).unwrap()),
    );
    assert_eq!(why.unwrap_err().line(), Some(2));
}

#[test]
fn a_place_that_an_activity_cannot_reach_is_named() {
    let source =
        "mission m() { achieve fed = yes } activity Feed() { r.feed() @ pen; set fed = yes }";
    let world = "{regions: {pen: {at: [5, 0]}}, vehicles: {r: {}}, obstacles: [{rectangle: [4, -1, 2, 2]}]}";
    let (mission, world) = (Mission::parse("m", source).unwrap(), World::parse(world).unwrap());
    let plan = rmpl_planner::plan(&mission, &world, &patient()).unwrap();
    let why = plan.explanation().unwrap().message();
    assert!(why.ends_with("no path was found for r to pen"), "{why}");
}
