//! A mission that would have a plan if it could pick its uncertain durations itself.

use std::collections::BTreeSet;

use crate::motion::Router;
use crate::plan::{DurationAssumption, Explanation, Problem, listed};
use crate::planning::methods::{Reason, Selectors};
use crate::planning::pipeline::Pipeline;
use crate::planning::selection::OutOfControl;
use crate::planning::{Measure, Task};
use crate::temporal::Bounds;

/// How many steps and lines are named.
const NAMED: usize = 4;

/// `None` if it has no plan even so.
pub(super) fn explain(task: Task, router: &mut Router) -> Option<Explanation> {
    let Problem { network, source, world, .. } = task.problem;
    let assumptions = &task.problem.assumptions.with_durations(DurationAssumption::Best);
    let lucky = Task {
        problem: Problem { assumptions, ..task.problem },
        measure: Measure::Fallbacks,
        ..task
    };
    let selection = Pipeline::of_methods(Selectors::CONDDB).run(lucky, router).best.ok()?;
    let OutOfControl { lags, timed } =
        selection.controlled(task.problem, &|| task.budget.is_spent()).err()?;

    let bounds = lags.iter().filter_map(|lag| match lag.reason {
        Reason::Steps(id, _)
            if network[id].bounds_written > 0
                && network[id].bounds != Bounds::ANY
                && !timed.contains(&id) =>
        {
            Some(network[id].bounds_span)
        }
        Reason::Constraint(index) => Some(network.constraints[index as usize].span),
        _ => None,
    });
    let bounds: BTreeSet<_> = bounds.collect();
    let names = timed.iter().map(|&id| {
        let (episode, line) = (&network[id], source.cite(network[id].span));
        match (episode.command(), episode.stay()) {
            (Some(command), _) => format!(
                "{command} on line {line}, which takes {} to {} s",
                episode.bounds.lower, episode.bounds.upper
            ),
            (_, stay) => stay.map_or_else(String::new, |it| {
                let share = 100.0 * world.vehicles[&it.vehicle].travel_uncertainty;
                format!(
                    "the leg of {} to {} (line {line}), which may take {share:.0}% longer",
                    it.vehicle, it.region
                )
            }),
        }
    });
    let mut lines: Vec<_> = bounds.iter().map(|&span| source.cite(span)).collect();
    lines.dedup();
    let what = match &lines[..] {
        [] => "the steps cannot be kept in order and together".to_owned(),
        [line] => format!("the bounds on line {line} cannot be kept"),
        _ => format!("the bounds on lines {} cannot be kept", listed(lines, NAMED, ", ")),
    };
    let mut names: Vec<_> = names.collect();
    names.dedup();
    let message = format!("{what} for every duration of {}", listed(names, NAMED, "; and of "));
    let spans = bounds.into_iter().chain(timed.iter().map(|&id| network[id].span));
    (!timed.is_empty()).then(|| Explanation::new(message, source, spans))
}
