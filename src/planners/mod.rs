//! The planners, and the way from a mission to a validated plan.

mod abandon;
mod conddb;
mod cuts;
mod diagnosis;
mod fallbacks;
mod options;
mod shared;
mod solve;
#[cfg(test)]
mod tests;
mod tours;
mod tpna;

use std::cell::Cell;

pub use options::{Options, Planner, Technique};

use self::shared::Budget;
use self::solve::{sign, solve};
use crate::lang::{Mission, Surroundings};
use crate::motion::{Legs, Router};
use crate::plan::{self, Explanation, History, Plan, Problem, Status};
use crate::source::Diagnostic;
use crate::tpn::Network;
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
    let budget = Budget::new(options, world);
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
    solve(problem, options, &Budget::new(options, problem.world), legs)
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
