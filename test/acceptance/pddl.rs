//! PDDL domains and problems. `benches/pddl.py` has their plans checked by another validator.

use std::fs;
use std::time::Duration;

use rmpl_planner::{Events, Mission, Plan, Planner, Status, World};

use crate::cli::{folder_with, rmpl};
use crate::reference::reference;
use crate::{patient, project};

const DECLARATIONS: &str = "(:types cup pot - vessel spoon) (:constants kettle - pot)
(:predicates (hot ?v - (either cup pot)) (lit) (done) (used ?x)) (:functions (size ?v - vessel) (total-cost))";

fn model(actions: &str, init: &str, rest: &str) -> tempfile::TempDir {
    let domain = format!("(define (domain d) {DECLARATIONS}\n{actions})");
    let problem = format!(
        "(define (problem p) (:domain d) (:objects a b - cup s - spoon)\n(:init {init})\n{rest})"
    );
    folder_with(&[("d", &domain), ("p", &problem)])
}

/// The IPC plan on one line, or else the exit code.
fn ipc(actions: &str, init: &str, rest: &str) -> String {
    let folder = model(actions, init, rest);
    let output = rmpl(folder.path(), "plan p --domain d --pddl-plan out --time-limit 60");
    match fs::read_to_string(folder.path().join("out")) {
        Ok(plan) => Vec::from_iter(plan.lines()).join("; "),
        Err(_) => format!("{}: {}", output.code, output.stderr),
    }
}

const HEAT: &str =
    "(:durative-action heat :parameters (?v - vessel) :duration (= ?duration (* 2 (size ?v)))
    :condition (over all (lit)) :effect (at end (hot ?v)))";
const LIGHT: &str = "(:durative-action light :parameters () :duration (and (>= ?duration 1) (<= ?duration 5))
    :condition (at start (not (done))) :effect (and (at start (lit)) (at start (done)) (at end (not (lit)))))";

#[test]
fn each_construct_means_what_pddl_says() {
    let both = &format!("{HEAT} {LIGHT}");
    let pour = "(:action pour :parameters (?from ?to - vessel) :precondition (and (hot ?from) (not (= ?from ?to)) (> (size ?from) (size ?to)))
        :effect (and (hot ?to) (not (hot ?from))))";
    let priced = "(:action cheap :effect (and (lit) (increase (total-cost) 1))) (:action next :precondition (lit) :effect (and (done) (increase (total-cost) 1)))
        (:action dear :effect (and (done) (increase (total-cost) 5)))";
    let flip = "(:action flip :effect (and (lit) (not (lit))))";
    let undo = "(:action a :effect (and (done) (not (lit)))) (:action b :precondition (not (lit)) :effect (lit))";
    let shout = &HEAT.to_uppercase();
    for (actions, init, rest, expected) in [
        (HEAT, "(lit) (= (size a) 3)", "(:goal (hot a))", "0.000: (heat a) [6.000]"),
        (
            shout,
            "(Lit) (= (SIZE Kettle) 1)",
            "(:GOAL (hot KETTLE))",
            "0.000: (heat kettle) [2.000]",
        ),
        (HEAT, "(hot a)", "(:goal (and (hot a) (not (hot b))))", ""),
        (
            both,
            "(= (size a) 2)",
            "(:goal (hot a))",
            "0.000: (light) [4.020]; 0.010: (heat a) [4.000]",
        ),
        (HEAT, "(at 7 (lit)) (= (size a) 1)", "(:goal (hot a))", "7.010: (heat a) [2.000]"),
        (
            pour,
            "(hot kettle) (= (size kettle) 2) (= (size a) 1) (= (size b) 2)",
            "(:goal (hot a))",
            "0.000: (pour kettle a)",
        ),
        (
            priced,
            "",
            "(:goal (done)) (:metric minimize (total-cost))",
            "0.000: (cheap); 0.010: (next)",
        ),
        (undo, "", "(:goal (lit) (done))", "0.000: (a); 0.010: (b)"),
        (flip, "", "(:goal (lit))", "0.000: (flip)"),
    ] {
        assert_eq!(ipc(actions, init, rest), expected, "{actions}\n{init}\n{rest}");
    }
    for (actions, init, rest) in [
        (&**both, "(= (size a) 3)", "(:goal (hot a))"),
        // The goal must hold once every action is over.
        (LIGHT, "", "(:goal (lit))"),
        (HEAT, "(lit) (at 1.5 (not (lit))) (= (size a) 1)", "(:goal (hot a))"),
        (pour, "(hot kettle) (= (size kettle) 2) (= (size a) 1) (= (size b) 2)", "(:goal (hot b))"),
    ] {
        let outcome = ipc(actions, init, rest);
        assert!(outcome.starts_with("3: infeasible"), "{actions}\n{init}\n{rest}\n{outcome}");
    }
}

#[test]
fn what_is_wrong_or_not_supported_is_refused_by_name_and_line() {
    let goal = "(:goal (done))";
    for (actions, rest, words, place) in [
        ("(:action a :effect (when (lit) (done)))", goal, "`when` here is not supported", "d:3"),
        ("(:action a :precondition (or (lit) (done)))", goal, "`or` here is not supported", "d:3"),
        (
            "(:action a :effect (forall (?c - cup) (hot ?c)))",
            goal,
            "`forall` here is not supported",
            "d:3",
        ),
        (
            "(:action a :effect (increase (size kettle) 1))",
            goal,
            "`increase` is not supported",
            "d:3",
        ),
        (
            "(:action a :precondition (< (total-cost) 1))",
            goal,
            "reading `total-cost` is not",
            "d:3",
        ),
        ("", "(:goal (> (size a) 1))", "`>` on numbers here is not supported", "p:3"),
        ("(:action a :parameters (?x ?x))", goal, "a parameter twice", "d:3"),
        ("(:derived (done) (lit))", goal, "`:derived` is not supported", "d:3"),
        (
            "",
            "(:goal (done)) (:constraints (always (lit)))",
            "`:constraints` is not supported",
            "p:3",
        ),
        (
            "",
            "(:goal (done)) (:metric maximize (size a))",
            "this `:metric` is not supported",
            "p:3",
        ),
        ("(:action a :effect (dome))", goal, "did you mean `done`?", "d:3"),
        ("(:action a :parameters (?x - mug) :effect (done))", goal, "no type called `mug`", "d:3"),
        ("(:action a :effect (hot ?x))", goal, "no parameter called `?x`", "d:3"),
        (
            "(:durative-action a :duration (= ?duration 1,5))",
            goal,
            "write decimals with a point",
            "d:3",
        ),
        ("", "(:goal (hot a b))", "takes 1 argument", "p:3"),
        ("", "(:goal (done)", "never closed", "p:1"),
    ] {
        let outcome = ipc(actions, "", rest);
        assert!(
            outcome.starts_with("2: ") && outcome.contains(words) && outcome.contains(place),
            "{outcome}"
        );
    }
    let alone = rmpl(model("", "", goal).path(), "plan p");
    assert!(alone.code == 2 && alone.stderr.contains("--domain"), "{}", alone.stderr);
}

fn example() -> Mission {
    let problem = Mission::load(project("examples/pddl/problem.pddl")).unwrap();
    problem.with_library(project("examples/pddl/domain.pddl")).unwrap()
}

#[test]
fn every_planner_plans_the_example_and_its_stored_plan_validates() {
    for planner in [Planner::Auto, Planner::Tpna, Planner::Conddb, Planner::Spock, Planner::Ga] {
        let mut options = patient();
        options.planner = planner;
        let plan = rmpl_planner::plan(&example(), &World::default(), &options).unwrap();
        // At the ward until the lab opens at 30 s, then there, back and there again.
        assert_eq!(plan.makespan(), 30.0 + 3.0 * 6.0 + 1.0 + 2.0 + 1.0, "{planner}");
        let stored = Plan::from_json(&plan.to_json()).unwrap();
        assert_eq!(rmpl_planner::validate(&example(), &World::default(), &stored).unwrap(), None);
    }
}

#[test]
fn a_problem_is_replanned_from_what_is_observed() {
    let events = Events::parse(
        "- {at: 5, observe: {\"at(blood, ward)\": \"false\", \"at(blood, store)\": \"true\"}}",
    )
    .unwrap();
    let run = rmpl_planner::simulate(&example(), &World::default(), &events, &patient()).unwrap();
    assert!(
        run.failure().is_none() && run.to_string().contains("pick(otto, blood, store)"),
        "{run}"
    );
}

#[test]
#[ignore = "needs the data that RMPL_REFERENCE names"]
fn the_competitions_first_problems_have_plans() {
    let folder = reference("data/pddl");
    for name in
        ["driverlog-time-simple", "rovers-time-simple", "satellite-time-simple", "match-cellar"]
    {
        let output = rmpl(
            &folder.join(name),
            "simulate instance-1.pddl --domain domain.pddl --time-limit 3 --json",
        );
        assert_eq!(
            (output.code, &output.json()["replans"]),
            (0, &0.into()),
            "{name}: {}",
            output.stderr
        );
    }
    let cars = Mission::load(project("benches/three_cars.pddl")).unwrap();
    let cars = cars.with_library(folder.join("plansys2-bt/bt_example.pddl")).unwrap();
    // The search uses all the time that it is given, so the longer limits are only for a busy machine.
    let plan_within = |seconds| {
        let mut options = patient();
        options.time_limit = Duration::from_secs(seconds);
        rmpl_planner::plan(&cars, &World::default(), &options).unwrap()
    };
    let mut plans = [1, 10, 100].into_iter().map(plan_within);
    let plan = plans.find(|plan| plan.status() != Status::Timeout).expect("every search timed out");
    assert!(plan.status().has_plan(), "{plan}");
    assert_eq!(rmpl_planner::validate(&cars, &World::default(), &plan).unwrap(), None);
}
