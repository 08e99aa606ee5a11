//! The rules of docs/execution.md on failing and on replanning, as checks on one simulated run.

use rmpl_planner::Objective;

use super::completions::{self, Completion};
use super::replay::{Moment, Replay, Surprise};
use super::scenario::{Form, Scenario};

/// What was compared in a run. The test demands a least number of each.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Case {
    NoFirstPlan,
    BestFirstPlan,
    NoWayAfterFailure,
    NoWayAfterLateness,
    NoWayAfterObservation,
    BestAfterFailure,
    BestAfterLateness,
    BestAfterObservation,
    /// The replan had worse ways to choose from, so it could have got the objective wrong.
    ReplanHadWorseWays,
    ReplanLeftABranch,
    /// The replan had several orders of turns at the resource to choose from.
    ReplanOrderedTurns,
    ObservationOpenedNothing,
    /// An observation turned an `if` or a `watching` that lay ahead, and only leaving a branch at once
    /// could have saved the mission. The executive does not do that, in case the variable turns back.
    /// The test demands that this is rare.
    WaitedTooLongForATest,
}

/// Checks that there was no way to finish a mission that failed.
fn judge_failure(replay: &Replay) -> Case {
    let ways = completions::all(&replay.mission);
    assert!(ways.is_empty(), "it failed, but it could finish: {ways:?}");

    // From its last surprise on, all went as expected. So the mission should have been lost by then.
    let moment = replay.surprises.last().unwrap_or(&replay.last_plan);
    let (ways, now) = (completions::all(&moment.mission), moment.mission.now);
    if !ways.is_empty() {
        let mut steps = moment.mission.scenario.steps.iter();
        let has_test = steps.any(|step| matches!(step.form, Form::If(_) | Form::Watching(_)));
        let is_excused =
            has_test && moment.cause.is_some() && ways.iter().all(|way| !way.left.is_empty());
        assert!(is_excused, "it failed, but at {now} µs it could finish: {ways:?}");
        return Case::WaitedTooLongForATest;
    }
    match moment.cause {
        None => Case::NoFirstPlan,
        Some(Surprise::Failure) => Case::NoWayAfterFailure,
        Some(Surprise::Overrun | Surprise::Delay) => Case::NoWayAfterLateness,
        Some(Surprise::Observation(_)) => Case::NoWayAfterObservation,
    }
}

/// Checks that the plan made at `moment`, and then carried out, was the best that the rules allow.
fn judge_plan(moment: &Moment, objective: Objective) -> Vec<Case> {
    let ways = completions::all(&moment.mission);
    let taken = ways.iter().find(|way| way.starts(&moment.later_commands, moment.mission.scenario));
    let taken = taken.expect("the last plan is not a way to finish");
    let keeps_more = |way: &&Completion| way.left != taken.left && way.left.is_subset(&taken.left);
    if let Some(way) = ways.iter().find(keeps_more) {
        panic!("{taken:?} leaves a branch that {way:?} keeps");
    }
    // A replan that hands a free resource to a waiting command promises only to be a plan.
    let scenario = moment.mission.scenario;
    if moment.hands_over_resource() {
        return Vec::new();
    }
    let allowed = completions::preferred(scenario, &ways, &taken.left);
    let is_allowed = allowed.contains(&taken);
    assert!(is_allowed, "{taken:?} takes a fallback that {allowed:?} avoid");
    let best = allowed.iter().min_by_key(|way| way.value(objective)).unwrap();
    assert_eq!(taken.value(objective), best.value(objective), "{taken:?} is worse than {best:?}");

    let mut cases = vec![match moment.cause {
        None => return vec![Case::BestFirstPlan],
        Some(Surprise::Failure) => Case::BestAfterFailure,
        Some(Surprise::Overrun | Surprise::Delay) => Case::BestAfterLateness,
        Some(Surprise::Observation(_)) => Case::BestAfterObservation,
    }];
    let has_worse = allowed.iter().any(|way| way.value(objective) > best.value(objective));
    cases.extend(has_worse.then_some(Case::ReplanHadWorseWays));
    let is_reordering = |way: &&Completion| way.entered == taken.entered && *way != taken;
    cases.extend(allowed.iter().any(is_reordering).then_some(Case::ReplanOrderedTurns));
    cases.extend((!taken.left.is_empty()).then_some(Case::ReplanLeftABranch));
    cases
}

/// Checks that an observation which brought no replan opened no plan that is clearly better: one
/// whose other choices save over 5%, or has the first way of a `try` in place of its fallback.
fn judge_observation(moment: &Moment, objective: Objective) -> Option<Case> {
    let scenario = moment.mission.scenario;
    let is_named = |variable| scenario.mission_file().contains(&format!("x{variable} "));
    if !matches!(moment.cause, Some(Surprise::Observation(variable)) if is_named(variable)) {
        return None;
    }
    let ways = completions::all(&moment.mission);
    // The plan is missing here if an `if` has turned against it, and turns back before it is reached.
    let kept =
        ways.iter().find(|way| way.starts(&moment.later_commands, moment.mission.scenario))?;
    let allowed = completions::preferred(scenario, &ways, &kept.left);
    let least = allowed.iter().map(|way| way.value(objective)).min()?;
    let is_clearly_better = |way: &Completion| {
        let mut tries = scenario.steps.iter().filter(|step| matches!(step.form, Form::Try));
        (way.entered != kept.entered && 100 * least < 95 * kept.value(objective))
            || tries.any(|it| {
                way.entered.contains(&it.members[0]) && kept.entered.contains(&it.members[1])
            })
    };
    let best: Vec<_> = allowed.into_iter().filter(|way| way.value(objective) == least).collect();
    let now = moment.mission.now;
    assert!(!best.iter().all(|way| is_clearly_better(way)), "at {now} µs {best:?} beats {kept:?}");
    Some(Case::ObservationOpenedNothing)
}

/// Panics if `run` breaks a rule, and otherwise says what was compared.
pub(super) fn judge(
    scenario: &Scenario,
    run: &rmpl_planner::Simulation,
    objective: Objective,
) -> Vec<Case> {
    let replay = Replay::of(scenario, &serde_json::from_str(&run.to_json()).unwrap());
    assert_eq!(replay.mission.has_succeeded(), run.failure().is_none(), "whether it succeeded");
    if run.failure().is_some() {
        return vec![judge_failure(&replay)];
    }
    let mut cases = judge_plan(&replay.last_plan, objective);
    cases.extend(replay.surprises.iter().filter_map(|it| judge_observation(it, objective)));
    cases
}
