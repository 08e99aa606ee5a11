//! Which steps can make the condition of a `when` or a `watching` true, going by the text alone.

use std::collections::BTreeMap;

use crate::mission::{Form, Literal, Mission, Step};

/// Each step of the mission, with the steps that run on other threads beside it.
fn with_concurrent_steps(mission: &Mission) -> Vec<(&Step, Vec<&Step>)> {
    let (mut found, mut waiting) = (Vec::new(), vec![(&mission.root, Vec::new())]);
    while let Some((step, beside)) = waiting.pop() {
        let has_threads = matches!(step.form, Form::Parallel(_) | Form::All(_));
        for member in step.members() {
            let others = step.members().iter().filter(|it| has_threads && it.label != member.label);
            waiting
                .push((member, others.flat_map(Step::descendants).chain(beside.clone()).collect()));
        }
        found.push((step, beside));
    }
    found
}

/// Whether `step` is a `set` or a `tell` whose start makes `condition` true.
fn starts(step: &Step, condition: Literal) -> bool {
    matches!(step.form, Form::Set(effect) | Form::Tell(effect)
        if effect.variable == condition.variable && condition.accepts(Some(effect.value)))
}

/// Whether `step` is a `tell` whose end makes `condition` true, by leaving its variable with no value.
fn ends_with(step: &Step, condition: Literal) -> bool {
    matches!(step.form, Form::Tell(effect) if effect.variable == condition.variable)
        && condition.accepts(None)
}

fn brings_about(step: &Step, condition: Literal) -> bool {
    starts(step, condition) || ends_with(step, condition)
}

/// Whether `step` is in a branch of an `if` or the body of a `watching`, which the state may rule out.
fn is_conditional(mission: &Mission, step: &Step) -> bool {
    let tests = mission
        .root
        .descendants()
        .into_iter()
        .filter(|it| matches!(it.form, Form::If(..) | Form::Watching(..)));
    tests.flat_map(Step::descendants).any(|it| it.label == step.label)
}

/// Marks each `when` that may wait for an observation. One that another thread could meet may not.
pub(crate) fn mark_observable(mission: &mut Mission) {
    let is_observable = |(step, beside): &(&Step, Vec<&Step>)| {
        let Form::When { condition, .. } = step.form else { return false };
        beside.iter().all(|it| !brings_about(it, condition) || is_conditional(mission, it))
    };
    let observable = with_concurrent_steps(mission).into_iter().filter(is_observable);
    let labels: Vec<_> = observable.map(|(step, _)| step.label).collect();
    let mut waiting = vec![&mut mission.root];
    while let Some(step) = waiting.pop() {
        if let Form::When { may_await, .. } = &mut step.form {
            *may_await = labels.contains(&step.label);
        }
        waiting.extend(step.form.members_mut());
    }
}

/// The labels of the `when` steps for which the docs do not say all that their observation would do.
///
/// An observation of `x != v` does not say which value x gets. It is left to the planner whether a
/// test on another thread comes before or after an observation, and whether a second `when` shares
/// it. And a step that the state may rule out may or may not count as one that could meet the `when`.
pub(crate) fn open_observations(mission: &Mission) -> Vec<usize> {
    let open = with_concurrent_steps(mission).into_iter().filter(|(step, beside)| {
        let Form::When { condition, may_await: true, .. } = step.form else { return false };
        let is_on_it = |other: &Literal| other.variable == condition.variable;
        let tests_it = |other: &&Step| match &other.form {
            Form::If(literals, _) => literals.iter().any(is_on_it),
            Form::When { condition, .. } | Form::Watching(condition, _) => is_on_it(condition),
            _ => false,
        };
        let is_when_on_it =
            |other: &&Step| matches!(other.form, Form::When { .. }) && tests_it(other);
        let whens = mission.root.descendants().into_iter().filter(is_when_on_it).count();
        condition.negated
            || whens > 1
            || beside.iter().any(|it| brings_about(it, condition))
            || beside.iter().any(tests_it)
    });
    open.map(|(step, _)| step.label).collect()
}

/// The label of each `watching` whose condition the mission itself can make true while the body
/// runs, and whether the planner supports cutting it short. That takes a body with no effect and no
/// `when`, and a condition that comes true as a `set` or a `tell` starts on another thread.
pub(crate) fn interruptible(mission: &Mission) -> BTreeMap<usize, bool> {
    let watched = with_concurrent_steps(mission).into_iter().filter_map(|(step, beside)| {
        let &Form::Watching(condition, ref body) = &step.form else { return None };
        let has_when = body.descendants().iter().any(|it| matches!(it.form, Form::When { .. }));
        let is_plain = !body.has_effect() && !has_when;
        let is_supported = is_plain && beside.iter().any(|it| starts(it, condition)) && !beside.iter().any(|it| ends_with(it, condition));
        let is_cause = |other: &Step| {
            brings_about(other, condition)
                || matches!(other.form, Form::When { condition: awaited, may_await: true, .. } if awaited.variable == condition.variable)
        };
        let mut others = beside.iter().copied().chain(body.descendants());
        others.any(is_cause).then_some((step.label, is_supported))
    });
    watched.collect()
}
