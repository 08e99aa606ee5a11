//! A `visit`, and how it is laid out.
//!
//! Its one child has a thread for each literal of its formula, the excluded regions first. The
//! thread of a site is its located block and then a wait; that of an excluded region is an
//! exclusion. Where the formula can do without a literal, its thread is a `choose` between a wait
//! and that. Every thread lasts as long as the `visit`, so a replan can still change its mind.

use super::{EpisodeId, Network};
use crate::model::Formula;

#[derive(Clone, Debug)]
pub(crate) struct Tour {
    pub(crate) vehicle: String,
    /// Its atoms count the literals.
    pub(crate) formula: Formula,
    pub(crate) literals: Vec<Literal>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Literal {
    Excluded(String),
    Site(String),
}

impl Literal {
    pub(crate) fn region(&self) -> &str {
        let (Literal::Excluded(region) | Literal::Site(region)) = self;
        region
    }
}

/// A vehicle keeps out of a region throughout the episode.
#[derive(Clone, Debug)]
pub(crate) struct Exclusion {
    pub(crate) vehicle: String,
    pub(crate) region: String,
}

/// The episodes of one literal.
#[derive(Clone, Copy)]
pub(crate) struct Thread {
    /// A plan has this one exactly if it makes the literal true, and else the other.
    pub(crate) taken: EpisodeId,
    pub(crate) skipped: Option<EpisodeId>,
    /// An excluded region has none.
    pub(crate) stay: Option<EpisodeId>,
}

impl Network {
    /// Those of a `visit`, in the order of its literals.
    pub(crate) fn threads(&self, tour: EpisodeId) -> Vec<Thread> {
        let thread = |&id: &EpisodeId| {
            let (skipped, taken) = match self[id].children[..] {
                [skipped, taken] if self[id].is_decision() => (Some(skipped), taken),
                _ => (None, id),
            };
            let stay = self[taken].children.first().and_then(|&it| self[it].children.get(1));
            Thread { taken, skipped, stay: stay.copied() }
        };
        self[self[tour].children[0]].children.iter().map(thread).collect()
    }

    /// The `visit` in which `id` is what takes a literal, or skips one.
    pub(crate) fn tour_above(&self, id: EpisodeId) -> Option<EpisodeId> {
        let thread = self.decision_of(id).unwrap_or(id);
        self.ancestry(thread).nth(2).filter(|&it| self[it].tour().is_some())
    }

    /// Whether `id` is one of the episodes that a `visit` lays out around its sites' blocks.
    pub(super) fn is_part_of_tour(&self, id: EpisodeId) -> bool {
        let mut around = self.ancestry(id).skip(1).map(|it| &self[it]).take(5);
        around
            .find(|it| it.tour().is_some() || it.stay().is_some())
            .is_some_and(|it| it.tour().is_some())
    }

    /// The `visit` that `id` is the stay at a site of.
    pub(crate) fn tour_of(&self, id: EpisodeId) -> Option<EpisodeId> {
        self[id].stay().filter(|stay| stay.is_site)?;
        self.tour_above(self.ancestry(id).nth(2)?)
    }

    /// The exclusions of one vehicle, with their regions.
    pub(crate) fn exclusions_of(&self, vehicle: &str) -> impl Iterator<Item = (EpisodeId, &str)> {
        self.exclusions.iter().filter_map(move |&id| {
            let own = self[id].exclusion().filter(|it| it.vehicle == vehicle)?;
            Some((id, own.region.as_str()))
        })
    }

    /// In program order.
    pub(crate) fn exclusions(&self) -> &[EpisodeId] {
        &self.exclusions
    }
}
