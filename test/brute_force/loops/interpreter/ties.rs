//! Finds the instants at which the interpreter's order of steps is only one of several right ones.

use super::{Interpreter, Status};
use crate::loops::scenario::{Fact, Form, StepId};
use crate::loops::trace::Ambiguity;

/// A test or a `set` of a variable.
#[derive(Clone)]
pub(super) struct Access {
    step: StepId,
    variable: usize,
    is_write: bool,
}

impl Interpreter<'_> {
    /// Notes an access, and a tie if it races with one on another thread.
    pub(super) fn access(&mut self, step: StepId, variable: usize, is_write: bool) {
        let races = |other: &Access| {
            other.variable == variable
                && (other.is_write || is_write)
                && self.scenario.are_parallel(other.step, step)
        };
        if self.accesses.iter().any(races) {
            self.ambiguity = Some(Ambiguity::Tie);
        }
        self.accesses.push(Access { step, variable, is_write });
    }

    /// Notes if it matters whether `id` reacts before or after the rest of its body's instant.
    pub(super) fn check_reaction_is_determined(&mut self, id: StepId) {
        let body = self.members(id)[0];
        if self.steps[body].status == Status::Due {
            return;
        }
        let mut ahead = self.clone();
        while ahead.steps[id].status == Status::Running && ahead.proceed() {}
        let is_own_set = |it: &Access| it.is_write && self.scenario.contains(body, it.step);
        let (earlier, later) = ahead.accesses.split_at(self.accesses.len());
        let is_own_wait = |&step: &StepId| {
            matches!(self.form(step), Form::Wait(_)) && self.scenario.contains(body, step)
        };
        let begins_wait = ahead.begun[self.begun.len()..].iter().any(is_own_wait);
        if earlier.iter().any(is_own_set) && (later.iter().any(is_own_set) || begins_wait) {
            self.ambiguity = Some(Ambiguity::ReactionWithinInstant);
        } else if ahead.steps[id].status != Status::Running && self.members(id).len() == 2 {
            self.ambiguity = Some(Ambiguity::InterruptAsBodyEnds);
        }
    }

    /// Notes a tie if a `set` makes `id` react just as a step in it begins on another thread.
    pub(super) fn check_reaction_has_no_race(&mut self, id: StepId, fact: Fact) {
        let is_cause = |it: &&Access| it.is_write && it.variable == fact.variable;
        let Some(cause) = self.accesses.iter().rfind(is_cause) else { return };
        let mut ahead = self.clone();
        ahead.steps[id].is_disarmed = true;
        while ahead.ambiguity.is_none() && (ahead.react() || ahead.proceed()) {}
        let races = |&step: &StepId| {
            self.scenario.contains(id, step) && self.scenario.are_parallel(cause.step, step)
        };
        if ahead.begun.iter().any(races) {
            self.ambiguity = Some(Ambiguity::Tie);
        }
    }
}
