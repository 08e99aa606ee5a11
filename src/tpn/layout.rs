//! Finds the parts of a step in the episodes that it was compiled to.

use std::ops::RangeInclusive;

use super::{Decision, EpisodeId, Kind, Network, Purpose};
use crate::temporal::EventId;

/// The parts of a `watching`.
#[derive(Clone, Copy)]
pub(crate) struct Watch {
    /// The branch that runs the body.
    pub(crate) body: EpisodeId,
    /// The branch that does not: a test that the conditions hold, and a wait.
    pub(crate) skip: EpisodeId,
    pub(crate) guard: EpisodeId,
    pub(crate) rest: EpisodeId,
}

impl Network {
    /// `id` and the episodes inside it.
    pub(crate) fn within(&self, id: EpisodeId) -> RangeInclusive<EpisodeId> {
        id..=self.last_within(id)
    }

    pub(crate) fn watch(&self, id: EpisodeId) -> Option<Watch> {
        let (Kind::Decision(Decision::Watching), &[body, skip]) =
            (&self[id].kind, &self[id].children[..])
        else {
            return None;
        };
        let [guard, rest] = self[skip].children[..].try_into().ok()?;
        Some(Watch { body, skip, guard, rest })
    }

    /// Whether `id` is a `watching` whose condition a step on another thread could bring about.
    pub(crate) fn can_be_interrupted(&self, id: EpisodeId) -> bool {
        let ask = self.watch(id).and_then(|watch| self[watch.guard].ask());
        ask.into_iter().flat_map(|ask| &ask.conditions).any(|&condition| {
            let mut tells =
                self.tells_beside(condition.variable, id).filter_map(|it| self[it].tell());
            tells.any(|tell| tell.can_bring_about(condition))
        })
    }

    /// If `ask` keeps the condition of a `watching` false, the step that is written as its body.
    pub(crate) fn watched_by(&self, ask: EpisodeId) -> Option<EpisodeId> {
        self[ask].ask().filter(|it| it.purpose == Purpose::Watch)?;
        let both = self.ancestry(ask).find(|&it| matches!(self[it].kind, Kind::Parallel))?;
        self[both].children.first().copied()
    }

    /// The ask for all that a `when` waits for, given the decision on one of its conditions.
    pub(crate) fn trigger(&self, decision: EpisodeId) -> EpisodeId {
        match self[decision].parent.map(|when| &self[when].children[..]) {
            Some(&[_wait, _, _, .., together, _body]) => together,
            _ => self[decision].children[0],
        }
    }

    /// If `id` is one of the tests or observations of a `when`, the event at which that `when` has
    /// seen each of its conditions hold.
    pub(crate) fn trigger_event(&self, id: EpisodeId) -> Option<EventId> {
        let is_when = |&it: &EpisodeId| matches!(self[it].kind, Kind::Decision(Decision::When));
        let decision = self.ancestry(id).take(3).find(is_when)?;
        let steps = self[self[decision].parent?].children.iter().copied();
        steps.rev().find(is_when).map(EpisodeId::end)
    }

    /// If `wait` is that of a `when`, the episodes between it and the body.
    pub(crate) fn tests_after(&self, wait: EpisodeId) -> Option<Vec<EpisodeId>> {
        let &[first, decision, .., body] = &self[self[wait].parent?].children[..] else {
            return None;
        };
        let is_when =
            first == wait && matches!(self[decision].kind, Kind::Decision(Decision::When));
        is_when.then(|| (decision.0..body.0).map(EpisodeId).collect())
    }

    /// The events that the program puts directly before `event`, in any branch.
    pub(crate) fn just_before(&self, event: EventId) -> impl Iterator<Item = EventId> {
        let id = EpisodeId::of(event);
        let is_fork = |id: EpisodeId| matches!(self[id].kind, Kind::Parallel | Kind::Decision(_));
        let (around, steps) = match self[id].parent {
            _ if event == id.end() => (Some(id), &self[id].children[..]),
            Some(parent) if !is_fork(parent) => {
                let siblings = &self[parent].children;
                (Some(parent), &siblings[..siblings.partition_point(|&other| other < id)])
            }
            parent => (parent, &[][..]),
        };
        let last = if around.is_some_and(is_fork) { 0 } else { steps.len().saturating_sub(1) };
        steps[last..].iter().map(|step| step.end()).chain(around.map(EpisodeId::start))
    }
}
