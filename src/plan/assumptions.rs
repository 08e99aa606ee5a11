//! What a search supposes beyond the facts, and what it may start from.

use std::collections::BTreeSet;

use super::KeptLeg;
use crate::source::Span;
use crate::temporal::{Bounds, EventId};
use crate::tpn::{Call, EpisodeId, Renumbering};

/// The default supposes nothing.
#[derive(Clone, Debug, Default)]
pub(crate) struct Assumptions {
    /// The events that must happen now.
    pub(crate) due: BTreeSet<EventId>,
    /// The branches that may not be taken.
    pub(crate) banned: BTreeSet<EpisodeId>,
    /// The decisions under way that may give up their branch for another.
    pub(crate) reopened: BTreeSet<EpisodeId>,
    /// True if any `choose`, `try` or `retry` under way may do so, where there is no plan otherwise.
    pub(crate) may_abandon: bool,
    /// The bodies of `watching` steps that are planned to be cut short.
    pub(crate) cut: BTreeSet<EpisodeId>,
    /// A bound that is supposed wider than it is written, to see whether there is a plan then.
    pub(crate) eased: Option<Easing>,
    pub(crate) durations: DurationAssumption,
    /// True if a command with `about` may take any time within its bounds.
    pub(crate) ignores_estimates: bool,
}

impl Assumptions {
    pub(crate) fn with_durations(&self, durations: DurationAssumption) -> Assumptions {
        Assumptions { durations, ..self.clone() }
    }

    pub(crate) fn cutting(&self, cut: BTreeSet<EpisodeId>) -> Assumptions {
        Assumptions { cut, ..self.clone() }
    }

    pub(crate) fn renumbered(&self, map: Renumbering) -> Assumptions {
        let [banned, reopened, cut] =
            [&self.banned, &self.reopened, &self.cut].map(|it| map.episodes(it));
        Assumptions { due: map.events(&self.due), banned, reopened, cut, ..*self }
    }
}

/// What a search takes uncertain durations to be.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum DurationAssumption {
    /// Any within their bounds, as the world picks.
    #[default]
    Unknown,
    /// The longest. What has no plan then has none that can be controlled.
    Worst,
    /// Whichever suit the plan.
    Best,
}

/// Other bounds for all that has `written` from one place in the source.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Easing {
    pub(crate) span: Span,
    pub(crate) written: Bounds,
    pub(crate) eased: Bounds,
}

/// What is known of the last plan. It guides the search, and rules nothing out.
#[derive(Clone, Debug, Default)]
pub(crate) struct WarmStart {
    /// The last plan's branches, which are tried first among equals.
    pub(crate) preferred: BTreeSet<EpisodeId>,
    /// Its episodes, in the order in which it has them start.
    pub(crate) last_order: Vec<EpisodeId>,
    /// The activities that served it and have yet to start, or that served the same mission before.
    pub(crate) precedent: Vec<Call>,
    /// Set when only the map has changed since. The plan's branches and order are then kept, with
    /// these of its legs.
    pub(crate) rerouting: Option<Vec<KeptLeg>>,
}

impl WarmStart {
    pub(crate) fn renumbered(&self, map: Renumbering) -> WarmStart {
        WarmStart {
            preferred: map.episodes(&self.preferred),
            last_order: self.last_order.iter().filter_map(|&id| map.episode(id)).collect(),
            precedent: self.precedent.clone(),
            rerouting: self.rerouting.clone(),
        }
    }
}
