//! `try A otherwise B`: B replaces A only where A cannot be planned, whatever the two cost.
//!
//! The decisions are settled in program order. A can be planned if some plan has it, given what
//! has been settled before. The objective then picks among the plans that remain.
//!
//! A `when` is such a decision too, whose fallback is to wait for an observation.

use std::collections::BTreeSet;

use crate::model::Effect;
use crate::motion::Router;
use crate::plan::Problem;
use crate::planning::methods::Relaxation;
use crate::planning::pipeline::Pipeline;
use crate::planning::selection::Selection;
use crate::planning::task::GoalTrouble;
use crate::planning::{Measure, Outcome, Task};
use crate::tpn::{EpisodeId, Network, Role};

/// The best selection that takes no needless fallback.
pub(crate) fn avoid_fallbacks(task: Task, router: &mut Router, rest: Pipeline) -> Outcome {
    let (mut candidates, mut work, mut goal_trouble) = (0, 0, GoalTrouble::None);
    let outcome = settle(task, &mut |measure, banned| {
        let outcome = rest.run(Task { measure, banned, ..task }, router);
        (candidates, work) = (candidates + outcome.candidates, work + outcome.work);
        goal_trouble = goal_trouble.max(outcome.goal_trouble);
        outcome
    });
    Outcome { candidates, work, goal_trouble: goal_trouble.max(outcome.goal_trouble), ..outcome }
}

/// `search` finds the best selection by a measure that has none of some branches.
fn settle(task: Task, search: &mut dyn FnMut(Measure, &BTreeSet<EpisodeId>) -> Outcome) -> Outcome {
    let Task { problem, measure, budget, .. } = task;
    let network = problem.network;
    let mut banned = task.banned.clone();
    let decisions: Vec<_> =
        network.episodes().filter_map(|(_, episode)| episode.fallback()).collect();
    if decisions.is_empty() {
        return search(measure, &banned);
    }
    let relaxation = Relaxation::new(task);
    let fallbacks = decisions.iter().map(|&[_, fallback]| fallback);
    banned
        .extend(fallbacks.filter(|&fallback| is_up_to_the_program(problem, &relaxation, fallback)));

    // A plan that keeps to all that is settled. It answers for each attempt that it has.
    let first = search(Measure::Fallbacks, &banned);
    let Ok(mut witness) = first.best else { return first };
    let mut is_proven = true;
    for [attempt, fallback] in decisions {
        let is_ruled_out = |id| relaxation.rules_out(id) || banned.contains(&id);
        if !witness.contains(attempt) && !network.ancestry(attempt).any(is_ruled_out) {
            if budget.is_spent() {
                break;
            }
            let outcome = search(
                Measure::Fallbacks,
                &banned.iter().copied().chain(rivals(network, attempt)).collect(),
            );
            match outcome.best {
                Ok(selection) => witness = selection,
                Err(_) => is_proven &= outcome.is_proven,
            }
        }
        banned.insert(if witness.contains(attempt) { fallback } else { attempt });
    }

    // With no time left the search finds nothing, and the witness is the best there is.
    let last = search(measure, &banned);
    let is_proven = is_proven && last.is_proven && last.best.is_ok();
    // No search was made for an attempt that the relaxation rules out for want of a goal.
    let goal_trouble =
        if relaxation.has_open_goal { GoalTrouble::Missed } else { last.goal_trouble };
    Outcome { best: last.best.or(Ok(witness)), is_proven, goal_trouble, ..last }
}

/// For each `try` and `when` of `network` in program order, whether a selection takes its fallback.
/// Of two such lists the lesser is the better.
pub(crate) fn taken(network: &Network, selection: &Selection) -> Vec<bool> {
    let decisions = network.episodes().filter_map(|(_, episode)| episode.fallback());
    decisions.map(|[_, fallback]| selection.contains(fallback)).collect()
}

/// Whether `fallback` waits to observe what another thread could still bring about.
fn is_up_to_the_program(problem: Problem, relaxation: &Relaxation, fallback: EpisodeId) -> bool {
    let network = problem.network;
    let awaited =
        network[fallback].children.first().and_then(|&first| network.awaited_condition(first));
    awaited.filter(|_| problem.matters_from(fallback).is_some()).is_some_and(|condition| {
        network.tells_beside(condition.variable, fallback).any(|id| {
            network[id].tell().is_some_and(|tell| {
                tell.effect != Effect::Observation && tell.can_bring_about(condition)
            })
// A loop may come to that step only in a round that has not been unfolded.
&& !network.ancestry(id).any(|around| network[around].role == Role::Round)
&& problem.matters_from(id).is_some()
                && !network.ancestry(id).any(|around| relaxation.rules_out(around))
        })
    })
}

/// The branches that a plan cannot take if it is to have `id`.
fn rivals(network: &Network, id: EpisodeId) -> impl Iterator<Item = EpisodeId> {
    network.ancestry(id).flat_map(move |taken| {
        network
            .decision_of(taken)
            .into_iter()
            .flat_map(|decision| &network[decision].children)
            .copied()
            .filter(move |&other| other != taken)
    })
}
