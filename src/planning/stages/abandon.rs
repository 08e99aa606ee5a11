//! A branch that is under way is given up only where no plan keeps it.
//!
//! The decisions are settled in program order, so an inner one gives way before an outer one.

use std::borrow::Cow;
use std::collections::BTreeSet;

use crate::plan::{History, Problem};
use crate::planning::Outcome;
use crate::tpn::EpisodeId;

/// The best selection that gives up no branch needlessly, and the history under which it is one.
/// `search` also says which bodies it cuts short.
pub(crate) fn select<'a>(
    problem: Problem<'a>,
    search: &mut dyn FnMut(Problem) -> (Outcome, BTreeSet<EpisodeId>),
) -> (Outcome, Cow<'a, History>) {
    let (outcome, cut) = search(problem);
    let kept = (outcome, problem.history.cutting(cut));
    if kept.0.best.is_ok() || !problem.history.may_abandon {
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

    let mut search = |history: &History| {
        let (outcome, cut) = search(Problem { history, ..problem });
        (outcome, Cow::Owned(History { cut, ..history.clone() }))
    };
    let mut history = problem.history.clone();
    history.reopened.extend(under_way.iter().map(|&(decision, _)| decision));
    let mut best = search(&history);
    for (decision, branch) in under_way {
        let Ok(witness) = &best.0.best else {
            return (Outcome { is_proven: best.0.is_proven, ..kept.0 }, kept.1);
        };
        history.reopened.remove(&decision);
        if witness.contains(decision) && !witness.contains(branch) {
            let keeping = search(&history);
            if keeping.0.best.is_ok() {
                best = keeping;
            } else {
                history.reopened.insert(decision);
            }
        }
    }
    best
}
