//! Random missions under random faults: each one ends, and no success breaks the program.

mod checker;
mod history;
mod invariants;
mod opinions;
mod program;
mod trial;

use std::collections::{BTreeMap, BTreeSet};
use std::panic::catch_unwind;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use self::invariants::Case;
use self::opinions::Comparisons;
use self::program::Step;
use self::trial::{Conditions, Trial};
use crate::executive::Phase;
use crate::temporal::Time;

#[test]
fn every_mission_ends_and_no_success_breaks_a_bound_or_a_condition() {
    let seeds = std::env::var("FAULT_SEEDS").map_or(10_000, |seeds| seeds.parse().unwrap());
    let (mut successes, mut replanned, mut restarted) = (0, 0, 0);
    let mut comparisons = Comparisons::default();
    for seed in 0..seeds {
        let (mut rng, mut commands) = (Pcg64::seed_from_u64(seed), Vec::new());
        let program = program::step(&mut rng, 3 + seed as u32 % 2, &mut commands);
        // A tolerance books events up to that much early, so the state at their times is not known.
        let lag = if seed % 5 == 4 { Time::new(1.0) } else { Time::ZERO };
        let conditions = Conditions { lag, cancel_after: None, is_restless: false };
        let trial = Trial::run(rng, seed, conditions, format!("mission m() {program}"), &commands);
        comparisons += trial.comparisons;
        let (phase, _) = judge(&trial, &program);
        if phase == Phase::Succeeded && lag == Time::ZERO {
            trial.require(trial.log.is_a_run_of(&program, &commands), "that breaks the program");
            successes += 1;
            replanned += u64::from(trial.log.replans.len() > trial.restarts as usize);
            restarted += u64::from(trial.restarts > 0);
        }
    }
    println!(
        "of {seeds}, {successes} successes were checked: {replanned} after a replan, {restarted} after a restart"
    );
    assert!(successes > seeds / 4 && replanned.min(restarted) > seeds / 20);
    let Comparisons { optimal, infeasible, unproven } = comparisons;
    println!("{comparisons:?}");
    assert!(optimal > seeds / 6 && infeasible > seeds / 100 && unproven <= optimal / 20);
}

#[test]
fn loops_retries_cleanups_and_handlers_keep_their_promises_through_crashes() {
    let seeds = std::env::var("FAULT_SEEDS").map_or(10_000, |seeds| seeds.parse().unwrap());
    let (mut counts, mut successes, mut broken) = (BTreeMap::<Case, u64>::new(), 0, Vec::new());
    for seed in 0..seeds {
        // A trial that panics has printed its trace, and the other seeds show how common that is.
        let Ok((phase, cases)) = catch_unwind(|| reactive_trial(seed)) else {
            broken.push(seed);
            continue;
        };
        successes += u64::from(phase == Phase::Succeeded);
        cases.into_iter().for_each(|case| *counts.entry(case).or_default() += 1);
    }
    println!("of {seeds}, {successes} succeeded: {counts:#?}");
    assert!(broken.is_empty(), "these seeds go wrong: {broken:?}");
    assert!(successes > seeds / 4);
    assert!(counts.len() == Case::COUNT && counts.values().all(|&count| count > seeds / 250));
}

fn reactive_trial(seed: u64) -> (Phase, BTreeSet<Case>) {
    let (mut rng, mut commands) = (Pcg64::seed_from_u64(seed), Vec::new());
    let program = program::reactive_step(&mut rng, 2 + seed as u32 % 2, &mut commands);
    let lag = if seed % 5 == 4 { Time::new(1.0) } else { Time::ZERO };
    let cancel_after = rng.random_bool(0.25).then(|| rng.random_range(1..12));
    let conditions = Conditions { lag, cancel_after, is_restless: rng.random() };
    let source = format!("mission m() {program}");
    judge(&Trial::run(rng, seed, conditions, source, &commands), &program)
}

/// Requires all that holds of every trial. Returns how it ended, and the cases that came up in it.
fn judge(trial: &Trial, program: &Step) -> (Phase, BTreeSet<Case>) {
    trial.require(trial.outcome.is_some(), "it never ends");
    trial.require(trial.forgotten() == 0, "a command is left running");
    trial.require(trial.has_logged_all_ids(), "a command is sent under a new id");
    let (phase, detail) = trial.outcome.as_ref().unwrap();
    let is_ours = detail.contains("internal error") || detail.contains("can be carried out");
    trial.require(!is_ours, "that is the executive's own fault");
    (*phase, trial.require_ok(invariants::check(program, &trial.history, *phase)))
}
