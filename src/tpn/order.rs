//! The order in which a program's structure alone puts its events.

use std::cmp::Reverse;

use super::{Episode, EpisodeId, Kind, Network};
use crate::temporal::EventId;

/// Each event's place in two walks of the tree, one of which takes threads and branches in
/// reverse. An event precedes another exactly when it is first in both, so the test is constant time.
#[derive(Debug)]
pub(super) struct Order(Vec<[u32; 2]>);

impl Order {
    pub(super) fn new(episodes: &[Episode]) -> Order {
        let mut order = Order(vec![[0; 2]; 2 * episodes.len()]);
        for walk in 0..2 {
            order.walk(episodes, EpisodeId::ROOT, walk, &mut 0);
        }
        order
    }

    fn walk(&mut self, episodes: &[Episode], id: EpisodeId, walk: usize, next: &mut u32) {
        self.0[id.start().index()][walk] = *next;
        *next += 1;
        let Episode { kind, children, .. } = &episodes[id.index()];
        if walk == 1 && matches!(kind, Kind::Parallel | Kind::Decision(_)) {
            children.iter().rev().for_each(|&child| self.walk(episodes, child, walk, next));
        } else {
            children.iter().for_each(|&child| self.walk(episodes, child, walk, next));
        }
        self.0[id.end().index()][walk] = *next;
        *next += 1;
    }
}

impl Network {
    /// Whether `a` comes before `b` in every plan that has both. An event that planning added
    /// has no place in the program, so it precedes and follows nothing.
    pub(crate) fn precedes(&self, a: EventId, b: EventId) -> bool {
        match (self.order.0.get(a.index()), self.order.0.get(b.index())) {
            (Some(a), Some(b)) => a[0] < b[0] && a[1] < b[1],
            _ => false,
        }
    }

    /// The place of each event in a walk of the program that takes one thread after another.
    pub(crate) fn places(&self) -> impl Iterator<Item = u32> {
        self.order.0.iter().map(|places| places[0])
    }

    /// Whether two events can be in one plan, on different threads.
    pub(crate) fn are_concurrent(&self, a: EventId, b: EventId) -> bool {
        a != b
            && !self.precedes(a, b)
            && !self.precedes(b, a)
            && !self.are_exclusive(EpisodeId::of(a), EpisodeId::of(b))
    }

    /// Those of `events` that none of the others precedes.
    pub(crate) fn first_of(&self, events: impl IntoIterator<Item = EventId>) -> Vec<EventId> {
        self.unbeaten(events, |places| places)
    }

    /// Those of `events` that precede none of the others.
    pub(crate) fn last_of(&self, events: impl IntoIterator<Item = EventId>) -> Vec<EventId> {
        self.unbeaten(events, |places| places.map(Reverse))
    }

    fn unbeaten<K: Ord + Copy>(
        &self,
        events: impl IntoIterator<Item = EventId>,
        key: impl Fn([u32; 2]) -> [K; 2],
    ) -> Vec<EventId> {
        let mut events: Vec<_> =
            events.into_iter().map(|e| (key(self.order.0[e.index()]), e)).collect();
        events.sort_unstable();
        events.dedup_by(|next, kept| next.0[1] >= kept.0[1]);
        events.into_iter().map(|(_, event)| event).collect()
    }

    /// The last episode, in program order, of `id` and those inside it.
    pub(crate) fn last_within(&self, id: EpisodeId) -> EpisodeId {
        std::iter::successors(Some(id), |&id| self[id].children.last().copied())
            .last()
            .unwrap_or(id)
    }

    /// The last episode, in program order, of those inside `id` or on a thread beside it.
    /// Every later one either follows `id` or excludes it.
    pub(crate) fn last_beside(&self, id: EpisodeId) -> EpisodeId {
        let forks = self.ancestry(id).filter(|&around| matches!(self[around].kind, Kind::Parallel));
        self.last_within(forks.last().unwrap_or(id))
    }
}
