//! Why a mission has no plan: the lines that clash, and a change of one bound that mends it.
//!
//! The search that failed may have rested on bounds that no sentence can state. So the reasons come
//! from the program's bounds alone where those clash, and else from a short, plain run of
//! CondDB-B+B, whose conflicts leave out the dead ends that do not matter.

mod bound_relaxation;
mod control;
mod durations;
mod suspects;
mod timing;
mod words;
mod writer;

use self::durations::Durations;
use self::writer::Writer;
use super::Task;
use super::methods::conddb::{self, Refutation};
use super::methods::{Aids, Candidate, Relaxation, Search};
use crate::motion::Router;
use crate::plan::Explanation;
use crate::tpn::{Episode, EpisodeId};

/// The moves that the plain run may make, beyond those of two straight descents.
const SPARE_MOVES: u64 = 200;

/// `task` has the branches banned that the search had. If that search proved that there is no
/// plan, `proof_work` is the work that it took, and a change of one bound is looked for.
pub(super) fn explain(task: Task, proof_work: Option<u64>, router: &mut Router) -> Explanation {
    let is_uncertain = task.problem.has_uncertainty();
    if let Some(explanation) = is_uncertain.then(|| control::explain(task, router)).flatten() {
        return explanation;
    }
    let relaxation = &Relaxation::new(task);
    let durations = Durations::new(task.problem, relaxation);
    let is_new = !task.problem.history.has_begun();
    let bounds_clash = durations.of(EpisodeId::ROOT).is_empty();
    // In a mission under way, a cycle through what has happened says more than the bounds do.
    let refutation = (!is_new || !bounds_clash).then(|| refute(task, relaxation, router));

    let mut writer = Writer::new(task.problem, relaxation);
    let is_whole = match refutation.filter(|it| it.is_complete || !bounds_clash) {
        Some(Refutation { is_complete, causes }) => {
            writer.has_alternatives = causes.len() > 1;
            causes.iter().for_each(|cause| writer.dead_end(cause));
            is_complete
        }
        None => {
            writer.no_duration(EpisodeId::ROOT, &durations);
            true
        }
    };
    // Nobody can edit a mission that is under way, and the least change is worked out without control.
    let mend = proof_work.filter(|_| is_new && !is_uncertain).map(|work| {
        let suspects = suspects::find(task.problem, &durations, &writer.blame, is_whole);
        bound_relaxation::least(task, &suspects, work, router)
    });
    writer.finish(is_whole, mend.flatten())
}

fn refute(task: Task, relaxation: &Relaxation, router: &mut Router) -> Refutation {
    let may_fork =
        |it: &Episode| it.is_decision() || it.stay().is_some() || it.variables().count() > 0;
    let forks = task.problem.network.episodes().filter(|(_, it)| may_fork(it)).count();
    let task = Task { most_work: SPARE_MOVES + 2 * forks as u64, ..task };
    match Candidate::new(task, Aids::plain(relaxation)) {
        Ok(mut candidate) => {
            conddb::refute(&mut Search::new(task, Aids::plain(relaxation), router), &mut candidate)
        }
        Err(dead_end) => Refutation { is_complete: true, causes: vec![dead_end.into()] },
    }
}
