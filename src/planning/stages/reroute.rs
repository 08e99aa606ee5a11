//! Replanning after a change of the map.
//!
//! A map may change every second, while finding a good order for many places takes the whole time
//! limit. So the last plan's branches and order are kept, and only legs are planned anew. A short
//! search then looks for a plan that is clearly better. Only where the order no longer works is
//! there a whole search.

use std::collections::{BTreeMap, BTreeSet};

use super::fallbacks;
use crate::motion::Router;
use crate::plan::{CLEAR_GAIN, Problem};
use crate::planning::pipeline::Pipeline;
use crate::planning::selection::Selection;
use crate::planning::{Algorithm, Measure, Outcome, Task};
use crate::temporal::Cost;
use crate::tpn::EpisodeId;

/// What each of the two searches may do, beyond a few straight descents.
const SPARE_WORK: u64 = 2_000;

/// The last plan with new legs if only the map has changed, and otherwise a plan made afresh.
pub(crate) fn keep_the_last_order(task: Task, router: &mut Router, rest: Pipeline) -> Outcome {
    let Problem { network, warm_start, .. } = task.problem;
    // The search for goals starts from the last plan's activities by itself.
    let has_additions = network.added().iter().any(|it| warm_start.preferred.contains(&it.taken));
    if warm_start.rerouting.is_none() || has_additions || !warm_start.precedent.is_empty() {
        return rest.run(task, router);
    }

    let brief = Task { most_work: SPARE_WORK + 4 * network.episodes().len() as u64, ..task };
    let (banned, ranks) =
        (&(task.banned | &rivals_of_preferred(task.problem)), &ranks(task.problem));
    let kept = Pipeline::of_methods(rest.selectors.exact_only())
        .run(Task { banned, ranks, ..brief }, router);
    let Ok(mut rerouted) = kept.best else { return rest.run(task, router) };
    rerouted.found_by = Algorithm::Precedent;

    let fresh = rest.run(brief, router);
    let candidates = kept.candidates + fresh.candidates;
    let value = still_to_come(&rerouted, task);
    let (is_clearly_better, is_as_good) = match &fresh.best {
        Ok(other) if other.extension.is_none() => {
            let other_value = still_to_come(other, task);
            let saves_a_fallback =
                fallbacks::taken(network, other) < fallbacks::taken(network, &rerouted);
            (saves_a_fallback || other_value < (1.0 - CLEAR_GAIN) * value, value <= other_value)
        }
        _ => (false, false),
    };
    match is_clearly_better {
        true => Outcome { candidates, ..fresh },
        false => Outcome {
            best: Ok(rerouted),
            is_proven: fresh.is_proven && is_as_good,
            candidates,
            ..fresh
        },
    }
}

/// The branches of `choose` and `try` steps that the last plan passed over.
fn rivals_of_preferred(Problem { network, warm_start, .. }: Problem) -> BTreeSet<EpisodeId> {
    let decisions = warm_start.preferred.iter().filter_map(|&branch| network.decision_of(branch));
    let decisions = decisions.filter(|&decision| network[decision].has_alternatives());
    let branches = decisions.flat_map(|decision| &network[decision].children);
    branches.copied().filter(|branch| !warm_start.preferred.contains(branch)).collect()
}

/// The place of each stay in the last plan.
fn ranks(Problem { network, warm_start, .. }: Problem) -> BTreeMap<EpisodeId, usize> {
    let is_stay = |id: &EpisodeId| network.get(*id).is_some_and(|it| it.stay().is_some());
    warm_start.last_order.iter().copied().filter(is_stay).zip(0..).collect()
}

/// The cost or the time of a selection, less what has been spent already.
fn still_to_come(selection: &Selection, Task { problem, measure, .. }: Task) -> f64 {
    let has_begun = |id: EpisodeId| problem.history.executed.has(id.start());
    let begun = problem.network.episodes().filter(|&(id, _)| has_begun(id));
    let spent = match measure {
        Measure::Makespan => problem.history.now.to_f64(),
        _ => begun.map(|(_, episode)| episode.cost).sum::<Cost>().to_f64(),
    };
    selection.value(problem, measure) - spent
}
