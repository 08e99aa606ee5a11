//! The values of a mission's variables as its events change them.
//!
//! A projection starts from the present and is thrown away, so the same code tells whether the next
//! events may happen, what they change, and whether the rest of the plan still holds.

use std::collections::BTreeMap;

use crate::executive::dispatch::agenda::Agenda;
use crate::executive::{Fact, Memory};
use crate::model::{Condition, Effect, Tell, Value, Variable};
use crate::temporal::EventId;
use crate::tpn::{EpisodeId, Network};

/// An ask and its condition that does not hold, or a tell that clashes with one under way.
#[derive(Clone, Copy)]
pub(crate) struct Breach {
    pub(crate) episode: EpisodeId,
    pub(crate) condition: Option<Condition>,
}

/// What a variable is when no tell gives it a value, and whether a `set` made it that.
type Lasting<'a> = (Option<&'a str>, bool);

#[derive(Clone)]
pub(crate) struct StateProjection<'a> {
    network: &'a Network,
    memory: &'a Memory,
    /// Under way, and not overridden.
    tells: Vec<(EpisodeId, Tell)>,
    asks: Vec<EpisodeId>,
    changed: BTreeMap<Variable, Lasting<'a>>,
    /// Whether an awaited `x != v` is met as the planner supposes: by a value of no other note.
    is_forecast: bool,
}

impl<'a> StateProjection<'a> {
    pub(crate) fn new(
        network: &'a Network,
        memory: &'a Memory,
        running: impl IntoIterator<Item = EpisodeId>,
    ) -> Self {
        let (mut tells, mut asks) = (Vec::new(), Vec::new());
        for id in running.into_iter().filter(|id| !memory.progress.overridden.contains(id)) {
            tells.extend(network[id].tell().map(|&tell| (id, tell)));
            asks.extend(network[id].ask().map(|_| id));
        }
        StateProjection {
            network,
            memory,
            tells,
            asks,
            changed: BTreeMap::new(),
            is_forecast: false,
        }
    }

    pub(crate) fn tells_of(&self, variable: Variable) -> impl Iterator<Item = &(EpisodeId, Tell)> {
        self.tells.iter().filter(move |(_, tell)| tell.variable == variable)
    }

    pub(crate) fn value(&self, variable: Variable) -> Option<Value> {
        let told = self.tells_of(variable).next().map(|(_, tell)| tell.value);
        told.or_else(|| Some(self.network.names.find_value(self.lasting(variable).0?)))
    }

    pub(crate) fn holds(&self, condition: Condition) -> bool {
        condition.accepts(self.value(condition.variable))
    }

    /// What is wrong with `id`, if it is an ask.
    pub(crate) fn breach_of(&self, id: EpisodeId) -> Option<Breach> {
        let ask = self.network[id].ask().filter(|_| !self.is_void(id))?;
        let mut conditions = ask.conditions.iter().copied();
        let condition = conditions.find(|&condition| !self.holds(condition))?;
        Some(Breach { episode: id, condition: Some(condition) })
    }

    /// The asks under way that do not hold.
    pub(crate) fn breaches(&self) -> impl Iterator<Item = Breach> {
        self.asks.iter().filter_map(|&id| self.breach_of(id))
    }

    /// Lets an event happen. An awaited observation is taken to have been made.
    pub(crate) fn play(&mut self, event: EventId) -> Option<Breach> {
        let id = EpisodeId::of(event);
        let episode = self.network.get(id).filter(|_| !self.is_void(id))?;
        if event == id.end() {
            self.tells.retain(|&(other, _)| other != id);
            self.asks.retain(|&other| other != id);
        } else if let Some(&tell) = episode.tell() {
            return self.begin(id, tell).then_some(Breach { episode: id, condition: None });
        } else if episode.ask().is_some() {
            self.asks.push(id);
            return self.breach_of(id);
        }
        None
    }

    /// Plays the rest of a plan, and returns what goes wrong, in order.
    pub(crate) fn forecast(mut self, agenda: &Agenda) -> Vec<Breach> {
        self.is_forecast = true;
        let mut breaches = Vec::new();
        for events in agenda.remaining() {
            breaches.extend(events.iter().filter_map(|&event| self.play(event)));
            let lapsed: Vec<_> = self.breaches().collect();
            self.asks.retain(|&id| lapsed.iter().all(|breach| breach.episode != id));
            breaches.extend(lapsed);
        }
        breaches
    }

    /// What the events played have changed for good.
    pub(crate) fn into_facts(self) -> Vec<Fact> {
        let fact = |(variable, (value, is_set)): (_, Lasting)| Fact::Value {
            variable: self.network.names.variable(variable).to_owned(),
            value: value.map(str::to_owned),
            is_set,
        };
        self.changed.into_iter().map(fact).collect()
    }

    pub(crate) fn is_void(&self, id: EpisodeId) -> bool {
        self.memory.progress.overridden.contains(&id)
    }

    fn lasting(&self, variable: Variable) -> Lasting<'a> {
        self.changed.get(&variable).copied().unwrap_or_else(|| {
            let name = self.network.names.variable(variable);
            (self.memory.state.get(name), self.memory.set.contains(name))
        })
    }

    /// Starts a tell, and says whether it clashes.
    fn begin(&mut self, id: EpisodeId, tell: Tell) -> bool {
        let Tell { variable, value, effect } = tell;
        let (lasting, told) = (self.lasting(variable), Some(self.network.names.value(value)));
        let is_observed = self.network.awaited_condition(id).is_some_and(|condition| {
            self.holds(condition) && !(condition.negated && self.is_forecast)
        });
        let becomes = match effect {
            Effect::Use => lasting,
            Effect::Observation if is_observed => (lasting.0, lasting.0.is_some()),
            Effect::Set | Effect::Observation => (told, true),
            Effect::Tell if lasting == (told, true) => lasting,
            Effect::Tell => (None, false),
        };
        if becomes != lasting {
            self.changed.insert(variable, becomes);
        }
        if is_observed {
            return false;
        }
        let clashes = self.tells_of(variable).any(|(_, other)| other.value != value);
        self.tells.push((id, tell));
        clashes
    }
}
