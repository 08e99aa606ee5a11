//! The planners, and the way from a mission to a validated plan.

mod algorithm;
mod budget;
mod diagnosis;
mod genetics;
mod goals;
mod methods;
mod options;
mod pipeline;
mod routing;
mod selection;
mod stages;
mod task;
#[cfg(test)]
mod tests;
mod traffic;

use std::cell::Cell;
use std::sync::Arc;

pub(crate) use genetics::Genetics;
pub use options::{Options, Planner, Technique};

use self::algorithm::Algorithm;
use self::budget::Budget;
use self::pipeline::{sign, solve};
use self::task::{Failure, Measure, Notes, Outcome, Task};
use crate::lang::{Demand, Layout, Mission, Surroundings};
use crate::motion::{Legs, Router};
use crate::plan::{Explanation, History, Objective, Plan, Problem, Status};
use crate::source::Diagnostic;
use crate::tpn::{Network, Purpose};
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

/// Checks that a mission compiles; and with a world, that its regions and vehicles are there, and
/// those of the activities that its goals call for.
pub fn check(mission: &Mission, world: Option<&World>) -> Result<(), Diagnostic> {
    lint(mission, world).map(drop)
}

/// As [`check`], and returns warnings of likely slips: a variable that nothing sets, a near miss of
/// a name, a branch that can never be taken, threads that cannot end together, and a command
/// during which its vehicle may be driving.
pub fn lint(mission: &Mission, world: Option<&World>) -> Result<Vec<Diagnostic>, Diagnostic> {
    let Some(world) = world else {
        return Ok(mission.slips(&mission.compile(None, Layout::default())?, None, None));
    };
    let network = &compile(mission, world, Layout::default(), &|| false)?;
    let asks =
        network.episodes().filter_map(|it| it.1.ask()).filter(|it| it.purpose == Purpose::Goal);
    let (goals, state) =
        (&Vec::from_iter(asks.flat_map(|it| it.conditions.clone())), &mission.start(&world.state));
    let mut router = Router::new(world, 0, &|| false);
    let surroundings = Surroundings { world, distance: &mut |a, b| router.distance(a, b) };
    let ground = mission
        .ground(Demand { network, goals, state, is_interrupted: &|| false }, surroundings)?;
    Ok(mission.slips(network, Some(&ground.network), Some(world)))
}

/// Checks a plan against a mission and a world. `Ok(None)` means that every way of dispatching it
/// carries the mission out; otherwise the explanation is the first thing found wrong.
pub fn validate(
    mission: &Mission,
    world: &World,
    plan: &Plan,
) -> Result<Option<Explanation>, Diagnostic> {
    let (network, history) = (&network_of(mission, world, plan)?, &History::default());
    let problem = Problem {
        network,
        source: &mission.source,
        world,
        state: &mission.start(&world.state),
        history,
        objective: plan.objective,
    };
    Ok(crate::validate::validate(problem, plan).err())
}

/// The network that a first plan refers to.
pub(crate) fn network_of(
    mission: &Mission,
    world: &World,
    plan: &Plan,
) -> Result<Network, Diagnostic> {
    let calls =
        plan.added.as_ref().map(|added| Vec::from_iter(added.iter().map(|it| it.call.clone())));
    compile(mission, world, Layout { hint: Some(&plan.mission), added: calls.as_deref() }, &|| {
        false
    })
}

/// A plan, and the network that it refers to if planning has made that.
pub(crate) type Planned = (Plan, Option<Arc<Network>>);

/// Compiles a mission and plans it. The network comes with the plan, unless planning was stopped
/// before there was one.
pub(crate) fn first_plan(
    mission: &Mission,
    world: &World,
    state: &State,
    history: &History,
    options: &Options,
    legs: &mut Legs,
) -> Result<Planned, Error> {
    let (budget, state) = (Budget::new(options, world), &mission.start(state));
    let objective = if mission.is_timed_model() { Objective::Makespan } else { options.objective };
    let options = &Options { objective, ..options.clone() };
    let was_interrupted = Cell::new(false);
    let is_interrupted = || {
        was_interrupted.set(budget.is_spent());
        was_interrupted.get()
    };
    match compile(mission, world, Layout::default(), &is_interrupted) {
        Ok(compiled) => {
            let (network, source) = (&compiled, &mission.source);
            let problem =
                Problem { network, source, world, state, history, objective: options.objective };
            let (plan, extension) = solve(mission, problem, options, &budget, legs)?;
            Ok((plan, extension.or_else(|| Some(Arc::new(compiled)))))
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
pub(crate) fn replan(
    mission: &Mission,
    problem: Problem,
    options: &Options,
    legs: &mut Legs,
) -> Result<Planned, Error> {
    solve(mission, problem, options, &Budget::new(options, problem.world), legs)
}

/// `dist` has a seed of its own, so that a mission means the same under any options.
fn compile(
    mission: &Mission,
    world: &World,
    layout: Layout,
    is_interrupted: &dyn Fn() -> bool,
) -> Result<Network, Diagnostic> {
    let mut router = Router::new(world, 0, is_interrupted);
    mission
        .compile(Some(Surroundings { world, distance: &mut |a, b| router.distance(a, b) }), layout)
}
