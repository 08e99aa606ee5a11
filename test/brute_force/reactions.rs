//! First plans of missions with `when` and `watching`, against exhaustive search.
//!
//! If some plan lets every `watching` run its course, each planner must find the best of those.
//! If the only plans cut a body short in a way that is supported, it must return one as `feasible`,
//! with a warning. Otherwise it must say that there is no plan, or that it would need a cut that is
//! not supported. `triggers.rs` says which missions are left out, and why.

use std::collections::{BTreeMap, BTreeSet};

use rmpl_planner::{Options, Planner, Status};

use crate::mission::{Form, Mission, Recipe, Shape, Step};
use crate::selections::Selection;
use crate::{NESTED, allowed_plans, assert_finds, best_of, oracle, plan, selections, triggers};

/// What a mission is an example of. The test demands a least number of each.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Case {
    NoPlan,
    NoSupportedCut,
    WhenIsMet,
    WhenAwaitsObservation,
    BodyRuns,
    BodyIsSkipped,
    BodyIsCutShort,
    /// The test demands that this one is rare.
    BestButUnproven,
}

/// The settings of the other families, and the other three planner names under both objectives.
fn every_planner(seed: u64) -> Vec<Options> {
    let mut settings = crate::settings(seed);
    for planner in [Planner::Auto, Planner::Spock, Planner::Ga] {
        for mut options in [settings[0].clone(), settings[1].clone()] {
            (options.planner, options.without) = (planner, Vec::new());
            settings.push(options);
        }
    }
    settings
}

/// Checks a mission in which no plan lets every `watching` run its course.
fn check_cuts(mission: &Mission, seed: u64) -> Case {
    let interruptible = triggers::interruptible(mission);
    let mut runs = selections::all(mission);
    runs.retain(|it| !it.cut_short.is_empty() && oracle::best(mission, it).is_some());
    let is_supported =
        |run: &Selection| run.cut_short.iter().all(|label| interruptible.get(label) == Some(&true));
    let has_supported_run = runs.iter().any(is_supported);
    for options in every_planner(seed) {
        let outcome = plan(mission, &options);
        let is_right = match &outcome {
            Ok(plan) if plan.status() == Status::Feasible => {
                !runs.is_empty() && !plan.warnings().is_empty()
            }
            Ok(plan) => plan.status() == Status::Infeasible && !has_supported_run,
            Err(why) => why.contains("not supported") && !has_supported_run,
        };
        let outcome = outcome.map_or_else(|why| why, |plan| plan.to_string());
        let (count, world) = (runs.len(), mission.world());
        assert!(is_right, "seed {seed}, {count} runs, {options:?}\n{mission}\n{world}\n{outcome}");
    }
    if has_supported_run { Case::BodyIsCutShort } else { Case::NoSupportedCut }
}

/// What `plan` does at `step`, if that is a `when` or a `watching` that it comes to.
fn case_of(step: &Step, plan: &Selection) -> Option<Case> {
    plan.steps.get(&step.label)?;
    match &step.form {
        Form::When { .. } if plan.awaiting.contains(&step.label) => {
            Some(Case::WhenAwaitsObservation)
        }
        Form::When { .. } => Some(Case::WhenIsMet),
        Form::Watching(_, body) if plan.steps.contains_key(&body.label) => Some(Case::BodyRuns),
        Form::Watching(..) => Some(Case::BodyIsSkipped),
        _ => None,
    }
}

/// Checks one mission. It gives no cases if the right answer is open, and nothing was compared.
fn check(mission: &Mission, seed: u64) -> BTreeSet<Case> {
    let plans = allowed_plans(mission);
    let is_needed =
        |label| plans.is_empty() || plans.iter().any(|(it, _)| it.awaiting.contains(label));
    if triggers::open_observations(mission).iter().any(is_needed) {
        return BTreeSet::new();
    }
    if plans.is_empty() && !triggers::interruptible(mission).is_empty() {
        return [check_cuts(mission, seed)].into();
    }
    let mut is_proven = true;
    for options in every_planner(seed) {
        let plan = assert_finds(mission, &options, best_of(&plans), seed);
        // A plan is only `feasible` if the search came upon a cut, which it could not weigh.
        is_proven &= plan.status() != Status::Feasible;
        let may_be_unproven = !triggers::interruptible(mission).is_empty();
        assert!(is_proven || may_be_unproven, "seed {seed}, {options:?}\n{mission}\n{plan}");
    }
    let steps = mission.root.descendants();
    let cases =
        plans.iter().flat_map(|(plan, _)| steps.iter().filter_map(|step| case_of(step, plan)));
    let cases = cases.chain(plans.is_empty().then_some(Case::NoPlan));
    cases.chain((!is_proven).then_some(Case::BestButUnproven)).collect()
}

#[test]
fn first_plans_with_when_and_watching() {
    let nested = Recipe { marks: 5, reactions: true, ..NESTED };
    let signal = Recipe { depth: 1, marks: 3, variables: 1, shape: Shape::Signal, ..nested };
    let interrupt = Recipe { shape: Shape::Interrupt, ..signal };
    let seeds = 2 * crate::seeds();
    let (mut counts, mut generated, mut compared) = (BTreeMap::<Case, u64>::new(), 0, 0);
    for seed in 0..seeds {
        let mut mission = Mission::random(seed, [nested, signal, interrupt][seed as usize % 3]);
        let reacts = |step: &&Step| matches!(step.form, Form::When { .. } | Form::Watching(..));
        if mission.root.descendants().iter().any(reacts) {
            triggers::mark_observable(&mut mission);
            let cases = check(&mission, seed);
            generated += 1;
            compared += u64::from(!cases.is_empty());
            cases.into_iter().for_each(|case| *counts.entry(case).or_default() += 1);
        }
    }
    println!("{compared} of {generated} missions were compared: {counts:#?}");
    assert!(generated > seeds / 2 && compared > generated / 2);
    assert!(counts.remove(&Case::BestButUnproven).unwrap_or(0) <= seeds / 100);
    assert!(counts.len() == 7 && counts.values().all(|&count| count > seeds / 100));
}
