//! The written bounds whose change might give a mission a plan.

use std::collections::{BTreeSet, HashMap};

use super::durations::Durations;
use super::writer::Blame;
use crate::plan::{Easing, Problem, Side};
use crate::planning::methods::Reason;
use crate::source::Span;
use crate::temporal::{Bounds, Lag, Time};
use crate::tpn::EpisodeId;

/// How many are tried.
const MOST: usize = 6;

/// One end of a written bound.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Suspect {
    pub(super) span: Span,
    written: Bounds,
    pub(super) side: Side,
    /// No change outside this range mends the mission.
    pub(super) changes: Bounds,
}

impl Suspect {
    pub(super) fn value(&self, change: Time) -> Time {
        match self.side {
            Side::Lower => self.written.lower - change,
            Side::Upper => self.written.upper + change,
        }
    }

    pub(super) fn easing(&self, change: Time) -> Easing {
        let eased = match self.side {
            Side::Lower => Bounds { lower: self.value(change), ..self.written },
            Side::Upper => Bounds { upper: self.value(change), ..self.written },
        };
        Easing { span: self.span, written: self.written, eased }
    }

    /// Whether `lag` is this bound.
    pub(super) fn is(&self, problem: Problem, lag: &Lag<Reason>) -> bool {
        let (bound, from) = match lag.reason {
            Reason::Steps(id, _) => {
                ((problem.network[id].bounds_span, problem.network[id].bounds), id.start())
            }
            Reason::Constraint(index) => {
                let constraint = &problem.network.constraints[index as usize];
                ((constraint.span, constraint.bounds), constraint.from)
            }
            _ => return false,
        };
        bound == (self.span, self.written) && (lag.from == from) == (self.side == Side::Lower)
    }
}

/// The bounds to try, in order. Where the program's bounds clash by themselves, they say which can
/// help and by how much. Otherwise the deadlines around what is blamed come first, and any other
/// deadline next unless the blame `is_whole`.
pub(super) fn find(
    problem: Problem,
    durations: &Durations,
    blame: &Blame,
    is_whole: bool,
) -> Vec<Suspect> {
    let network = problem.network;
    let written = |id: EpisodeId, side, least| {
        let (span, written) = (network[id].bounds_span, network[id].bounds);
        let most = if side == Side::Lower { written.lower } else { Time::INFINITY };
        let changes = Bounds { lower: least, upper: most };
        (network[id].bounds_written == 1).then_some(Suspect { span, written, side, changes })
    };
    let ways = nearest_ways_out(problem, durations).into_iter();
    let mut suspects: Vec<_> =
        ways.filter_map(|(least, side, id)| written(id, side, least)).collect();
    if suspects.is_empty() {
        let around: BTreeSet<_> =
            blame.episodes.iter().flat_map(|&id| network.ancestry(id)).collect();
        suspects.extend(around.iter().filter_map(|&id| written(id, Side::Upper, Time::TICK)));
        for constraint in
            blame.constraints.iter().map(|&index| &network.constraints[index as usize])
        {
            let (span, written, changes) =
                (constraint.span, constraint.bounds, Bounds::at_least(Time::TICK));
            suspects.extend([Side::Upper, Side::Lower].map(|side| Suspect {
                span,
                written,
                side,
                changes,
            }));
        }
        let blocks = network.episodes().filter(|(_, it)| !is_whole && !it.children.is_empty());
        suspects.extend(blocks.filter_map(|(id, _)| written(id, Side::Upper, Time::TICK)));
        suspects.extend(around.iter().filter_map(|&id| written(id, Side::Lower, Time::TICK)));
    }

    let (uses, mut seen) = (uses(problem), BTreeSet::new());
    suspects.retain_mut(|suspect| {
        let uses = &uses[&suspect.span];
        // Each use of a bound may give a little. But one number cannot stand for several.
        suspect.changes.lower = if uses.len() > 1 { Time::TICK } else { suspect.changes.lower };
        suspect.value(Time::ZERO).is_finite()
            && !suspect.changes.is_empty()
            && seen.len() < MOST
            && uses.iter().all(|&bounds| bounds == suspect.written)
            && seen.insert((suspect.span, suspect.side))
    });
    suspects
}

/// If the program's bounds leave no duration, each change of one episode's that would, least first.
fn nearest_ways_out(problem: Problem, durations: &Durations) -> Vec<(Time, Side, EpisodeId)> {
    let mut ways = Vec::new();
    if durations.of(EpisodeId::ROOT).is_empty() {
        for (id, curve) in durations.ways_out() {
            let Bounds { lower, upper } = problem.network[id].bounds;
            let ranges = || curve.pieces().iter().map(|piece| piece.range);
            ways.extend(
                ranges().find(|it| it.lower > upper).map(|it| (it.lower - upper, Side::Upper, id)),
            );
            ways.extend(
                ranges().rfind(|it| it.upper < lower).map(|it| (lower - it.upper, Side::Lower, id)),
            );
        }
    }
    ways.sort_unstable();
    ways
}

/// What each pair of written bounds comes to, in every call and round.
fn uses(problem: Problem) -> HashMap<Span, Vec<Bounds>> {
    let steps = problem.network.episodes().filter(|(_, episode)| episode.bounds_written > 0);
    let constraints = problem.network.constraints.iter().map(|it| (it.span, it.bounds));
    let mut uses = HashMap::<_, Vec<_>>::new();
    for (span, bounds) in steps.map(|(_, it)| (it.bounds_span, it.bounds)).chain(constraints) {
        uses.entry(span).or_default().push(bounds);
    }
    uses
}
