//! `visit` (Kala 2018): which sites, and in what order.
//!
//! To the method selectors a `visit` is threads and choices like any others, which they can only
//! search when there are few. So it is first solved apart, on a cost matrix: exactly if it is small,
//! and else by the memetic algorithm. A selector then plans the mission under that advice. If that
//! fails, or is not known to be best, it searches without.

mod exact;
mod ga;
mod guide;
mod outline;
mod problem;
mod sites;
mod unvisitable;

use std::collections::BTreeSet;

use self::guide::{Advice, Guide};
use self::outline::Outline;
use self::unvisitable::Unvisitable;
use crate::motion::Router;
use crate::plan::Problem;
use crate::planning::methods::Relaxation;
use crate::planning::pipeline::Pipeline;
use crate::planning::task::{Failure, GoalTrouble};
use crate::planning::{Algorithm, Measure, Outcome, Task, diagnosis};
use crate::tpn::{EpisodeId, Network};

/// With a plan in hand, a selector searches without advice only among so many sites, and so long.
const FEW_SITES: usize = 12;
const SPARE_WORK: u64 = 20_000;
/// What rounding may add to the cost of each episode.
const ROUNDING: f64 = 1e-6;

/// The best selection found.
pub(crate) fn order_visits(task: Task, router: &mut Router, rest: Pipeline) -> Outcome {
    let network = task.problem.network;
    if network.episodes().all(|(_, episode)| episode.tour().is_none()) {
        return rest.run(task, router);
    }
    let unvisitable = Unvisitable::find(task, router);
    let task = Task { banned: &(task.banned | &unvisitable.banned), ..task };
    let relaxation = &Relaxation::new(task);
    let is_left = |&&id: &&EpisodeId| {
        network.tour_of(id).is_some() && task.problem.matters_from(id).is_some()
    };
    let tours =
        Tours { rest, task, relaxation, sites: network.stays().iter().filter(is_left).count() };
    let (mut outcome, solver) = match relaxation.rules_out(EpisodeId::ROOT) {
        true => (rest.run(task, router), rest.selectors.algorithm()),
        false => tours.select(router),
    };
    outcome.is_proven &= unvisitable.is_proven && !has_loose_exclusion(task.problem);
    if relaxation.rules_out(EpisodeId::ROOT) {
        outcome.explain(unvisitable.reason);
    }
    outcome.credits.tours = Some(solver);
    if relaxation.has_open_goal {
        outcome.goal_trouble = GoalTrouble::Missed;
    }
    outcome
}

/// Whether a vehicle has a located step on another thread than a `visit` that excludes something.
/// Its leg may be made to keep out too, though it might have been driven before or after.
fn has_loose_exclusion(problem @ Problem { network, .. }: Problem) -> bool {
    let matters = |id: EpisodeId| problem.matters_from(id).is_some();
    let stays = network.stays().iter().filter_map(|&id| Some((id, network[id].stay()?)));
    stays.filter(|&(id, _)| matters(id)).any(|(id, stay)| {
        let exclusions = network.exclusions_of(&stay.vehicle).filter(|&(it, _)| matters(it));
        let mut tours = exclusions.filter_map(|(it, _)| network.tour_above(it));
        tours.any(|tour| network.are_concurrent(id.start(), tour.start()))
    })
}

struct Tours<'a> {
    rest: Pipeline,
    task: Task<'a>,
    relaxation: &'a Relaxation,
    /// How many are left to decide on.
    sites: usize,
}

/// An outcome, and what solved its tours.
type Attempt = (Outcome, Algorithm);

impl Tours<'_> {
    fn select(&self, router: &mut Router) -> Attempt {
        let mut best = self.advised(self.task.measure, router);
        // The cheapest round may take too long.
        if self.task.measure == Measure::Cost && self.merit(&best.0).0 > 0 {
            best = self.better(best, self.advised(Measure::Makespan, router));
        }
        let has_plan = best.0.best.is_ok();
        if best.0.is_proven || (has_plan && self.sites > FEW_SITES) {
            return best;
        }
        let spare = SPARE_WORK + 2 * self.task.problem.network.episodes().len() as u64;
        let most_work = if has_plan { spare } else { self.task.most_work };
        let free = self.rest.run(Task { most_work, ..self.task }, router);
        self.better(best, (free, self.rest.selectors.algorithm()))
    }

    /// Plans with the rounds that are best by `measure`.
    fn advised(&self, measure: Measure, router: &mut Router) -> Attempt {
        let (advice, bound) = advise(self.task, measure, self.relaxation, router, self.sites);
        let banned = &(self.task.banned | &advice.banned);
        let task = Task { banned, ranks: &advice.ranks, ..self.task };
        let mut outcome = self.rest.run(task, router);
        let (fallbacks, value) = self.merit(&outcome);
        let slack = ROUNDING * task.problem.network.stays().len() as f64;
        let deadline = self.relaxation[EpisodeId::ROOT].duration.upper.to_f64();
        let is_proven = bound.is_some_and(|bound| match outcome.best {
            Ok(_) => measure == task.measure && fallbacks == 0 && value <= bound + slack,
            Err(_) => measure == Measure::Makespan && bound > deadline + 3.0 * slack,
        });
        // A free search of many sites would give up with nothing to say.
        let is_telling = outcome.best.is_err()
            && outcome.is_proven
            && self.sites > FEW_SITES
            && measure == Measure::Makespan;
        let reason = is_telling.then(|| diagnosis::explain(task, Some(outcome.work), router));
        outcome
            .explain(reason.map(|it| it.prefaced("with the sites in the quickest order found, ")));
        let solver = if advice.has_evolved { Algorithm::Ga } else { Algorithm::Exact };
        if let Some(selection) = outcome.best.as_mut().ok().filter(|_| self.sites > 0) {
            selection.found_by = solver;
        }
        (Outcome { is_proven, prover: Algorithm::Exact, ..outcome }, solver)
    }

    /// The fallbacks that it takes and might do without, and its measure. The less the better.
    fn merit(&self, outcome: &Outcome) -> (usize, f64) {
        let Ok(selection) = &outcome.best else { return (usize::MAX, f64::INFINITY) };
        let decisions = self.task.problem.network.episodes().filter_map(|(_, it)| it.fallback());
        let taken = decisions.filter(|&[attempt, fallback]| {
            selection.contains(fallback) && !self.relaxation.rules_out(attempt)
        });
        (taken.count(), selection.value(self.task.problem, self.task.measure))
    }

    /// Of equal plans the earlier, and of two failures the later. What the later proves holds of both.
    fn better(&self, earlier: Attempt, later: Attempt) -> Attempt {
        let (candidates, prover) = (earlier.0.candidates + later.0.candidates, later.0.prover);
        let is_proven = later.0.is_proven && (later.0.best.is_ok() || earlier.0.best.is_err());
        let is_kept = earlier.0.best.is_ok() && self.merit(&earlier.0) <= self.merit(&later.0);
        let ((mut outcome, solver), (other, _)) =
            if is_kept { (earlier, later) } else { (later, earlier) };
        if let Err(Failure::Explained(reason)) = other.best {
            outcome.explain(Some(reason));
        }
        let goal_trouble = outcome.goal_trouble.max(other.goal_trouble);
        (Outcome { candidates, is_proven, prover, goal_trouble, ..outcome }, solver)
    }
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
