//! Replans against exhaustive search, on seeded random missions that run in `simulate` with
//! failures, overruns and observations.
//!
//! The oracle reads only the simulation's JSON. It replays the log through its own interpreter, and
//! at the moments that matter it tries every way to finish. It then requires that:
//!
//! - a mission fails only if there was no way to finish;
//! - the last plan of a run leaves no branch needlessly, takes no needless fallback, and is the best
//!   that remains under the objective;
//! - no later observation opened a clearly better plan that the executive did not take up.
//!
//! Only the last plan is judged, because only that one is carried out to its end. Each earlier replan
//! is the last one of a run with fewer surprises, and the seeds cover such runs too.
//!
//! Set `REPLAN_SEEDS` to run more than the usual number.

mod completions;
mod generator;
mod interpreter;
mod replay;
mod rules;
mod scenario;

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};

use rmpl_planner::{Events, Mission, Objective, Options, Planner, World};

use self::rules::{Case, judge};

#[test]
fn a_mission_fails_only_if_it_must_and_its_last_plan_is_the_best() {
    const PLANNERS: [Planner; 5] =
        [Planner::Auto, Planner::Tpna, Planner::Conddb, Planner::Spock, Planner::Ga];
    let seeds = std::env::var("REPLAN_SEEDS").map_or(6000, |seeds| seeds.parse().unwrap());
    let mut counts = BTreeMap::<Case, u64>::new();
    for seed in 0..seeds {
        let scenario = generator::scenario(seed);
        let (text, world, events) =
            (scenario.mission_file(), scenario.world_file(), scenario.events_file());
        let mut options = Options::default();
        options.planner = PLANNERS[seed as usize % 5];
        options.objective = [Objective::Cost, Objective::Makespan][seed as usize % 2];
        options.time_limit *= 100;
        let context = format!(
            "seed {seed}, {}, {:?}\n{text}\n{world}\n{events}",
            options.planner, options.objective
        );
        let run = rmpl_planner::simulate(
            &Mission::parse("random", &text).expect(&context),
            &World::parse(&world).unwrap(),
            &Events::parse(&events).unwrap(),
            &options,
        );
        let run = run.unwrap_or_else(|error| panic!("{error}\n{context}"));
        // The oracle's own panic says what is wrong, and this one says in which run.
        let cases = catch_unwind(AssertUnwindSafe(|| judge(&scenario, &run, options.objective)));
        let cases = cases.unwrap_or_else(|_| panic!("{context}\n{run}"));
        for case in cases {
            *counts.entry(case).or_default() += 1;
        }
    }
    println!("of {seeds} runs: {counts:#?}");
    assert!(counts.remove(&Case::WaitedTooLongForATest).unwrap_or(0) <= seeds / 1000);
    assert!(counts.len() == 12 && counts.values().all(|&count| count > seeds / 200));
}
