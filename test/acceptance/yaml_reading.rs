//! Events files as people and other tools write them. Worlds and maps are tested in `src/world`.

use rmpl_planner::{Events, Mission, World};

use crate::patient;

#[test]
fn an_outcome_is_read_in_any_case_and_after_a_yaml_header() {
    let mission = Mission::parse("m", "mission m() { drill() [1, 2] }").unwrap();
    for (header, outcome, fails) in [
        ("", "FAIL", true),
        ("", "Succeed", false),
        ("%YAML:1.0\n", "Fail", true),
        ("%YAML:1.0\n---\n", "fail", true),
    ] {
        let text = format!("{header}- {{command: drill, outcome: {outcome}}}");
        let events = Events::parse(&text).unwrap();
        let run = rmpl_planner::simulate(&mission, &World::default(), &events, &patient()).unwrap();
        assert_eq!(run.failure().is_some(), fails, "{text}");
    }
}

#[test]
fn a_wrong_outcome_gets_its_line_and_the_choices() {
    let error = Events::parse("%YAML:1.0\n- command: drill\n  outcome: Crash").unwrap_err();
    assert_eq!(error.line(), Some(3));
    assert!(error.message().contains("`Crash` (the values are: succeed, fail)"), "{error}");
}
