//! No oracle knows histories. So a replan with every technique is held to one with none.

use clap::ValueEnum;

use crate::executive::Job;
use crate::plan::{Objective, Status};
use crate::planners::{Planner, Technique};

/// Whether the searches agree on `job`, as far as they prove anything.
pub(super) fn agree(job: &Job) -> bool {
    [Objective::Cost, Objective::Makespan].into_iter().all(|objective| {
        let worth = |planner, without: &[Technique]| {
            let mut job = job.clone();
            (job.options.planner, job.options.objective) = (planner, objective);
            job.options.without = without.to_vec();
            let plan = job.run().plan;
            let value = if objective == Objective::Cost { plan.cost() } else { plan.makespan() };
            matches!(plan.status, Status::Optimal | Status::Infeasible).then_some(value)
        };
        let ours = [Technique::CostCurves, Technique::Propagation, Technique::LocalSearch];
        let plain = worth(Planner::Tpna, Technique::value_variants());
        let others =
            [worth(Planner::Conddb, &[]), worth(Planner::Conddb, &ours), worth(Planner::Tpna, &[])];
        others.into_iter().all(|other| plain.zip(other).is_none_or(|(a, b)| a == b))
    })
}
