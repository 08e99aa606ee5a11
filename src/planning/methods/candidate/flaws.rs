//! Threats and open asks, and the orderings that resolve them (Kennell 4.5-4.6, Effinger ch. 4).
//!
//! A variable's timeline is played through until something goes wrong. Every valid completion
//! has one of that flaw's resolvers, and the earliest schedule has none, so branching on them is
//! complete and makes progress. Tells that the schedule already keeps apart cost nothing.

use std::ops::Range;

use super::timeline::{Consumer, Producer, Timeline};
use crate::model::{Condition, Value, Variable};
use crate::planning::methods::Candidate;
use crate::planning::selection::Ordering;
use crate::planning::selection::Ordering::{Before, Earlier, NoLater};
use crate::temporal::EventId;
use crate::tpn::EpisodeId;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Trouble {
    /// Two tells give a variable different values at once.
    Clash(EpisodeId, EpisodeId),
    /// A tell makes the condition false during the ask.
    Threat { ask: EpisodeId, condition: Condition, tell: EpisodeId },
    /// The condition does not hold when the ask starts.
    Open { ask: EpisodeId, condition: Condition },
    /// It stops holding during the ask, because a tell ends.
    Lapse { ask: EpisodeId, condition: Condition },
}

pub(super) struct Flaw {
    pub(super) trouble: Trouble,
    pub(super) resolvers: Vec<Ordering>,
    /// The episodes whose tells it has taken account of.
    pub(super) scope: Range<EpisodeId>,
}

/// A trouble and its resolvers.
type Finding = (Trouble, Vec<Ordering>);

#[derive(Clone, Copy)]
enum Change {
    TellStarts(Producer),
    TellEnds(Producer),
    AskStarts(Consumer),
    AskEnds(Consumer),
}

/// A timeline, part played.
struct Playback<'c> {
    candidate: &'c Candidate<'c>,
    timeline: &'c Timeline,
    value: Option<Value>,
    /// The latest `set` of that value.
    kept_by: Option<Producer>,
    telling: Vec<Producer>,
    asking: Vec<Consumer>,
    /// The asks that have started at the present time.
    begun: Vec<Consumer>,
    /// Whether an observation has been made at the present time.
    has_observed: bool,
    /// The end at which the variable last lost its value.
    lost_at: EventId,
}

impl Candidate<'_> {
    /// The first thing that goes wrong with `variable` in the earliest schedule, looking at
    /// no fewer than its last `recent` users.
    pub(super) fn first_flaw(&self, variable: Variable, recent: usize) -> Option<Flaw> {
        let timeline = &self.timeline(variable, recent);
        let tells = timeline
            .producers
            .iter()
            .flat_map(|&g| [(g.start, Change::TellStarts(g)), (g.end, Change::TellEnds(g))]);
        let asks = timeline
            .needs
            .iter()
            .flat_map(|&n| [(n.start, Change::AskStarts(n)), (n.end, Change::AskEnds(n))]);
        // The sort is stable: of what is under way, and so starts at the origin, tells come first.
        let mut changes: Vec<_> =
            tells.chain(asks).map(|(event, change)| (self.moment(event), change)).collect();
        changes.sort_by_key(|&(moment, _)| moment);

        let (telling, asking, begun) = Default::default();
        let (value, lost_at) = (timeline.initial, EventId::ORIGIN);
        let mut playback = Playback {
            candidate: self,
            timeline,
            value,
            kept_by: None,
            telling,
            asking,
            begun,
            has_observed: false,
            lost_at,
        };
        let (trouble, mut resolvers) =
            changes.chunk_by(|a, b| a.0.0 == b.0.0).find_map(|instant| {
                instant
                    .iter()
                    .find_map(|&(_, change)| playback.play(change))
                    .or_else(|| playback.end_instant())
            })?;

        let network = self.task.problem.network;
        resolvers.retain(|resolver| match *resolver {
            Before(a, b) | Earlier(a, b) => a != b && !network.precedes(b, a),
            NoLater(..) => true,
        });
        resolvers.sort_unstable();
        resolvers.dedup();
        let until = self.next_unopened().unwrap_or(EpisodeId(u32::MAX));
        Some(Flaw { trouble, resolvers, scope: timeline.since..until })
    }
}

impl Playback<'_> {
    fn play(&mut self, change: Change) -> Option<Finding> {
        match change {
            Change::TellStarts(producer) => {
                let threat = self.threat_from(producer);
                self.kept_by = if producer.lasts {
                    Some(producer)
                } else {
                    self.kept_by.filter(|set| set.value == producer.value)
                };
                self.value = Some(producer.value);
                self.has_observed |= producer.is_observed;
                self.telling.push(producer);
                return threat;
            }
            Change::TellEnds(producer) => {
                self.telling.retain(|other| other.id != producer.id);
                if self.telling.is_empty() && self.kept_by.is_none() {
                    (self.value, self.lost_at) = (None, producer.end);
                }
            }
            Change::AskStarts(need) if need.condition.accepts(self.value) => {
                self.asking.push(need);
                self.begun.push(need);
            }
            Change::AskStarts(need) if need.condition.negated => {
                return Some(open(need, self.ways_to_withhold(need)));
            }
            Change::AskStarts(need) => return Some(open(need, self.ways_to_give(need))),
            Change::AskEnds(need) => {
                self.asking.retain(|other| other.id != need.id);
                return need.is_cut.then(|| self.uncut(need))?;
            }
        }
        None
    }

    /// The flaw of a body that is to be cut short, and ends with nothing to cut it.
    fn uncut(&self, need: Consumer) -> Option<Finding> {
        let time = |event| self.candidate.time.earliest(event);
        let breaks = |producer: &&Producer| !need.condition.accepts(Some(producer.value));
        let (_, later) = self.candidate.split_at(&self.timeline.producers, need.end);
        if later.iter().find(breaks).is_some_and(|next| time(next.start) == time(need.end)) {
            return None;
        }
        let ways = self.timeline.producers.iter().filter(breaks).map(|producer| {
            match self.candidate.is_sooner(need.end, producer.start) {
                true => NoLater(producer.start, need.end),
                false => Before(need.end, producer.start),
            }
        });
        let trouble = Trouble::Lapse { ask: need.id, condition: need.condition };
        Some((trouble, ways.collect()))
    }

    /// One tell may take over from another within an instant, but no time may pass between them.
    fn end_instant(&mut self) -> Option<Finding> {
        self.begun.clear();
        self.has_observed = false;
        let &need = self.asking.iter().find(|need| !need.condition.accepts(self.value))?;
        let trouble = Trouble::Lapse { ask: need.id, condition: need.condition };
        Some((trouble, self.ways_to_bridge(need)))
    }

    fn threat_from(&self, producer: Producer) -> Option<Finding> {
        if let Some(other) = self.telling.first().filter(|other| other.value != producer.value) {
            let resolvers =
                vec![Before(other.end, producer.start), Before(producer.end, other.start)];
            return Some((Trouble::Clash(other.id?, producer.id?), resolvers));
        }
        let network = self.candidate.task.problem.network;
        let is_broken = |need: &&Consumer| !need.condition.accepts(Some(producer.value));
        let (need, afterwards) = match self.asking.iter().find(is_broken) {
            Some(need) => (need, Before(need.end, producer.start)),
            None => {
                // A guard sees its whole instant, and the world has one value in an instant.
                let need = self.begun.iter().filter(is_broken).find(|need| {
                    let is_rival = network.are_concurrent(need.start, producer.start);
                    (need.is_guard && is_rival)
                        || (producer.is_observed && (is_rival || self.has_observed))
                })?;
                (need, Earlier(need.start, producer.start))
            }
        };
        let trouble =
            Trouble::Threat { ask: need.id, condition: need.condition, tell: producer.id? };
        Some((trouble, vec![afterwards, Before(producer.end, need.start)]))
    }

    fn producers_of(&self, need: Consumer) -> impl Iterator<Item = &Producer> {
        self.timeline
            .producers
            .iter()
            .filter(move |producer| producer.value == need.condition.value)
    }

    /// A `set` before the need has been replaced. The last to do so must move out from between them.
    fn ways_to_restore(&self, set: &Producer, need: Consumer) -> Vec<Ordering> {
        let (earlier, _) = self.candidate.split_at(&self.timeline.producers, need.start);
        let replacer = earlier.iter().rfind(|other| other.value != set.value);
        replacer.map_or_else(Vec::new, |other| {
            vec![Before(other.end, set.start), Before(need.end, other.start)]
        })
    }

    /// For each source of the value, an ordering without which it cannot give it at the need's start.
    fn ways_to_give(&self, need: Consumer) -> Vec<Ordering> {
        let mut ways = Vec::new();
        if self.timeline.initial == Some(need.condition.value) {
            let loss = |producer: &Producer| match producer.value == need.condition.value {
                true => (!producer.lasts).then_some(producer.end),
                false => Some(producer.start),
            };
            let first_loss = self
                .timeline
                .producers
                .iter()
                .filter_map(loss)
                .min_by_key(|&event| self.candidate.moment(event));
            ways.extend(first_loss.map(|event| Before(need.start, event)));
        }
        for producer in self.producers_of(need) {
            if self.candidate.is_sooner(need.start, producer.start) {
                ways.push(Before(producer.start, need.start));
            } else if producer.lasts {
                ways.extend(self.ways_to_restore(producer, need));
            } else {
                ways.push(Before(need.start, producer.end));
            }
        }
        ways
    }

    /// The value ran out during the need. Either the need moves off that moment, or another source
    /// gives the value past it.
    fn ways_to_bridge(&self, need: Consumer) -> Vec<Ordering> {
        let (gap, time) = (self.lost_at, |event| self.candidate.time.earliest(event));
        let mut ways = vec![NoLater(need.end, gap), Before(gap, need.start)];
        for producer in self.producers_of(need) {
            if time(producer.start) > time(gap) {
                ways.push(NoLater(producer.start, gap));
            } else if producer.lasts {
                ways.extend(self.ways_to_restore(producer, need));
            } else {
                ways.push(Earlier(gap, producer.end));
            }
        }
        ways
    }

    /// The variable has the forbidden value. One source of it must come later, or be gone by then.
    fn ways_to_withhold(&self, need: Consumer) -> Vec<Ordering> {
        if let (None, Some(tell)) = (self.kept_by, self.telling.first()) {
            return vec![Before(need.end, tell.start), Before(tell.end, need.start)];
        }
        let mut ways = Vec::from_iter(self.kept_by.map(|set| Before(need.end, set.start)));
        for producer in &self.timeline.producers {
            match (self.kept_by, producer.value == need.condition.value) {
                (Some(set), false) if self.candidate.is_sooner(producer.start, set.start) => {
                    ways.push(Before(set.end, producer.start))
                }
                (_, false) => ways.push(Before(producer.start, need.start)),
                // The world's own value goes when a tell of it ends; a set's does not.
                (None, true) if !producer.lasts => ways.push(Before(producer.end, need.start)),
                (_, true) => {}
            }
        }
        ways
    }
}

fn open(need: Consumer, resolvers: Vec<Ordering>) -> Finding {
    (Trouble::Open { ask: need.id, condition: need.condition }, resolvers)
}
