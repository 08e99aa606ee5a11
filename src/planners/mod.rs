//! The planners, and the way from a mission to a validated plan.

mod fallbacks;
mod options;
mod shared;
#[cfg(test)]
mod tests;
mod tpna;

use std::cell::Cell;
use std::time::Instant;

pub use options::{Options, Planner};

use self::shared::{Budget, Failure, MethodSelector, Selection, assemble};
use crate::lang::{Mission, Surroundings};
use crate::motion::Router;
use crate::plan::{self, Explanation, History, Plan, Problem, Status};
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
    replan(mission, world, &world.state, &History::default(), options).map(|(plan, _)| plan)
}

/// Checks that a mission compiles, and with a world that its regions and vehicles are there.
pub fn check(mission: &Mission, world: Option<&World>) -> Result<(), Diagnostic> {
    match world {
        Some(world) => compile(mission, world, None, &|| false)?,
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
        (&compile(mission, world, Some(&plan.mission), &|| false)?, &History::default());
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

/// Plans what is left of a mission, from the state that things are in now. The network that the
/// plan refers to comes with it, unless planning was stopped before there was one.
pub(crate) fn replan(
    mission: &Mission,
    world: &World,
    state: &State,
    history: &History,
    options: &Options,
) -> Result<(Plan, Option<Network>), Error> {
    let budget = Budget {
        started: Instant::now(),
        time: options.time_limit,
        memory: options.memory_limit,
        cancel: options.cancel.clone(),
    };
    let was_interrupted = Cell::new(false);
    let is_interrupted = || {
        was_interrupted.set(budget.is_spent());
        was_interrupted.get()
    };
    let compiled = compile(mission, world, None, &is_interrupted);
    let mut plan = match &compiled {
        Ok(network) => {
            let problem = Problem {
                network,
                source: &mission.source,
                world,
                state,
                history,
                objective: options.objective,
            };
            solve(problem, &budget, Router::new(world, options.seed, &is_interrupted))?
        }
        Err(_) if was_interrupted.get() => Plan::none(
            Status::Timeout,
            Explanation::general("planning was stopped while `dist` was being measured".into()),
        ),
        Err(diagnostic) => return Err(diagnostic.clone().into()),
    };
    plan.planner =
        if options.planner == Planner::Auto { Planner::Tpna } else { options.planner }.to_string();
    if options.planner == Planner::Conddb {
        plan.warnings.push("conddb is not built yet, so tpna selected the methods".into());
    }
    plan.objective = options.objective;
    plan.stats.map_seconds = world.map_seconds;
    plan.stats.planning_seconds = budget.started.elapsed().as_secs_f64();
    Ok((plan, compiled.ok()))
}

/// `dist` has a seed of its own, so that a mission means the same under any options.
fn compile(
    mission: &Mission,
    world: &World,
    hint: Option<&str>,
    is_interrupted: &dyn Fn() -> bool,
) -> Result<Network, Diagnostic> {
    let mut router = Router::new(world, 0, is_interrupted);
    mission.compile(Some(Surroundings { world, distance: &mut |a, b| router.distance(a, b) }), hint)
}

fn solve(problem: Problem, budget: &Budget, mut router: Router) -> Result<Plan, Error> {
    let selector: &dyn MethodSelector = &tpna::Tpna;
    let outcome = fallbacks::select(selector, problem, budget, &mut router);
    let mut plan = match outcome.best {
        Ok(selection) => {
            let status = if outcome.is_proven { Status::Optimal } else { Status::Feasible };
            finish(problem, selection, status, budget)?
        }
        Err(Failure { beyond_reach: Some(ask), .. }) => {
            return Err(unsupported(problem, ask).into());
        }
        Err(Failure { explanation, .. }) => Plan::none(
            if outcome.is_proven { Status::Infeasible } else { Status::Timeout },
            explanation,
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
    plan.stats.candidates = outcome.candidates;
    plan.stats.path_seconds = router.seconds;
    Ok(plan)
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
        Fault::new(episode.span, "a plan that cuts the body of a `watching` short is not supported yet")
            .help("widen the body's bounds, so that it can end before the mission makes the condition true")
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
