//! What happens to one variable if every event of a candidate is as early as it can be.

use crate::model::{Condition, Effect, Value, Variable};
use crate::plan::Supporter;
use crate::planning::methods::{Candidate, Turns};
use crate::temporal::EventId;
use crate::tpn::{EpisodeId, Kind, Network, Purpose};

/// An open tell that still matters.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Producer {
    /// `None` for a `set` that is over, and has left its value in the state.
    pub(super) id: Supporter,
    /// The origin, if it is under way.
    pub(super) start: EventId,
    pub(super) end: EventId,
    pub(super) value: Value,
    pub(super) lasts: bool,
    /// Whether the world gives the value, at a time that no plan can choose.
    pub(super) is_observed: bool,
}

/// One condition of an open ask that still matters.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Consumer {
    pub(super) id: EpisodeId,
    /// The origin, if it is under way.
    pub(super) start: EventId,
    pub(super) end: EventId,
    pub(super) condition: Condition,
    pub(super) is_guard: bool,
    /// Whether it must last until a tell breaks it, and end then.
    pub(super) is_cut: bool,
}

pub(super) struct Timeline {
    /// Nothing before this episode is in it.
    pub(super) since: EpisodeId,
    pub(super) initial: Option<Value>,
    /// In the order in which they start.
    pub(super) producers: Vec<Producer>,
    pub(super) needs: Vec<Consumer>,
}

/// How a mission uses a variable.
#[derive(Clone, Copy, Default)]
pub(crate) struct VariableUsage {
    /// Whether a flaw in it is worth looking for before all methods are selected. The relaxation
    /// settles a variable that nothing tells, and propagation one at which tells only take turns.
    pub(super) needs_watching: bool,
    is_ever_set: bool,
}

impl VariableUsage {
    pub(super) fn of(network: &Network, turns: Option<&Turns>) -> Vec<VariableUsage> {
        let mut usage = vec![VariableUsage::default(); network.names.variables().len()];
        for (id, episode) in network.episodes() {
            for variable in episode.variables() {
                let usage = &mut usage[variable.index()];
                usage.is_ever_set |= episode.tell().is_some_and(|tell| tell.lasts());
                usage.needs_watching = usage.needs_watching
                    || match episode.tell() {
                        None => !network.tells_around(variable, EpisodeId::ROOT).1.is_empty(),
                        Some(_) if turns.is_some_and(|turns| turns.is_plain(variable)) => false,
                        Some(_) => network.tells_beside(variable, id).next().is_some(),
                    };
            }
        }
        usage
    }
}

impl Candidate<'_> {
    /// The timeline of at least the variable's last `recent` users.
    ///
    /// Leaves out the asks that a tell not yet opened might meet: nothing can be said of those.
    pub(super) fn timeline(&self, variable: Variable, recent: usize) -> Timeline {
        let (problem, network) = (self.task.problem, self.task.problem.network);
        let unopened = self
            .next_unopened()
            .map(|next| network.tells_around(variable, next).1)
            .unwrap_or_default();
        let is_settled = |id: EpisodeId| {
            let last_beside = network.last_beside(id);
            let mut beside = unopened.iter().take_while(|&&tell| tell <= last_beside);
            beside.all(|tell| network.precedes(id.end(), tell.start()))
        };
        // Nothing before a `set` that runs alone bears on what comes after it.
        let is_fresh_start = |&id: &EpisodeId| {
            network[id].tell().is_some_and(|tell| tell.lasts())
                && problem.matters_from(id) == Some(id.start())
                && !network
                    .ancestry(id)
                    .any(|around| matches!(network[around].kind, Kind::Parallel))
        };
        let users = &self.users[variable.index()];
        let (older, newer) = users.split_at(users.len().saturating_sub(recent));
        // Where no value lasts, there is none once a tell and all beside it are over.
        let is_over = |&id: &EpisodeId| {
            network[id].tell().is_some()
                && problem.matters_from(id).is_some()
                && newer.first().is_some_and(|&next| network.last_beside(id) < next)
        };
        let ever_lasts =
            self.usage[variable.index()].is_ever_set || problem.value_set(variable).is_some();
        let (since, from) = match ever_lasts {
            true => older.iter().rposition(is_fresh_start).map(|at| (users[at], at)),
            false => older.iter().copied().rfind(is_over).map(|tell| {
                (tell, users.partition_point(|&user| user <= network.last_beside(tell)))
            }),
        }
        .unzip();
        let initial = problem.value_now(variable).filter(|_| from.is_none());
        let since = since.unwrap_or(EpisodeId::ROOT);
        let mut timeline = Timeline { since, initial, producers: Vec::new(), needs: Vec::new() };
        if let Some(value) = problem.value_set(variable).filter(|_| from.is_none()) {
            let (start, end) = (EventId::ORIGIN, EventId::ORIGIN);
            timeline.producers.push(Producer {
                id: None,
                start,
                end,
                value,
                lasts: true,
                is_observed: false,
            });
        }
        for same in users[from.unwrap_or(0)..].chunk_by(|a, b| a == b) {
            let (id, end) = (same[0], same[0].end());
            let Some(start) = problem.matters_from(id) else { continue };
            if let Some(tell) = network[id].tell() {
                timeline.producers.push(Producer {
                    id: Some(id),
                    start,
                    end,
                    value: tell.value,
                    lasts: tell.lasts(),
                    is_observed: tell.effect == Effect::Observation,
                });
            } else if let Some(ask) =
                network[id].ask().filter(|_| unopened.is_empty() || is_settled(id))
            {
                let conditions =
                    ask.conditions.iter().filter(|condition| condition.variable == variable);
                let is_guard = ask.purpose == Purpose::Guard;
                timeline.needs.extend(conditions.map(|&condition| Consumer {
                    id,
                    start,
                    end,
                    condition,
                    is_guard,
                    is_cut: problem.is_cut(id),
                }));
            }
        }
        timeline.producers.sort_by_key(|producer| self.moment(producer.start));
        timeline
    }

    pub(super) fn is_sooner(&self, a: EventId, b: EventId) -> bool {
        self.moment(a) < self.moment(b)
    }

    /// The producers that have started by `event`, and those that have not.
    pub(super) fn split_at<'g>(
        &self,
        producers: &'g [Producer],
        event: EventId,
    ) -> (&'g [Producer], &'g [Producer]) {
        producers
            .split_at(producers.partition_point(|producer| !self.is_sooner(event, producer.start)))
    }
}
