//! Every way to finish a mission from a given moment, and which of them the documented rules prefer.
//!
//! The search knows only what the executive can know. It assumes that nothing more goes wrong: a
//! command ends at its lower bound, and whatever is overdue or awaited comes in the next microsecond.

use std::collections::BTreeSet;

use rmpl_planner::Objective;

use super::interpreter::Interpreter;
use super::scenario::{Form, Micros, Scenario, StepId};

/// One way to finish.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Completion {
    /// The branches under way that it leaves, with those under way inside them.
    pub(super) left: BTreeSet<StepId>,
    /// The branches that it enters.
    pub(super) entered: BTreeSet<StepId>,
    /// The commands that it starts, in order.
    commands: Vec<StepId>,
    /// What those commands cost.
    cost: i64,
    /// How long it takes.
    duration: Micros,
    /// During the search, the commands that have passed up the free resource. They must let another
    /// command have it first.
    yielding: BTreeSet<StepId>,
}

impl Completion {
    pub(super) fn value(&self, objective: Objective) -> i64 {
        if objective == Objective::Cost { self.cost } else { self.duration }
    }

    /// Whether it starts just these commands, and gives them the resource in this order.
    pub(super) fn starts(&self, commands: &[StepId], scenario: &Scenario) -> bool {
        let arrange = |commands: &[StepId]| -> (Vec<StepId>, BTreeSet<StepId>) {
            let turns = commands.iter().copied().filter(|&id| scenario.command(id).uses_arm);
            (turns.collect(), commands.iter().copied().collect())
        };
        arrange(&self.commands) == arrange(commands)
    }

    fn start(&mut self, command: StepId, run: &mut Interpreter) {
        run.start(command);
        self.commands.push(command);
        self.cost += run.scenario.command(command).cost;
    }
}

/// Every way to finish from `moment`, with every choice of the branches under way to leave.
pub(super) fn all(moment: &Interpreter) -> Vec<Completion> {
    let mut starts = vec![(moment.clone(), Completion::default())];
    let under_way: Vec<_> = moment.decisions().filter_map(|(id, it)| Some((id, it?))).collect();
    for &(decision, branch) in &under_way {
        let inside = moment.scenario.within(branch);
        for (mut interpreter, mut completion) in starts.clone() {
            if !completion.left.contains(&branch) {
                interpreter.leave_branch(decision);
                completion
                    .left
                    .extend(under_way.iter().map(|it| it.1).filter(|it| inside.contains(it)));
                starts.push((interpreter, completion));
            }
        }
    }
    let mut found = Vec::new();
    for (interpreter, completion) in starts {
        explore(interpreter, completion, moment.now, &mut found);
    }
    found
}

/// Plays the mission forwards, and tries each branch of each decision and each order of turns.
fn explore(
    mut run: Interpreter,
    mut so_far: Completion,
    origin: Micros,
    found: &mut Vec<Completion>,
) {
    while !run.has_succeeded() {
        if let Some((decision, _)) = run.decisions().find(|(_, branch)| branch.is_none()) {
            for &branch in
                run.scenario.steps[decision].members.iter().filter(|&&it| run.may_take(it))
            {
                let (mut run, mut so_far) = (run.clone(), so_far.clone());
                run.take(decision, branch);
                so_far.entered.insert(branch);
                explore(run, so_far, origin, found);
            }
            return;
        }
        let plain = run.ready_commands(false).next();
        let contender = run.ready_commands(true).find(|it| !so_far.yielding.contains(it));
        if let Some(command) = plain {
            so_far.start(command, &mut run);
        } else if let Some(command) = contender.filter(|_| run.is_arm_free()) {
            let mut patient = so_far.clone();
            patient.yielding.insert(command);
            explore(run.clone(), patient, origin, found);
            so_far.yielding.clear();
            so_far.start(command, &mut run);
        } else if !play_next_event(&mut run, origin) {
            return;
        }
    }
    found.push(Completion { duration: run.now - origin, ..so_far });
}

/// Lets the next expected thing happen. Returns false if the mission is stuck.
fn play_next_event(run: &mut Interpreter, origin: Micros) -> bool {
    let ends = run.running().filter_map(|(id, form, since)| match form {
        Form::Command(command) => {
            let is_overdue = since + command.lower <= origin && origin < since + command.takes;
            Some((if is_overdue { origin + 1 } else { origin.max(since + command.lower) }, id))
        }
        Form::Wait(length) => Some((since + length, id)),
        _ => None,
    });
    let (next_end, awaited) = (ends.min(), run.awaited().next());
    let soon = run.now.max(origin + 1);
    match (next_end, awaited) {
        (_, Some(signal)) if next_end.is_none_or(|(end, _)| soon < end) => {
            run.now = soon;
            run.observe(signal);
        }
        (Some((end, id)), _) => {
            run.now = end;
            match run.scenario.steps[id].form {
                Form::Command(_) => run.finish(id),
                _ => run.settle(),
            }
        }
        (None, _) => return false,
    }
    true
}

/// The completions that leave just the branches `left`, and take no fallback that they can avoid.
///
/// A `try` takes its first way if any plan has it, and several are settled in program order.
pub(super) fn preferred<'c>(
    scenario: &Scenario,
    completions: &'c [Completion],
    left: &BTreeSet<StepId>,
) -> Vec<&'c Completion> {
    let mut kept: Vec<_> = completions.iter().filter(|it| it.left == *left).collect();
    for step in scenario.steps.iter().filter(|step| matches!(step.form, Form::Try)) {
        if kept.iter().any(|it| it.entered.contains(&step.members[0])) {
            kept.retain(|it| !it.entered.contains(&step.members[1]));
        }
    }
    kept
}
