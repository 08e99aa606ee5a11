//! From a problem to a validated plan, or to the reason why there is none.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use super::methods::Selectors;
use super::selection::{Selection, assemble};
use super::stages::{abandon, cuts, reroute};
use super::traffic::Jam;
use super::{
    Budget, Error, Failure, Measure, Notes, Options, Planned, Planner, Task, diagnosis, goals,
};
use crate::lang::Mission;
use crate::motion::{Legs, Router};
use crate::plan::{
    Added, Choice, Explanation, KeptLeg, Objective, Plan, Problem, Status, Trajectory,
};
use crate::source::{Diagnostic, Fault, printable};
use crate::tpn::EpisodeId;
use crate::world::World;

/// `legs` are those known in this world, and gain those that are planned.
pub(super) fn solve(
    mission: &Mission,
    problem: Problem,
    options: &Options,
    budget: &Budget,
    legs: &mut Legs,
) -> Result<Planned, Error> {
    let is_interrupted = || budget.is_spent();
    let mut router = Router::new(problem.world, options.seed, &is_interrupted);
    router.configure(options.router, std::mem::take(legs));
    let kept = problem.history.rerouting.iter().flatten().chain(problem.history.legs.values());
    for KeptLeg { vehicle, region, track, source } in kept {
        router.remember(vehicle, region, track, *source);
    }
    for (vehicle, &velocity) in &problem.history.velocities {
        router.set_moving(vehicle, problem.pose_now(vehicle).position, velocity);
    }
    let selectors = Selectors::new(options.planner, problem.network);
    let measure = match problem.objective {
        Objective::Cost => Measure::Cost,
        Objective::Makespan => Measure::Makespan,
    };
    let task = Task {
        problem,
        measure,
        banned: &BTreeSet::new(),
        ranks: &BTreeMap::new(),
        holds: &[],
        orderings: &[],
        keeps_vehicles_apart: true,
        notes: &Notes::default(),
        options,
        budget,
        most_work: u64::MAX,
        deadline: Duration::MAX,
    };
    let mut search = |problem: Problem| {
        let afresh =
            &mut |task: Task, router: &mut Router| goals::select(selectors, task, mission, router);
        reroute::select(selectors, Task { problem, ..task }, &mut router, afresh)
    };
    let (outcome, history) =
        abandon::select(problem, &mut |problem| cuts::select(problem, &mut search));
    let extension = outcome.best.as_ref().ok().and_then(|it| it.extension.clone());
    let network = extension.as_deref().unwrap_or(problem.network);
    let history = match extension {
        Some(_) => Cow::Owned(history.carried_over(problem.network, network)),
        None => history,
    };
    let problem = Problem { network, history: &history, ..problem };
    let no_plan = if outcome.is_proven { Status::Infeasible } else { Status::Timeout };
    let mut plan = match outcome.best {
        Ok(selection) => {
            let status = if outcome.is_proven { Status::Optimal } else { Status::Feasible };
            finish(problem, selection, status, budget)?
        }
        Err(Failure { error: Some(error), .. }) => return Err(error.into()),
        Err(Failure { beyond_reach: Some(ask), .. }) => {
            return Err(unsupported(problem, ask).into());
        }
        Err(Failure { reason: Some(reason), .. }) => Plan::none(no_plan, reason),
        Err(Failure { jam: Some(jam), .. }) => Plan::none(Status::Timeout, jammed(problem, &jam)),
        Err(Failure { is_stopped: true, .. }) => {
            let why = "the search was stopped before it found a plan";
            Plan::none(Status::Timeout, Explanation::general(why.into()))
        }
        Err(Failure { ref banned, .. }) => Plan::none(
            no_plan,
            diagnosis::explain(Task { problem, banned, ..task }, &outcome, &mut router),
        ),
    };
    plan.mission = problem.network.name.clone();
    plan.stages.insert(Plan::SELECTION.into(), selectors.algorithm().name().into());
    for (stage, solver) in [("tours", &task.notes.tour_solver), (Plan::GOALS, &task.notes.closer)] {
        plan.stages.extend(solver.get().map(|it| (stage.into(), it.name().into())));
    }
    if matches!(plan.status, Status::Optimal | Status::Infeasible) {
        plan.proved_by = Some(outcome.prover.name().into());
    }
    if let Some(name) = Trajectory::routing_stage(&plan.trajectories) {
        plan.stages.insert("routing".into(), name.into());
    }
    for Choice { line, .. } in plan.choices.iter().filter(|choice| choice.cut_short) {
        plan.warnings.push(format!(
            "the mission itself stops the step on line {line}, so some of its commands may not start or finish"
        ));
    }
    for Added { call, .. } in plan.added.iter().flatten().filter(|it| it.ahead_of_trigger) {
        plan.warnings.push(format!(
            "{call} serves only the body of a `when`, but the mission's bounds do not let it wait until that is triggered"
        ));
    }
    plan.warnings.iter_mut().for_each(|it| *it = printable(it).into_owned());
    plan.stats.candidates = outcome.candidates;
    plan.stats.first_plan_seconds = task.notes.closed_after.get().map(|it| it.as_secs_f64());
    plan.stats.path_seconds = router.time.as_secs_f64();
    *legs = router.into_legs();
    Ok((sign(plan, problem.world, options, budget), extension))
}

/// Says who made the plan, and how long that took.
pub(super) fn sign(mut plan: Plan, world: &World, options: &Options, budget: &Budget) -> Plan {
    plan.planner = match options.planner {
        Planner::Auto if plan.stages.contains_key(Plan::GOALS) => Planner::Spock.to_string(),
        Planner::Auto if plan.stages.values().any(|it| it == "ga") => Planner::Ga.to_string(),
        Planner::Auto => {
            plan.stages.get(Plan::SELECTION).cloned().unwrap_or(Planner::Tpna.to_string())
        }
        named => named.to_string(),
    };
    plan.objective = options.objective;
    plan.stats.map_seconds = world.map_seconds + world.survey.time().as_secs_f64();
    plan.stats.planning_seconds = budget.elapsed().as_secs_f64();
    plan
}

/// Makes a selection into a plan, and validates that.
fn finish(
    problem: Problem,
    selection: Selection,
    status: Status,
    budget: &Budget,
) -> Result<Plan, Error> {
    let Some(plan) = assemble(problem, selection, status, budget) else {
        let because = |why: &str| Explanation::general(format!("a plan was found, but {why}"));
        return match budget.is_overdrawn() {
            true => Ok(Plan::none(Status::Timeout, because("too late to make it dispatchable"))),
            false => Err(Error::Internal(because("it is inconsistent"))),
        };
    };
    crate::validate::validate(problem, &plan).map_err(Error::Internal)?;
    Ok(plan)
}

fn jammed(problem: Problem, Jam { stay, other }: &Jam) -> Explanation {
    let episode = &problem.network[*stay];
    let (vehicle, region) =
        episode.stay().map(|it| (&*it.vehicle, &*it.region)).unwrap_or_default();
    let line = problem.source.cite(episode.span);
    let message = format!(
        "{other} is in the way of {vehicle} to {region} (line {line}), and no detour, wait or move aside was found that keeps them apart within the mission's bounds"
    );
    Explanation::new(message, problem.source, [episode.span])
}

/// Why a mission that may have a plan has none here.
fn unsupported(problem: Problem, id: EpisodeId) -> Diagnostic {
    Fault::new(problem.network[id].span, "a plan that cuts the body of this `watching` short is not supported")
        .help("it is where another thread's `set` or `tell` makes the one condition true, and the body has no effect or place")
        .error_in(problem.source)
}
