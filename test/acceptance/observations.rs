//! Observations as people and robots really spell them, and users' text in what is printed.

use rmpl_planner::{Events, Mission, Simulation, World};

use crate::cli::{folder_with, rmpl};
use crate::patient;

const LIFT: &str = "
    (define (domain lift) (:requirements :typing :durative-actions) (:types door)
      (:predicates (called) (doorOpen ?d - door) (inside))
      (:durative-action Call :parameters () :duration (= ?duration 4) :effect (at end (called)))
      (:durative-action Enter :parameters (?d - door) :duration (= ?duration 3)
        :condition (and (at start (called)) (over all (doorOpen ?d))) :effect (at end (inside))))
    (define (problem up) (:domain lift) (:objects Front - door) (:init (doorOpen Front)) (:goal (inside)))";

fn simulate(source: &str, events: &str) -> Simulation {
    let (mission, events) = (Mission::parse("m", source).unwrap(), Events::parse(events).unwrap());
    rmpl_planner::simulate(&mission, &World::default(), &events, &patient()).unwrap()
}

fn warnings(run: &Simulation) -> Vec<&str> {
    run.warnings().iter().map(|it| it.message()).collect()
}

#[test]
fn pddl_takes_names_in_any_case_and_truth_in_any_of_its_words() {
    for at in [0, 2] {
        for variable in ["dooropen(front)", "doorOpen(Front)", "DOOROPEN FRONT"] {
            for (values, is_open) in
                [(["True", "TRUE", "yes", "1"], true), (["False", "no", "0", "''"], false)]
            {
                for value in values {
                    let events = format!("- {{at: {at}, observe: {{{variable}: {value}}}}}");
                    let run = simulate(LIFT, &events);
                    assert_eq!(
                        (run.failure().is_none(), warnings(&run)),
                        (is_open, vec![]),
                        "{events}\n{run}"
                    );
                }
            }
        }
    }
    let run = simulate(LIFT, "- {command: Enter, outcome: fail}");
    assert!(run.failure().is_some() && run.warnings().is_empty(), "{run}");
}

#[test]
fn a_near_miss_is_warned_of_and_nothing_else_is() {
    let rmpl = "mission m() { all { when door(lab) = open then a(), do b() [5, 5] watching loaded = yes } }";
    for (source, observation, words) in [
        (
            rmpl,
            "dor(lab): open",
            "`dor(lab)` is observed, but the mission has no such variable; did you mean `door(lab)`?",
        ),
        (rmpl, "Door(Lab): open", "did you mean `door(lab)`?"),
        (
            rmpl,
            "door(lab): Open",
            "`door(lab)` is observed to be `Open`, which the mission does not name; did you mean `open`?",
        ),
        (rmpl, "door(l_ab): open", "did you mean `door(lab)`?"),
        (
            LIFT,
            "doorOpen(Frnot): false",
            "the problem has no object `frnot`; did you mean `front`?",
        ),
        (rmpl, "loaded: True", "did you mean `yes`?"),
        (LIFT, "doorOpn(front): true", "did you mean `dooropen(front)`?"),
        (LIFT, "doorOpen(Front): ajar", "which counts as false"),
    ] {
        let run = simulate(
            source,
            &format!(
                "- {{at: 1, observe: {{weather: fine}}}}\n- {{at: 1, observe: {{{observation}}}}}"
            ),
        );
        let said = warnings(&run);
        assert!(said.len() == 1 && said[0].contains(words), "{observation}: {said:?}");
    }
    let run = simulate(
        rmpl,
        "- {at: 1, observe: {door(lab): shut, door(ward): open, loaded: no, battery: 1}}",
    );
    assert_eq!(warnings(&run), [""; 0]);
}

#[test]
fn no_control_character_of_an_input_reaches_the_terminal_or_graphviz() {
    let (clear, backwards) = ("\u{1b}[2J\u{9b}1m\u{7}", '\u{202e}');
    let folder = folder_with(&[
        (
            "good",
            &format!(
                "mission m() {{ say(\"{clear}{backwards}\") [1, 2]; when x = \"{clear}\" then stop() }}"
            ),
        ),
        ("late", &format!("mission m() [0, 1] {{ say(\"{clear}\") [2, 2] }} // {clear}")),
        ("bad", &format!("mission m() {{ say(\"{clear}\") @ \"{clear}\" ]")),
        (
            "events",
            "- {at: 0.5, observe: {x: \"\\e[2J\\nforged line\"}}\n- {command: \"say\\e\", takes: 1}",
        ),
        ("world", "\"\\e[2J\": 1"),
    ]);
    for (arguments, code) in [
        ("plan good --dot dot", 0),
        ("simulate good --events events", 3),
        ("plan late", 3),
        ("simulate late", 3),
        ("check bad", 2),
        ("check good --world world", 2),
    ] {
        let output = rmpl(folder.path(), arguments);
        let dot = std::fs::read_to_string(folder.path().join("dot")).unwrap();
        let all = [output.stdout, output.stderr, dot].concat();
        assert_eq!(output.code, code, "{arguments}\n{all}");
        assert!(
            !all.contains(|c: char| (c.is_control() && c != '\n') || c == backwards),
            "{arguments}\n{all:?}"
        );
        assert!(all.contains("u{1b}") && !all.contains("\nforged"), "{arguments}\n{all}");
    }
}

#[test]
fn a_wait_that_added_activities_keep_going_ends_with_its_observation_or_with_the_events() {
    let source = "activity Lamp() { tell lamp = on [2, 4] }
        mission m() { do { when door = open then enter() [1, 1] } maintaining lamp = on }";
    let run = simulate(source, "- {at: 50, observe: {door: open}}");
    assert_eq!((run.failure(), run.duration().floor()), (None, 51.0), "{run}");

    let run = simulate(source, "");
    let why = run.failure().unwrap().message();
    assert!(why.ends_with("the mission waits for `door = open` on line 2"), "{why}");
}

#[test]
fn two_whens_that_wait_for_each_other_are_named() {
    let source = "mission m() { all {
        when x = on then set y = on,
        when y = on then set x = on
    } }";
    let run = simulate(source, "");
    let why = run.failure().unwrap();
    assert!(why.message().contains("hold when it is needed"), "{why}");
    assert!(matches!(why.lines(), [2] | [3] | [2, 3]), "{why}");
}

#[test]
fn slips_in_an_events_file_get_advice_that_fits() {
    for observation in ["door:open", "door = open"] {
        let error = Events::parse(&format!("- {{at: 1, observe: {{{observation}}}}}")).unwrap_err();
        assert!(error.to_string().contains("a space after the colon"), "{error}");
    }
    let run = simulate("mission m() { rover.photograph() }", "- {command: fotograph, takes: 1}");
    assert!(run.warnings()[0].to_string().contains("did you mean `photograph`?"));
}
