//! `simulate` against a reference interpreter, on seeded random programs that nest `loop`, `while`,
//! `retry`, `finally`, `interrupted by` and `about` with the other forms.
//!
//! The programs leave the planner no choice, so a scenario has one right run. Every command must
//! start, finish, fail and be cancelled at the same microsecond in both, and the mission must end
//! at the same time and in the same way. Where the language allows more than one run from some
//! instant on, the two are compared up to that instant.
//!
//! Set `LOOP_SEEDS` to run more than the usual number.

mod coverage;
mod generator;
mod interpreter;
mod scenario;
mod trace;

use std::collections::BTreeMap;
use std::panic::catch_unwind;

use clap::ValueEnum;
use rmpl_planner::{Events, Mission, Objective, Options, Plan, Planner, World};

use self::coverage::Case;
use self::scenario::{Micros, SECOND, Scenario, seconds};
use self::trace::{Entry, Outcome, Trace};

/// How many lines are shown of a scenario that goes wrong and of its log.
const SHOWN_LINES: usize = 120;
/// The least time that the 100 idle rounds take, after which `simulate` gives a mission up.
const IDLE_TIME: Micros = 100 * SECOND;

#[test]
fn a_simulation_does_what_the_reference_interpreter_does() {
    let seeds = std::env::var("LOOP_SEEDS").map_or(6000, |seeds| seeds.parse().unwrap());
    let (mut cases, mut outcomes) = (BTreeMap::<Case, u64>::new(), BTreeMap::<_, u64>::new());
    let mut faults = Vec::new();
    for seed in 0..seeds {
        let scenario = generator::scenario(seed);
        let (expected, covered) = interpreter::run(&scenario);
        covered.into_iter().for_each(|case| *cases.entry(case).or_default() += 1);
        *outcomes.entry(expected.outcome).or_default() += 1;
        let verdict = catch_unwind(|| check(&scenario, &options(seed), &expected));
        if let Err(why) = verdict.unwrap_or_else(|_| Err("the planner panics".into())) {
            let Options { planner, objective, .. } = options(seed);
            let files = [scenario.mission_file(), scenario.world_file(), scenario.events_file()];
            let text = format!("seed {seed}, {planner}, {objective:?}\n{}{why}", files.join("\n"));
            faults.push((scenario.steps.len(), seed, text));
        }
    }
    println!("of {seeds} runs: {outcomes:?}\n{cases:#?}");
    faults.sort();
    for (_, _, text) in &faults {
        println!("\n{}", Vec::from_iter(text.lines().take(SHOWN_LINES)).join("\n"));
    }
    assert!(faults.is_empty(), "{} runs go wrong; the smallest is shown first", faults.len());
    assert!(cases.len() == Case::COUNT && cases.values().all(|&count| count > seeds / 200));
    let (successes, failures) = (outcomes[&Outcome::Succeeded], outcomes[&Outcome::Failed]);
    assert!(successes > seeds / 3 && failures > seeds / 10 && successes + failures > seeds * 4 / 5);
}

/// Each planner name under each objective, in turn.
fn options(seed: u64) -> Options {
    let planners = Planner::value_variants();
    let (turn, planner) = (seed as usize / planners.len(), seed as usize % planners.len());
    let mut options = Options::default();
    options.planner = planners[planner];
    options.objective = [Objective::Cost, Objective::Makespan][turn % 2];
    options.time_limit *= 100;
    options
}

/// Simulates `scenario` and validates its first plan. An error says what is wrong.
fn check(scenario: &Scenario, options: &Options, expected: &Trace) -> Result<(), String> {
    let mission =
        Mission::parse("random", &scenario.mission_file()).map_err(|it| it.to_string())?;
    let world = World::parse(&scenario.world_file()).unwrap();
    let events = Events::parse(&scenario.events_file()).unwrap();
    let run =
        rmpl_planner::simulate(&mission, &world, &events, options).map_err(|it| it.to_string())?;
    if !run.first_plan().status().has_plan() {
        return Err(format!("there is no first plan\n{run}"));
    }
    let stored = Plan::from_json(&run.first_plan().to_json()).unwrap();
    match rmpl_planner::validate(&mission, &world, &stored) {
        Ok(None) => {}
        verdict => return Err(format!("the first plan is not valid: {verdict:?}")),
    }
    let found = Trace::of(&run).and_then(|found| compare(&found, expected));
    found.map_err(|why| format!("{why}\n{run}"))
}

fn compare(found: &Trace, expected: &Trace) -> Result<(), String> {
    // A mission that has failed already keeps its own reason when an endless cleanup is given up.
    let is_given_up = found.outcome == Outcome::Endless
        || (found.outcome == Outcome::Failed && found.end > IDLE_TIME);
    let (until, is_outcome_right) = match expected.outcome {
        Outcome::Undetermined(_) => {
            (found.end.min(expected.end), found.end >= expected.end || is_given_up)
        }
        Outcome::Endless => (found.end.min(expected.end), is_given_up),
        outcome => (Micros::MAX, (found.outcome, found.end) == (outcome, expected.end)),
    };
    let (theirs, ours) = (found.before(until), expected.before(until));
    if theirs != ours {
        let agreed = theirs.iter().zip(&ours).take_while(|(a, b)| a == b).count();
        let next = |entries: &[Entry]| entries.get(agreed).map_or("none".into(), Entry::to_string);
        return Err(format!("the next entry should be {}, but is {}", next(&ours), next(&theirs)));
    }
    if !is_outcome_right {
        return Err(format!("it should be {:?} at {} s", expected.outcome, seconds(expected.end)));
    }
    Ok(())
}
