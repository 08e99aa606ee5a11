//! What the executive must still know after a crash. It changes only through facts, and the
//! journal is a list of those, so their JSON is a stored format.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::executive::{Order, Phase, Submission};
use crate::lang::Library;
use crate::plan::Objective;
use crate::temporal::{EventId, Time};
use crate::tpn::{Call, EpisodeId, Renumbering, StepId, Trace, Unfolding};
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
    /// Only format 1 has this fact.
    Extended {
        calls: Vec<Call>,
        distances: Vec<f64>,
    },
    /// Its network is now the one that this unfolding gives. The episodes are numbered afresh, so
    /// all that was said of them is forgotten, and the facts that follow say it again.
    Unfolded(Unfolding),
    /// These events of a finite mission have been let go. They have their numbers in the template.
    Retired(Vec<(u64, Time)>),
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
    /// These episodes have been stopped before their ends.
    Halted(Vec<EpisodeId>),
    /// An episode runs the cleanups that it owes, and then ends in this way and for this reason.
    Stopping(EpisodeId),
    Ending(StepId, Phase, String),
    /// The body of an `interrupted by` has been stopped for its handler.
    Suspended(EpisodeId),
    /// Whether an `interrupted by` has seen its condition false since it last reacted.
    Armed(StepId, bool),
    /// A step counts as over, though it did not reach its end.
    CutOff(StepId),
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
    /// `None` if it has no room for added activities. Only in format 1 does it list any.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) added: Option<Vec<Call>>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Progress {
    pub(crate) origin: Option<Time>,
    pub(crate) revision: u32,
    /// The time of the last event.
    pub(crate) latest: Time,
    /// What settles the network that the episodes below belong to. With `None`, the heading does.
    pub(crate) unfolding: Option<Unfolding>,
    pub(crate) branches: BTreeSet<EpisodeId>,
    pub(crate) trace: Trace,
    /// The episodes that have started, and have neither ended nor been halted.
    pub(crate) running: BTreeSet<EpisodeId>,
    halted: BTreeSet<EpisodeId>,
    pub(crate) overridden: BTreeSet<EpisodeId>,
    /// How each step that is being stopped will end, and why.
    pub(crate) endings: BTreeMap<StepId, (Phase, String)>,
    /// The `interrupted by` steps that wait for their conditions to be false.
    pub(crate) disarmed: BTreeSet<StepId>,
    /// The events that have been let go, which published plans still list.
    pub(crate) retired: Arc<Vec<(u64, Time)>>,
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
            Fact::Done(id) => progress.trace.done.extend([id]),
            Fact::Failed(id) => progress.trace.failed.extend([id]),
            Fact::Overridden(id) => progress.overridden.extend([id]),
            Fact::Undone(first, last) => {
                let is_kept = |id: &EpisodeId| !(first..=last).contains(id);
                progress.trace.executed.retain(|&event, _| is_kept(&EpisodeId::of(event)));
                progress.running.retain(is_kept);
                progress.halted.retain(is_kept);
                progress.overridden.retain(is_kept);
            }
            Fact::Unfolded(unfolding) => progress.start_afresh(unfolding),
            Fact::Retired(events) => Arc::make_mut(&mut progress.retired).extend(events),
            Fact::Halted(ids) => {
                progress.halted.extend(ids);
                progress.running.retain(|id| !progress.halted.contains(id));
            }
            Fact::Stopping(id) => progress.trace.stopping.extend([id]),
            Fact::Ending(step, phase, why) => progress.endings.extend([(step, (phase, why))]),
            Fact::Suspended(id) => progress.trace.suspended.extend([id]),
            Fact::Armed(step, true) => _ = progress.disarmed.remove(&step),
            Fact::Armed(step, false) => progress.disarmed.extend([step]),
            Fact::CutOff(step) => progress.trace.cut_off.extend([step]),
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
            self.trace.executed.insert(event, time);
            let id = EpisodeId::of(event);
            match self.trace.has_happened(id.end()) {
                true => self.running.remove(&id),
                false => self.running.insert(id),
            };
        }
    }

    fn start_afresh(&mut self, unfolding: Unfolding) {
        self.endings.retain(|step, _| unfolding.is_stopping(step));
        (self.branches, self.trace, self.running, self.halted, self.overridden) =
            Default::default();
        self.unfolding = Some(unfolding);
    }

    /// What it says of single episodes, for another network of the mission.
    pub(crate) fn renumbered(&self, map: Renumbering) -> Progress {
        let executed = map.executed(|event| self.trace.executed.get(&event).copied());
        let begun = executed.keys().map(|&event| EpisodeId::of(event));
        let running = begun.filter(|id| !executed.contains_key(&id.end())).collect();
        let (done, failed) = (
            map.episodes(&self.trace.done),
            &map.episodes(&self.trace.failed) | map.new.failed_earlier(),
        );
        Progress {
            trace: Trace { executed, done, failed, ..Trace::default() },
            running,
            overridden: map.episodes(&self.overridden),
            ..Progress::default()
        }
    }

    /// The facts that say what has happened to single episodes.
    pub(crate) fn episode_facts(&self) -> Vec<Fact> {
        let Trace { executed, done, failed, stopping, suspended, cut_off } = &self.trace;
        let mut by_time = BTreeMap::from([(self.latest, Vec::new())]);
        for (&event, &time) in executed {
            by_time.entry(time).or_default().push(event);
        }
        let mut facts: Vec<_> =
            by_time.into_iter().map(|(time, events)| Fact::Happened(time, events)).collect();
        facts.extend(done.iter().copied().map(Fact::Done));
        facts.extend(failed.iter().copied().map(Fact::Failed));
        facts.extend(self.overridden.iter().copied().map(Fact::Overridden));
        facts.extend(
            (!self.halted.is_empty()).then(|| Fact::Halted(self.halted.iter().copied().collect())),
        );
        facts.extend(stopping.iter().copied().map(Fact::Stopping));
        facts.extend(suspended.iter().copied().map(Fact::Suspended));
        facts.extend(cut_off.iter().cloned().map(Fact::CutOff));
        facts
    }

    fn tell(&self, facts: &mut Vec<Fact>) {
        facts.extend(self.origin.map(Fact::Origin));
        facts.extend(self.unfolding.clone().map(Fact::Unfolded));
        facts.push(Fact::Revised { revision: self.revision, branches: self.branches.clone() });
        facts.extend(self.episode_facts());
        facts.extend(
            self.endings
                .clone()
                .into_iter()
                .map(|(step, (phase, why))| Fact::Ending(step, phase, why)),
        );
        facts.extend(self.disarmed.iter().map(|step| Fact::Armed(step.clone(), false)));
        facts.extend((!self.retired.is_empty()).then(|| Fact::Retired(self.retired.to_vec())));
        facts.extend(self.outcome.clone().map(|(phase, detail)| Fact::Ended(phase, detail)));
    }
}
