//! What the executive must still know after a crash. It changes only through facts, and the
//! journal is a list of those, so their JSON is a stored format.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use crate::executive::{Order, Phase, Submission};
use crate::lang::Library;
use crate::plan::Objective;
use crate::temporal::{EventId, Time};
use crate::tpn::{Call, EpisodeId};
use crate::world::{Point, Pose, Reading, State};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Fact {
    /// `is_set` if a `set` gave the value.
    Value {
        variable: String,
        value: Option<String>,
        is_set: bool,
    },
    Pose {
        vehicle: String,
        pose: [f64; 3],
        is_parked: bool,
    },
    /// A map has been heard, so the world file's is not the whole truth.
    Mapped,
    /// A mission waits for its first plan, under a number that orders the queue.
    Queued(u64, Submission),
    Dequeued(u64),
    /// A command's agent has yet to confirm its cancel.
    Cancelling(Order),
    Cancelled(String),
    /// This mission is now the current one. The facts below are about it.
    Began(Heading),
    /// What the clock read at its start.
    Origin(Time),
    /// Its network has these threads of added activities, and with them these values of `dist`.
    Extended {
        calls: Vec<Call>,
        distances: Vec<f64>,
    },
    Revised {
        revision: u32,
        branches: BTreeSet<EpisodeId>,
    },
    Happened(Time, Vec<EventId>),
    /// A command's agent has reported success.
    Done(EpisodeId),
    Failed(EpisodeId),
    Overridden(EpisodeId),
    /// The episodes from one to the other were given up, and count as never started.
    Undone(EpisodeId, EpisodeId),
    Ended(Phase, String),
}

/// What it takes to compile the current mission again, to the same network.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Heading {
    pub(crate) submission: Submission,
    pub(crate) objective: Objective,
    pub(crate) distances: Vec<f64>,
    /// Ends the id of each of its commands.
    pub(crate) mark: String,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) libraries: Vec<Library>,
    /// `None` if it has no room for any.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) added: Option<Vec<Call>>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Progress {
    pub(crate) origin: Option<Time>,
    pub(crate) revision: u32,
    pub(crate) branches: BTreeSet<EpisodeId>,
    pub(crate) executed: BTreeMap<EventId, Time>,
    /// The time of the last event.
    pub(crate) latest: Time,
    /// The episodes that have started and not ended.
    pub(crate) running: BTreeSet<EpisodeId>,
    pub(crate) done: BTreeSet<EpisodeId>,
    pub(crate) failed: BTreeSet<EpisodeId>,
    pub(crate) overridden: BTreeSet<EpisodeId>,
    pub(crate) outcome: Option<(Phase, String)>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Memory {
    /// Without the values that only a tell under way gives.
    pub(crate) state: State,
    pub(crate) set: BTreeSet<String>,
    /// Where each vehicle was last noted, and whether it was to stay there.
    pub(crate) poses: BTreeMap<String, (Pose, bool)>,
    pub(crate) is_mapped: bool,
    pub(crate) queued: BTreeMap<u64, Submission>,
    pub(crate) cancelling: BTreeMap<String, Order>,
    pub(crate) heading: Option<Heading>,
    pub(crate) progress: Progress,
}

impl Fact {
    pub(crate) fn pose(vehicle: &str, Pose { position, yaw }: Pose, is_parked: bool) -> Fact {
        Fact::Pose { vehicle: vehicle.to_owned(), pose: [position.x, position.y, yaw], is_parked }
    }
}

impl Memory {
    pub(crate) fn apply(&mut self, fact: Fact) {
        let progress = &mut self.progress;
        match fact {
            Fact::Value { variable, value, is_set } => {
                self.set.remove(&variable);
                self.set.extend(is_set.then(|| variable.clone()));
                self.state.put(Reading { variable, value });
            }
            Fact::Pose { vehicle, pose: [x, y, yaw], is_parked } => {
                self.poses.insert(vehicle, (Pose { position: Point::new(x, y), yaw }, is_parked));
            }
            Fact::Mapped => self.is_mapped = true,
            Fact::Queued(number, submission) => drop(self.queued.insert(number, submission)),
            Fact::Dequeued(number) => drop(self.queued.remove(&number)),
            Fact::Cancelling(order) => drop(self.cancelling.insert(order.id.clone(), order)),
            Fact::Cancelled(id) => drop(self.cancelling.remove(&id)),
            Fact::Began(heading) => {
                (self.heading, *progress) = (Some(heading), Progress::default())
            }
            Fact::Origin(origin) => progress.origin = Some(origin),
            Fact::Extended { calls, distances } => {
                if let Some(heading) = &mut self.heading {
                    (heading.added, heading.distances) = (Some(calls), distances);
                }
            }
            Fact::Revised { revision, branches } => {
                (progress.revision, progress.branches) = (revision, branches)
            }
            Fact::Happened(time, events) => progress.add(time, events),
            Fact::Done(id) => progress.done.extend([id]),
            Fact::Failed(id) => progress.failed.extend([id]),
            Fact::Overridden(id) => progress.overridden.extend([id]),
            Fact::Undone(first, last) => {
                let is_kept = |id: &EpisodeId| !(first..=last).contains(id);
                progress.executed.retain(|&event, _| is_kept(&EpisodeId::of(event)));
                progress.running.retain(is_kept);
                progress.overridden.retain(is_kept);
            }
            Fact::Ended(phase, detail) => progress.outcome = Some((phase, detail)),
        }
    }

    /// Facts that make an empty memory into this one.
    pub(crate) fn facts(&self) -> Vec<Fact> {
        let value = |Reading { variable, value }| {
            let is_set = self.set.contains(&variable);
            Fact::Value { variable, value, is_set }
        };
        let mut facts: Vec<_> = self.state.readings().map(value).collect();
        facts.extend(self.poses.iter().map(|(name, &(pose, stays))| Fact::pose(name, pose, stays)));
        facts.extend(self.is_mapped.then_some(Fact::Mapped));
        facts.extend(self.queued.iter().map(|(&number, sent)| Fact::Queued(number, sent.clone())));
        facts.extend(self.cancelling.values().cloned().map(Fact::Cancelling));
        if let Some(heading) = &self.heading {
            facts.push(Fact::Began(heading.clone()));
            self.progress.tell(&mut facts);
        }
        facts
    }
}

impl Progress {
    fn add(&mut self, time: Time, events: Vec<EventId>) {
        self.latest = self.latest.max(time);
        for event in events {
            self.executed.insert(event, time);
            let id = EpisodeId::of(event);
            match self.executed.contains_key(&id.end()) {
                true => self.running.remove(&id),
                false => self.running.insert(id),
            };
        }
    }

    fn tell(&self, facts: &mut Vec<Fact>) {
        facts.extend(self.origin.map(Fact::Origin));
        facts.push(Fact::Revised { revision: self.revision, branches: self.branches.clone() });
        let mut by_time = BTreeMap::from([(self.latest, Vec::new())]);
        for (&event, &time) in &self.executed {
            by_time.entry(time).or_default().push(event);
        }
        facts.extend(by_time.into_iter().map(|(time, events)| Fact::Happened(time, events)));
        facts.extend(self.done.iter().copied().map(Fact::Done));
        facts.extend(self.failed.iter().copied().map(Fact::Failed));
        facts.extend(self.overridden.iter().copied().map(Fact::Overridden));
        facts.extend(self.outcome.clone().map(|(phase, detail)| Fact::Ended(phase, detail)));
    }

    pub(crate) fn has_happened(&self, event: EventId) -> bool {
        self.executed.contains_key(&event)
    }
}
