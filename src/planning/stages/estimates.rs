//! A command with `about` is planned at its estimate, but no mission fails for the sake of one.
//!
//! Once a mission is under way, a deadline may leave less time than the estimates add up to. The
//! commands may still be quick enough, so the mission goes on until the deadline really passes.

use crate::motion::Router;
use crate::plan::Assumptions;
use crate::planning::{Outcome, Pipeline, Task};

pub(crate) fn keep_to_estimates(task: Task, router: &mut Router, rest: Pipeline) -> Outcome {
    let (problem, expected) = (task.problem, rest.run(task, router));
    if expected.best.is_ok() || !problem.network.has_estimates || !problem.history.has_begun() {
        return expected;
    }
    let hopeful = Assumptions { ignores_estimates: true, ..problem.assumptions.clone() };
    rest.run(task.assuming(&hopeful), router).under(hopeful)
}
