//! Missions, replans and cancels, and a planner that takes its time.

use std::time::Duration;

use super::bench::{Bench, assignments};
use crate::executive::CommandState::{Cancelled, Succeeded};
use crate::executive::{Input, MAX_ATTEMPTS, MAX_WAITING};
use crate::plan::{Objective, Status};
use crate::temporal::Time;

const CHOICE: &str =
    "choose { do walk() = 1 maintaining weather = dry, do drive() = 5 maintaining road != closed }";

fn errand() -> Bench {
    Bench::running(&format!("pack(); {CHOICE}"))
}

#[test]
fn a_replan_takes_in_its_observations_and_plans_once() {
    let mut bench = errand();
    bench.replan("", "", &[("weather", "wet")]).hear();
    assert_eq!(bench.finish_job().hear(), ["a 2", "a Executing", "answer 2"]);
    assert!(bench.jobs.is_empty());
    assert_eq!(bench.report("pack", Succeeded).hear(), ["start drive"]);
}

#[test]
fn a_variable_that_the_mission_does_not_name_runs_no_planner() {
    let mut bench = errand();
    bench.observe(&[("battery", "low"), ("weather", "dry")]).hear();
    assert!(bench.jobs.is_empty());
}

#[test]
fn an_estimate_that_is_older_than_the_last_is_ignored() {
    let mut bench = errand();
    for (value, stamp) in [("wet", 99.0), ("dry", 98.0)] {
        bench.give(Input::Estimate(assignments(&[("weather", value)]), Some(Time::new(stamp))));
    }
    bench.settle();
    assert_eq!(bench.report("pack", Succeeded).hear(), ["start drive"]);
}

#[test]
fn so_is_one_from_before_the_mission_set_its_variable() {
    let mut bench = Bench::running("set fire = out; ask fire = out [5, 5]");
    let burning =
        |stamp| Input::Estimate(assignments(&[("fire", "burning")]), Some(Time::new(stamp)));
    assert!(bench.at(1.0).give(burning(99.9)).settle().is_empty());
    assert!(bench.give(burning(100.1)).settle()[1].contains("no longer holds"));
}

#[test]
fn a_first_plan_that_went_stale_while_it_was_made_never_starts() {
    let heard = Bench::new().submit("a", CHOICE).observe(&[("weather", "wet")]).settle();
    assert_eq!(heard, ["a Planning", "a Planning", "a 1", "a Executing", "start drive", "r stops"]);
}

#[test]
fn nor_does_a_later_one_and_what_is_safe_goes_on_meanwhile() {
    let mut bench =
        Bench::running(&format!("all {{ {{ pack(); {CHOICE} }}, {{ one(); two() }} }}"));
    bench.observe(&[("weather", "wet")]).hear();
    assert_eq!(
        bench.at(1.0).report("one", Succeeded).report("pack", Succeeded).hear(),
        ["start two"]
    );
    bench.observe(&[("weather", "dry"), ("road", "closed")]);
    assert_eq!(bench.finish_job().hear(), ["start walk"]);
    assert!(bench.settle().is_empty());
}

#[test]
fn a_plan_is_taken_up_after_what_was_dispatched_while_it_was_made() {
    let mut bench = Bench::running(&format!("one(); two(); {CHOICE}"));
    bench.observe(&[("weather", "wet")]).hear();
    assert_eq!(bench.at(1.0).report("one", Succeeded).hear(), ["start two"]);
    assert_eq!(bench.at(2.0).finish_job().hear(), ["a 2", "a Executing"]);
    assert_eq!(bench.report("two", Succeeded).hear(), ["start drive"]);
}

#[test]
fn a_state_that_outruns_the_planner_frees_the_caller_and_spares_the_mission() {
    let mut bench = Bench::running("pack(); if weather = dry then walk() else drive()");
    bench.replan("", "", &[]).hear();
    let mut heard = Vec::new();
    for round in 0..3 * MAX_ATTEMPTS as usize {
        heard.extend(bench.observe(&[("weather", ["wet", "dry"][round % 2])]).hear());
        if !bench.jobs.is_empty() {
            heard.extend(bench.finish_job().hear());
        }
    }
    assert!(heard.len() == 1 && heard[0].contains("keeps changing"), "{heard:?}");
    assert_eq!(bench.report("pack", Succeeded).settle(), ["start walk"]);
}

#[test]
fn with_no_plan_left_commands_are_cancelled_and_vehicles_stop() {
    let mut bench = errand();
    let heard = bench.observe(&[("weather", "wet"), ("road", "closed")]).settle();
    assert_eq!(heard[..2], ["cancel pack", "r stops"]);
    assert!(heard[2].contains("`weather` is `wet`, and no other plan was found: infeasible"));
    assert_eq!(bench.replan("", "", &[]).settle(), ["refused: there is no current mission"]);
}

#[test]
fn a_goal_that_holds_already_succeeds_with_no_command() {
    let heard = Bench::new().submit("a", "achieve weather = dry").settle();
    assert_eq!(heard, ["a Planning", "a 1", "a Executing", "r stops", "a Succeeded"]);
}

#[test]
fn only_a_mission_with_a_plan_replaces_the_current_one_and_waits_for_it_to_stop() {
    let mut bench = errand();
    let heard = bench.submit("typo", "go(").submit("late", "go() [2, 3] [0, 1]").settle();
    for id in ["typo", "late"] {
        assert!(heard.iter().any(|line| line.starts_with(&format!("{id} Failed"))), "{heard:?}");
    }
    assert!(heard.iter().all(|line| !line.starts_with("a ")), "{heard:?}");
    assert_eq!(
        bench.give(Input::Pulse).give(Input::Pulse).give(Input::Pulse).hear(),
        ["a Executing"]
    );
    assert_eq!(
        bench.submit("", "go() [0, 1]").settle(),
        [
            "mission-1 Planning",
            "cancel pack",
            "r stops",
            "a Cancelled",
            "mission-1 1",
            "mission-1 Executing"
        ]
    );
    assert_eq!(bench.at(1.5).report("pack", Cancelled).hear(), ["start go", "r stops"]);
    assert_eq!(bench.at(2.4).report("go", Succeeded).hear(), ["r stops", "mission-1 Succeeded"]);
}

#[test]
fn a_slow_first_plan_holds_up_no_repair_of_the_current_mission() {
    let mut bench = errand();
    bench.submit("b", "go()").observe(&[("weather", "wet")]).hear();
    bench.jobs.pop_front();
    assert_eq!(bench.finish_job().hear(), ["a 2", "a Executing"]);
}

#[test]
fn a_replan_waits_for_the_mission_that_is_being_planned() {
    let heard = Bench::new().submit("a", CHOICE).replan("a", "", &[]).settle();
    assert!(heard.contains(&"answer 2".into()), "{heard:?}");
}

#[test]
fn a_refused_replan_changes_nothing() {
    let mut bench = errand();
    for (mission_id, planner, variable, why) in [
        ("b", "", "road", "is `a`, not `b`"),
        ("", "tpan", "road", "did you mean `tpna`?"),
        ("", "", "road(", "is not a variable"),
    ] {
        let heard =
            bench.replan(mission_id, planner, &[("weather", "wet"), (variable, "closed")]).settle();
        assert!(heard.len() == 1 && heard[0].contains(why), "{heard:?}");
    }
    assert_eq!(bench.report("pack", Succeeded).hear(), ["start walk"]);
}

#[test]
fn a_cancel_in_any_phase_gives_one_final_report() {
    let phases: [fn(&mut Bench); 5] = [
        |bench| _ = bench.submit("other", "go()").submit("a", "go()"),
        |bench| _ = bench.submit("a", "go()"),
        |bench| _ = bench.submit("a", "go()").finish_job(),
        |bench| _ = bench.submit("a", "go()").settle(),
        |bench| _ = bench.submit("a", "go()").finish_job().replan("", "", &[]).hear(),
    ];
    for phase in phases {
        let mut bench = Bench::new();
        phase(&mut bench);
        let heard = bench.cancel("a").cancel("a").settle();
        let after = heard.iter().skip_while(|line| *line != "a Cancelled");
        assert_eq!(after.filter(|line| line.starts_with("a ")).count(), 1, "{heard:?}");
        assert_eq!(heard.iter().filter(|line| *line == "`a` is cancelled").count(), 1);
    }
}

#[test]
fn a_flood_of_missions_is_refused_rather_than_dropped() {
    let mut bench = Bench::new();
    for _ in 0..100 {
        bench.submit("a", "[1, 1]");
    }
    let heard = bench.settle();
    let count = |what| heard.iter().filter(|line| line.contains(what)).count();
    assert_eq!((count("Executing"), count("waiting already")), (1 + MAX_WAITING, 99 - MAX_WAITING));
}

#[test]
fn in_real_time_a_replan_settles_for_its_best_before_the_slack_is_gone() {
    // No search ends on this: even durations cannot add up to half of 1,722 s.
    let job =
        |n| format!("{{ [0, INF]; choose {{ [{n}, {n}] using left, [{n}, {n}] using right }} }}");
    let jobs = Vec::from_iter((1..=41).map(|n| job(2 * n))).join(", ");
    let mut bench = Bench::running(&format!("wait() [0, 0.2]; all {{ {jobs} }}"));
    bench.replan("", "", &[]).hear();
    let mut job = bench.jobs.pop_front().unwrap();
    (job.options.objective, job.options.time_limit) =
        (Objective::Makespan, Duration::from_secs(600));
    let plan = job.in_real_time().run().plan;
    assert!(plan.status() == Status::Feasible && plan.stats.planning_seconds < 300.0, "{plan}");
}
