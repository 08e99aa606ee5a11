//! What a planner is given. A first plan is a replan with an empty history.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};

use nalgebra::Vector2;
use serde::{Deserialize, Serialize};

use crate::motion::Track;
use crate::source::{Source, Span};
use crate::temporal::{Bounds, EventId, Time};
use crate::tpn::{Call, Constraint, EpisodeId, Kind, Network, Value, Variable};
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
pub(crate) enum Luck {
    /// Any within their bounds, as the world picks.
    #[default]
    Unknown,
    /// The longest. What has no plan then has none that can be controlled.
    Worst,
    /// Whichever suit the plan.
    Best,
}

/// What has become of a mission so far.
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
    /// Agents to which no activity that is added may give anything to do.
    pub(crate) absent: BTreeSet<String>,
    /// A bound that is supposed wider than it is written, to see whether there is a plan then.
    pub(crate) eased: Option<Easing>,
    pub(crate) luck: Luck,
    /// Where the vehicles are that have moved.
    pub(crate) poses: BTreeMap<String, Pose>,
    /// The velocities of those that are moving now, in the map's frame and within their limits.
    pub(crate) velocities: BTreeMap<String, Vector2<f64>>,
    /// Exclusions whose vehicles have kept to them since their `visit` began, though perhaps by chance.
    pub(crate) kept_out: BTreeSet<EpisodeId>,
    /// Vehicles that cannot be sent out of another's way.
    pub(crate) stranded: BTreeSet<String>,
    /// For each vehicle that is on its way, the region and the rest of its leg there.
    pub(crate) legs: BTreeMap<String, (String, Track)>,
}

impl History {
    pub(crate) fn with_luck(&self, luck: Luck) -> Cow<'_, History> {
        if luck == self.luck {
            Cow::Borrowed(self)
        } else {
            Cow::Owned(History { luck, ..self.clone() })
        }
    }

    /// The same, for a network that has more threads than `before`. They began with the mission.
    pub(crate) fn carried_over(&self, before: &Network, network: &Network) -> History {
        let mut history = self.clone();
        if self.executed.has(EventId::ORIGIN) {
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

/// Other bounds for all that has `written` from one place in the source.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Easing {
    pub(crate) span: Span,
    pub(crate) written: Bounds,
    pub(crate) eased: Bounds,
}

#[derive(Clone, Copy)]
pub(crate) struct Problem<'a> {
    pub(crate) network: &'a Network,
    /// The text that the network's spans refer to.
    pub(crate) source: &'a Source,
    pub(crate) world: &'a World,
    /// The world's values, as changed by observations and by what has been executed. It leaves
    /// out those that only a tell under way gives.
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

    /// The value now, if a `set` gave it.
    pub(crate) fn value_set(&self, variable: Variable) -> Option<Value> {
        let is_set = self.history.set.contains(self.network.names.variable(variable));
        self.value_now(variable).filter(|_| is_set)
    }

    pub(crate) fn pose_now(&self, vehicle: &str) -> Pose {
        self.history
            .poses
            .get(vehicle)
            .copied()
            .unwrap_or_else(|| self.world.vehicles[vehicle].start)
    }

    fn has_happened(&self, event: EventId) -> bool {
        self.history.executed.has(event)
    }

    /// How long an episode may last. One in a body that is cut short need not last at all.
    pub(crate) fn bounds(&self, id: EpisodeId) -> Bounds {
        let (episode, cut) = (&self.network[id], &self.history.cut);
        let bounds = self.eased(episode.bounds_span, episode.bounds);
        match !cut.is_empty() && self.network.ancestry(id).any(|around| cut.contains(&around)) {
            true => Bounds { lower: Time::ZERO, ..bounds },
            false if self.history.luck == Luck::Worst && self.is_up_to_the_world(id) => {
                Bounds { lower: bounds.upper.max(bounds.lower), ..bounds }
            }
            false => bounds,
        }
    }

    fn is_up_to_the_world(&self, id: EpisodeId) -> bool {
        self.network[id].is_uncertain
            && !self.has_happened(id.end())
            && !self.history.reported.contains(&id)
    }

    /// Whether the world picks how long some command or leg takes.
    pub(crate) fn has_uncertainty(&self) -> bool {
        let is_uncertain = |&id: &EpisodeId| {
            self.network[id]
                .stay()
                .is_some_and(|it| self.world.vehicles[&it.vehicle].travel_uncertainty > 0.0)
        };
        self.network.has_uncertain || self.network.stays().iter().any(is_uncertain)
    }

    /// The bounds within which the world has yet to pick how long `id` lasts, if it has.
    pub(crate) fn contingency(&self, id: EpisodeId) -> Option<Bounds> {
        let is_cut = || self.network.ancestry(id).any(|it| self.history.cut.contains(&it));
        let bounds = (self.is_up_to_the_world(id) && !is_cut()).then(|| self.bounds_now(id))?;
        (bounds.lower < bounds.upper).then_some(bounds)
    }

    pub(crate) fn bounds_of(&self, constraint: &Constraint) -> Bounds {
        self.eased(constraint.span, constraint.bounds)
    }

    fn eased(&self, span: Span, written: Bounds) -> Bounds {
        let easing = self.history.eased.filter(|it| (it.span, it.written) == (span, written));
        easing.map_or(written, |easing| easing.eased)
    }

    /// How long an episode may last, given also when it started and what has happened since.
    pub(crate) fn bounds_now(&self, id: EpisodeId) -> Bounds {
        self.bounds(id).intersect(self.lapse(id.start(), id.end()))
    }

    /// What history says of the time from one event to a later one.
    pub(crate) fn lapse(&self, from: EventId, to: EventId) -> Bounds {
        match self.window(from) {
            Bounds { lower, upper } if lower < upper => Bounds::ANY,
            then => self.window(to).then(then.mirrored()).intersect(Bounds::ANY),
        }
    }

    /// Whether `ask` keeps the condition of a `watching` false only until the plan makes it true.
    pub(crate) fn is_cut(&self, ask: EpisodeId) -> bool {
        let body = self.network[ask].parent.filter(|body| self.history.cut.contains(body));
        body.is_some_and(|body| self.network[body].children.last() == Some(&ask))
    }

    /// When `event` may be, as far as history goes.
    #[inline]
    pub(crate) fn window(&self, event: EventId) -> Bounds {
        let History { now, executed, later, due, .. } = self.history;
        match executed.time(event) {
            Some(time) => Bounds::exactly(time),
            None if event == EventId::ORIGIN => Bounds::INSTANT,
            None if due.contains(&event) => Bounds::exactly(*now),
            None if later.contains(&event) => Bounds::at_least(*now + Time::TICK),
            None => Bounds::at_least(*now),
        }
    }

    /// The event from which an ask, a tell or a stay still matters: its start, or the origin if it
    /// is under way. `None` if it is over, or void.
    pub(crate) fn matters_from(&self, id: EpisodeId) -> Option<EventId> {
        let is_over = self.has_happened(id.end()) || self.history.overridden.contains(&id);
        (!is_over).then(|| if self.has_happened(id.start()) { EventId::ORIGIN } else { id.start() })
    }

    /// The branch of `decision` that history has settled on.
    pub(crate) fn settled_branch(&self, decision: EpisodeId) -> Option<EpisodeId> {
        let mut branches = self.network[decision].children.iter().copied();
        branches
            .find(|branch| self.has_happened(branch.start()))
            .filter(|_| !self.history.reopened.contains(&decision))
    }

    /// The time from `from` to an event that the network ties to it. The branch of a decision
    /// under way may start later than it did, in place of one that was given up.
    pub(crate) fn joint(&self, from: EventId) -> Bounds {
        let id = EpisodeId::of(from);
        let is_decision = from == id.start() && matches!(self.network[id].kind, Kind::Decision(_));
        if is_decision && self.has_happened(from) { Bounds::ANY } else { Bounds::INSTANT }
    }
}
