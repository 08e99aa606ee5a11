//! What `rmpl check` warns of, and what it does not.

use std::fs;

use rmpl_planner::{Mission, World};

use crate::cli::{folder_with, rmpl};
use crate::project;

fn slips(steps: &str) -> String {
    let text = format!(
        "mission m() {{ {steps} }} activity Inspect(t) {{ inspect() [t, t] }} activity Heat() {{ set water = boiling }}"
    );
    let world = World::parse("{vehicles: {rover: {}}, state: {weather: sunny, lamp: on}}").unwrap();
    let slips = rmpl_planner::lint(&Mission::parse("m", &text).unwrap(), Some(&world)).unwrap();
    Vec::from_iter(slips.iter().map(|it| it.message())).join("\n")
}

#[test]
fn likely_slips_are_warned_of_once() {
    for (steps, words) in [
        ("repeat 3 ask door = open", "nothing sets `door`"),
        ("if door = open then a() else b()", "nothing sets `door`"),
        ("when wether = sunny then a()", "did you mean `weather`?"),
        ("achieve watter = boiling", "did you mean `water`?"),
        ("set fire(shed) = out; ask fire(shde) = out", "did you mean `fire(shed)`?"),
        ("do a() watching weather = Sunny", "did you mean `sunny`?"),
        ("Inspekt(3)", "is sent as a command (did you mean `Inspect`?)"),
        ("rovr.go()", "did you mean `rover`?"),
        ("a() using camera; b() using camera; c() using camra", "did you mean `camera`?"),
        (
            "{ a() [6, 9]; choose { b() [1, 2], c() [5, 7] } } [0, 10]",
            "it takes at least 5 s, and at most 4 s are left",
        ),
        ("a() [9, 9], try b() [1, 2] otherwise c()", "it takes at most 2 s, and must fill 9 s"),
        ("a() [1, 2], b() [3, 4]", "at most 2 s, and that on line 1 at least 3 s (in `all"),
    ] {
        let said = slips(steps);
        assert!(said.contains(words) && said.lines().count() == 1, "{steps}\n{said}");
    }
}

#[test]
fn what_is_meant_is_not() {
    for steps in [
        "when door = open and gate = shut then a(); do b() watching alarm = on; do c() maintaining fault != yes",
        "if weather = rainy then a(); ask lamp != off; achieve water = boiling",
        "uav1.go(); uav1.go(); uav2.go(); a() using arm1; b() using arm2; inspect(); c() using camA; d() using camB",
        "all { a() [1, 2], b() [3, 4] }; do c() [1, 2] maintaining lamp = on",
        "choose { a() [1, 2], b() [3, 4] } [2, 3]",
    ] {
        assert_eq!(slips(steps), "", "{steps}");
    }
    let text = "mission m() { Go() [0, 3]; Go() } activity Go() { choose { walk() [9, 9], run() [1, 1] } }";
    assert!(rmpl_planner::lint(&Mission::parse("m", text).unwrap(), None).unwrap().is_empty());
}

#[test]
fn the_examples_have_none() {
    let examples = fs::read_dir(project("examples")).unwrap().map(|it| it.unwrap().path());
    let folders: Vec<_> = examples.filter(|it| it.join("world.yaml").exists()).collect();
    assert!(folders.len() >= 6, "only {folders:?} were found");
    for folder in folders {
        let own = folder.file_name().unwrap().display().to_string();
        let name = if folder.join("mission.rmpl").exists() { "mission" } else { &own };
        let library =
            if folder.join("library.rmpl").exists() { "--library library.rmpl" } else { "" };
        let output = rmpl(&folder, &format!("check {name}.rmpl --world world.yaml {library}"));
        assert_eq!((output.code, &*output.stderr), (0, ""), "{own}");
    }
}

#[test]
fn a_warning_is_no_failure_and_is_in_the_json() {
    let output = rmpl(
        folder_with(&[("m", "mission m() { a() [1, 2], b() [3, 4] }")]).path(),
        "check m --json",
    );
    assert_eq!((output.code, &output.json()["status"]), (0, &"ok".into()));
    assert!(output.json()["warnings"][0].as_str().unwrap().starts_with("m:1: these threads"));
}
