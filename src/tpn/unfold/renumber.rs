//! Carries facts from one network of a mission to the next, by the steps' stable ids.

use std::collections::{BTreeMap, BTreeSet};

use super::StepId;
use super::step_id::{FORK, HOLDER, LEAD, THREAD};
use crate::temporal::{EventId, Time};
use crate::tpn::{EpisodeId, Kind, Network};

#[derive(Clone, Copy)]
pub(crate) struct Renumbering<'a> {
    pub(crate) old: &'a Network,
    pub(crate) new: &'a Network,
}

impl Renumbering<'_> {
    pub(crate) fn is_identity(self) -> bool {
        std::ptr::eq(self.old, self.new)
    }

    /// The new number of an episode, if the new network has it.
    pub(crate) fn episode(self, id: EpisodeId) -> Option<EpisodeId> {
        self.old.get(id)?;
        match self.old.unfolded.ids.get(id.index()) {
            _ if self.is_identity() => Some(id),
            Some(step) => self.new.find(step),
            None => self.new.find(&StepId::new(id.0.into())),
        }
    }

    /// As [`Renumbering::episode`], or else the innermost episode around it that is left.
    pub(crate) fn nearest(self, id: EpisodeId) -> EpisodeId {
        self.old.ancestry(id).find_map(|it| self.episode(it)).unwrap_or(EpisodeId::ROOT)
    }

    pub(crate) fn event(self, event: EventId) -> Option<EventId> {
        let old = EpisodeId::of(event);
        self.episode(old).map(|new| if event == old.start() { new.start() } else { new.end() })
    }

    pub(crate) fn episodes(self, ids: &BTreeSet<EpisodeId>) -> BTreeSet<EpisodeId> {
        ids.iter().filter_map(|&id| self.episode(id)).collect()
    }

    pub(crate) fn events(self, events: &BTreeSet<EventId>) -> BTreeSet<EventId> {
        events.iter().filter_map(|&event| self.event(event)).collect()
    }

    /// When the events of the new network happened, given the `time` of each in the old. Episodes
    /// that are new, such as the wait that stands for the past, begin with the steps around them.
    pub(crate) fn executed(
        self,
        time: impl Fn(EventId) -> Option<Time>,
    ) -> BTreeMap<EventId, Time> {
        let interrupted =
            self.new.unfolded.notes.interrupted.iter().filter_map(|it| self.old.find(it));
        let interrupted = Vec::from_iter(interrupted.map(|it| self.old.within(it)));
        let time = |event| {
            time(event).filter(|_| !interrupted.iter().any(|it| it.contains(&EpisodeId::of(event))))
        };
        let mut executed = BTreeMap::new();
        self.visit(EpisodeId::ROOT, None, &time, &mut executed);
        executed
    }

    /// `inherited` is when the episode began if it is new. Returns whether it has begun.
    fn visit(
        self,
        id: EpisodeId,
        inherited: Option<Time>,
        time: &impl Fn(EventId) -> Option<Time>,
        executed: &mut BTreeMap<EventId, Time>,
    ) -> bool {
        let (episode, step) = (&self.new[id], self.new.step_id(id));
        let old = self.old.find(&step);
        // The copy that holds a place or a resource for a cleanup carries on from the original.
        let original =
            || self.old.find(&StepId { part: 0, ..step.clone() }).filter(|_| step.part == HOLDER);
        let start = match old.or_else(original) {
            Some(old) if step.part & (LEAD | FORK | THREAD) == 0 => time(old.start()),
            _ => inherited.filter(|_| step.part != HOLDER),
        };
        let Some(start) = start else { return false };
        executed.insert(id.start(), start);
        let is_thread = episode.parent == Some(EpisodeId::ROOT) && self.new.is_added(id);
        let is_added = |child| is_thread || (id == EpisodeId::ROOT && self.new.is_added(child));
        let (mut lead, mut is_open) = (None, false);
        for (index, &child) in episode.children.iter().enumerate() {
            let part = self.new.unfolded.ids.get(child.index()).map_or(0, |it| it.part);
            if part != 0 && is_open && lead.is_none() && !episode.is_fork() {
                break;
            }
            let begins_at_once =
                matches!(episode.kind, Kind::Parallel) || (index == 0 && !episode.is_fork());
            // The gap of a step that was suspended takes up the time for which its handler ran.
            let is_resumed = episode.monitor().is_some();
            let inherited =
                (begins_at_once && (part != 0 || is_resumed || is_added(child))).then_some(start);
            let has_begun = self.visit(child, inherited, time, executed);
            if let Some(lead) = lead.take().filter(|_| has_begun) {
                executed.insert(lead, executed[&child.start()]);
            }
            lead = (part & LEAD != 0).then(|| child.end());
            is_open = !executed.contains_key(&child.end());
            if !has_begun && !episode.is_fork() {
                break;
            }
        }
        // The fork of a step's cleanups opens again when more of them come due.
        let has_ended = |child: &EpisodeId| executed.contains_key(&child.end());
        let may_end =
            step.part & LEAD == 0 && (step.part == 0 || episode.children.iter().all(has_ended));
        executed.extend(
            old.filter(|_| may_end).and_then(|old| time(old.end())).map(|it| (id.end(), it)),
        );
        true
    }
}
