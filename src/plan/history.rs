//! What has become of a mission, and what a search supposes beyond that.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};

use nalgebra::Vector2;

use crate::motion::{PathSource, Track};
use crate::source::Span;
use crate::temporal::{Bounds, EventId, Time};
use crate::tpn::{Call, EpisodeId, Network};
use crate::world::Pose;

/// When each event happened, if it has. Planning asks this of every event, many times.
#[derive(Clone, Debug, Default)]
pub(crate) struct Executed(Vec<Option<Time>>);

impl Executed {
    pub(crate) fn time(&self, event: EventId) -> Option<Time> {
        *self.0.get(event.index())?
    }

    pub(crate) fn has(&self, event: EventId) -> bool {
        self.time(event).is_some()
    }
}

impl Extend<(EventId, Time)> for Executed {
    fn extend<I: IntoIterator<Item = (EventId, Time)>>(&mut self, events: I) {
        for (event, time) in events {
            self.0.resize(self.0.len().max(event.index() + 1), None);
            self.0[event.index()] = Some(time);
        }
    }
}

/// What a search takes uncertain durations to be.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum DurationAssumption {
    /// Any within their bounds, as the world picks.
    #[default]
    Unknown,
    /// The longest. What has no plan then has none that can be controlled.
    Worst,
    /// Whichever suit the plan.
    Best,
}

/// It is empty for a first plan. `may_abandon`, `cut`, `eased` and `luck` are suppositions.
#[derive(Clone, Debug, Default)]
pub(crate) struct History {
    /// Nothing that has yet to happen can be earlier.
    pub(crate) now: Time,
    /// It has no event of a branch that was given up.
    pub(crate) executed: Executed,
    /// Events that cannot happen as early as `now`, and those that must.
    pub(crate) later: BTreeSet<EventId>,
    pub(crate) due: BTreeSet<EventId>,
    /// Commands that their agents have finished, though their steps may not have ended yet.
    pub(crate) reported: BTreeSet<EpisodeId>,
    /// Episodes that went wrong, or no longer can go right. No plan has them again.
    pub(crate) failed: BTreeSet<EpisodeId>,
    /// What observations have made void: tells under way, and the tests of a `when` that has seen
    /// its conditions hold.
    pub(crate) overridden: BTreeSet<EpisodeId>,
    /// Variables whose value comes from a `set`, and so outlasts a `tell` of the same value.
    pub(crate) set: BTreeSet<String>,
    /// Decisions under way that may give up their branch for another.
    pub(crate) reopened: BTreeSet<EpisodeId>,
    /// Whether any `choose` or `try` under way may do so, where there is no plan otherwise.
    pub(crate) may_abandon: bool,
    /// Bodies of `watching` steps that are planned to be cut short.
    pub(crate) cut: BTreeSet<EpisodeId>,
    /// The branches of the last plan, which are tried first among equals.
    pub(crate) preferred: BTreeSet<EpisodeId>,
    /// The episodes of the last plan, in the order in which it has them start.
    pub(crate) last_order: Vec<EpisodeId>,
    /// The activities that served the last plan and have yet to start, or that served the same
    /// mission before, in order.
    pub(crate) precedent: Vec<Call>,
    /// Set when only the map has changed since the last plan. That plan's branches and order are
    /// then kept, with these of its legs.
    pub(crate) rerouting: Option<Vec<KeptLeg>>,
    /// Agents to which no activity that is added may give anything to do.
    pub(crate) absent: BTreeSet<String>,
    /// A bound that is supposed wider than it is written, to see whether there is a plan then.
    pub(crate) eased: Option<Easing>,
    pub(crate) luck: DurationAssumption,
    /// Where the vehicles are that have moved.
    pub(crate) poses: BTreeMap<String, Pose>,
    /// The velocities of those that are moving now, in the map's frame and within their limits.
    pub(crate) velocities: BTreeMap<String, Vector2<f64>>,
    /// Exclusions whose vehicles have kept to them since their `visit` began, though perhaps by chance.
    pub(crate) kept_out: BTreeSet<EpisodeId>,
    /// Vehicles that cannot be sent out of another's way.
    pub(crate) stranded: BTreeSet<String>,
    /// For each vehicle that is on its way, the rest of its leg.
    pub(crate) legs: BTreeMap<String, KeptLeg>,
}

impl History {
    /// Whether the mission is under way, so that the next plan is a replan.
    pub(crate) fn has_begun(&self) -> bool {
        self.executed.has(EventId::ORIGIN)
    }

    pub(crate) fn with_luck(&self, luck: DurationAssumption) -> Cow<'_, History> {
        if luck == self.luck {
            Cow::Borrowed(self)
        } else {
            Cow::Owned(History { luck, ..self.clone() })
        }
    }

    /// The same, for a network that has more threads than `before`. They began with the mission.
    pub(crate) fn carried_over(&self, before: &Network, network: &Network) -> History {
        let mut history = self.clone();
        if self.has_begun() {
            history.executed.extend(network.openings_since(before).map(|it| (it, Time::ZERO)));
        }
        history
    }

    /// The same, with these bodies cut short.
    pub(crate) fn cutting(&self, cut: BTreeSet<EpisodeId>) -> Cow<'_, History> {
        if cut == self.cut {
            Cow::Borrowed(self)
        } else {
            Cow::Owned(History { cut, ..self.clone() })
        }
    }
}

/// A leg of the last plan, or the rest of one, that need not be planned again.
#[derive(Clone, Debug)]
pub(crate) struct KeptLeg {
    pub(crate) vehicle: String,
    pub(crate) region: String,
    pub(crate) track: Track,
    /// What found its path.
    pub(crate) source: Option<PathSource>,
}

/// Other bounds for all that has `written` from one place in the source.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Easing {
    pub(crate) span: Span,
    pub(crate) written: Bounds,
    pub(crate) eased: Bounds,
}
