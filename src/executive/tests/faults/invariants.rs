//! What each form promises of the runs of the commands in it, however the mission ends.
//!
//! The rounds in the ids divide the runs among the instances of a step: one for each round, attempt
//! and handler around it. Each instance is judged on its own runs.

use std::collections::{BTreeMap, BTreeSet};

use super::history::{Ending, History, Run};
use super::program::{Command, Extra, OPEN, Step};
use crate::executive::Phase;

/// The situations that the trials must come to often enough for the checks to mean much.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Case {
    SecondRound,
    SecondAttempt,
    CleanupAfterStop,
    CleanupInCancelledMission,
    CommandRestarts,
    SecondHandler,
    CrashInLaterRound,
    CrashInLaterAttempt,
    CrashInCleanup,
    CrashInHandler,
}

impl Case {
    pub(super) const COUNT: usize = Case::CrashInHandler as usize + 1;
}

/// What the steps around a step say of it.
#[derive(Clone, Copy, Default)]
struct Scope {
    /// How many loops, retries and handlers it is in.
    depth: usize,
    /// Whether it is in the body of an `interrupted by`.
    is_interruptible: bool,
}

struct Judge {
    phase: Phase,
    cases: BTreeSet<Case>,
}

/// Returns the cases that came up, or an error that names a promise which was broken.
pub(super) fn check(
    program: &Step,
    history: &History,
    phase: Phase,
) -> Result<BTreeSet<Case>, String> {
    let (runs, mut judge) =
        (Vec::from_iter(&history.runs), Judge { phase, cases: BTreeSet::new() });
    judge.step(program, &runs, Scope::default())?;
    if phase == Phase::Succeeded && !is_complete(program, &runs, 0) {
        return Err("the mission succeeds with a step left undone".into());
    }
    Ok(judge.cases)
}

fn runs_of<'h>(step: &Step, runs: &[&'h Run]) -> Vec<&'h Run> {
    runs.iter().copied().filter(|run| step.has_command(run.command)).collect()
}

/// The runs by their round at `depth`. An id that lacks that round counts as round 0.
fn by_round<'h>(runs: &[&'h Run], depth: usize) -> BTreeMap<u64, Vec<&'h Run>> {
    let mut rounds = BTreeMap::<_, Vec<_>>::new();
    for &run in runs {
        rounds.entry(run.rounds.get(depth).copied().unwrap_or(0)).or_default().push(run);
    }
    rounds
}

/// Whether all of `earlier` have ended before any of `later` starts.
fn precede(earlier: &[&Run], later: &[&Run]) -> bool {
    earlier.iter().all(|a| later.iter().all(|b| a.last < b.first))
}

fn needs_nothing(command: &Command) -> bool {
    command.extra == Extra::None && command.bounds.1 == OPEN
}

/// Whether a command starts as soon as `step` does, whatever the state and the time.
fn surely_starts(step: &Step) -> bool {
    match step {
        Step::Command(_, command) => command.extra == Extra::None,
        Step::Retry(_, body) => surely_starts(body),
        Step::Sequence(two) | Step::All(two) | Step::Try(two) | Step::Finally(two) => {
            two.iter().all(surely_starts)
        }
        _ => false,
    }
}

/// Whether the runs of one instance of `step` can be all that it had to do.
fn is_complete(step: &Step, runs: &[&Run], depth: usize) -> bool {
    let member = |member: &Step| is_complete(member, &runs_of(member, runs), depth);
    let each_round = |body: &Step| {
        let rounds = by_round(&runs_of(body, runs), depth);
        rounds.values().all(|round| is_complete(body, round, depth + 1))
    };
    match step {
        Step::Command(..) => runs
            .last()
            .is_some_and(|run| matches!(run.ending(), Some(Ending::Finished | Ending::Released))),
        Step::Watching(..) => true,
        Step::Choose(two) | Step::Try(two) | Step::If(_, two) => two.iter().any(member),
        Step::Loop(_, body) => each_round(body),
        Step::Retry(_, body) => {
            let last = by_round(runs, depth).pop_last().unwrap_or_default().1;
            is_complete(body, &last, depth + 1) || is_complete(body, &[], depth + 1)
        }
        Step::Interrupted(_, two) => member(&two[0]) && each_round(&two[1]),
        _ => step.members().iter().all(member),
    }
}

impl Judge {
    fn cover(&mut self, case: Case, has_come_up: bool) {
        self.cases.extend(has_come_up.then_some(case));
    }

    /// Judges one instance of `step`, whose runs are `runs`.
    fn step(&mut self, step: &Step, runs: &[&Run], scope: Scope) -> Result<(), String> {
        let require = |holds: bool, complaint: &str| {
            let ids = || Vec::from_iter(runs.iter().map(|run| &run.id));
            if holds { Ok(()) } else { Err(format!("{complaint}: {:?} in {step}", ids())) }
        };
        let parts = Vec::from_iter(step.members().iter().map(|member| runs_of(member, runs)));
        let has_crash = |runs: &[&Run]| runs.iter().any(|run| run.spans_crash);
        let has_later_crash =
            || runs.iter().any(|run| run.spans_crash && run.rounds.get(scope.depth) > Some(&1));
        match step {
            Step::Command(_, command) => return self.command(command, runs, scope),
            Step::Sequence(_) => require(precede(&parts[0], &parts[1]), "steps are out of order")?,
            Step::Choose(_) | Step::Try(_) | Step::If(..) => {
                let is_apart =
                    |a: &&Run| parts[1].iter().all(|b| a.last < b.first || b.last < a.first);
                require(parts[0].iter().all(is_apart), "two branches run at once")?;
            }
            Step::Loop(_, body) => {
                let rounds = self.rounds(body, runs, scope)?;
                self.cover(Case::SecondRound, rounds > 1);
                self.cover(Case::CrashInLaterRound, has_later_crash());
                return Ok(());
            }
            Step::Retry(most, body) => {
                let attempts = self.rounds(body, runs, scope)?;
                self.cover(Case::SecondAttempt, attempts > 1);
                self.cover(Case::CrashInLaterAttempt, has_later_crash());
                return require(attempts <= *most, "a retry makes too many attempts");
            }
            Step::Finally(two) => {
                let (body, cleanup) = (&parts[0], &parts[1]);
                require(precede(body, cleanup), "a cleanup starts before its body has ended")?;
                let is_owed = !body.is_empty() && surely_starts(&two[1]);
                require(!is_owed || !cleanup.is_empty(), "a cleanup that is owed does not run")?;
                let was_stopped = !cleanup.is_empty() && !is_complete(&two[0], body, scope.depth);
                if let (Step::Command(_, command), Some(run)) = (&two[1], cleanup.last()) {
                    let is_cancelled = run.ending() == Some(Ending::Cancelled);
                    require(!(needs_nothing(command) && is_cancelled), "a cleanup is cut short")?;
                }
                self.cover(Case::CleanupAfterStop, was_stopped);
                self.cover(
                    Case::CleanupInCancelledMission,
                    was_stopped && self.phase == Phase::Cancelled,
                );
                self.cover(Case::CrashInCleanup, has_crash(cleanup));
            }
            Step::Interrupted(_, two) => {
                let handlers = self.rounds(&two[1], &parts[1], scope)?;
                self.cover(Case::SecondHandler, handlers > 1);
                self.cover(Case::CrashInHandler, has_crash(&parts[1]));
                require(
                    is_body_kept_from_handlers(two, &parts[0], &parts[1], scope.depth),
                    "a command of the body runs during its handler",
                )?;
                return self.step(&two[0], &parts[0], Scope { is_interruptible: true, ..scope });
            }
            _ => {}
        }
        let mut members = step.members().iter().zip(&parts);
        members.try_for_each(|(member, runs)| self.step(member, runs, scope))
    }

    /// Judges each round, attempt or handler, and returns the number of the last.
    fn rounds(&mut self, body: &Step, runs: &[&Run], scope: Scope) -> Result<u64, String> {
        let (mut last, mut earlier) = (0, Vec::new());
        for (round, runs) in by_round(runs, scope.depth) {
            if round == 0 || !precede(&earlier, &runs) {
                return Err(format!("{} is not in a round of its own", runs[0].id));
            }
            self.step(body, &runs, Scope { depth: scope.depth + 1, ..scope })?;
            (last, earlier) = (round, runs);
        }
        Ok(last)
    }

    /// A command runs once in an instance, and again only after an interruption has stopped it.
    fn command(&mut self, command: &Command, runs: &[&Run], scope: Scope) -> Result<(), String> {
        self.cover(Case::CommandRestarts, runs.len() > 1);
        for (place, run) in runs.iter().enumerate() {
            let (lower, upper) = command.bounds;
            let may_restart = scope.is_interruptible && run.ending() == Some(Ending::Cancelled);
            let complaint = match run.end {
                _ if run.rounds.len() != scope.depth => "has the wrong number of rounds",
                _ if place + 1 < runs.len() && !may_restart => "is run again for no reason",
                None => "never ends",
                Some((end, Ending::Finished)) if !(lower..=upper).contains(&(end - run.start)) => {
                    "breaks its bounds"
                }
                _ => continue,
            };
            return Err(format!("{} {complaint}", run.id));
        }
        Ok(())
    }
}

/// Whether no command of the body runs between the first start and the last end of a handler.
///
/// When the whole step is stopped, the cleanups in its body and in its last handler run side by side.
fn is_body_kept_from_handlers(
    [body, handler]: &[Step; 2],
    body_runs: &[&Run],
    handler_runs: &[&Run],
    depth: usize,
) -> bool {
    let handlers = by_round(handler_runs, depth);
    let last = handlers.keys().last();
    handlers.iter().all(|(round, runs)| {
        body_runs.iter().all(|&run| {
            let may_overlap = Some(round) == last && is_in_cleanup(body, run.command);
            let mut runs = runs.clone();
            runs.retain(|it| !(may_overlap && is_in_cleanup(handler, it.command)));
            precede(&[run], &runs) || precede(&runs, &[run])
        })
    })
}

fn is_in_cleanup(step: &Step, command: usize) -> bool {
    matches!(step, Step::Finally(two) if two[1].has_command(command))
        || step.members().iter().any(|member| is_in_cleanup(member, command))
}
