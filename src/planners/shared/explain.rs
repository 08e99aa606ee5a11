//! Dead ends in words, with the lines of the mission that cause them.

use super::Relaxation;
use super::evidence::{DeadEnd, Reason};
use super::flaws::Trouble;
use super::relaxation::Impossible;
use crate::motion::NoPath;
use crate::plan::{Explanation, Problem};
use crate::source::Span;
use crate::temporal::{Bounds, Conflict, EventId, Time};
use crate::tpn::{Condition, Effect, EpisodeId, Kind, Purpose, Stay};
use crate::world::Model;

/// How many reasons are spelled out.
const TOLD: usize = 3;

/// `mentioned` add their lines where a flaw could not be mended, but no words.
pub(super) fn explain(
    problem: Problem,
    relaxation: &Relaxation,
    dead_ends: &[DeadEnd],
    mentioned: &[DeadEnd],
) -> Explanation {
    let mut writer =
        Writer { problem, relaxation, reasons: Vec::new(), spans: Vec::new(), is_cut_short: false };
    dead_ends.iter().for_each(|dead_end| writer.dead_end(dead_end));
    let message = match (&writer.reasons[..], writer.is_cut_short) {
        ([], _) => "no branch is left to take".to_owned(),
        ([only], _) => only.clone(),
        (several, more) => format!(
            "every alternative fails: {}{}",
            several.join("; "),
            if more { "; and more" } else { "" }
        ),
    };
    if dead_ends.iter().any(|dead_end| matches!(dead_end, DeadEnd::Flaw(_))) {
        mentioned.iter().for_each(|dead_end| writer.dead_end(dead_end));
    }
    Explanation::new(message, problem.source, writer.spans)
}

struct Writer<'a> {
    problem: Problem<'a>,
    relaxation: &'a Relaxation,
    reasons: Vec<String>,
    spans: Vec<Span>,
    is_cut_short: bool,
}

/// One end of a range of durations.
type Side = fn(Bounds) -> Time;
const LEAST: Side = |bounds| bounds.lower;
const MOST: Side = |bounds| bounds.upper;

impl Writer<'_> {
    fn say(&mut self, reason: String) {
        if !self.reasons.contains(&reason) {
            self.is_cut_short |= self.reasons.len() == TOLD;
            self.reasons.extend((!self.is_cut_short).then_some(reason));
        }
    }

    /// Blames an episode, and returns its line.
    fn line(&mut self, id: EpisodeId) -> usize {
        self.spans.push(self.problem.network[id].span);
        self.problem.source.line_of(self.problem.network[id].span)
    }

    /// Blames the episodes of those events that are the mission's own.
    fn events(&mut self, events: [EventId; 2]) {
        let episodes =
            events.into_iter().filter(|&event| event != EventId::ORIGIN).map(EpisodeId::of);
        self.spans.extend(
            episodes.filter_map(|id| self.problem.network.get(id)).map(|episode| episode.span),
        );
    }

    fn dead_end(&mut self, dead_end: &DeadEnd) {
        match *dead_end {
            DeadEnd::Impossible(id) => self.impossible(id),
            DeadEnd::Time(ref conflict) => self.conflict(conflict),
            DeadEnd::Circular(first, second) => {
                self.events([first, second]);
                self.say("steps that must come one after the other, or in different places, are made to overlap".into());
            }
            DeadEnd::Flaw(trouble) => self.trouble(trouble),
            DeadEnd::NoPath(id, why) => self.no_path(id, why),
        }
    }

    fn impossible(&mut self, id: EpisodeId) {
        let estimate = self.relaxation[id];
        let reason = match estimate.impossible {
            None | Some(Impossible::Banned) => return,
            Some(Impossible::Within) => {
                return self.problem.network[id]
                    .children
                    .iter()
                    .for_each(|&child| self.impossible(child));
            }
            Some(Impossible::Failed) => format!("the step on line {} has failed", self.line(id)),
            // A guard that fails only says that the other branch is the one to explain.
            Some(Impossible::Unmet(_)) if self.is_test(id) => return,
            Some(Impossible::Unmet(condition)) => {
                let network = self.problem.network;
                let (earlier, _) = network.tells_around(condition.variable, id);
                let last = earlier.iter().rfind(|tell| network.precedes(tell.start(), id.start()));
                let before = match (
                    last,
                    self.problem.state.get(network.names.variable(condition.variable)),
                ) {
                    (Some(&tell), _) => format!(" after the step on line {}", self.line(tell)),
                    (None, Some(value)) => format!(": it is `{value}`"),
                    (None, None) => ": it has no value".to_owned(),
                };
                format!("nothing brings about {}{before}", self.asked(id, condition))
            }
            Some(Impossible::NoTime) => {
                self.bound(id, LEAST);
                self.bound(id, MOST);
                let Bounds { lower, upper } = estimate.duration;
                let threads = &self.problem.network[id];
                let is_uneven = matches!(threads.kind, Kind::Parallel)
                    && lower > threads.bounds.lower
                    && upper < threads.bounds.upper;
                let line = self.line(id);
                match is_uneven {
                    true => format!(
                        "the threads from line {line} must end together, but one takes at least {lower} s and another at most {upper} s (`all` lets them end apart)"
                    ),
                    false => {
                        format!("the step on line {line} needs {lower} s, but is allowed {upper} s")
                    }
                }
            }
        };
        self.say(reason);
    }

    fn is_test(&self, id: EpisodeId) -> bool {
        let network = self.problem.network;
        let is_trigger = network[id]
            .parent
            .and_then(|parent| network[parent].fallback())
            .is_some_and(|[_, other]| network[other].span == network[id].span);
        is_trigger
            || network[id]
                .ask()
                .is_some_and(|ask| matches!(ask.purpose, Purpose::Guard | Purpose::Watch))
    }

    fn asked(&mut self, ask: EpisodeId, condition: Condition) -> String {
        format!("`{}` on line {}", self.problem.network.names.condition(condition), self.line(ask))
    }

    /// Blames the written bounds that one side of an episode's duration comes from.
    fn bound(&mut self, id: EpisodeId, side: Side) {
        let (episode, limit) = (&self.problem.network[id], side(self.relaxation[id].duration));
        if limit == side(Bounds::ANY) {
            return;
        } else if limit == side(episode.bounds) {
            return self.spans.push(episode.bounds_span);
        }
        let children = episode.children.iter().copied();
        match episode.kind {
            Kind::Parallel => children
                .filter(|&thread| side(self.relaxation[thread].duration) == limit)
                .take(1)
                .for_each(|thread| self.bound(thread, side)),
            _ => children
                .filter(|&child| self.relaxation[child].impossible.is_none())
                .for_each(|child| self.bound(child, side)),
        }
    }

    fn conflict(&mut self, conflict: &Conflict<Reason>) {
        let network = self.problem.network;
        let (mut needed, mut allowed, mut legs) = (Time::ZERO, Time::ZERO, Vec::new());
        for &(delay, reason) in conflict {
            needed += delay.max(Time::ZERO);
            allowed += (-delay).max(Time::ZERO);
            match reason {
                Reason::Steps(first, last) if delay != Time::ZERO => {
                    let siblings = network[first]
                        .parent
                        .map_or(&[EpisodeId::ROOT][..], |parent| &network[parent].children);
                    let steps = siblings.iter().filter(|step| (first..=last).contains(step));
                    steps.for_each(|&step| {
                        self.bound(step, if delay > Time::ZERO { LEAST } else { MOST })
                    });
                }
                Reason::Constraint(span) => self.spans.push(span),
                Reason::Ordering(first, second) => self.events([first, second]),
                Reason::Travel(stay) => {
                    self.line(stay);
                    legs.extend(network[stay].stay().map(|stay| (delay, stay.region.as_str())));
                }
                Reason::Steps(..) | Reason::Structure | Reason::History => {}
            }
        }
        let travel = match legs[..] {
            [] => String::new(),
            [(_, region), ..] if allowed == Time::ZERO => {
                return self.say(format!(
                    "a vehicle would have to be in {region} and somewhere else at once"
                ));
            }
            [(time, region)] => format!(", {time} s of it to travel to {region}"),
            _ => {
                format!(", {} s of it to travel", legs.iter().map(|&(time, _)| time).sum::<Time>())
            }
        };
        self.say(format!(
            "these steps need at least {needed} s{travel}, but are allowed {allowed} s"
        ));
    }

    fn trouble(&mut self, trouble: Trouble) {
        let network = self.problem.network;
        let reason = match trouble {
            Trouble::Clash(first, second) => {
                let Some(tell) = network[first].tell() else { return };
                let name = network.names.variable(tell.variable);
                let what = if tell.effect == Effect::Use {
                    format!("both use `{name}`")
                } else {
                    format!("give `{name}` different values")
                };
                let steps = match [first.min(second), first.max(second)].map(|id| self.line(id)) {
                    [a, b] if a == b => format!("two steps on line {a}"),
                    [a, b] => format!("the steps on lines {a} and {b}"),
                };
                format!("{steps} {what}, and cannot be kept apart")
            }
            Trouble::Threat { ask, condition, tell } => format!(
                "the step on line {} breaks {}",
                self.line(tell),
                self.asked(ask, condition)
            ),
            Trouble::Lapse { ask, condition } => {
                format!("nothing keeps {} true for long enough", self.asked(ask, condition))
            }
            Trouble::Open { ask, .. } if self.is_test(ask) => return,
            Trouble::Open { ask, condition } => {
                format!("nothing makes {} hold when it is needed", self.asked(ask, condition))
            }
        };
        self.say(reason);
    }

    fn no_path(&mut self, id: EpisodeId, why: NoPath) {
        let Some(Stay { vehicle, region, .. }) = self.problem.network[id].stay() else { return };
        let line = self.line(id);
        self.say(match why {
            NoPath::Stuck => format!("{vehicle} cannot leave for {region} (line {line}): it starts against an obstacle, or outside the map or the bounds"),
            NoPath::NoRoom => format!("{vehicle} cannot reach {region} (line {line}): that is too near an obstacle, or outside the map or the bounds"),
            NoPath::Unreachable => format!("{vehicle} cannot reach {region} (line {line}): there is no way wide enough for it and its margin"),
            NoPath::NotFound if self.problem.world.vehicles[vehicle].model == Model::Car => format!("no path was found for {vehicle} to {region} (line {line}), though there may be one; a car is never planned to reverse"),
            NoPath::NotFound | NoPath::Interrupted => format!("no path was found for {vehicle} to {region} (line {line}), though there may be one"),
        });
    }
}
