//! Whether a log is a way of carrying out a program. It tries every time that the log leaves open.
//!
//! It takes only programs that run each command at most once. `invariants` judges the others.

use std::collections::{BTreeMap, BTreeSet};

use super::program::{Command, Extra, Range, Step, Test};

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Span {
    pub(super) start: i64,
    pub(super) end: Option<i64>,
    /// Whether it ended as the program says, and was not stopped.
    pub(super) is_complete: bool,
}

/// Times are whole seconds from the mission's start.
#[derive(Debug, Default)]
pub(super) struct Log {
    /// The latest run of each command.
    pub(super) commands: BTreeMap<usize, Span>,
    /// When each command really succeeded, by its agent's account.
    pub(super) successes: BTreeMap<usize, i64>,
    /// Each time that a variable may have changed, in order; `-` is no value.
    pub(super) values: Vec<(i64, char, char)>,
    /// Where the vehicle really was from each time on.
    pub(super) positions: Vec<(i64, f64)>,
    pub(super) replans: Vec<i64>,
    pub(super) end: i64,
}

type Times = BTreeSet<i64>;

impl Log {
    pub(super) fn is_a_run_of(&self, program: &Step, commands: &[Command]) -> bool {
        let with_arm =
            self.commands.iter().filter(|(number, _)| commands[**number].extra == Extra::UsesArm);
        let mut uses: Vec<_> = with_arm.map(|(_, span)| (span.start, span.end)).collect();
        uses.sort_unstable();
        self.commands.values().all(|span| span.end.is_some())
            && uses.windows(2).all(|pair| pair[0].1 <= Some(pair[1].0))
            && self.ends(program, 0).contains(&self.end)
    }

    /// The values that `variable` may have had just after `time`. The order of changes within one
    /// second is not known.
    fn after(&self, variable: char, time: i64) -> Vec<char> {
        let changes =
            || self.values.iter().filter(|change| change.1 == variable && change.0 <= time);
        let last = changes().map(|change| change.0).max();
        changes().filter(|change| Some(change.0) == last).map(|change| change.2).collect()
    }

    /// Whether the tests can be `wanted` just after `time`, or with `is_at` also at it.
    fn can_be(&self, tests: &[Test], wanted: bool, time: i64, is_at: bool) -> bool {
        let can = |test: &Test, outcome: bool| {
            let before = if is_at { self.after(test.variable, time - 1) } else { Vec::new() };
            let mut values = self.after(test.variable, time).into_iter().chain(before);
            values.any(|value| ((value == test.value) != test.negated) == outcome)
        };
        if wanted {
            tests.iter().all(|it| can(it, true))
        } else {
            tests.iter().any(|it| can(it, false))
        }
    }

    fn can_stay(&self, tests: &[Test], wanted: bool, (from, to): Range) -> bool {
        self.can_be(tests, wanted, from, true)
            && (from..to).all(|time| self.can_be(tests, wanted, time, false))
    }

    fn ends_from(&self, step: &Step, starts: impl IntoIterator<Item = i64>) -> Times {
        starts.into_iter().flat_map(|start| self.ends(step, start)).collect()
    }

    /// When `step` can have ended, had it started at `start`.
    fn ends(&self, step: &Step, start: i64) -> Times {
        let onwards =
            |time: Option<i64>| time.map_or_else(Times::new, |time| (time..=self.end).collect());
        let such = |times: Times, is_kept: &dyn Fn(i64) -> bool| {
            times.into_iter().filter(|&it| is_kept(it)).collect()
        };
        let lasts = |(lower, upper): Range, end: i64| (lower..=upper).contains(&(end - start));
        match step {
            Step::Command(number, command) => {
                self.command_end(*number, command, start).into_iter().collect()
            }
            Step::Wait(bounds) => such(onwards(Some(start)), &|end| lasts(*bounds, end)),
            Step::Within(body, bounds) => such(self.ends(body, start), &|end| lasts(*bounds, end)),
            Step::Sequence(two) => self.ends_from(&two[1], self.ends(&two[0], start)),
            Step::Together(two) => &self.ends(&two[0], start) & &self.ends(&two[1], start),
            Step::All(two) => {
                let [a, b] = two.each_ref().map(|thread| self.ends(thread, start).first().copied());
                onwards(a.zip(b).map(|(a, b)| a.max(b)))
            }
            Step::Choose(two) | Step::Try(two) => {
                let again = onwards(self.replans.iter().copied().find(|&time| time >= start));
                let starts = || again.iter().copied().chain([start]);
                let is_alone = |other: &Step, start: i64| self.is_over_by(other, start);
                let first = self.ends_from(&two[0], starts().filter(|&at| is_alone(&two[1], at)));
                &first | &self.ends_from(&two[1], starts().filter(|&at| is_alone(&two[0], at)))
            }
            Step::If(tests, two) => {
                let taken = [(true, 0), (false, 1)]
                    .into_iter()
                    .filter(|&(it, _)| self.can_be(tests, it, start, true));
                taken.flat_map(|(_, branch)| self.ends(&two[branch], start)).collect()
            }
            Step::When(tests, body) => self.ends_from(
                body,
                onwards((start..=self.end).find(|&time| self.can_be(tests, true, time, true))),
            ),
            Step::Maintaining(tests, body) => {
                such(self.ends(body, start), &|end| self.can_stay(tests, true, (start, end)))
            }
            Step::Watching(tests, body) => {
                let stops = (start..=self.end).find(|&time| {
                    self.can_be(tests, true, time, true)
                        && (time == start || self.can_stay(tests, false, (start, time)))
                        && self.is_over_by(body, time)
                });
                &onwards(stops)
                    | &such(self.ends(body, start), &|end| {
                        self.can_stay(tests, false, (start, end))
                    })
            }
            Step::Loop(..) | Step::Retry(..) | Step::Finally(_) | Step::Interrupted(..) => {
                unreachable!("a log keeps too little to judge {step}")
            }
        }
    }

    fn command_end(&self, number: usize, command: &Command, start: i64) -> Option<i64> {
        let span = self.commands.get(&number).filter(|span| span.is_complete)?;
        let end = span.end?;
        let may_wait = matches!(command.extra, Extra::UsesArm | Extra::At(_));
        let is_there = |time: i64| {
            let position = self.positions.iter().rfind(|position| position.0 <= time);
            !matches!(command.extra, Extra::At(x) if position.is_none_or(|it| (it.1 - x as f64).abs() > 0.1))
        };
        let is_right = (span.start == start || (may_wait && span.start > start))
            && (command.bounds.0..=command.bounds.1).contains(&(end - span.start))
            && self.successes.get(&number).is_some_and(|&time| time <= end)
            && (span.start..=end).all(is_there);
        is_right.then_some(end)
    }

    /// Whether no command of `step` runs after `time`.
    fn is_over_by(&self, step: &Step, time: i64) -> bool {
        match step {
            Step::Command(number, _) => {
                self.commands.get(number).is_none_or(|it| it.end <= Some(time))
            }
            _ => step.members().iter().all(|step| self.is_over_by(step, time)),
        }
    }
}
