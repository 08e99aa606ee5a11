//! Clashes of time in words: what some steps need, and what they are allowed.

use std::collections::BTreeSet;

use super::durations::Durations;
use super::writer::{Topic, Writer};
use crate::plan::Side;
use crate::planning::methods::{Impossible, Reason};
use crate::temporal::{Bounds, Lag, Time};
use crate::tpn::{EpisodeId, Kind};

/// Of more steps than this in a cycle, only enough are blamed to make the clash.
const FEW_STEPS: usize = 6;

/// Written bounds, each with the time that it gives or takes.
type Shares = Vec<(Time, EpisodeId)>;

fn end(bounds: Bounds, side: Side) -> Time {
    if side == Side::Lower { bounds.lower } else { bounds.upper }
}

impl Writer<'_> {
    /// An episode whose range of durations is empty.
    pub(super) fn no_time(&mut self, id: EpisodeId) {
        let (episode, Bounds { lower, upper }) =
            (&self.problem.network[id], self.relaxation[id].duration);
        let [mut needs, mut limits] = Default::default();
        self.shares(id, Side::Lower, &mut needs);
        self.shares(id, Side::Upper, &mut limits);
        self.blame_bounds(needs, limits, lower - upper);
        let is_uneven = matches!(episode.kind, Kind::Parallel)
            && lower > episode.bounds.lower
            && upper < episode.bounds.upper;
        let line = self.line(id);
        let words = match is_uneven {
            true => format!(
                "the threads from line {line} must end together, but one takes at least {lower} s and another at most {upper} s (`all` lets them end apart)"
            ),
            false => format!("{} needs {lower} s, but is allowed {upper} s", self.name(id)),
        };
        self.say(words, Topic::Time);
    }

    /// Blames a cycle of constraints, and returns its words.
    pub(super) fn clash(&mut self, cycle: &[Lag<Reason>]) -> String {
        let network = self.problem.network;
        let (mut needed, mut allowed, mut legs) = (Time::ZERO, Time::ZERO, Vec::new());
        let [mut needs, mut limits]: [Shares; 2] = Default::default();
        for &Lag { delay, reason, .. } in cycle {
            needed += delay.max(Time::ZERO);
            allowed += (-delay).max(Time::ZERO);
            match reason {
                Reason::Steps(first, last) if delay != Time::ZERO => {
                    let (side, time, shares) = match delay > Time::ZERO {
                        true => (Side::Lower, delay, &mut needs),
                        false => (Side::Upper, -delay, &mut limits),
                    };
                    if first == last && time == end(network[first].bounds, side) {
                        shares.push((time, first));
                        continue;
                    }
                    let siblings =
                        network[first].parent.map(|parent| &network[parent].children[..]);
                    let steps = siblings.unwrap_or(&[EpisodeId::ROOT]).iter().copied();
                    steps
                        .filter(|it| (first..=last).contains(it))
                        .for_each(|it| self.shares(it, side, shares));
                }
                Reason::Constraint(index) => {
                    self.blame.constraints.push(index);
                    self.blame.spans.push(network.constraints[index as usize].span);
                }
                Reason::Travel(stay) => {
                    self.line(stay);
                    legs.extend(network[stay].stay().map(|stay| (delay, stay.region.as_str())));
                }
                _ => {}
            }
        }
        let gap = if needs.len() > FEW_STEPS { needed - allowed } else { Time::ZERO };
        self.blame_bounds(needs, limits, gap);
        let turns = self.orderings(cycle);
        let travel = match legs[..] {
            [] => String::new(),
            [(_, region), ..] if allowed == Time::ZERO => {
                return format!(
                    "a vehicle would have to be in {region} and somewhere else at once"
                );
            }
            [(time, region)] => format!(", {time} s of it to travel to {region}"),
            _ => {
                format!(", {} s of it to travel", legs.iter().map(|&(time, _)| time).sum::<Time>())
            }
        };
        format!("these steps need at least {needed} s{turns}{travel}, but are allowed {allowed} s")
    }

    /// Blames the steps that a cycle puts in order, and names the variables that they take turns at.
    pub(super) fn orderings(&mut self, cycle: &[Lag<Reason>]) -> String {
        let (network, mut names) = (self.problem.network, BTreeSet::new());
        for lag in
            cycle.iter().filter(|it| matches!(it.reason, Reason::Ordering(_) | Reason::Route(_)))
        {
            self.events([lag.from, lag.to]);
            let [first, second] =
                [lag.from, lag.to].map(|it| network.get(EpisodeId::of(it))?.tell());
            names.extend(
                first.and(second).map(|it| format!("`{}`", network.names.variable(it.variable))),
            );
        }
        match names.is_empty() {
            true => String::new(),
            false => format!(" as they take turns at {}", Vec::from_iter(names).join(" and ")),
        }
    }

    /// An episode that the program's bounds leave no duration.
    pub(super) fn no_duration(&mut self, id: EpisodeId, durations: &Durations) {
        let network = self.problem.network;
        let (bounds, content) = (self.problem.bounds_now(id), durations.content(id));
        let mut empty =
            network[id].children.iter().filter(|&&it| durations.of(it).is_empty()).peekable();
        if self.relaxation.rules_out(id) {
            return self.impossible(id);
        } else if content.is_empty() && empty.peek().is_some() {
            self.has_alternatives |= network[id].is_decision();
            let count = if network[id].is_decision() { usize::MAX } else { 1 };
            return empty.take(count).for_each(|&inner| self.no_duration(inner, durations));
        }
        let words = if content.is_empty() {
            let threads = durations.uneven_threads(id);
            let lines: Vec<_> = threads.into_iter().map(|it| self.line(it)).collect();
            let lines = lines.join(", ");
            format!(
                "the threads from lines {lines} cannot end together, whichever branches they take (`all` lets them end apart)"
            )
        } else {
            self.blame.spans.push(network[id].bounds_span);
            let ranges = || content.pieces().iter().map(|piece| piece.range);
            let shorter = ranges()
                .rfind(|it| it.upper < bounds.lower)
                .map(|it| format!("at most {} s", it.upper));
            let longer = ranges()
                .find(|it| it.lower > bounds.upper)
                .map(|it| format!("at least {} s", it.lower));
            let takes = Vec::from_iter(shorter.into_iter().chain(longer)).join(" or ");
            format!("{} takes {takes}, but must lie in {bounds}", self.name(id))
        };
        self.say(words, Topic::Time);
    }

    /// Blames an episode, and names it.
    fn name(&mut self, id: EpisodeId) -> String {
        let (line, is_block) = (self.line(id), !self.problem.network[id].children.is_empty());
        match id {
            EpisodeId::ROOT => "the mission".to_owned(),
            _ => format!("the {} on line {line}", if is_block { "block" } else { "step" }),
        }
    }

    /// The written bounds that one end of an episode's range of durations comes from.
    fn shares(&mut self, id: EpisodeId, side: Side, shares: &mut Shares) {
        let (episode, relaxation) = (&self.problem.network[id], self.relaxation);
        let limit = |id: EpisodeId| end(relaxation[id].duration, side);
        let mut possible = episode.children.iter().copied().filter(|&it| !relaxation.rules_out(it));
        if limit(id) == end(Bounds::ANY, side) {
        } else if limit(id) == end(episode.bounds, side) {
            shares.push((limit(id), id));
        } else if matches!(episode.kind, Kind::Parallel | Kind::Decision(_)) {
            let decisive = possible.find(|&child| limit(child) == limit(id));
            decisive.into_iter().for_each(|child| self.shares(child, side, shares));
            // A branch that would have helped, but for an ask.
            let would_help = |it| {
                if side == Side::Lower { limit(it) < limit(id) } else { limit(it) > limit(id) }
            };
            for &branch in
                episode.children.iter().filter(|&&it| episode.is_decision() && would_help(it))
            {
                if relaxation[branch].impossible != Some(Impossible::NoTime) {
                    self.has_alternatives = true;
                    let spans = std::mem::take(&mut self.blame.spans);
                    self.impossible(branch);
                    self.blame.spans = spans;
                }
            }
        } else {
            possible.for_each(|child| self.shares(child, side, shares));
        }
    }

    /// Leaves out the smallest needs while they come to less than `gap`.
    fn blame_bounds(&mut self, mut needs: Shares, limits: Shares, mut gap: Time) {
        needs.sort_unstable_by(|a, b| b.cmp(a));
        while let Some((time, _)) = needs.pop_if(|&mut (time, _)| time < gap) {
            gap = gap - time;
        }
        for (_, id) in needs.into_iter().chain(limits) {
            self.blame.episodes.push(id);
            self.blame.spans.push(self.problem.network[id].bounds_span);
        }
    }
}
