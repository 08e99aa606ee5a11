//! What goes into the executive, and what comes out.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use crate::lang::Mission;
use crate::plan::{Explanation, History, Plan};
use crate::planners::{Error, Options, replan};
use crate::tpn::Network;
use crate::world::{State, World};

/// Variables and their values, as they were sent.
pub(crate) type Assignments = Vec<(String, String)>;

/// A mission as it was sent. An empty field means the default.
#[derive(Default)]
pub(crate) struct Submission {
    pub(crate) id: String,
    pub(crate) source: String,
    pub(crate) planner: String,
    pub(crate) name: String,
}

pub(crate) enum Input<Caller> {
    Mission(Submission),
    Estimate(Assignments),
    Replan {
        caller: Caller,
        mission_id: String,
        planner: String,
        observations: Assignments,
    },
    /// The result of the last [`Effect::Plan`].
    Planned(Box<Planned>),
}

pub(crate) enum Effect<Caller> {
    /// Run this, away from the executive. There is one at a time.
    Plan(Job),
    Publish(Published),
    /// The published plan no longer holds and there is no other for now: vehicles must stop.
    Withdraw,
    Report {
        mission_id: String,
        phase: Phase,
        detail: String,
    },
    /// The outcome of planning and a summary of it, or why the request was refused.
    Answer(Caller, Result<(Published, String), String>),
    Warn(String),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Phase {
    Planning,
    Executing,
    Failed,
    Cancelled,
}

#[derive(Clone)]
pub(crate) struct Published {
    pub(crate) mission_id: String,
    pub(crate) revision: u32,
    pub(crate) plan: Arc<Plan>,
}

/// All that one run of the planner needs.
pub(crate) struct Job {
    pub(super) mission: Arc<Mission>,
    pub(super) world: Arc<World>,
    pub(super) state: State,
    pub(super) options: Options,
}

pub(crate) struct Planned {
    pub(super) mission: Arc<Mission>,
    pub(crate) plan: Plan,
    pub(super) network: Option<Network>,
    /// The plan in a line, or why there is none.
    pub(crate) summary: String,
}

impl Job {
    /// Never panics: a fault of ours is one more reason to have no plan.
    pub(crate) fn run(self) -> Planned {
        let work =
            || replan(&self.mission, &self.world, &self.state, &History::default(), &self.options);
        let crashed = |_| Err(Error::Internal(Explanation::general("the planner crashed".into())));
        let (summary, plan, network) =
            match catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(crashed) {
                Ok((plan, network)) => (plan.summary(), plan, network),
                Err(error) => (error.to_string(), Plan::from(&error), None),
            };
        Planned { mission: self.mission, plan, network, summary }
    }
}
