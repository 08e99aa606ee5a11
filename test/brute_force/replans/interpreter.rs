//! What each step of a scenario means, as docs/language.md and docs/execution.md describe it.
//!
//! The interpreter decides nothing. Its caller moves the clock, picks branches, and starts and ends
//! commands; [`Interpreter::settle`] then does all that follows from that.

use std::collections::BTreeSet;

use super::scenario::{Fact, Form, Micros, Scenario, StepId};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Status {
    Idle,
    /// A command has been reached, and has yet to be sent.
    Ready,
    Running {
        since: Micros,
    },
    Done,
}

/// A mission that is part of the way through.
#[derive(Clone)]
pub(super) struct Interpreter<'s> {
    pub(super) scenario: &'s Scenario,
    pub(super) now: Micros,
    values: Vec<bool>,
    status: Vec<Status>,
    /// The branch that each `choose`, `try` and `if` has taken, or the body that a `when` has started.
    taken: Vec<Option<StepId>>,
    /// The branches that have failed or been left, and are never taken again.
    spent: BTreeSet<StepId>,
    /// True once a step has failed that has no `choose` or `try` around it.
    has_failed: bool,
}

impl<'s> Interpreter<'s> {
    pub(super) fn new(scenario: &'s Scenario) -> Interpreter<'s> {
        let mut interpreter = Interpreter {
            scenario,
            now: 0,
            values: scenario.state.clone(),
            status: vec![Status::Idle; scenario.steps.len()],
            taken: vec![None; scenario.steps.len()],
            spent: BTreeSet::new(),
            has_failed: false,
        };
        interpreter.settle();
        interpreter
    }

    pub(super) fn has_succeeded(&self) -> bool {
        self.status[0] == Status::Done
    }

    /// The steps that are under way, in program order, each with its form and its start.
    pub(super) fn running(&self) -> impl Iterator<Item = (StepId, Form, Micros)> {
        self.status.iter().enumerate().filter_map(|(id, status)| match *status {
            Status::Running { since } => Some((id, self.scenario.steps[id].form, since)),
            _ => None,
        })
    }

    /// The commands that have been reached and not sent, among those that use the resource or those
    /// that do not.
    pub(super) fn ready_commands(&self, uses_arm: bool) -> impl Iterator<Item = StepId> {
        let ready = (0..self.status.len()).filter(|&id| self.status[id] == Status::Ready);
        ready.filter(move |&id| self.scenario.command(id).uses_arm == uses_arm)
    }

    pub(super) fn is_arm_free(&self) -> bool {
        self.find(|form| matches!(form, Form::Command(it) if it.uses_arm)).is_none()
    }

    /// Each `choose` and `try` that is under way, and the branch that it is in, if any.
    pub(super) fn decisions(&self) -> impl Iterator<Item = (StepId, Option<StepId>)> {
        let decisions = self.running().filter(|it| matches!(it.1, Form::Choose | Form::Try));
        decisions.map(|(id, ..)| (id, self.taken[id]))
    }

    /// The conditions that `when` steps are waiting for.
    pub(super) fn awaited(&self) -> impl Iterator<Item = Fact> {
        self.running().filter_map(|(id, form, _)| match form {
            Form::When(fact) if self.taken[id].is_none() => Some(fact),
            _ => None,
        })
    }

    pub(super) fn may_take(&self, branch: StepId) -> bool {
        !self.spent.contains(&branch)
    }

    pub(super) fn take(&mut self, decision: StepId, branch: StepId) {
        self.taken[decision] = Some(branch);
        self.settle();
    }

    /// Stops the branch that `decision` is in, for good. What the branch has `set` stays.
    pub(super) fn leave_branch(&mut self, decision: StepId) {
        if let Some(branch) = self.taken[decision].take() {
            self.spent.insert(branch);
            self.stop(branch);
        }
    }

    pub(super) fn start(&mut self, command: StepId) {
        assert_eq!(self.status[command], Status::Ready, "c{command} may not start now");
        self.status[command] = Status::Running { since: self.now };
    }

    pub(super) fn finish(&mut self, command: StepId) {
        self.status[command] = Status::Done;
        if let Some(Fact { variable, value }) = self.scenario.command(command).effect {
            self.values[variable] = value;
        }
        self.settle();
    }

    /// Stops the innermost branch around the step `id`, or else the mission.
    pub(super) fn fail(&mut self, id: StepId) {
        match self.scenario.branches_around(id).next() {
            Some((decision, _)) => self.leave_branch(decision),
            None => {
                self.has_failed = true;
                self.stop(0);
            }
        }
    }

    /// Changes a variable. That stops each body that watches for it, and then fails each step that
    /// is still under way and maintains the other value.
    pub(super) fn observe(&mut self, Fact { variable, value }: Fact) {
        self.values[variable] = value;
        while let Some(id) = self.find(|form| matches!(form, Form::Watching(it) if self.holds(it)))
        {
            self.stop(id);
            self.status[id] = Status::Done;
        }
        while let Some(id) =
            self.find(|form| matches!(form, Form::Maintaining(it) if !self.holds(it)))
        {
            self.fail(id);
        }
        self.settle();
    }

    /// Starts and ends all the steps that can start and end now, other than commands.
    pub(super) fn settle(&mut self) {
        if !self.has_failed {
            self.advance(0);
        }
    }

    /// The first running step whose form `is_wanted`.
    fn find(&self, is_wanted: impl Fn(Form) -> bool) -> Option<StepId> {
        self.running().find(|&(_, form, _)| is_wanted(form)).map(|(id, ..)| id)
    }

    fn holds(&self, Fact { variable, value }: Fact) -> bool {
        self.values[variable] == value
    }

    fn stop(&mut self, id: StepId) {
        let within = self.scenario.within(id);
        self.status[within.clone()].fill(Status::Idle);
        self.taken[within].fill(None);
    }

    /// Takes a step that has been reached as far as it can go now, and says whether it is done.
    /// A step whose condition is false does not start, and one that is past its deadline never ends.
    fn advance(&mut self, id: StepId) -> bool {
        let step = &self.scenario.steps[id];
        let members = &step.members;
        if self.status[id] == Status::Idle {
            self.status[id] = match step.form {
                Form::Command(_) => Status::Ready,
                Form::Ask(fact) | Form::Maintaining(fact) if !self.holds(fact) => Status::Idle,
                Form::Watching(fact) if self.holds(fact) => Status::Done,
                _ => Status::Running { since: self.now },
            };
        }
        let Status::Running { since } = self.status[id] else {
            return self.status[id] == Status::Done;
        };
        self.taken[id] = self.taken[id].or_else(|| match step.form {
            Form::If(fact) => Some(members[usize::from(!self.holds(fact))]),
            Form::When(fact) if self.holds(fact) => Some(members[0]),
            _ => None,
        });
        let is_done = match step.form {
            Form::Command(_) => false,
            Form::Wait(length) => self.now >= since + length,
            Form::All => members.iter().filter(|&&thread| !self.advance(thread)).count() == 0,
            Form::Choose | Form::Try | Form::If(_) | Form::When(_) => {
                self.taken[id].is_some_and(|branch| self.advance(branch))
            }
            Form::Deadline(most) => self.advance(members[0]) && self.now <= since + most,
            Form::Sequence | Form::Ask(_) | Form::Watching(_) | Form::Maintaining(_) => {
                members.iter().all(|&member| self.advance(member))
            }
        };
        if is_done {
            self.status[id] = Status::Done;
        }
        is_done
    }
}
