//! A program, the state that it starts in and what befalls it, with the files that say so.

use std::collections::BTreeMap;

use crate::facts::{self, condition, fate_line, observation_lines};
pub(super) use crate::facts::{Fact, Micros, SECOND, seconds};

/// A step's place in [`Scenario::steps`].
pub(super) type StepId = usize;

/// What an agent does with one dispatch of a command.
#[derive(Clone, Copy, Debug)]
pub(super) struct Fate {
    pub(super) takes: Micros,
    pub(super) fails: bool,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Form {
    /// Its duration is an `about` if `is_estimate`, and otherwise both of its bounds.
    Command {
        duration: Micros,
        is_estimate: bool,
    },
    Wait(Micros),
    Set(Fact),
    Sequence,
    All,
    If(Fact),
    /// Its members are the first way and the fallback.
    Try,
    Watching(Fact),
    Loop,
    While(Fact),
    Retry(u32),
    /// Its members are the body and the cleanup.
    Finally,
    /// Its members are the body and the handler.
    Interrupted(Fact),
}

pub(super) struct Step {
    pub(super) form: Form,
    pub(super) members: Vec<StepId>,
    pub(super) parent: Option<StepId>,
}

#[derive(Default)]
pub(super) struct Scenario {
    /// In program order, so step 0 is the whole mission.
    pub(super) steps: Vec<Step>,
    pub(super) state: Vec<bool>,
    pub(super) observations: BTreeMap<Micros, Fact>,
    /// The fates of a command's first dispatches. Later ones succeed in the planned time.
    pub(super) fates: BTreeMap<StepId, Vec<Fate>>,
}

impl Scenario {
    /// Each step around `id`, innermost first, with the member of it that is or contains `id`.
    pub(super) fn around(&self, id: StepId) -> impl Iterator<Item = (StepId, StepId)> {
        let outwards = std::iter::successors(Some(id), |&id| self.steps[id].parent);
        outwards.filter_map(|id| Some((self.steps[id].parent?, id)))
    }

    pub(super) fn contains(&self, outer: StepId, inner: StepId) -> bool {
        outer == inner || self.around(inner).any(|(step, _)| step == outer)
    }

    /// Whether the two steps are on different threads of an `all`.
    pub(super) fn are_parallel(&self, a: StepId, b: StepId) -> bool {
        let common = self.around(a).find(|&(step, _)| self.contains(step, b));
        !self.contains(a, b)
            && common.is_some_and(|(step, _)| matches!(self.steps[step].form, Form::All))
    }

    /// The command of step 7 is called `c7`.
    pub(super) fn mission_file(&self) -> String {
        format!("mission random() {{\n{}\n}}", self.text(0, 1))
    }

    pub(super) fn world_file(&self) -> String {
        facts::world_file(&self.state)
    }

    pub(super) fn events_file(&self) -> String {
        let fates = self
            .fates
            .iter()
            .flat_map(|(&id, fates)| fates.iter().map(move |it| fate_line(id, it.takes, it.fails)));
        observation_lines(&self.observations).chain(fates).collect()
    }

    fn text(&self, id: StepId, depth: usize) -> String {
        format!("{{ {} }}", self.text_without_braces(id, depth))
    }

    fn text_without_braces(&self, id: StepId, depth: usize) -> String {
        let Step { form, members, .. } = &self.steps[id];
        let indent = format!("\n{}", "  ".repeat(depth));
        let inner = |separator: &str| {
            let members = members.iter().map(|&member| self.text(member, depth + 1));
            format!("{indent}{}", Vec::from_iter(members).join(&format!("{separator}{indent}")))
        };
        match *form {
            Form::Command { duration, is_estimate: true } => {
                format!("c{id}() about {}", seconds(duration))
            }
            Form::Command { duration, .. } => format!("c{id}() [{0}, {0}]", seconds(duration)),
            Form::Wait(length) => format!("[{0}, {0}]", seconds(length)),
            Form::Set(fact) => format!("set {}", condition(fact)),
            Form::Sequence => inner(";"),
            Form::All => format!("all {{{} }}", inner(",")),
            Form::If(fact) => format!("if {} then{}", condition(fact), inner(" else")),
            Form::Try => format!("try{}", inner(" otherwise")),
            Form::Watching(fact) => format!("do{} watching {}", inner(""), condition(fact)),
            Form::Loop => format!("loop{}", inner("")),
            Form::While(fact) => format!("while {} do{}", condition(fact), inner("")),
            Form::Retry(attempts) => format!("retry {attempts}{}", inner("")),
            Form::Finally if matches!(self.steps[members[0]].form, Form::Try) => {
                let body = self.text_without_braces(members[0], depth);
                format!("{body} finally{indent}{}", self.text(members[1], depth + 1))
            }
            Form::Finally => format!("try{}", inner(" finally")),
            Form::Interrupted(fact) => {
                format!("do{}", inner(&format!(" interrupted by {} then", condition(fact))))
            }
        }
    }
}
