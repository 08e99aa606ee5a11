//! What release 0.1.0 promised its users: its stored plans stay valid, its JSON keeps its fields,
//! and its ROS interfaces do not change. Its journals are tested in `src/executive/tests/released/`.

use std::fs;
use std::path::Path;

use rmpl_planner::Plan;
use serde_json::Value;

use crate::cli::rmpl;
use crate::{json, project};

/// Each stored plan below `test/fixtures`, with the mission, world and library that it is for.
const PLANS: [(&str, &str); 13] = [
    ("tour.format1.json", "tour.rmpl --world tour.yaml"),
    ("sites.format1.json", "sites.rmpl --world sites.yaml"),
    ("waits.format1.json", "waits.rmpl --world waits.yaml"),
    ("goals.format1.json", "goals.rmpl --world goals.yaml"),
    ("format1/forms/plan.json", USUAL_INPUTS),
    ("format1/reactions/plan.json", USUAL_INPUTS),
    ("format1/lisp/plan.json", USUAL_INPUTS),
    ("format1/visits/plan.json", USUAL_INPUTS),
    ("format1/crossing/plan.json", USUAL_INPUTS),
    ("format1/making_way/plan.json", USUAL_INPUTS),
    ("format1/uncertain/plan.json", USUAL_INPUTS),
    ("format1/library/plan.json", "mission.rmpl --world world.yaml --library library.rmpl"),
    ("format1/pddl/plan.json", "problem.pddl --domain domain.pddl"),
];
const USUAL_INPUTS: &str = "mission.rmpl --world world.yaml";

/// Documents that must load, but that `rmpl validate` cannot judge. One says why there is no plan,
/// and the other starts from the middle of a mission.
const OTHER_DOCUMENTS: [&str; 2] =
    ["format1/infeasible/plan.json", "format1/library/revision.json"];

fn stored_documents() -> impl Iterator<Item = (&'static str, String)> {
    let files = PLANS.iter().map(|&(file, _)| file).chain(OTHER_DOCUMENTS);
    files.map(|file| (file, fs::read_to_string(project("test/fixtures").join(file)).unwrap()))
}

/// Asserts that `new` has all that `old` has. Its objects may have more fields. Of a field that is
/// named in `may_differ`, only the JSON type must be the same.
fn assert_keeps(old: &Value, new: &Value, may_differ: &[&str], path: &str) {
    match (old, new) {
        (Value::Object(old), Value::Object(new)) => {
            for (key, old) in old {
                let path = format!("{path}/{key}");
                let new = new.get(key).unwrap_or_else(|| panic!("{path} is gone"));
                if may_differ.contains(&key.as_str()) {
                    assert_eq!(std::mem::discriminant(old), std::mem::discriminant(new), "{path}");
                } else {
                    assert_keeps(old, new, may_differ, &path);
                }
            }
        }
        (Value::Array(old), Value::Array(new)) => {
            assert_eq!(old.len(), new.len(), "the length of {path}");
            for (index, (old, new)) in old.iter().zip(new).enumerate() {
                assert_keeps(old, new, may_differ, &format!("{path}/{index}"));
            }
        }
        _ => assert_eq!(old, new, "{path}"),
    }
}

#[test]
fn a_released_plan_loses_no_field_when_it_is_loaded_and_written_again() {
    for (file, text) in stored_documents() {
        let plan = Plan::from_json(&text).unwrap_or_else(|error| panic!("{file}: {error}"));
        assert_keeps(&serde_json::from_str(&text).unwrap(), &json(&plan), &[], file);
    }
}

#[test]
fn a_released_plan_is_valid() {
    for (file, inputs) in PLANS {
        let path = project("test/fixtures").join(file);
        let name = path.file_name().unwrap().display();
        let output = rmpl(path.parent().unwrap(), &format!("validate {inputs} {name} --json"));
        assert_eq!(
            (output.code, &output.json()["status"]),
            (0, &"valid".into()),
            "{file}: {}",
            output.stderr
        );
    }
}

/// The release leaves these out of a plan that does not need them, so they could go untested.
#[test]
fn the_released_plans_hold_every_optional_field() {
    let all: String = stored_documents().map(|(_, text)| text).collect();
    let fields = "explanation mend added file holds passes makes_way_for controls cut_short waits \
                  first_plan_seconds";
    for field in fields.split(' ') {
        assert!(all.contains(&format!("\"{field}\":")), "no plan has `{field}`");
    }
    assert!(all.contains("\"start\":null"), "no plan has an activity of an earlier revision");
}

#[test]
fn a_simulation_gives_the_json_that_the_release_gave() {
    let folder = project("test/fixtures/format1/simulation");
    for (outcome, code) in [("succeeded", 0), ("failed", 3)] {
        let stored = fs::read_to_string(folder.join(format!("{outcome}.json"))).unwrap();
        let arguments =
            format!("simulate {USUAL_INPUTS} --events {outcome}.yaml --json --time-limit 100");
        let output = rmpl(&folder, &arguments);
        assert_eq!(output.code, code, "{}", output.stderr);
        // The wording of a reason or a message is free to improve.
        let wording = ["reason", "message"];
        assert_keeps(&serde_json::from_str(&stored).unwrap(), &output.json(), &wording, outcome);
    }
}

/// The lines of an interface file, without the comments and spacing that ROS 2 ignores.
fn definition(file: &Path) -> Vec<String> {
    let text = fs::read_to_string(file).unwrap_or_else(|_| panic!("{} is gone", file.display()));
    let code = text.lines().map(|line| line.split_once('#').map_or(line, |(code, _)| code));
    let tidy = code.map(|line| Vec::from_iter(line.split_whitespace()).join(" "));
    tidy.filter(|line| !line.is_empty()).collect()
}

/// Any change to a definition, even a new field, stops nodes built against it from connecting.
#[test]
fn no_released_ros_interface_has_changed() {
    let released = fs::read_to_string(project("test/fixtures/format1/interfaces.txt")).unwrap();
    let interfaces: Vec<_> = released.split("== ").skip(1).collect();
    assert_eq!(interfaces.len(), 16);
    for interface in interfaces {
        let (file, lines) = interface.split_once('\n').unwrap();
        let advice = "leave it as it is, and add a new interface beside it";
        assert_eq!(definition(&project(file)), Vec::from_iter(lines.lines()), "{file}: {advice}");
    }
}
