//! What has become of an activity that an earlier plan added.

use crate::plan::Problem;
use crate::temporal::Bounds;
use crate::tpn::{Addition, EpisodeId, Kind};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Standing {
    /// It has ended, or has been left out for good.
    Over,
    /// Nothing of it binds a plan. Unless it has failed, its thread can serve for the same call.
    Free,
    UnderWay {
        is_optional: bool,
    },
}

impl Standing {
    pub(super) fn of(problem: Problem, addition: &Addition) -> Standing {
        let (network, executed) = (problem.network, &problem.history.executed);
        let settled = problem.settled_branch(addition.decision);
        let binds = |id: EpisodeId| {
            executed.has(id.start())
                && (addition.template.is_dynamic
                    || network[id].bounds != Bounds::ANY
                    || !matches!(network[id].kind, Kind::Wait | Kind::Sequence | Kind::Parallel))
        };
        let mut inside = (addition.taken.0..=network.last_within(addition.taken).0).map(EpisodeId);
        if executed.has(addition.taken.end())
            || executed.has(addition.decision.end())
            || settled == Some(addition.skipped)
        {
            Standing::Over
        } else if settled.is_some() || inside.any(binds) {
            Standing::UnderWay { is_optional: settled.is_none() }
        } else {
            Standing::Free
        }
    }
}
