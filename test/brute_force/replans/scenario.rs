//! A mission, the state that it starts in and what befalls it, with the files that say so.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::facts::{self, condition, fate_line, observation_lines, seconds};
pub(super) use crate::facts::{Fact, Micros, SECOND};

/// A step's place in [`Scenario::steps`].
pub(super) type StepId = usize;

#[derive(Clone, Copy, Debug)]
pub(super) struct Command {
    pub(super) cost: i64,
    pub(super) lower: Micros,
    pub(super) upper: Micros,
    /// Whether it uses the one resource. It may then wait for any time before it starts.
    pub(super) uses_arm: bool,
    /// A `set` that follows the command at once.
    pub(super) effect: Option<Fact>,
    /// How long its agent really takes to report. The planner does not know this.
    pub(super) takes: Micros,
    /// Whether its agent reports a failure. The planner does not know this either.
    pub(super) fails: bool,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Form {
    Command(Command),
    Wait(Micros),
    Ask(Fact),
    Sequence,
    All,
    Choose,
    Try,
    If(Fact),
    When(Fact),
    Watching(Fact),
    Maintaining(Fact),
    /// A block with an upper bound.
    Deadline(Micros),
}

pub(super) struct Step {
    pub(super) form: Form,
    pub(super) members: Vec<StepId>,
    pub(super) parent: Option<StepId>,
}

pub(super) struct Scenario {
    /// In program order, so step 0 is the whole mission.
    pub(super) steps: Vec<Step>,
    pub(super) state: Vec<bool>,
    /// Each changes the value of its variable.
    pub(super) observations: BTreeMap<Micros, Fact>,
}

impl Scenario {
    /// The step `id` and all the steps inside it.
    pub(super) fn within(&self, id: StepId) -> Range<StepId> {
        id..self.steps[id].members.last().map_or(id + 1, |&last| self.within(last).end)
    }

    /// The branches of a `choose` or a `try` that are, or contain, the step `id`. Each comes after
    /// its decision, and the innermost comes first.
    pub(super) fn branches_around(&self, id: StepId) -> impl Iterator<Item = (StepId, StepId)> {
        let outwards = std::iter::successors(Some(id), |&id| self.steps[id].parent);
        let pairs = outwards.filter_map(|id| Some((self.steps[id].parent?, id)));
        pairs.filter(|&(parent, _)| matches!(self.steps[parent].form, Form::Choose | Form::Try))
    }

    pub(super) fn command(&self, id: StepId) -> Command {
        let Form::Command(command) = self.steps[id].form else { panic!("{id} is not a command") };
        command
    }

    /// The command of step 7 is called `c7`.
    pub(super) fn mission_file(&self) -> String {
        format!("mission random() {{\n{}\n}}", self.text(0, 1))
    }

    pub(super) fn world_file(&self) -> String {
        facts::world_file(&self.state)
    }

    pub(super) fn events_file(&self) -> String {
        let fates = self.steps.iter().enumerate().filter_map(|(id, step)| match step.form {
            Form::Command(Command { takes, fails, lower, .. }) if fails || takes != lower => {
                Some(fate_line(id, takes, fails))
            }
            _ => None,
        });
        observation_lines(&self.observations).chain(fates).collect()
    }

    fn text(&self, id: StepId, depth: usize) -> String {
        let Step { form, members, .. } = &self.steps[id];
        let indent = format!("\n{}", "  ".repeat(depth));
        let inner = |separator: &str| {
            let members = members.iter().map(|&member| self.text(member, depth + 1));
            format!("{indent}{}", Vec::from_iter(members).join(&format!("{separator}{indent}")))
        };
        let text = match *form {
            Form::Command(Command { cost, lower, upper, uses_arm, effect, .. }) => {
                let set = effect.map(|it| format!("; set {}", condition(it))).unwrap_or_default();
                let (wait, using) = if uses_arm { ("[0, INF]; ", " using arm") } else { ("", "") };
                format!(
                    "{wait}c{id}() = {cost} [{}, {}]{using}{set}",
                    seconds(lower),
                    seconds(upper)
                )
            }
            Form::Wait(length) => format!("[{0}, {0}]", seconds(length)),
            Form::Ask(fact) => format!("ask {} [0, 0]", condition(fact)),
            Form::Sequence => inner(";"),
            Form::All => format!("all {{{} }}", inner(",")),
            Form::Choose => format!("choose {{{} }}", inner(",")),
            Form::Try => format!("try{}", inner(" otherwise")),
            Form::If(fact) => format!("if {} then{}", condition(fact), inner(" else")),
            Form::When(fact) => format!("when {} then{}", condition(fact), inner("")),
            Form::Watching(fact) => format!("do{} watching {}", inner(""), condition(fact)),
            Form::Maintaining(fact) => format!("do{} maintaining {}", inner(""), condition(fact)),
            Form::Deadline(most) => format!("{{{} }} [0, {}]", inner(""), seconds(most)),
        };
        format!("{{ {text} }}")
    }
}
