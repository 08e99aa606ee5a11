//! Commands over an unreliable link, and time on an unreliable clock.

use super::bench::Bench;
use crate::executive::CommandState::{Cancelled, Failed, Running, Succeeded};
use crate::executive::{Clock, Input};
use crate::temporal::Time;

const GUARDED: &str = "try do film() maintaining weather = dry otherwise sail()";
const NOTHING: [&str; 0] = [];

#[test]
fn a_replan_never_resends_a_running_command() {
    let mut bench = Bench::running("work(); rest()");
    assert_eq!(bench.at(3.0).replan("", "", &[]).settle(), ["a 2", "a Executing", "answer 2"]);
}

#[test]
fn a_replacement_waits_until_the_cancel_is_confirmed_or_times_out() {
    for is_confirmed in [true, false] {
        let mut bench = Bench::running(GUARDED);
        assert_eq!(
            bench.observe(&[("weather", "wet")]).settle(),
            ["cancel film", "a 2", "a Executing"]
        );
        assert_eq!(bench.at(1.9).hear(), NOTHING);
        let heard = if is_confirmed {
            bench.report("film", Cancelled).hear()
        } else {
            bench.at(2.0).hear()
        };
        assert_eq!(heard.last().unwrap(), "start sail");
    }
}

#[test]
fn a_cancel_holds_up_no_other_thread() {
    let mut bench = Bench::running(&format!("all {{ {GUARDED}, {{ one(); two() }} }}"));
    bench.observe(&[("weather", "wet")]).settle();
    assert_eq!(bench.report("one", Succeeded).hear(), ["start two"]);
}

#[test]
fn late_and_repeated_statuses_are_ignored_and_one_accepted_after_its_cancel_is_cancelled() {
    let mut bench = Bench::running(&format!("pack(); {GUARDED}"));
    assert_eq!(bench.report("pack", Succeeded).report("pack", Failed).hear(), ["start film"]);
    bench.observe(&[("weather", "wet")]).settle();
    bench.at(5.0).hear();
    assert_eq!(bench.report("film", Running).report("film", Running).hear(), ["cancel film"]);
    assert_eq!(bench.report("film", Succeeded).report("pack", Succeeded).settle(), NOTHING);

    bench.report("sail", Succeeded).settle();
    bench.submit("a", "pack()").settle();
    assert_eq!(bench.report("pack", Succeeded).settle(), NOTHING, "that was the first run's");
}

#[test]
fn a_command_that_its_agent_cancels_has_failed() {
    let heard = Bench::running("go()").report("go", Cancelled).hear();
    assert_eq!(heard[1], "a Failed: go() on line 1 failed: its agent cancelled it");
}

#[test]
fn a_robot_that_goes_silent_trips_its_upper_bound() {
    let mut bench = Bench::running("go() [1, 8]");
    assert_eq!(bench.report("go", Running).at(7.9).hear(), NOTHING);
    assert_eq!(bench.executive.time_to_next_tick(), Some(Time::new(0.1)));
    assert_eq!(
        bench.at(8.0).hear(),
        ["cancel go", "r stops", "a Failed: go() on line 1 has outlasted its 8 s"]
    );
}

#[test]
fn only_a_command_with_no_answer_is_repeated() {
    let mut bench = Bench::running("one(), two()");
    bench.report("one", Running);
    for _ in 0..5 {
        bench.give(Input::Pulse);
    }
    assert_eq!(bench.hear(), ["nobody has answered two(), so it is sent again", "start two"]);
    assert_eq!(bench.give(Input::Listener { is_back: false }).hear(), ["start two"]);
    assert_eq!(bench.give(Input::Listener { is_back: true }).hear(), ["start one", "start two"]);
    assert_eq!(bench.orders[0], bench.orders[4]);
}

#[test]
fn a_cancel_that_timed_out_is_repeated_for_a_new_listener_until_it_is_confirmed() {
    let mut bench = Bench::running("go()");
    bench.cancel("").at(9.0).hear();
    assert_eq!(bench.give(Input::Pulse).hear(), NOTHING);
    assert_eq!(bench.give(Input::Listener { is_back: true }).hear(), ["cancel go"]);
    assert_eq!(
        bench.report("go", Cancelled).give(Input::Listener { is_back: true }).hear(),
        NOTHING
    );
}

#[test]
fn news_within_the_tolerance_is_booked_at_its_deadline() {
    let start = || {
        let mut bench = Bench::new();
        bench.clock = Some(Clock { now: Time::new(100.0), lag: Time::new(0.25) });
        bench.submit("a", "one() [5, 5]; [2, 2]; two() [0, 0]").settle();
        bench
    };
    let mut bench = start();
    bench.at(5.1).replan("", "", &[]).settle();
    assert_eq!(bench.at(5.2).report("one", Succeeded).hear(), NOTHING);
    assert_eq!(bench.at(7.0).hear(), ["start two"]);
    assert_eq!(bench.at(7.2).report("two", Succeeded).hear(), ["r stops", "a Succeeded"]);
    assert!(start().at(5.3).hear()[2].contains("outlasted"));
}

#[test]
fn a_mission_waits_for_the_clock_and_survives_its_reset() {
    let mut bench = Bench::new();
    bench.clock = None;
    assert_eq!(
        bench.submit("a", "one() [5, 9]; two()").settle(),
        ["a Planning", "a 1", "a Executing"]
    );
    assert_eq!(bench.at(9000.0).hear(), ["start one", "r stops"]);
    assert_eq!(bench.at(9003.0).report("one", Succeeded).hear(), NOTHING);
    assert_eq!(bench.at(-99.0).hear(), NOTHING);
    assert_eq!(bench.at(-97.1).hear(), NOTHING);
    assert_eq!(bench.at(-97.0).hear(), ["start two"]);
}

#[test]
fn a_shutdown_cancels_everything() {
    let heard = Bench::running("go()").submit("b", "go()").give(Input::Shutdown).settle();
    assert_eq!(heard[1..], ["b Cancelled", "cancel go", "r stops", "a Cancelled", "r stops"]);
}
