//! The upper bounds around a step that no plan can say the end of.
//!
//! A loop in a `watching` ends when the condition comes true, which may be in the middle of a round.
//! And a cleanup must run even if there is no time left for it. So a deadline around either must
//! not rule out a round or a cleanup that would end after it. Planners get it only for the other
//! steps that it covers, and the executive fails the whole block if it passes.

use std::collections::{BTreeMap, BTreeSet};

use crate::temporal::{Bounds, EventId, Time};
use crate::tpn::{Constraint, Episode, EpisodeId, Kind};

/// A block fails unless it ends at most `within` after the event `since`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Deadline {
    pub(crate) block: EpisodeId,
    pub(crate) since: EventId,
    pub(crate) within: Time,
}

#[derive(Default)]
pub(super) struct Limits {
    /// The steps that no deadline may bind in a plan.
    pub(super) unbounded: BTreeSet<EpisodeId>,
    /// When each step that was suspended may end, counted from the mission's start.
    pub(super) windows: BTreeMap<EpisodeId, Bounds>,
}

/// Turns the limits into constraints, and returns the deadlines that are left to the executive.
pub(super) fn apply(
    limits: Limits,
    episodes: &mut [Episode],
    constraints: &mut Vec<Constraint>,
) -> Vec<Deadline> {
    let Limits { unbounded, mut windows } = limits;
    let ancestry =
        |&id: &EpisodeId| std::iter::successors(Some(id), |it| episodes[it.index()].parent);
    let around: BTreeSet<_> = unbounded.iter().flat_map(ancestry).collect();
    let mut deadlines = Vec::new();
    for &block in &around {
        let (since, bounds) = match windows.get_mut(&block) {
            Some(window) => (EventId::ORIGIN, window),
            None => (block.start(), &mut episodes[block.index()].bounds),
        };
        let within = std::mem::replace(&mut bounds.upper, Time::INFINITY);
        if within.is_finite() {
            deadlines.push(Deadline { block, since, within });
            let (bounds, span) = (
                Bounds { lower: -Time::INFINITY, upper: within },
                episodes[block.index()].bounds_span,
            );
            let covered = covered_events(episodes, block, &around, &unbounded);
            constraints.extend(covered.into_iter().map(|to| Constraint {
                from: since,
                to,
                bounds,
                span,
            }));
        }
    }
    for (id, bounds) in windows {
        let span = episodes[id.index()].bounds_span;
        constraints.push(Constraint { from: EventId::ORIGIN, to: id.end(), bounds, span });
    }
    deadlines
}

/// The last events in `block` that do not wait for an `unbounded` step. `around` has those steps
/// and all that enclose them.
fn covered_events(
    episodes: &[Episode],
    block: EpisodeId,
    around: &BTreeSet<EpisodeId>,
    unbounded: &BTreeSet<EpisodeId>,
) -> Vec<EventId> {
    let (mut events, mut open) = (Vec::new(), vec![block]);
    while let Some(id) = open.pop() {
        let Episode { kind, children, .. } = &episodes[id.index()];
        if unbounded.contains(&id) {
            continue;
        }
        for &child in children {
            let inner = &episodes[child.index()];
            match (kind, &inner.children[..]) {
                _ if around.contains(&child) => open.push(child),
                // An added activity is covered through the goal that it serves, if that is covered.
                (Kind::Parallel, _) if id == EpisodeId::ROOT => {}
                // Threads end together, so only one that ends in a wait is over any sooner.
                (Kind::Parallel, &[.., wait])
                    if !inner.is_fork() && is_open_wait(&episodes[wait.index()]) =>
                {
                    events.push(wait.start())
                }
                (Kind::Parallel, _) => {}
                _ => events.push(child.end()),
            }
            if around.contains(&child) && !episodes[id.index()].is_fork() {
                break;
            }
        }
    }
    events
}

fn is_open_wait(episode: &Episode) -> bool {
    matches!(episode.kind, Kind::Wait) && episode.bounds == Bounds::ANY
}
