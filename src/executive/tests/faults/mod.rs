//! Random missions under random faults: each one ends, and no success breaks the program.

mod checker;
mod opinions;
mod program;
mod trial;

use rand::SeedableRng;
use rand_pcg::Pcg64;

use self::opinions::Comparisons;
use self::trial::Trial;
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
        let trial = Trial::run(rng, seed, lag, format!("mission m() {program}"), &commands);
        comparisons += trial.comparisons;
        trial.require(trial.outcome.is_some(), "it never ends");
        trial.require(trial.forgotten() == 0, "a command is left running");
        let (phase, detail) = trial.outcome.as_ref().unwrap();
        let is_ours = detail.contains("internal error") || detail.contains("can be carried out");
        trial.require(!is_ours, "that is the executive's own fault");
        trial.require(trial.log.keeps_bounds(&commands), "a command breaks its bounds");
        if *phase == Phase::Succeeded && lag == Time::ZERO {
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
