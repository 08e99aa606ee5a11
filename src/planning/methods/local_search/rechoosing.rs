//! Large neighbourhood search over choices: a few are made again, and the others kept.

use rand::seq::IndexedRandom;
use rand_pcg::Pcg64;

use super::Size;
use crate::planning::Task;
use crate::planning::methods::{Aids, Candidate, Relaxation, Search};
use crate::tpn::{Decision, EpisodeId, Kind, Network};

#[derive(Default)]
pub(super) struct Rechoosing(Size);

/// Whether `branch` is one that the planner is free to pick.
pub(super) fn is_optional(network: &Network, branch: EpisodeId) -> bool {
    let decision = network.decision_of(branch).map(|decision| &network[decision]);
    decision.is_some_and(|it| {
        matches!(it.kind, Kind::Decision(Decision::Choose)) && it.children.len() > 1
    })
}

impl Rechoosing {
    /// Searches one neighbourhood of the latest plan. With the rivals of the kept branches banned,
    /// the relaxation knows what those cost and how long they take.
    pub(super) fn explore(&mut self, search: &mut Search, rng: &mut Pcg64) {
        let network = search.task.problem.network;
        let mut taken = search.latest_branches.clone();
        taken.retain(|&branch| is_optional(network, branch));
        let free: Vec<_> = taken.sample(rng, self.0.within(taken.len())).collect();
        let mut banned = search.task.banned.clone();
        for kept in taken.iter().filter(|branch| !free.contains(branch)) {
            let branches =
                network.decision_of(*kept).into_iter().flat_map(|it| &network[it].children);
            banned.extend(branches.filter(|&rival| rival != kept));
        }
        let task = Task { banned: &banned, ..search.task };
        search.work += 1 + network.episodes().len() as u64 / 8;
        let relaxation = &Relaxation::new(task);
        if let Ok(mut candidate) = Candidate::new(task, Aids::plain(relaxation)) {
            self.0.search(search, &mut candidate, &[]);
        }
    }
}
