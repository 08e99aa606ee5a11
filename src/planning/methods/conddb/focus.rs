//! Focused temporal conflicts (Effinger 6.4): a choice is left out if no other branch would help.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use crate::planning::methods::{Reason, Relaxation};
use crate::temporal::{EventId, Lag, Time};
use crate::tpn::{EpisodeId, Network};

/// A branch that a cycle has constraints in.
#[derive(Default)]
struct Passage {
    /// The sum of their delays, with each inner branch that was left out at its relaxed bound.
    delay: Time,
    /// Whether the cycle goes through it from start to end, if it enters or leaves at the start.
    is_forwards: Option<bool>,
    /// Whether something other than the program's structure ties an event in it.
    is_pinned: bool,
    /// How many branches directly inside it are still in the conflict.
    inner: usize,
}

/// Effinger's conflict timeline.
pub(super) struct Timeline<'a> {
    network: &'a Network,
    passages: BTreeMap<EpisodeId, Passage>,
    /// By how much the constraints clash.
    gap: Time,
}

impl<'a> Timeline<'a> {
    pub(super) fn new(network: &'a Network, cycle: &[Lag<Reason>]) -> Self {
        let gap = cycle.iter().map(|lag| lag.delay).sum();
        let mut timeline = Timeline { network, passages: BTreeMap::new(), gap };
        let around = |event: EventId| {
            let id = EpisodeId::of(event);
            network.get(id).and_then(|_| network.branch_around(id))
        };
        for lag in cycle {
            let [from, to] = [lag.from, lag.to].map(around);
            if !matches!(lag.reason, Reason::Steps(..) | Reason::Structure) {
                from.into_iter().chain(to).for_each(|it| timeline.passage(it).is_pinned = true);
            } else if let Some(branch) = from.max(to) {
                let passage = timeline.passage(branch);
                passage.delay += lag.delay;
                if from != to && (lag.from == branch.start() || lag.to == branch.start()) {
                    passage.is_forwards = Some(lag.to == branch.start());
                }
            }
        }
        timeline
    }

    pub(super) fn branches(&self) -> impl Iterator<Item = EpisodeId> {
        self.passages.keys().copied()
    }

    /// Function 6.6: leaves out those with least slack, inner ones first, while a gap remains.
    pub(super) fn focus(&mut self, relaxation: &Relaxation) {
        let slack =
            |timeline: &Self, branch| Some(Reverse((timeline.slack(branch, relaxation)?, branch)));
        let mut queue: BinaryHeap<_> = self.branches().filter_map(|it| slack(self, it)).collect();
        while let Some(Reverse((least, branch))) = queue.pop().filter(|it| it.0.0 < self.gap) {
            self.gap = self.gap - least;
            let left = self.passages.remove(&branch).map_or(Time::ZERO, |it| it.delay - least);
            if let Some(outer) = self.outer(branch) {
                let passage = self.passage(outer);
                (passage.delay, passage.inner) = (passage.delay + left, passage.inner - 1);
                queue.extend(slack(self, outer));
            }
        }
    }

    /// How much the gap would shrink at best with another branch; `None` if it cannot be left out.
    fn slack(&self, branch: EpisodeId, relaxation: &Relaxation) -> Option<Time> {
        let passage = self.passages.get(&branch).filter(|it| !it.is_pinned && it.inner == 0)?;
        let relaxed = relaxation[self.network.decision_of(branch)?].duration;
        Some(passage.delay - if passage.is_forwards? { relaxed.lower } else { -relaxed.upper })
    }

    fn outer(&self, branch: EpisodeId) -> Option<EpisodeId> {
        self.network.branch_around(self.network.decision_of(branch)?)
    }

    /// Adds it, and the branches around it, if they are not there yet.
    fn passage(&mut self, branch: EpisodeId) -> &mut Passage {
        if !self.passages.contains_key(&branch)
            && let Some(outer) = self.outer(branch)
        {
            self.passage(outer).inner += 1;
        }
        self.passages.entry(branch).or_default()
    }
}
