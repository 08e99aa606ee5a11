//! The planners, and the way from a mission to a validated plan.

mod abandon;
mod conddb;
mod cuts;
mod diagnosis;
mod fallbacks;
mod options;
mod shared;
#[cfg(test)]
mod tests;
mod tpna;

use std::cell::Cell;
use std::collections::BTreeSet;

pub use options::{Options, Planner, Technique};

use self::shared::{Budget, Failure, Measure, MethodSelector, Selection, Task, assemble};
use crate::lang::{Mission, Surroundings};
use crate::motion::{Legs, Router};
use crate::plan::{self, Choice, Explanation, History, Objective, Plan, Problem, Status};
use crate::source::{Diagnostic, Fault};
use crate::tpn::{EpisodeId, Network, Purpose};
use crate::world::{State, World};

/// Why planning or validation could not be done.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The mission or the world is wrong, or asks for something that is not supported.
    #[error(transparent)]
    Input(#[from] Diagnostic),
    /// A fault of this library: it made a plan that its own validator rejects.
    #[error("internal error, please report it: {0}")]
    Internal(Explanation),
}

impl From<&Error> for Plan {
    /// The outcome with the status [`Status::Error`], for callers that must answer with a plan.
    fn from(error: &Error) -> Plan {
        let explanation = match error {
            Error::Input(diagnostic) => diagnostic.into(),
            Error::Internal(explanation) => explanation.clone(),
        };
        Plan::none(Status::Error, explanation)
    }
}

/// Plans a mission. Where there is no plan, the result's [`Status`] and [`Explanation`] say why.
pub fn plan(mission: &Mission, world: &World, options: &Options) -> Result<Plan, Error> {
    let (history, legs) = (&History::default(), &mut Legs::default());
    first_plan(mission, world, &world.state, history, options, legs).map(|(plan, _)| plan)
}

/// Checks that a mission compiles, and with a world that its regions and vehicles are there.
pub fn check(mission: &Mission, world: Option<&World>) -> Result<(), Diagnostic> {
    match world {
        Some(world) => compile(mission, world, None, &|| false)?.network,
        None => mission.compile(None, None)?,
    };
    Ok(())
}

/// Checks a plan against a mission and a world. `Ok(None)` means that every way of dispatching it
/// carries the mission out; otherwise the explanation is the first thing found wrong.
pub fn validate(
    mission: &Mission,
    world: &World,
    plan: &Plan,
) -> Result<Option<Explanation>, Diagnostic> {
    let (network, history) =
        (&compile(mission, world, Some(&plan.mission), &|| false)?.network, &History::default());
    let problem = Problem {
        network,
        source: &mission.source,
        world,
        state: &world.state,
        history,
        objective: plan.objective,
    };
    Ok(plan::validate(problem, plan).err())
}

/// A mission's network, and what each `dist` in it came to.
pub(crate) struct Compiled {
    pub(crate) network: Network,
    pub(crate) distances: Vec<f64>,
}

/// Compiles a mission and plans it. The network that the plan refers to comes with it, unless
/// planning was stopped before there was one.
pub(crate) fn first_plan(
    mission: &Mission,
    world: &World,
    state: &State,
    history: &History,
    options: &Options,
    legs: &mut Legs,
) -> Result<(Plan, Option<Compiled>), Error> {
    let budget = Budget::new(options);
    let was_interrupted = Cell::new(false);
    let is_interrupted = || {
        was_interrupted.set(budget.is_spent());
        was_interrupted.get()
    };
    match compile(mission, world, None, &is_interrupted) {
        Ok(compiled) => {
            let (network, source) = (&compiled.network, &mission.source);
            let problem =
                Problem { network, source, world, state, history, objective: options.objective };
            Ok((solve(problem, options, &budget, legs)?, Some(compiled)))
        }
        Err(_) if was_interrupted.get() => {
            let why =
                Explanation::general("planning was stopped while `dist` was being measured".into());
            Ok((sign(Plan::none(Status::Timeout, why), world, options, &budget), None))
        }
        Err(diagnostic) => Err(diagnostic.into()),
    }
}

/// Plans what is left of a mission, from the state that things are in now.
pub(crate) fn replan(problem: Problem, options: &Options, legs: &mut Legs) -> Result<Plan, Error> {
    solve(problem, options, &Budget::new(options), legs)
}

/// `dist` has a seed of its own, so that a mission means the same under any options.
fn compile(
    mission: &Mission,
    world: &World,
    hint: Option<&str>,
    is_interrupted: &dyn Fn() -> bool,
) -> Result<Compiled, Diagnostic> {
    let (mut router, mut distances) = (Router::new(world, 0, is_interrupted), Vec::new());
    let distance = &mut |a, b| router.distance(a, b).inspect(|&metres| distances.push(metres));
    let network = mission.compile(Some(Surroundings { world, distance }), hint)?;
    Ok(Compiled { network, distances })
}

/// `legs` are those known in this world, and gain those that are planned.
fn solve(
    problem: Problem,
    options: &Options,
    budget: &Budget,
    legs: &mut Legs,
) -> Result<Plan, Error> {
    let is_interrupted = || budget.is_spent();
    let mut router = Router::new(problem.world, options.seed, &is_interrupted);
    router.legs = std::mem::take(legs);
    for (vehicle, (region, rest)) in &problem.history.legs {
        router.remember(vehicle, region, rest);
    }
    let selector = selector(options.planner, !problem.network.stays().is_empty());
    let measure = match problem.objective {
        Objective::Cost => Measure::Cost,
        Objective::Makespan => Measure::Makespan,
    };
    let task =
        Task { problem, measure, banned: &BTreeSet::new(), options, budget, most_work: u64::MAX };
    let mut search =
        |problem: Problem| fallbacks::select(selector, Task { problem, ..task }, &mut router);
    let (outcome, history) =
        abandon::select(problem, &mut |problem| cuts::select(problem, &mut search));
    let problem = Problem { history: &history, ..problem };
    let mut plan = match outcome.best {
        Ok(selection) => {
            let status = if outcome.is_proven { Status::Optimal } else { Status::Feasible };
            finish(problem, selection, status, budget)?
        }
        Err(Failure { beyond_reach: Some(ask), .. }) => {
            return Err(unsupported(problem, ask).into());
        }
        Err(Failure { is_stopped: true, .. }) => {
            let why = "the search was stopped before it found a plan";
            Plan::none(Status::Timeout, Explanation::general(why.into()))
        }
        Err(Failure { ref banned, .. }) => Plan::none(
            if outcome.is_proven { Status::Infeasible } else { Status::Timeout },
            diagnosis::explain(Task { problem, banned, ..task }, &outcome, &mut router),
        ),
    };
    plan.mission = problem.network.name.clone();
    plan.stages.insert("selection".into(), selector.name().into());
    if !plan.trajectories.is_empty() {
        plan.stages.insert("routing".into(), "rrt".into());
        if problem.world.vehicles.len() > 1 {
            plan.warnings.push("trajectories avoid obstacles, but not the other vehicles".into());
        }
    }
    for Choice { line, .. } in plan.choices.iter().filter(|choice| choice.cut_short) {
        plan.warnings.push(format!(
            "the mission itself stops the step on line {line}, so some of its commands may not start or finish"
        ));
    }
    plan.stats.candidates = outcome.candidates;
    plan.stats.path_seconds = router.seconds;
    *legs = router.into_legs();
    Ok(sign(plan, problem.world, options, budget))
}

/// Who selects the methods when `planner` is named.
///
/// CondDB-B+B does not repeat a failure under every choice that has no part in it. But it goes
/// depth first, and so plans paths that TPNA* never needs.
fn selector(planner: Planner, has_places: bool) -> &'static dyn MethodSelector {
    match planner {
        Planner::Tpna => &tpna::Tpna,
        Planner::Auto | Planner::Spock | Planner::Ga if has_places => &tpna::Tpna,
        _ => &conddb::Conddb,
    }
}

/// Says who made the plan, and how long that took.
fn sign(mut plan: Plan, world: &World, options: &Options, budget: &Budget) -> Plan {
    plan.planner = match options.planner {
        Planner::Auto => plan.stages.get("selection").cloned().unwrap_or(Planner::Tpna.to_string()),
        named => named.to_string(),
    };
    plan.objective = options.objective;
    plan.stats.map_seconds = world.map_seconds;
    plan.stats.planning_seconds = budget.started.elapsed().as_secs_f64();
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
    plan::validate(problem, &plan).map_err(Error::Internal)?;
    Ok(plan)
}

/// Why a mission that may have a plan has none here.
fn unsupported(problem: Problem, id: EpisodeId) -> Diagnostic {
    let (names, episode) = (&problem.network.names, &problem.network[id]);
    let conditions = episode.ask().into_iter().flat_map(|ask| &ask.conditions);
    let fault = if episode.ask().is_some_and(|ask| ask.purpose == Purpose::Watch) {
        Fault::new(episode.span, "a plan that cuts the body of this `watching` short is not supported")
            .help("it is where another thread's `set` or `tell` makes the one condition true, and the body has no effect or place")
    } else {
        let goal = conditions
            .map(|&condition| names.condition(condition))
            .collect::<Vec<_>>()
            .join(" and ");
        Fault::new(
            episode.span,
            format!("adding activities to reach `{goal}` is not supported yet"),
        )
        .help("the mission's own steps do not meet this goal; call an activity that does")
    };
    fault.error_in(problem.source)
}
