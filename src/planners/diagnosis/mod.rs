//! Why a mission has no plan: the lines that clash, in words, and a change of one bound that mends it.
//!
//! The search that failed may have rested on bounds that no sentence can state. So the reasons come
//! from a short, plain run of CondDB-B+B, whose conflicts leave out the dead ends that do not matter.

mod durations;
mod mend;
mod timing;
mod words;

use self::durations::Durations;
use self::words::Writer;
use super::conddb::{self, Refutation};
use super::shared::{Aids, Candidate, Outcome, Relaxation, Search, Task};
use crate::motion::Router;
use crate::plan::Explanation;
use crate::temporal::EventId;
use crate::tpn::EpisodeId;

/// The moves that the plain run may make, beyond those of a few straight descents.
const SPARE_MOVES: u64 = 200;

/// `task` has the branches banned that were in the search that had this `outcome`.
pub(super) fn explain(task: Task, outcome: &Outcome, router: &mut Router) -> Explanation {
    let relaxation = &Relaxation::new(task);
    let durations = Durations::new(task.problem, relaxation);
    let is_new = !task.problem.history.executed.has(EventId::ORIGIN);
    // Where the bounds clash by themselves, a long run would add nothing.
    let descents = if is_new && durations.of(EpisodeId::ROOT).is_empty() { 0 } else { 2 };
    let refutation = refute(task, relaxation, descents, router);
    let mut writer = Writer::new(task.problem, relaxation);
    let is_told = !refutation.is_complete && writer.tree(&durations);
    if !is_told {
        refutation.causes.iter().for_each(|cause| writer.dead_end(cause));
    }
    // Nobody can edit a mission that is under way.
    let is_editable = outcome.is_proven && is_new;
    let suspects = is_editable
        .then(|| mend::suspects(task.problem, &durations, &writer.blame, refutation.is_complete));
    let mend = suspects.and_then(|suspects| mend::least(task, &suspects, outcome.work, router));
    writer.finish(refutation.is_complete || (is_told && mend.is_none()), mend)
}

fn refute(task: Task, relaxation: &Relaxation, descents: u64, router: &mut Router) -> Refutation {
    let episodes = task.problem.network.episodes();
    let forks = episodes
        .filter(|(_, it)| it.is_decision() || it.stay().is_some() || it.variables().count() > 0);
    let task = Task { most_work: SPARE_MOVES + descents * forks.count() as u64, ..task };
    match Candidate::new(task, Aids::plain(relaxation)) {
        Ok(mut candidate) => {
            conddb::refute(&mut Search::new(task, relaxation, router), &mut candidate)
        }
        Err(dead_end) => Refutation { is_complete: true, causes: vec![dead_end.into()] },
    }
}
