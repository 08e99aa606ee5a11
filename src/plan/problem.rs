//! What a planner is given. A first plan is a replan with an empty history.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use crate::source::Source;
use crate::temporal::{Bounds, EventId, Time};
use crate::tpn::{Decision, Effect, EpisodeId, Kind, Network, Value, Variable};
use crate::world::{Pose, State, World};

/// What a plan should have least of.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Objective {
    /// The sum over commands and travel.
    #[default]
    Cost,
    /// The earliest end.
    Makespan,
}

/// What has become of a mission so far.
#[derive(Clone, Debug, Default)]
pub(crate) struct History {
    /// Nothing that has yet to happen can be earlier.
    pub(crate) now: Time,
    pub(crate) executed: BTreeMap<EventId, Time>,
    /// Episodes that went wrong. No plan has them again.
    pub(crate) failed: BTreeSet<EpisodeId>,
    /// Where the vehicles are that have moved.
    pub(crate) poses: BTreeMap<String, Pose>,
}

#[derive(Clone, Copy)]
pub(crate) struct Problem<'a> {
    pub(crate) network: &'a Network,
    /// The text that the network's spans refer to.
    pub(crate) source: &'a Source,
    pub(crate) world: &'a World,
    /// The values now: the world's, as changed by observations and by what has been executed.
    pub(crate) state: &'a State,
    pub(crate) history: &'a History,
    pub(crate) objective: Objective,
}

impl Problem<'_> {
    pub(crate) fn value_now(&self, variable: Variable) -> Option<Value> {
        let names = &self.network.names;
        let value =
            self.state.get(names.variable(variable)).filter(|_| !names.is_resource(variable));
        value.map(|value| names.find_value(value))
    }

    pub(crate) fn pose_now(&self, vehicle: &str) -> Pose {
        self.history
            .poses
            .get(vehicle)
            .copied()
            .unwrap_or_else(|| self.world.vehicles[vehicle].start)
    }

    fn has_happened(&self, event: EventId) -> bool {
        self.history.executed.contains_key(&event)
    }

    /// When `event` may be, as far as history goes.
    pub(crate) fn window(&self, event: EventId) -> Bounds {
        match self.history.executed.get(&event) {
            Some(&time) => Bounds::exactly(time),
            None if event == EventId::ORIGIN => Bounds::INSTANT,
            None => Bounds::at_least(self.history.now),
        }
    }

    /// The event from which an ask, a tell or a stay still matters: its start, or the origin if it
    /// is under way. `None` if it is over, or is a tell that an observation has overridden.
    pub(crate) fn matters_from(&self, id: EpisodeId) -> Option<EventId> {
        if !self.has_happened(id.start()) {
            return Some(id.start());
        }
        let is_overridden = self.network[id].tell().is_some_and(|tell| {
            tell.effect != Effect::Use && self.value_now(tell.variable) != Some(tell.value)
        });
        (!self.has_happened(id.end()) && !is_overridden).then_some(EventId::ORIGIN)
    }

    /// Whether `id` is a `choose` or `try` under way in which something has failed. It may then
    /// take another branch, which starts later than the decision did.
    pub(crate) fn may_restart(&self, id: EpisodeId) -> bool {
        matches!(self.network[id].kind, Kind::Decision(Decision::Choose | Decision::Try))
            && self.has_happened(id.start())
            && self.has_failure_within(id)
    }

    /// The branch of `decision` that history has settled on.
    pub(crate) fn settled_branch(&self, decision: EpisodeId) -> Option<EpisodeId> {
        let is_open = |branch| self.may_restart(decision) && self.has_failure_within(branch);
        self.network[decision]
            .children
            .iter()
            .copied()
            .find(|&branch| self.has_happened(branch.start()) && !is_open(branch))
    }

    /// The time from `from` to an event that the network ties to it.
    pub(crate) fn joint(&self, from: EventId) -> Bounds {
        let id = EpisodeId::of(from);
        if from == id.start() && self.may_restart(id) { Bounds::ANY } else { Bounds::INSTANT }
    }

    fn has_failure_within(&self, id: EpisodeId) -> bool {
        self.history
            .failed
            .range(id..)
            .next()
            .is_some_and(|&failed| failed <= self.network.last_within(id))
    }
}
