//! Second opinions on a planning job: searches with every technique must agree with a plain one.
//!
//! The oracle in `test/brute_force/replans/` has no resources, places or restarts. This covers the
//! replans that have them.

use clap::ValueEnum;

use crate::executive::Job;
use crate::plan::{Objective, Status};
use crate::planning::{Error, Planner, Technique};

/// How many pairs of searches were compared.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Comparisons {
    /// Both proved the same optimum.
    pub(super) optimal: u64,
    /// Both proved that there is no plan.
    pub(super) infeasible: u64,
    /// One of them proved nothing, so they could not disagree.
    pub(super) unproven: u64,
}

impl std::ops::AddAssign for Comparisons {
    fn add_assign(&mut self, other: Comparisons) {
        self.optimal += other.optimal;
        self.infeasible += other.infeasible;
        self.unproven += other.unproven;
    }
}

/// Runs `job` in several ways. An error says how they disagree, or that one of them broke down.
pub(super) fn compare(job: &Job) -> Result<Comparisons, String> {
    let mut comparisons = Comparisons::default();
    for objective in [Objective::Cost, Objective::Makespan] {
        // The optimum if the search proves one, which is infinite if there is no plan.
        let optimum = |planner, without: &[Technique]| {
            let mut job = job.clone();
            (job.options.planner, job.options.objective) = (planner, objective);
            job.options.without = without.to_vec();
            let planned = job.run();
            if let Some(Error::Internal(why)) = planned.error {
                return Err(format!("{planner} without {without:?} broke down: {why}"));
            }
            let plan = planned.plan;
            let value = if objective == Objective::Cost { plan.cost() } else { plan.makespan() };
            Ok(matches!(plan.status, Status::Optimal | Status::Infeasible).then_some(value))
        };
        let plain = optimum(Planner::Tpna, Technique::value_variants())?;
        let ours = [Technique::CostCurves, Technique::Propagation, Technique::LocalSearch];
        for (planner, without) in
            [(Planner::Conddb, &[][..]), (Planner::Conddb, &ours), (Planner::Tpna, &[])]
        {
            match plain.zip(optimum(planner, without)?) {
                None => comparisons.unproven += 1,
                Some((plain, other)) if plain != other => {
                    return Err(format!(
                        "{planner} without {without:?} finds a {objective:?} of {other}, not {plain}"
                    ));
                }
                Some((plain, _)) if plain.is_finite() => comparisons.optimal += 1,
                Some(_) => comparisons.infeasible += 1,
            }
        }
    }
    Ok(comparisons)
}
