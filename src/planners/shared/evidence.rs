//! The dead ends that a search met: what its answer proves, and how to explain a failure.

use super::flaws::{Flaw, Trouble};
use super::{Failure, Relaxation, Task, explain};
use crate::motion::NoPath;
use crate::source::Span;
use crate::temporal::{Conflict, EventId};
use crate::tpn::{EpisodeId, Network, Purpose};

/// How many different dead ends are kept to explain a failure.
const KEPT: usize = 24;

/// Why a temporal constraint is in a candidate.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Reason {
    /// The relaxed duration of the steps from one to another, in one sequence.
    Steps(EpisodeId, EpisodeId),
    Structure,
    Constraint(Span),
    Ordering(EventId, EventId),
    /// The leg to a stay.
    Travel(EpisodeId),
    History,
}

/// Why a candidate has no completion.
#[derive(Debug, PartialEq)]
pub(crate) enum DeadEnd {
    /// The relaxation says so of this episode.
    Impossible(EpisodeId),
    Time(Conflict<Reason>),
    /// The first event has to come before the second, and also after it.
    Circular(EventId, EventId),
    /// A flaw that no ordering mends.
    Flaw(Trouble),
    NoPath(EpisodeId, NoPath),
}

#[derive(Default)]
pub(crate) struct Evidence {
    dead_ends: Vec<DeadEnd>,
    /// Why resolvers could not be added. These point at lines, but the flaw is what is told.
    mentioned: Vec<DeadEnd>,
    /// Whether some dead end may be none: a path was not found, but may exist.
    is_unsure: bool,
    /// An ask in trouble that adding an activity, or cutting a body short, might have met.
    beyond_reach: Option<EpisodeId>,
    /// Whether such an ask has been the end of a candidate.
    gave_up_on_it: bool,
}

fn keep(kept: &mut Vec<DeadEnd>, dead_end: DeadEnd) {
    if kept.len() < KEPT && !kept.contains(&dead_end) {
        kept.push(dead_end);
    }
}

impl Evidence {
    pub(crate) fn new(relaxation: &Relaxation) -> Evidence {
        Evidence {
            beyond_reach: relaxation.open_goal,
            gave_up_on_it: relaxation.open_goal.is_some(),
            ..Evidence::default()
        }
    }

    pub(crate) fn record(&mut self, dead_end: DeadEnd) {
        self.is_unsure |=
            matches!(dead_end, DeadEnd::NoPath(_, NoPath::NotFound | NoPath::Interrupted));
        keep(&mut self.dead_ends, dead_end);
    }

    pub(super) fn mention(&mut self, dead_end: DeadEnd) {
        keep(&mut self.mentioned, dead_end);
    }

    /// Takes note of a flaw whose resolvers are those that can be added.
    pub(super) fn note_flaw(&mut self, network: &Network, flaw: &Flaw) {
        if let Trouble::Threat { ask, .. }
        | Trouble::Open { ask, .. }
        | Trouble::Lapse { ask, .. } = flaw.trouble
        {
            let purpose = network[ask].ask().map(|ask| ask.purpose);
            let is_interrupted =
                purpose == Some(Purpose::Watch) && !matches!(flaw.trouble, Trouble::Open { .. });
            if purpose == Some(Purpose::Goal) || is_interrupted {
                self.beyond_reach.get_or_insert(ask);
                self.gave_up_on_it |= flaw.resolvers.is_empty();
            }
        }
        if flaw.resolvers.is_empty() {
            self.record(DeadEnd::Flaw(flaw.trouble));
        }
    }

    /// Whether a search that ran to its end has ruled out all that it passed over.
    pub(crate) fn is_conclusive(&self) -> bool {
        !self.is_unsure && !self.gave_up_on_it
    }

    /// What to say of a search that ran to its end without a plan.
    pub(crate) fn failure(self, task: Task, relaxation: &Relaxation) -> Failure {
        let explanation =
            explain::explain(task.problem, relaxation, &self.dead_ends, &self.mentioned);
        Failure { explanation, beyond_reach: self.beyond_reach }
    }
}
