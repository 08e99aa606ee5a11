//! The least change of one written bound with which there is a plan. Planning confirms each.

use std::collections::BTreeSet;

use super::durations::Durations;
use super::words::Blame;
use crate::motion::Router;
use crate::plan::{Easing, History, Problem, Side};
use crate::planners::conddb::Conddb;
use crate::planners::fallbacks;
use crate::planners::shared::{Measure, Reason, Selection, Task};
use crate::source::Span;
use crate::temporal::{Bounds, Conflict, Lag, Time};
use crate::tpn::EpisodeId;

/// How many bounds are tried.
const SUSPECTS: usize = 6;
/// The work that all the trials may do, beyond what the failed search took, and one trial.
const EFFORT: u64 = 200_000;
const TRIAL_SHARE: u64 = 3;

/// One end of a written bound.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Suspect {
    pub(super) span: Span,
    written: Bounds,
    pub(super) side: Side,
    /// No change outside this range mends the mission.
    changes: Bounds,
}

pub(super) struct Mend {
    pub(super) suspect: Suspect,
    change: Time,
    /// Whether a smaller change of that bound is ruled out.
    pub(super) is_least: bool,
    /// Why the plan that it allows needs all of it, with the bound as written.
    pub(super) clash: Conflict<Reason>,
}

impl Suspect {
    pub(super) fn value(&self, change: Time) -> Time {
        match self.side {
            Side::Lower => self.written.lower - change,
            Side::Upper => self.written.upper + change,
        }
    }

    fn easing(&self, change: Time) -> Easing {
        let eased = match self.side {
            Side::Lower => Bounds { lower: self.value(change), ..self.written },
            Side::Upper => Bounds { upper: self.value(change), ..self.written },
        };
        Easing { span: self.span, written: self.written, eased }
    }

    /// Whether `lag` is this bound.
    fn is(&self, problem: Problem, lag: &Lag<Reason>) -> bool {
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

impl Mend {
    pub(super) fn value(&self) -> Time {
        self.suspect.value(self.change)
    }
}

/// The bounds to try, in order. Where the program's bounds clash by themselves, they say which can
/// help and by how much. Otherwise the deadlines around what is blamed come first, and any other
/// deadline next unless the blame `is_whole`.
pub(super) fn suspects(
    problem: Problem,
    durations: &Durations,
    blame: &Blame,
    is_whole: bool,
) -> Vec<Suspect> {
    let network = problem.network;
    let written = |id: EpisodeId, side, least| {
        let (span, written) = (network[id].bounds_span, network[id].bounds);
        let most = if side == Side::Lower { written.lower } else { Time::INFINITY };
        let suspect =
            Suspect { span, written, side, changes: Bounds { lower: least, upper: most } };
        problem.source.text()[span.start..].starts_with('[').then_some(suspect)
    };
    let mut suspects = Vec::new();
    if durations.of(EpisodeId::ROOT).is_empty() {
        let mut ways = Vec::new();
        for (id, curve) in durations.ways_out() {
            let Bounds { lower, upper } = network[id].bounds;
            let ranges = || curve.pieces().iter().map(|piece| piece.range);
            ways.extend(
                ranges().find(|it| it.lower > upper).map(|it| (it.lower - upper, Side::Upper, id)),
            );
            ways.extend(
                ranges().rfind(|it| it.upper < lower).map(|it| (lower - it.upper, Side::Lower, id)),
            );
        }
        ways.sort_unstable();
        suspects.extend(ways.into_iter().filter_map(|(least, side, id)| written(id, side, least)));
    } else {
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
    let mut seen = BTreeSet::new();
    suspects.retain(|it| {
        it.value(Time::ZERO).is_finite()
            && !it.changes.is_empty()
            && seen.insert((it.span, it.side))
    });
    suspects.truncate(SUSPECTS);
    suspects
}

/// Of the `suspects`, the first that needs the least change, as far as a bounded effort can tell.
pub(super) fn least(
    task: Task,
    suspects: &[Suspect],
    work: u64,
    router: &mut Router,
) -> Option<Mend> {
    let setup = task.problem.network.episodes().len() as u64;
    let effort = EFFORT + work + 8 * setup;
    let mut trials = Trials { task, router, effort, setup, each: effort / TRIAL_SHARE };
    let mut best = None::<Mend>;
    for &suspect in suspects {
        let upper = best.as_ref().map_or(Time::INFINITY, |best| best.change - Time::TICK);
        let changes = suspect.changes.intersect(Bounds { lower: Time::ZERO, upper });
        best = trials.narrow(suspect, changes).or(best);
    }
    best
}

struct Trials<'a, 'r, 'w> {
    task: Task<'a>,
    router: &'r mut Router<'w>,
    /// As work: what is left, what a trial takes before its first, and the most for one trial.
    effort: u64,
    setup: u64,
    each: u64,
}

impl Trials<'_, '_, '_> {
    /// Each plan that is found says how much of the change it needs. The next trial is just below
    /// that, which is likely to end the matter, or else halfway down, which bounds the trials.
    fn narrow(&mut self, suspect: Suspect, mut changes: Bounds) -> Option<Mend> {
        let (mut best, mut is_sure, mut round) = (None, true, 0);
        while !changes.is_empty() && self.effort > self.setup && !self.task.budget.is_spent() {
            let change = match round {
                0 if changes.lower > Time::TICK => changes.lower,
                _ if best.is_none() || round % 2 == 1 => changes.upper,
                _ => Time::from_ticks(changes.lower.ticks().midpoint(changes.upper.ticks())),
            };
            match self.plan(suspect, change) {
                Ok(selection) => {
                    let mend = self.tighten(suspect, &selection)?;
                    (changes.upper, best) = (mend.change - Time::TICK, Some(mend));
                }
                Err(is_proven) if change == changes.upper => {
                    return best.map(|best| Mend { is_least: is_sure && is_proven, ..best });
                }
                Err(is_proven) => {
                    (changes.lower, is_sure) = (change + Time::TICK, is_sure && is_proven)
                }
            }
            round += 1;
        }
        best.map(|best| Mend { is_least: is_sure && changes.is_empty(), ..best })
    }

    /// The error says whether there is proven to be no plan.
    fn plan(&mut self, suspect: Suspect, change: Time) -> Result<Selection, bool> {
        let Task { problem, .. } = self.task;
        let history = &History { eased: Some(suspect.easing(change)), ..problem.history.clone() };
        let is_open_ended = !change.is_finite() && suspect.side == Side::Upper;
        let task = Task {
            problem: Problem { history, ..problem },
            measure: if is_open_ended { Measure::Makespan } else { Measure::Fallbacks },
            banned: &BTreeSet::new(),
            most_work: self.each.min(self.effort),
            ..self.task
        };
        let outcome = fallbacks::select(&Conddb, task, self.router);
        self.effort = self.effort.saturating_sub(outcome.work + self.setup);
        outcome.best.or(Err(outcome.is_proven))
    }

    /// The least change with which `selection` is consistent: each clash says how much more it takes.
    fn tighten(&self, suspect: Suspect, selection: &Selection) -> Option<Mend> {
        let problem = self.task.problem;
        let mut lags = selection.lags(problem);
        let mut mend = Mend { suspect, change: Time::ZERO, is_least: false, clash: Vec::new() };
        let ease = |lags: &mut [Lag<Reason>], by: Time| {
            lags.iter_mut()
                .filter(|lag| suspect.is(problem, lag))
                .for_each(|lag| lag.delay = lag.delay - by);
        };
        while let Err(mut clash) = selection.schedule(&lags) {
            let gap: Time = clash.iter().map(|lag| lag.delay).sum();
            let uses = clash.iter().filter(|lag| suspect.is(problem, lag)).count() as i64;
            let more = Time::from_ticks((gap.ticks() + uses - 1).checked_div(uses)?);
            ease(&mut clash, -mend.change);
            ease(&mut lags, more);
            (mend.change, mend.clash) = (mend.change + more, clash);
        }
        (mend.change > Time::ZERO).then_some(mend)
    }
}
