//! Threats and open asks, and the orderings that resolve them (Kennell 4.5-4.6, Effinger ch. 4).
//!
//! A variable's timeline is played through until something goes wrong. Every valid completion
//! has one of that flaw's resolvers, and the earliest schedule has none, so branching on them is
//! complete and makes progress. Tells that the schedule already keeps apart cost nothing.

use std::ops::Range;

use super::Candidate;
use super::ordering::Ordering::{self, Before, Earlier, NoLater};
use super::timeline::{Giver, Need, Timeline};
use crate::temporal::EventId;
use crate::tpn::{Condition, EpisodeId, Value, Variable};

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
    TellStarts(Giver),
    TellEnds(Giver),
    AskStarts(Need),
    AskEnds(Need),
}

/// A timeline, part played.
struct Playback<'c> {
    candidate: &'c Candidate<'c>,
    timeline: &'c Timeline,
    value: Option<Value>,
    /// The latest `set` of that value.
    kept_by: Option<Giver>,
    telling: Vec<Giver>,
    asking: Vec<Need>,
    /// The asks that have started at the present time.
    begun: Vec<Need>,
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
            .givers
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
            Change::TellStarts(giver) => {
                let threat = self.threat_from(giver);
                self.kept_by = if giver.lasts {
                    Some(giver)
                } else {
                    self.kept_by.filter(|set| set.value == giver.value)
                };
                self.value = Some(giver.value);
                self.has_observed |= giver.is_observed;
                self.telling.push(giver);
                return threat;
            }
            Change::TellEnds(giver) => {
                self.telling.retain(|other| other.id != giver.id);
                if self.telling.is_empty() && self.kept_by.is_none() {
                    (self.value, self.lost_at) = (None, giver.end);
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
    fn uncut(&self, need: Need) -> Option<Finding> {
        let time = |event| self.candidate.time.earliest(event);
        let breaks = |giver: &&Giver| !need.condition.accepts(Some(giver.value));
        let (_, later) = self.candidate.split_at(&self.timeline.givers, need.end);
        if later.iter().find(breaks).is_some_and(|next| time(next.start) == time(need.end)) {
            return None;
        }
        let ways = self.timeline.givers.iter().filter(breaks).map(|giver| {
            match self.candidate.is_sooner(need.end, giver.start) {
                true => NoLater(giver.start, need.end),
                false => Before(need.end, giver.start),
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

    fn threat_from(&self, giver: Giver) -> Option<Finding> {
        if let Some(other) = self.telling.first().filter(|other| other.value != giver.value) {
            let resolvers = vec![Before(other.end, giver.start), Before(giver.end, other.start)];
            return Some((Trouble::Clash(other.id?, giver.id?), resolvers));
        }
        let network = self.candidate.task.problem.network;
        let is_broken = |need: &&Need| !need.condition.accepts(Some(giver.value));
        let (need, afterwards) = match self.asking.iter().find(is_broken) {
            Some(need) => (need, Before(need.end, giver.start)),
            None => {
                // A guard sees its whole instant, and the world has one value in an instant.
                let need = self.begun.iter().filter(is_broken).find(|need| {
                    let is_rival = network.are_concurrent(need.start, giver.start);
                    (need.is_guard && is_rival)
                        || (giver.is_observed && (is_rival || self.has_observed))
                })?;
                (need, Earlier(need.start, giver.start))
            }
        };
        let trouble = Trouble::Threat { ask: need.id, condition: need.condition, tell: giver.id? };
        Some((trouble, vec![afterwards, Before(giver.end, need.start)]))
    }

    fn givers_of(&self, need: Need) -> impl Iterator<Item = &Giver> {
        self.timeline.givers.iter().filter(move |giver| giver.value == need.condition.value)
    }

    /// A `set` before the need has been replaced. The last to do so must move out from between them.
    fn ways_to_restore(&self, set: &Giver, need: Need) -> Vec<Ordering> {
        let (earlier, _) = self.candidate.split_at(&self.timeline.givers, need.start);
        let replacer = earlier.iter().rfind(|other| other.value != set.value);
        replacer.map_or_else(Vec::new, |other| {
            vec![Before(other.end, set.start), Before(need.end, other.start)]
        })
    }

    /// For each source of the value, an ordering without which it cannot give it at the need's start.
    fn ways_to_give(&self, need: Need) -> Vec<Ordering> {
        let mut ways = Vec::new();
        if self.timeline.initial == Some(need.condition.value) {
            let loss = |giver: &Giver| match giver.value == need.condition.value {
                true => (!giver.lasts).then_some(giver.end),
                false => Some(giver.start),
            };
            let first_loss = self
                .timeline
                .givers
                .iter()
                .filter_map(loss)
                .min_by_key(|&event| self.candidate.moment(event));
            ways.extend(first_loss.map(|event| Before(need.start, event)));
        }
        for giver in self.givers_of(need) {
            if self.candidate.is_sooner(need.start, giver.start) {
                ways.push(Before(giver.start, need.start));
            } else if giver.lasts {
                ways.extend(self.ways_to_restore(giver, need));
            } else {
                ways.push(Before(need.start, giver.end));
            }
        }
        ways
    }

    /// The value ran out during the need. Either the need moves off that moment, or another source
    /// gives the value past it.
    fn ways_to_bridge(&self, need: Need) -> Vec<Ordering> {
        let (gap, time) = (self.lost_at, |event| self.candidate.time.earliest(event));
        let mut ways = vec![NoLater(need.end, gap), Before(gap, need.start)];
        for giver in self.givers_of(need) {
            if time(giver.start) > time(gap) {
                ways.push(NoLater(giver.start, gap));
            } else if giver.lasts {
                ways.extend(self.ways_to_restore(giver, need));
            } else {
                ways.push(Earlier(gap, giver.end));
            }
        }
        ways
    }

    /// The variable has the forbidden value. One source of it must come later, or be gone by then.
    fn ways_to_withhold(&self, need: Need) -> Vec<Ordering> {
        if let (None, Some(tell)) = (self.kept_by, self.telling.first()) {
            return vec![Before(need.end, tell.start), Before(tell.end, need.start)];
        }
        let mut ways = Vec::from_iter(self.kept_by.map(|set| Before(need.end, set.start)));
        for giver in &self.timeline.givers {
            match (self.kept_by, giver.value == need.condition.value) {
                (Some(set), false) if self.candidate.is_sooner(giver.start, set.start) => {
                    ways.push(Before(set.end, giver.start))
                }
                (_, false) => ways.push(Before(giver.start, need.start)),
                // The world's own value goes when a tell of it ends; a set's does not.
                (None, true) if !giver.lasts => ways.push(Before(giver.end, need.start)),
                (_, true) => {}
            }
        }
        ways
    }
}

fn open(need: Need, resolvers: Vec<Ordering>) -> Finding {
    (Trouble::Open { ask: need.id, condition: need.condition }, resolvers)
}
