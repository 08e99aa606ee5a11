//! Good incumbents. Where threads contend, the first is by list scheduling, and better ones are
//! sought near it.
//!
//! None of this proves anything. They give the planner a bound to prune with, and the caller a plan.

mod neighbourhoods;
mod timetable;

pub(super) use self::neighbourhoods::Neighbourhoods;
pub(super) use self::timetable::Timetable;
use super::{Aids, Candidate, Search, Turns, depth_first};

/// How often the search for a first incumbent may go back.
const MENDS: u64 = 16;

/// Completes a candidate in which nothing is sooner than in a timetable. That checks all that the
/// timetable ignores, and mends what it can.
pub(super) fn first_incumbent(search: &mut Search, aids: Aids, turns: &Turns) {
    let timetable = Timetable::new(search.task, aids, turns);
    if let Some(Ok(mut candidate)) = timetable.map(|it| Candidate::following(search.task, aids, it))
    {
        dive(search, &mut candidate);
    }
}

/// Follows the most promising moves to a plan, and comes back.
pub(super) fn dive(search: &mut Search, candidate: &mut Candidate) {
    let before = candidate.checkpoint();
    search.aside(|search| depth_first(search, candidate, Some(MENDS)));
    candidate.restore(&before);
}
