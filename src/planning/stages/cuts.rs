//! A `watching` whose body cannot end before the mission itself makes the condition true.
//!
//! How far such a body gets is known only when it runs. So it is planned with no lower bounds, to
//! end as the condition comes true, and the executive stops it then. Nothing may depend on it.

use std::collections::BTreeSet;

use crate::model::Effect;
use crate::plan::Problem;
use crate::planning::Outcome;
use crate::tpn::{EpisodeId, Kind};

/// The best selection that cuts nothing short; failing that, one that cuts all it can, or one body.
/// The bodies that it cuts come with it.
pub(crate) fn select(
    problem: Problem,
    search: &mut dyn FnMut(Problem) -> Outcome,
) -> (Outcome, BTreeSet<EpisodeId>) {
    let mut whole = search(problem);
    if whole.best.is_err() {
        let bodies: BTreeSet<_> =
            problem.network.episodes().filter_map(|(id, _)| cuttable(problem, id)).collect();
        let singly = bodies.iter().filter(|_| bodies.len() > 1).map(|&body| BTreeSet::from([body]));
        for cut in [bodies.clone()].into_iter().chain(singly).filter(|cut| !cut.is_empty()) {
            let history = problem.history.cutting(cut.clone());
            let outcome = search(Problem { history: &history, ..problem });
            match outcome.best {
                // What it costs includes steps that may never start.
                Ok(_) => return (Outcome { is_proven: false, ..outcome }, cut),
                Err(ref failure) if !outcome.is_proven && failure.beyond_reach.is_none() => {
                    whole.is_proven = false;
                    break;
                }
                Err(_) => {}
            }
        }
        if whole.is_proven {
            doubt_the_proof(problem, &bodies, &mut whole, search);
        }
    }
    (whole, BTreeSet::new())
}

/// That no plan cuts only the `supported` bodies does not show that there is no plan. If cutting
/// the others too would give one, the `refutation` becomes a failure for want of support.
fn doubt_the_proof(
    problem: Problem,
    supported: &BTreeSet<EpisodeId>,
    refutation: &mut Outcome,
    search: &mut dyn FnMut(Problem) -> Outcome,
) {
    let network = problem.network;
    let interruptible =
        network.episodes().map(|(id, _)| id).filter(|&id| network.can_be_interrupted(id));
    let mut others = Vec::from_iter(interruptible.filter_map(|id| network.watch(id)));
    others.retain(|it| problem.matters_from(it.body).is_some() && !supported.contains(&it.body));
    if others.is_empty() {
        return;
    }
    let history = problem
        .history
        .cutting(supported.iter().copied().chain(others.iter().map(|it| it.body)).collect());
    let outcome = search(Problem { history: &history, ..problem });
    let needed = outcome.best.ok().and_then(|plan| others.iter().find(|it| plan.contains(it.body)));
    if let (Some(watch), Err(failure)) = (needed, &mut refutation.best) {
        (failure.beyond_reach, refutation.is_proven) = (Some(watch.guard), false);
    }
}

/// The body of `watching`, if it has no effect or place, and another thread can end it.
fn cuttable(problem: Problem, watching: EpisodeId) -> Option<EpisodeId> {
    let network = problem.network;
    let watch = network.watch(watching).filter(|it| problem.matters_from(it.body).is_some())?;
    let [condition] = network[watch.guard].ask()?.conditions[..] else { return None };
    let is_inert = (watch.body.0..watch.skip.0).all(|id| match &network[EpisodeId(id)].kind {
        Kind::Tell(tell) => tell.effect == Effect::Use,
        kind => !matches!(kind, Kind::Stay(_) | Kind::Tour(_)),
    });
    let mut tells =
        network.tells_beside(condition.variable, watching).filter_map(|id| network[id].tell());
    (is_inert && tells.any(|tell| condition.accepts(Some(tell.value)))).then_some(watch.body)
}
