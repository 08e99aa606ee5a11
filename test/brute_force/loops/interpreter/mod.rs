//! The reference interpreter: a small-step semantics of the language, with no planner in it.
//!
//! Rounds and attempts follow one another, so each step has at most one live instance, and the state
//! of a run is one [`Status`] for each step. Within an instant, the steps that watch a condition
//! react before any other step moves, the outermost first.

mod ties;

use std::collections::BTreeSet;

use self::ties::Access;
use super::coverage::Case;
use super::generator::LAST_OBSERVATION;
use super::scenario::{Fact, Fate, Form, Micros, SECOND, Scenario, StepId};
use super::trace::{Ambiguity, Entry, Event, Outcome, Trace};

/// A mission that is still running at this time is taken to be endless.
const HORIZON: Micros = LAST_OBSERVATION + 1000 * SECOND;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Status {
    #[default]
    Idle,
    /// It begins as soon as no handler holds it back.
    Due,
    /// A command that was cancelled for a handler, and starts afresh after it.
    Suspended,
    /// A command or a wait, which ends at that time and in that way.
    Timed(Micros, Event),
    /// A step whose members are at work.
    Running,
    /// It has been stopped, and waits for the cleanups inside it.
    Stopping(Sequel),
    /// It has ended, and the step around it has yet to go on.
    Done,
}

/// What follows once a stopped step has run its cleanups.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Sequel {
    /// Nothing follows, because a step around it was stopped too.
    Nothing,
    /// It counts as ended.
    End,
    /// This fallback or next attempt begins.
    Begin(StepId),
}

#[derive(Clone, Copy, Default)]
struct Instance {
    status: Status,
    /// The failed attempts of a `retry`, or the reactions of an `interrupted by`.
    count: u32,
    /// Whether a `finally` was stopped after its body began, and has yet to begin its cleanup.
    owes_cleanup: bool,
    /// Whether an `interrupted by` has not seen its condition false since it last reacted.
    is_disarmed: bool,
    /// Whether its condition has come true while a handler keeps it from reacting.
    has_pending_reaction: bool,
    /// When the agent of a command reports on it, which may be before the command may end.
    reports_at: Micros,
    /// How often a command has been dispatched in the whole run.
    dispatches: usize,
}

#[derive(Clone)]
struct Interpreter<'s> {
    scenario: &'s Scenario,
    now: Micros,
    state: Vec<bool>,
    steps: Vec<Instance>,
    /// The accesses of this instant, and the steps that have begun in it.
    accesses: Vec<Access>,
    begun: Vec<StepId>,
    ambiguity: Option<Ambiguity>,
    entries: Vec<Entry>,
    cases: BTreeSet<Case>,
}

/// The run that `scenario` must have, and the cases that come up in it.
pub(super) fn run(scenario: &Scenario) -> (Trace, BTreeSet<Case>) {
    let mut interpreter = Interpreter {
        scenario,
        now: 0,
        state: scenario.state.clone(),
        steps: vec![Instance::default(); scenario.steps.len()],
        accesses: Vec::new(),
        begun: Vec::new(),
        ambiguity: None,
        entries: Vec::new(),
        cases: BTreeSet::new(),
    };
    interpreter.steps[0].status = Status::Due;
    let outcome = loop {
        while interpreter.ambiguity.is_none() && (interpreter.react() || interpreter.proceed()) {}
        match (interpreter.ambiguity, interpreter.steps[0].status) {
            (Some(ambiguity), _) => break Outcome::Undetermined(ambiguity),
            (_, Status::Done) => break Outcome::Succeeded,
            (_, Status::Idle) => break Outcome::Failed,
            _ if interpreter.now > HORIZON => break Outcome::Endless,
            _ => interpreter.advance_clock(),
        }
    };
    let Interpreter { entries, now, cases, .. } = interpreter;
    (Trace { entries, outcome, end: now }, cases)
}

impl<'s> Interpreter<'s> {
    fn form(&self, id: StepId) -> Form {
        self.scenario.steps[id].form
    }

    fn members(&self, id: StepId) -> &'s [StepId] {
        &self.scenario.steps[id].members
    }

    fn is_idle(&self, id: StepId) -> bool {
        self.steps[id].status == Status::Idle
    }

    fn cover(&mut self, case: Case) {
        self.cases.insert(case);
    }

    fn log(&mut self, command: StepId, event: Event) {
        let start = Entry { time: self.now, command, event: Event::Start };
        let mut recent = self.entries.iter().rev().take_while(|it| it.time == start.time);
        if event == Event::Cancel && recent.any(|it| *it == start) {
            self.ambiguity = Some(Ambiguity::Tie);
        }
        self.entries.push(Entry { event, ..start });
    }

    fn test(&mut self, step: StepId, fact: Fact) -> bool {
        self.access(step, fact.variable, false);
        self.state[fact.variable] == fact.value
    }

    /// Whether `id` is in the body of an `interrupted by` whose handler is running.
    fn is_held(&self, id: StepId) -> bool {
        self.scenario.around(id).any(|(step, member)| {
            matches!(self.form(step), Form::Interrupted(_))
                && self.steps[step].status == Status::Running
                && member == self.members(step)[0]
                && !self.is_idle(self.members(step)[1])
        })
    }

    /// Moves to the next observation or the next end of a command or a wait, and lets it happen.
    fn advance_clock(&mut self) {
        let ends = self.steps.iter().enumerate().filter_map(|(id, step)| match step.status {
            Status::Timed(time, event) => Some((time, Some((id, event)))),
            _ => None,
        });
        let observations = &self.scenario.observations;
        let observation = observations.range(self.now + 1..).next().map(|(&time, _)| (time, None));
        let mut due = Vec::from_iter(ends.chain(observation));
        due.sort();
        self.now = due[0].0;
        self.accesses.clear();
        self.begun.clear();
        if due.get(1).is_some_and(|next| next.0 == self.now) {
            self.ambiguity = Some(Ambiguity::Tie);
        }
        let Some((id, event)) = due[0].1 else {
            let Fact { variable, value } = observations[&self.now];
            self.state[variable] = value;
            return;
        };
        if matches!(self.form(id), Form::Command { .. }) {
            self.log(id, event);
        } else if self.is_held(id) {
            self.cover(Case::WaitEndsDuringHandler);
        }
        if event == Event::Finish {
            self.steps[id].status = Status::Done;
        } else {
            self.steps[id].status = Status::Idle;
            self.fail(id);
        }
    }

    /// Lets one `watching` or `interrupted by` react to its condition, and says whether one did.
    fn react(&mut self) -> bool {
        for id in 0..self.steps.len() {
            let (Form::Watching(fact) | Form::Interrupted(fact), Status::Running) =
                (self.form(id), self.steps[id].status)
            else {
                continue;
            };
            let handler = self.members(id).get(1).copied();
            let is_busy = self.is_held(id) || handler.is_some_and(|it| !self.is_idle(it));
            let step = &mut self.steps[id];
            if self.state[fact.variable] != fact.value {
                step.is_disarmed = false;
                if step.has_pending_reaction {
                    self.ambiguity = Some(Ambiguity::ConditionPassedDuringHandler);
                }
            } else if !step.is_disarmed {
                step.has_pending_reaction = is_busy;
                if !is_busy {
                    self.check_reaction_is_determined(id);
                    self.check_reaction_has_no_race(id, fact);
                    match handler {
                        Some(handler) => self.interrupt(id, handler),
                        None => self.stop(id, Sequel::End),
                    }
                    return true;
                }
            }
        }
        false
    }

    fn interrupt(&mut self, id: StepId, handler: StepId) {
        let body = self.members(id)[0];
        self.cover(match (self.steps[id].count, self.steps[body].status) {
            (0, Status::Due) => Case::InterruptAtStart,
            (0, _) => Case::InterruptUnderWay,
            _ => Case::InterruptAgain,
        });
        for inner in body..handler {
            if let (Form::Command { .. }, Status::Timed(..)) =
                (self.form(inner), self.steps[inner].status)
            {
                // Work that its agent has finished is not repeated.
                let (event, status) = if self.steps[inner].reports_at <= self.now {
                    (Event::Finish, Status::Done)
                } else {
                    (Event::Cancel, Status::Suspended)
                };
                self.log(inner, event);
                self.steps[inner].status = status;
            }
        }
        self.steps[id].count += 1;
        self.steps[id].is_disarmed = true;
        self.steps[handler].status = Status::Due;
    }

    /// Lets one step begin, end or finish stopping, and says whether one did.
    fn proceed(&mut self) -> bool {
        for id in 0..self.steps.len() {
            let status = self.steps[id].status;
            if matches!(status, Status::Idle | Status::Running) || self.is_held(id) {
                continue;
            }
            match (status, self.scenario.steps[id].parent) {
                (Status::Due, _) => self.begin(id),
                (Status::Suspended, _) => {
                    self.cover(Case::CommandRestarts);
                    self.begin(id);
                }
                (Status::Done, Some(parent)) => self.go_on(parent, id),
                (Status::Stopping(sequel), _)
                    if self.members(id).iter().all(|&it| self.is_idle(it)) =>
                {
                    self.finish_stopping(id, sequel)
                }
                _ => continue,
            }
            return true;
        }
        false
    }

    fn begin(&mut self, id: StepId) {
        self.begun.push(id);
        let (members, dispatches) = (self.members(id), self.steps[id].dispatches);
        self.steps[id] = Instance { status: Status::Running, dispatches, ..Instance::default() };
        match self.form(id) {
            Form::Command { duration, is_estimate } => self.dispatch(id, duration, is_estimate),
            Form::Wait(length) => {
                self.steps[id].status = Status::Timed(self.now + length, Event::Finish)
            }
            Form::Set(Fact { variable, value }) => {
                self.access(id, variable, true);
                self.state[variable] = value;
                self.steps[id].status = Status::Done;
            }
            Form::All => members.iter().for_each(|&it| self.steps[it].status = Status::Due),
            Form::If(fact) => {
                let branch = members[usize::from(!self.test(id, fact))];
                self.steps[branch].status = Status::Due;
            }
            Form::While(fact) if !self.test(id, fact) => self.steps[id].status = Status::Done,
            Form::Watching(fact) | Form::Interrupted(fact) => {
                self.access(id, fact.variable, false);
                self.steps[members[0]].status = Status::Due;
            }
            _ => self.steps[members[0]].status = Status::Due,
        }
    }

    fn dispatch(&mut self, id: StepId, duration: Micros, is_estimate: bool) {
        let fate = self.scenario.fates[&id].get(self.steps[id].dispatches).copied();
        let Fate { takes, fails } = fate.unwrap_or(Fate { takes: duration, fails: false });
        let (lasts, event) = match (is_estimate, fails) {
            (false, _) if takes > duration => (duration, Event::Cancel),
            (_, true) => (takes, Event::Fail),
            (false, false) => (duration, Event::Finish),
            (true, false) => (takes, Event::Finish),
        };
        if is_estimate && takes != duration {
            let is_early = takes < duration;
            self.cover(if is_early { Case::EstimateIsTooLong } else { Case::EstimateIsTooShort });
        }
        self.log(id, Event::Start);
        self.steps[id].dispatches += 1;
        self.steps[id].reports_at = self.now + takes;
        self.steps[id].status = Status::Timed(self.now + lasts, event);
    }

    /// Takes `id` on from the end of its member `ended`.
    fn go_on(&mut self, id: StepId, ended: StepId) {
        self.steps[ended].status = Status::Idle;
        if self.steps[id].status != Status::Running {
            return;
        }
        let members = self.members(id);
        let next = match self.form(id) {
            Form::Sequence => members.iter().copied().find(|&it| it > ended),
            Form::All if !members.iter().all(|&it| self.is_idle(it)) => return,
            Form::Interrupted(_) if ended == members[1] => return,
            Form::Loop => {
                self.cover(Case::LoopGoesRoundAgain);
                Some(ended)
            }
            Form::While(fact) => {
                let holds = self.test(id, fact);
                self.cover(if holds { Case::WhileGoesRoundAgain } else { Case::WhileEnds });
                holds.then_some(ended)
            }
            Form::Finally if ended == members[0] => {
                self.cover(Case::CleanupInNormalCourse);
                Some(members[1])
            }
            _ => None,
        };
        match next {
            Some(next) => self.steps[next].status = Status::Due,
            None => self.steps[id].status = Status::Done,
        }
    }

    /// Gives up the innermost step around the command that has a replacement, or else the mission.
    fn fail(&mut self, command: StepId) {
        let scenario = self.scenario;
        for (id, member) in scenario.around(command) {
            let (members, Instance { status, count, .. }) = (self.members(id), self.steps[id]);
            match self.form(id) {
                Form::Try if member == members[0] => {
                    self.cover(Case::FallbackIsTaken);
                    return self.stop(id, Sequel::Begin(members[1]));
                }
                Form::Retry(attempts) if count + 1 < attempts => {
                    self.cover(Case::RetryTriesAgain);
                    self.steps[id].count += 1;
                    return self.stop(id, Sequel::Begin(member));
                }
                Form::Retry(_) => self.cover(Case::RetryRunsOut),
                Form::Finally if member == members[1] && status != Status::Running => {
                    self.cover(Case::CleanupIsSkipped);
                    return self.stop(member, Sequel::Nothing);
                }
                Form::Finally if member == members[1] => {
                    // A cleanup that has itself failed does not go on as a stopped one would.
                    self.cover(Case::CleanupFails);
                    self.steps[id].status = Status::Stopping(Sequel::Nothing);
                    self.stop(member, Sequel::Nothing);
                }
                _ => {}
            }
        }
        self.stop(0, Sequel::Nothing);
    }

    /// Cancels all that runs in `id` except its cleanups.
    fn stop(&mut self, id: StepId, sequel: Sequel) {
        let (form, members, status) = (self.form(id), self.members(id), self.steps[id].status);
        if !matches!(status, Status::Running | Status::Stopping(_)) {
            if matches!((form, status), (Form::Command { .. }, Status::Timed(..))) {
                self.log(id, Event::Cancel);
            }
            self.steps[id].status = Status::Idle;
            return;
        }
        self.steps[id].status = Status::Stopping(sequel);
        match form {
            Form::Finally if !self.is_idle(members[1]) => {
                if status == Status::Running {
                    self.cover(Case::CleanupGoesOnThroughStop);
                }
                return;
            }
            Form::Finally if status == Status::Running => {
                self.steps[id].owes_cleanup = self.steps[members[0]].status != Status::Due
            }
            Form::Loop => self.cover(Case::LoopIsStopped),
            Form::Interrupted(_) if !self.is_idle(members[1]) => self.cover(Case::HandlerIsStopped),
            _ => {}
        }
        members.iter().for_each(|&member| self.stop(member, Sequel::Nothing));
    }

    /// Takes on a stopped step in which nothing runs any more.
    fn finish_stopping(&mut self, id: StepId, sequel: Sequel) {
        if std::mem::take(&mut self.steps[id].owes_cleanup) {
            self.cover(Case::CleanupAfterStop);
            let cleanup = self.members(id)[1];
            self.steps[cleanup].status = Status::Due;
            return;
        }
        self.steps[id].status = match sequel {
            Sequel::Nothing => Status::Idle,
            Sequel::End => Status::Done,
            Sequel::Begin(member) => {
                self.steps[member].status = Status::Due;
                Status::Running
            }
        };
    }
}
