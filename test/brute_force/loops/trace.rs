//! What a run looks like from outside, whether the reference interpreter or `simulate` made it.

use std::collections::BTreeSet;
use std::fmt;

use rmpl_planner::Simulation;
use serde::Deserialize;

use super::scenario::{Micros, SECOND, StepId, seconds};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Event {
    Finish,
    Fail,
    Cancel,
    Start,
    Replan,
}

/// Entries sort by time and then by command, which hides the order of threads within an instant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Entry {
    pub(super) time: Micros,
    pub(super) command: StepId,
    pub(super) event: Event,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Outcome {
    Succeeded,
    Failed,
    /// It was still going round its loops, long after the last event.
    Endless,
    /// It came to a point from which the language allows more than one run.
    Undetermined(Ambiguity),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Ambiguity {
    /// Independent things happened at one instant, and their order matters.
    Tie,
    /// The condition of an `interrupted by` is due a reaction at the instant that its body ends.
    InterruptAsBodyEnds,
    /// A body's own `set` calls for a reaction, and another `set` or a wait follows at once.
    ReactionWithinInstant,
    /// A condition came true and went false again while a handler kept its step from reacting.
    ConditionPassedDuringHandler,
}

pub(super) struct Trace {
    pub(super) entries: Vec<Entry>,
    pub(super) outcome: Outcome,
    /// For an endless run, this is when it was given up.
    pub(super) end: Micros,
}

#[derive(Deserialize)]
struct Document {
    log: Vec<Line>,
}

#[derive(Deserialize)]
struct Line {
    t: f64,
    event: Event,
    id: Option<String>,
    command: Option<String>,
    reason: Option<String>,
}

fn micros(seconds: f64) -> Micros {
    (seconds * SECOND as f64).round() as Micros
}

fn is_endless(reason: &str) -> bool {
    reason.contains("loops for ever")
}

impl Trace {
    /// Reads the JSON of a simulation. An error names an id that was not used for exactly one run.
    pub(super) fn of(simulation: &Simulation) -> Result<Trace, String> {
        let Document { log } = serde_json::from_str(&simulation.to_json()).unwrap();
        let given_up = log.iter().find(|line| line.reason.as_deref().is_some_and(is_endless));
        let given_up = given_up.map(|line| line.t);
        let (mut entries, mut used, mut running) = (Vec::new(), BTreeSet::new(), BTreeSet::new());
        for Line { t, event, id, command, .. } in log {
            let Some((id, name)) = id.zip(command) else { continue };
            let is_sound = match event {
                Event::Start => used.insert(id.clone()) && running.insert(id.clone()),
                _ => running.remove(&id),
            };
            if !is_sound {
                return Err(format!("the id {id} may not {event:?} at {t} s"));
            }
            entries.push(Entry { time: micros(t), command: name[1..].parse().unwrap(), event });
        }
        if !running.is_empty() {
            return Err(format!("{running:?} are left running"));
        }
        let outcome = match simulation.failure() {
            _ if given_up.is_some() => Outcome::Endless,
            None => Outcome::Succeeded,
            Some(why) if is_endless(why.message()) => Outcome::Endless,
            Some(_) => Outcome::Failed,
        };
        Ok(Trace { entries, outcome, end: micros(given_up.unwrap_or(simulation.duration())) })
    }

    /// The entries that are earlier than `time`, sorted.
    pub(super) fn before(&self, time: Micros) -> Vec<Entry> {
        let mut entries = Vec::from_iter(self.entries.iter().copied().filter(|it| it.time < time));
        entries.sort();
        entries
    }
}

impl fmt::Display for Entry {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{:?} of c{} at {} s", self.event, self.command, seconds(self.time))
    }
}
