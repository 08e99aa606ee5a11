//! PDDL as people write it. Each case edits one sound file, which must then give the right plan,
//! or an error or a warning that names the line and the cause.

use rmpl_planner::{Diagnostic, Mission, World};

use crate::patient;

/// The only plan has the tug sail twice. The barge is a vessel too, but cannot sail.
const HARBOUR: &str = "(define (domain harbour) (:requirements :typing :durative-actions)
(:types tug barge - vessel berth)
(:predicates (at ?v - vessel ?b - berth) (lane ?from ?to - berth))
(:functions (depth ?b - berth))
(:durative-action sail :parameters (?t - tug ?from ?to - berth)
  :duration (and (>= ?duration (- 7 (* 2 (depth ?to)))) (<= ?duration 20))
  :condition (at start (and (at ?t ?from) (lane ?from ?to) (not (= ?from ?to))))
  :effect (and (at start (not (at ?t ?from))) (at end (at ?t ?to)))))
(define (problem shift) (:domain harbour)
(:objects hulk - barge ada - tug north mid south - berth)
(:init (at ada north) (at hulk north) (lane north mid) (lane mid south)
  (= (depth mid) -1) (= (depth south) 2))
(:goal (at ada south)))";

const PLAN: &str = "0.000: (sail ada north mid) [9.000]\n9.010: (sail ada mid south) [3.000]\n";

fn edited(old: &str, new: &str) -> Result<Mission, Diagnostic> {
    assert!(HARBOUR.contains(old), "{old}");
    Mission::parse("harbour", &HARBOUR.replace(old, new))
}

fn plan(mission: &Mission) -> Option<String> {
    let world = World::default();
    let plan = rmpl_planner::plan(mission, &world, &patient()).unwrap();
    plan.status().has_plan().then(|| rmpl_planner::pddl_plan(mission, &world, &plan).unwrap())
}

fn warnings(mission: &Mission) -> Vec<&str> {
    mission.warnings().iter().map(Diagnostic::message).collect()
}

#[test]
fn spaces_may_be_left_out_wherever_the_words_can_be_told_apart() {
    for (old, new) in [
        (" - ", " -"),
        (" - ", "- "),
        (" - ", " –"),
        (" - tug", " -(either tug)"),
        (" - tug", "-(either tug)"),
        ("?t - tug", "?t-tug"),
        ("?v - vessel", "?v-vessel"),
        ("hulk - barge ada - tug", "hulk-barge ada-tug"),
        (" ?", "?"),
        (" (", "("),
        (") ", ")"),
        (" :", ":"),
        ("(- 7 (* 2", "(-7 (*2"),
        ("(- 7 (* 2", "(+7 (*-2"),
        ("(- 7 (* 2", "(+ 7 (* −2."),
        ("(- 7", "(- (- -7)"),
        ("(<= ?duration 20))", "(<=?duration 20));at most (20"),
        ("ada - tug", "ada;the tug)\n-;its type\ntug"),
        ("(not (= ?from ?to))", "(not(=?from?to))(>5(depth?to))(<=-1(depth?to))"),
        ("(define (domain", "(in-package \"PDDL\")\n(define(domain"),
        ("(define (problem", "\u{feff}(define (problem"),
        ("hulk - barge", "hulk\u{200b} - barge"),
    ] {
        let mission = edited(old, new).unwrap_or_else(|error| panic!("{new}\n{error}"));
        assert_eq!(plan(&mission).as_deref(), Some(PLAN), "{new}");
        assert_eq!(warnings(&mission), [""; 0], "{new}");
    }
}

#[test]
fn a_type_with_no_space_before_it_still_restricts_the_plan() {
    for objects in ["hulk -barge", "hulk- barge", "hulk-barge"] {
        let text = HARBOUR.replace("hulk - barge", objects).replace("ada south", "hulk south");
        assert_eq!(plan(&Mission::parse("harbour", &text).unwrap()), None, "{objects}");
    }
}

#[test]
fn unusual_names_stay_whole() {
    for (old, new) in [
        ("?from", "?from-berth"),
        ("?t ", "?from-tug "),
        ("north", "north-berth"),
        ("north", "old-tug"),
        ("north", "a-"),
        ("north", "-1"),
        ("north", "3rd"),
        ("north", "port:north"),
        ("ada", "/ada"),
        ("lane", "lane?"),
    ] {
        let mission = edited(old, new).unwrap_or_else(|error| panic!("{new}\n{error}"));
        assert_eq!(plan(&mission), Some(PLAN.replace(old, new)), "{new}");
        assert_eq!(warnings(&mission), [""; 0], "{new}");
    }
}

#[test]
fn what_cannot_be_read_is_an_error_with_its_line() {
    for (old, new, line, cause) in [
        ("?t - tug", "?t tug", 5, "write `- tug`"),
        ("?t - tug", "?t tugg", 5, "`tugg` is not a variable"),
        ("?t - tug", "? t - tug", 5, "right after the `?`"),
        ("?t - tug", "?t -", 5, "a type must follow `-`"),
        ("?t - tug", "?t -- tug", 5, "a type must follow `-`"),
        ("?t - tug", "?t -tugg", 5, "did you mean `tug`?"),
        ("?t - tug", "?t - (either)", 5, "`either` needs a type"),
        ("(?t - tug ?from", "(?t - tug ?from,", 5, "no commas"),
        ("(?t - tug ?from ?to - berth)", "?t", 5, "parameters in brackets"),
        ("tug barge - vessel", "tug barge-vessel", 10, "a space on each side"),
        ("south - berth", "south -", 10, "a type must follow `-`"),
        ("north mid south -", "east, north mid south -", 10, "no commas"),
        ("ada - tug", "ada ?spare - tug", 10, "only a parameter starts with `?`"),
        ("hulk - barge", "hulk - barge // no engine\n", 10, "a comment starts with `;`"),
        ("?to - berth))\n", "?to - berth) (:action wait))\n", 3, "count the brackets"),
        (":durative-actions)", ":durative-actions (:action wait))", 1, "count the brackets"),
        ("(:domain harbour)", "(:domain harbour (:init (at ada mid)))", 9, "count the brackets"),
        ("(at end (at ?t ?to))", "(at end (not (= ?t ?t)))", 8, "cannot change `=`"),
        ("(at hulk north)", "(at 5 (= ada hulk))", 11, "cannot change `=`"),
        ("(not (= ?from ?to))", "(not (at ?t ?to) (at ?t ?from))", 7, "`not` takes one atom"),
        ("(at ?t ?to)", "(increase (total-cost ?t) 1)", 8, "takes 0 arguments"),
        ("(depth mid) -1", "(depth mid) -1,5", 12, "decimals with a point"),
    ] {
        let error = edited(old, new).expect_err(new);
        assert!(error.line() == Some(line) && error.message().contains(cause), "{new}\n{error}");
    }
}

#[test]
fn what_is_probably_not_meant_is_a_warning_with_its_line() {
    for (old, new, line, cause) in [
        (
            "(at ada north)",
            "(at north ada)",
            11,
            "`north` has the type `berth`, but `at` takes `vessel`",
        ),
        ("(at ada south)", "(at ada hulk)", 13, "`hulk` has the type `barge`"),
        ("(depth south)", "(depth ada)", 12, "`depth` takes `berth`"),
        ("(at ?t ?to)", "(at ?to ?t)", 8, "`?to` has the type `berth`"),
        ("tug barge - vessel", "tug - vesel barge - vessel", 7, "`?t` has the type `tug`"),
        ("hulk - barge", "hulk - barge hulk - tug", 10, "as `barge` and as `tug`"),
        ("hulk - barge", "hulk - barge spare barge", 10, "write `- barge`"),
        ("hulk - barge", "hulk - barge spare-barge", 10, "write `spare - barge`"),
        ("hulk - barge", "hulk - barge #spare", 10, "a comment starts with `;`"),
        ("hulk - barge", "hulk - barge - vessel", 10, "applies to nothing"),
        ("(?t - tug", "(?spare-barge ?t - tug", 5, "write `?spare - barge`"),
        ("?t ", "t ", 5, "`t` is not a variable"),
        ("(at ?v -", "(at v -", 3, "`v` is not a variable"),
        ("vessel berth", "vessel vessel - tug berth", 2, "each a subtype of the other"),
        ("(:predicates", "(:predicates (lane ?b)", 3, "another number of arguments"),
        (":effect", ":effect () :effect", 8, "a second `:effect`"),
        ("(:domain harbour)", "(:domain airport)", 9, "is called `harbour`"),
        ("(at hulk north)", "(not (at ada north))", 11, "also says that this is false"),
        ("(at hulk north)", "(at 2 (at hulk mid)) (at 2.0 (not (at hulk mid)))", 11, "is false"),
        ("(:goal", "(:goal (at ada mid)) (:goal", 13, "a second `:goal`"),
        ("south)))", "south))) (define (problem other))", 13, "only the first problem"),
    ] {
        let mission = edited(old, new).unwrap_or_else(|error| panic!("{new}\n{error}"));
        let is_it = |it: &Diagnostic| it.line() == Some(line) && it.message().contains(cause);
        assert!(mission.warnings().iter().any(is_it), "{new}\n{:?}", warnings(&mission));
    }
}

#[test]
fn types_that_overlap_get_no_warning() {
    for (old, new) in [
        ("?t - tug", "?t - object"),
        ("hulk - barge", "hulk - vessel hulk - barge"),
        ("(at ?v - vessel", "(at ?v - tug ?b - berth) (at ?v - barge"),
    ] {
        assert_eq!(warnings(&edited(old, new).unwrap()), [""; 0], "{new}");
    }
}

#[test]
fn an_undeclared_total_cost_adds_nothing_to_the_costs() {
    let text = "(define (domain d) (:predicates (half) (done))
        (:action start :effect (and (half) (increase (total-cost) 1)))
        (:action finish :precondition (half) :effect (and (done) (increase (total-cost) 1)))
        (:action leap :effect (and (done) (increase (total-cost) 2.5))))
        (define (problem p) (:domain d) (:goal (done)) (:metric minimize (total-cost)))";
    let mission = Mission::parse("m", text).unwrap();
    assert_eq!(plan(&mission).unwrap(), "0.000: (start)\n0.010: (finish)\n");
    assert!(warnings(&mission)[0].starts_with("m:2: `total-cost` is not declared"));
}
