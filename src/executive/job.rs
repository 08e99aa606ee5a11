//! One run of the planner, which takes place away from the executive.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::context::Context;
use crate::lang::Mission;
use crate::plan::{Explanation, History, Plan, Problem};
use crate::planners::{Compiled, Error, Options, first_plan, replan};
use crate::tpn::Network;
use crate::world::{State, World};

/// All that the planner needs. The executive keeps a copy, to see what has changed since.
#[derive(Clone)]
pub(crate) struct Job {
    pub(super) number: u64,
    pub(super) mission: Arc<Mission>,
    /// `None` until the mission has been compiled.
    pub(super) network: Option<Arc<Network>>,
    pub(super) world: Arc<World>,
    pub(super) state: Arc<State>,
    pub(super) history: Arc<History>,
    pub(super) options: Options,
}

pub(crate) struct Planned {
    pub(super) number: u64,
    pub(super) compiled: Option<Compiled>,
    pub(crate) plan: Plan,
    /// The plan in a line, or why there is none.
    pub(crate) summary: String,
    pub(crate) error: Option<Error>,
}

impl Job {
    /// Never panics: a fault of ours is one more reason to have no plan.
    pub(crate) fn run(&self) -> Planned {
        let Job { mission, world, state, history, options, .. } = self;
        let work = || match &self.network {
            None => first_plan(mission, world, state, history, options),
            Some(network) => {
                let (source, objective) = (&mission.source, options.objective);
                let problem = Problem { network, source, world, state, history, objective };
                Ok((replan(problem, options)?, None))
            }
        };
        let crashed = |_| Err(Error::Internal(Explanation::general("the planner crashed".into())));
        let (summary, plan, compiled, error) =
            match catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(crashed) {
                Ok((plan, compiled)) => (plan.summary(), plan, compiled, None),
                Err(error) => (error.to_string(), Plan::from(&error), None, Some(error)),
            };
        Planned { number: self.number, compiled, plan, summary, error }
    }

    /// The same job, to be stopped by the driver's flag and not the executive's.
    pub(crate) fn cancelled_by(mut self, flag: Arc<AtomicBool>) -> Job {
        self.options.cancel = flag;
        self
    }

    /// Lets the planner stop, as its result is no longer wanted.
    pub(super) fn call_off(&self) {
        self.options.cancel.store(true, Ordering::Relaxed);
    }

    /// Whether the map has changed since, or the state in a way that `network` can tell.
    pub(super) fn is_overtaken(&self, network: &Network, context: &Context) -> bool {
        let (names, state) = (&network.names, &context.memory.state);
        !Arc::ptr_eq(&self.world, &context.world)
            || names.variables().map(|variable| names.variable(variable)).any(|name| {
                let value = |state: &State| state.get(name).map(|value| names.find_value(value));
                value(&self.state) != value(state)
            })
    }
}
