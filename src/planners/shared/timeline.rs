//! What happens to one variable if every event of a candidate is as early as it can be.

use super::Candidate;
use crate::plan::Supporter;
use crate::temporal::EventId;
use crate::tpn::{Condition, Effect, EpisodeId, Kind, Purpose, Value, Variable};

/// An open tell that still matters.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Giver {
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
pub(super) struct Need {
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
    pub(super) givers: Vec<Giver>,
    pub(super) needs: Vec<Need>,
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
        let from = users[..users.len().saturating_sub(recent)].iter().rposition(is_fresh_start);
        let initial = problem.value_now(variable).filter(|_| from.is_none());
        let since = from.map_or(EpisodeId::ROOT, |from| users[from]);
        let mut timeline = Timeline { since, initial, givers: Vec::new(), needs: Vec::new() };
        if let Some(value) = problem.value_set(variable).filter(|_| from.is_none()) {
            let (start, end) = (EventId::ORIGIN, EventId::ORIGIN);
            timeline.givers.push(Giver {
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
                timeline.givers.push(Giver {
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
                timeline.needs.extend(conditions.map(|&condition| Need {
                    id,
                    start,
                    end,
                    condition,
                    is_guard,
                    is_cut: problem.is_cut(id),
                }));
            }
        }
        timeline.givers.sort_by_key(|giver| self.moment(giver.start));
        timeline
    }

    pub(super) fn is_sooner(&self, a: EventId, b: EventId) -> bool {
        self.moment(a) < self.moment(b)
    }

    /// The givers that have started by `event`, and those that have not.
    pub(super) fn split_at<'g>(
        &self,
        givers: &'g [Giver],
        event: EventId,
    ) -> (&'g [Giver], &'g [Giver]) {
        givers.split_at(givers.partition_point(|giver| !self.is_sooner(event, giver.start)))
    }
}
