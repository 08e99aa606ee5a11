//! The located steps that one vehicle has left, as a sequence with forks.

use crate::plan::Problem;
use crate::planning::methods::Relaxation;
use crate::tpn::{EpisodeId, Kind};

pub(super) enum Item {
    Tour(EpisodeId),
    Stay(EpisodeId),
    /// The branches of a decision.
    Fork(Vec<Vec<Item>>),
}

pub(super) struct Outline<'a> {
    pub(super) problem: Problem<'a>,
    pub(super) relaxation: &'a Relaxation,
    pub(super) vehicle: &'a str,
    /// Whether the items are all that the vehicle does, one after another, in every plan.
    pub(super) is_exact: bool,
}

impl Outline<'_> {
    /// Threads that all have located steps are taken one after another.
    pub(super) fn items(&mut self, id: EpisodeId) -> Vec<Item> {
        let network = self.problem.network;
        if self.problem.matters_from(id).is_none() {
            return Vec::new();
        }
        let inside = match network[id].tour().filter(|tour| tour.vehicle == self.vehicle) {
            Some(_) => network
                .threads(id)
                .into_iter()
                .map(|it| it.stay.map_or(it.taken, |stay| network[stay].children[0]))
                .collect(),
            None => network[id].children.clone(),
        };
        let possible = inside.into_iter().filter(|&it| !self.relaxation.rules_out(it));
        let mut parts: Vec<_> =
            Vec::from_iter(possible).into_iter().map(|it| self.items(it)).collect();
        let busy = parts.iter().filter(|part| !part.is_empty()).count();
        let own = match &network[id].kind {
            Kind::Tour(tour) if tour.vehicle == self.vehicle => {
                self.is_exact &= busy == 0;
                return vec![Item::Tour(id)];
            }
            Kind::Decision(_) if busy > 0 && parts.len() > 1 => {
                self.is_exact = false;
                return vec![Item::Fork(parts)];
            }
            Kind::Stay(stay) if stay.vehicle == self.vehicle => {
                self.is_exact &= busy == 0;
                Some(Item::Stay(id))
            }
            kind => {
                self.is_exact &= busy < 2 || !matches!(kind, Kind::Parallel);
                None
            }
        };
        parts.insert(0, Vec::from_iter(own));
        parts.into_iter().flatten().collect()
    }

    /// The regions that `items` may go to first, or else those that come `after` them.
    pub(super) fn firsts<'n>(
        problem: Problem<'n>,
        items: &[Item],
        after: &[&'n str],
    ) -> Vec<&'n str> {
        let region = |id: EpisodeId| Some(problem.network[id].stay()?.region.as_str());
        match items {
            [] => after.to_vec(),
            [Item::Stay(id), ..] => Vec::from_iter(region(*id)),
            [Item::Tour(id), ..] => {
                problem.network.threads(*id).into_iter().filter_map(|it| region(it.stay?)).collect()
            }
            [Item::Fork(branches), rest @ ..] => {
                let after = Outline::firsts(problem, rest, after);
                let mut firsts: Vec<_> =
                    branches.iter().flat_map(|it| Outline::firsts(problem, it, &after)).collect();
                firsts.sort_unstable();
                firsts.dedup();
                firsts
            }
        }
    }
}
