//! `visit` (Kala 2018): which sites, and in what order.
//!
//! To the method selectors a `visit` is threads and choices like any others, which they can only
//! search when there are few. So it is first solved apart, on a cost matrix: exactly if it is small,
//! and else by the memetic algorithm. A selector then plans the mission under that advice. If that
//! fails, or is not known to be best, it searches without.

mod errand;
mod exact;
mod ga;
mod guide;
mod outline;
mod sites;
mod unvisitable;

use std::collections::BTreeSet;

use self::guide::{Advice, Guide};
use self::outline::Outline;
use self::unvisitable::Unvisitable;
use super::fallbacks;
use super::shared::{Measure, MethodSelector, Outcome, Relaxation, Task};
use crate::motion::Router;
use crate::tpn::{EpisodeId, Network};

/// With a plan in hand, a selector searches without advice only among so many sites, and so long.
const FEW_SITES: usize = 12;
const SPARE_WORK: u64 = 20_000;
/// What rounding may add to the cost of each episode.
const ROUNDING: f64 = 1e-6;

/// The best selection found, and the name of what solved its tours, if it has any.
pub(super) fn select(
    selector: &dyn MethodSelector,
    task: Task,
    router: &mut Router,
) -> (Outcome, Option<&'static str>) {
    let network = task.problem.network;
    let sites = network
        .stays()
        .iter()
        .filter(|&&it| network.tour_of(it).is_some() && task.problem.matters_from(it).is_some())
        .count();
    if network.episodes().all(|(_, episode)| episode.tour().is_none()) {
        return (fallbacks::select(selector, task, router), None);
    }
    let unvisitable = Unvisitable::find(task, router);
    let task = Task { banned: &(task.banned | &unvisitable.banned), ..task };
    let relaxation = &Relaxation::new(task);
    let value = |outcome: &Outcome| {
        outcome.best.as_ref().map_or(f64::INFINITY, |it| it.value(task.problem, task.measure))
    };

    // The cheapest round may take too long.
    let measures = [task.measure]
        .into_iter()
        .chain((task.measure == Measure::Cost).then_some(Measure::Makespan));
    let (mut advised, mut candidates, mut last_advice) = (None, 0, None);
    for measure in measures.filter(|_| !relaxation.rules_out(EpisodeId::ROOT)) {
        let (advice, bound) = advise(task, measure, relaxation, router, sites);
        if last_advice.replace((advice.ranks.clone(), advice.banned.clone()))
            == Some((advice.ranks.clone(), advice.banned.clone()))
        {
            break;
        }
        let banned = &(task.banned | &advice.banned);
        let mut outcome =
            fallbacks::select(selector, Task { banned, ranks: &advice.ranks, ..task }, router);
        candidates += outcome.candidates;
        if outcome.best.is_ok() {
            let slack = ROUNDING * network.stays().len() as f64;
            outcome.is_proven =
                measure == task.measure && bound.is_some_and(|it| value(&outcome) <= it + slack);
            advised = Some((outcome, if advice.has_evolved { "ga" } else { "exact" }));
            break;
        }
    }
    let (mut outcome, solver) = match advised {
        Some((outcome, solver)) if outcome.is_proven || sites > FEW_SITES => (outcome, solver),
        advised => {
            let most_work = if advised.is_some() {
                SPARE_WORK + 2 * network.episodes().len() as u64
            } else {
                task.most_work
            };
            let free = fallbacks::select(selector, Task { most_work, ..task }, router);
            candidates += free.candidates;
            match advised.filter(|(outcome, _)| value(outcome) <= value(&free)) {
                Some((outcome, solver)) => {
                    (Outcome { is_proven: free.is_proven && free.best.is_ok(), ..outcome }, solver)
                }
                None => (free, selector.name()),
            }
        }
    };
    outcome.candidates = candidates;
    outcome.is_proven &= unvisitable.is_proven;
    if let Err(failure) = &mut outcome.best {
        failure.reason = unvisitable.reason.filter(|_| relaxation.rules_out(EpisodeId::ROOT));
    }
    (outcome, Some(solver))
}

/// Advice on all the tours; and a bound on the measure, if the cost matrices are exact.
fn advise(
    task: Task,
    measure: Measure,
    relaxation: &Relaxation,
    router: &mut Router,
    sites: usize,
) -> (Advice, Option<f64>) {
    let (problem, network) = (task.problem, task.problem.network);
    let stays = network.stays().iter().filter_map(|&id| Some(&network[id].stay()?.vehicle));
    let vehicles: BTreeSet<_> =
        network.episodes().filter_map(|(_, it)| Some(&it.tour()?.vehicle)).chain(stays).collect();
    let (mut advice, mut totals) = (Advice { sites_left: sites, ..Advice::default() }, Vec::new());
    for vehicle in vehicles {
        let mut outline = Outline { problem, relaxation, vehicle, is_exact: true };
        let (items, is_exact) = (outline.items(EpisodeId::ROOT), outline.is_exact);
        let mut guide = Guide {
            task,
            measure,
            relaxation,
            router,
            vehicle,
            advice: &mut advice,
            total: 0.0,
            is_exact,
        };
        guide.follow(&items, problem.pose_now(vehicle), &[]);
        totals.push(guide.is_exact.then_some(guide.total));
    }
    let bound = match measure {
        Measure::Makespan => totals.into_iter().flatten().reduce(f64::max),
        _ => {
            totals.into_iter().chain([Some(least_cost(network, relaxation, EpisodeId::ROOT))]).sum()
        }
    };
    (advice, bound)
}

/// What the steps in `id` cost at least, without travel and without the blocks of any `visit`.
fn least_cost(network: &Network, relaxation: &Relaxation, id: EpisodeId) -> f64 {
    let episode = &network[id];
    let possible = episode
        .children
        .iter()
        .filter(|&&it| !relaxation.rules_out(it) && episode.tour().is_none());
    let costs = possible.map(|&it| least_cost(network, relaxation, it));
    episode.cost.to_f64()
        + if episode.is_decision() { costs.reduce(f64::min).unwrap_or(0.0) } else { costs.sum() }
}
