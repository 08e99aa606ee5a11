//! A branch that is under way is given up only where no plan keeps it.
//!
//! The decisions are settled in program order, so an inner one gives way before an outer one.

use crate::motion::Router;
use crate::plan::Assumptions;
use crate::planning::{Outcome, Pipeline, Task};

/// The best selection that gives up no branch needlessly.
pub(crate) fn keep_running_branches(task: Task, router: &mut Router, rest: Pipeline) -> Outcome {
    let (problem, kept) = (task.problem, rest.run(task, router));
    if kept.best.is_ok() || !problem.assumptions.may_abandon {
        return kept;
    }
    let under_way = problem.network.episodes().filter_map(|(id, episode)| {
        let is_open = episode.has_alternatives() && problem.matters_from(id).is_some();
        Some((id, is_open.then(|| problem.settled_branch(id))??))
    });
    let under_way: Vec<_> = under_way.collect();
    if under_way.is_empty() {
        return kept;
    }
    let mut search = |assumptions: &Assumptions| {
        rest.run(task.assuming(assumptions), router).under(assumptions.clone())
    };
    let mut assumptions = problem.assumptions.clone();
    assumptions.reopened.extend(under_way.iter().map(|&(decision, _)| decision));
    let mut best = search(&assumptions);
    for (decision, branch) in under_way {
        let Ok(witness) = &best.best else { return Outcome { is_proven: best.is_proven, ..kept } };
        assumptions.reopened.remove(&decision);
        if witness.contains(decision) && !witness.contains(branch) {
            let keeping = search(&assumptions);
            if keeping.best.is_ok() {
                best = keeping;
            } else {
                assumptions.reopened.insert(decision);
            }
        }
    }
    best
}
