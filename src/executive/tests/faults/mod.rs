//! Random missions under random faults: each one ends, and no success breaks the program.

mod checker;
mod program;
mod trial;

use rand::SeedableRng;
use rand_pcg::Pcg64;

use self::trial::Trial;
use crate::executive::Phase;

#[test]
fn every_mission_ends_and_no_success_breaks_a_bound_or_a_condition() {
    let seeds = std::env::var("FAULT_SEEDS").map_or(5000, |seeds| seeds.parse().unwrap());
    let (mut successes, mut replanned, mut restarted) = (0, 0, 0);
    for seed in 0..seeds {
        let (mut rng, mut commands) = (Pcg64::seed_from_u64(seed), Vec::new());
        let program = program::step(&mut rng, 3 + seed as u32 % 2, &mut commands);
        let source = format!("mission m() {program}");
        let trial = Trial::run(rng, source.clone(), &commands);
        let story =
            || format!("seed {seed}: {source}\n{}\n{:?}", trial.trace.join("\n"), trial.outcome);
        let Some((phase, detail)) = &trial.outcome else { panic!("it never ends: {}", story()) };
        let is_ours = detail.contains("internal error") || detail.contains("can be carried out");
        assert!(!is_ours && trial.forgotten() == 0, "{}", story());
        if *phase == Phase::Succeeded {
            assert!(trial.log.is_a_run_of(&program, &commands), "{}\n{:?}", story(), trial.log);
            successes += 1;
            replanned += u64::from(trial.log.replans.len() > trial.restarts as usize);
            restarted += u64::from(trial.restarts > 0);
        }
    }
    println!(
        "{successes} of {seeds} succeeded: {replanned} after a replan, {restarted} after a restart"
    );
    assert!(successes > seeds / 3 && replanned.min(restarted) > seeds / 20);
}
