//! A chromosome for selecting methods, with its crossover and mutation.

use std::collections::HashMap;

use rand::RngExt;
use rand_pcg::Pcg64;

use crate::plan::Problem;
use crate::planning::methods::Move;
use crate::tpn::{EpisodeId, Network};

/// What each gene of a mission's chromosomes is about.
pub(super) struct Loci {
    /// How many values each gene has. The genes are in program order.
    values: Vec<u32>,
    /// For each branch, the gene of its decision and the value that takes it.
    branches: HashMap<EpisodeId, (usize, u32)>,
    /// For each stay, ask and tell, the gene that holds its priority.
    priorities: HashMap<EpisodeId, usize>,
}

impl Loci {
    pub(super) fn new(network: &Network) -> Loci {
        let (values, branches, priorities) = Default::default();
        let mut loci = Loci { values, branches, priorities };
        for (id, episode) in network.episodes() {
            let gene = loci.values.len();
            if episode.is_decision() && episode.children.len() > 1 {
                let branches = episode.children.iter().zip(0..);
                loci.branches.extend(branches.map(|(&branch, value)| (branch, (gene, value))));
                loci.values.push(episode.children.len() as u32);
            } else if episode.stay().is_some() || episode.variables().next().is_some() {
                loci.priorities.insert(id, gene);
                loci.values.push(u32::MAX);
            }
        }
        loci
    }
}

/// A value for each gene: the number of a branch, or a priority, of which the least goes first.
#[derive(Clone)]
pub(super) struct Chromosome(Vec<u32>);

impl Chromosome {
    pub(super) fn random(loci: &Loci, rng: &mut Pcg64) -> Chromosome {
        Chromosome(loci.values.iter().map(|&count| rng.random_range(0..count)).collect())
    }

    /// The same, with the branches and the order of the last plan where there is one.
    pub(super) fn following(mut self, loci: &Loci, problem: Problem) -> Chromosome {
        problem.warm_start.preferred.iter().for_each(|&branch| self.take(loci, branch));
        let order = &problem.warm_start.last_order;
        let spacing = u32::MAX / (order.len() as u32 + 1);
        for (id, place) in order.iter().zip(0..) {
            loci.priorities.get(id).into_iter().for_each(|&gene| self.0[gene] = place * spacing);
        }
        self
    }

    /// Makes `branch` the one that its decision takes.
    pub(super) fn take(&mut self, loci: &Loci, branch: EpisodeId) {
        loci.branches.get(&branch).into_iter().for_each(|&(gene, value)| self.0[gene] = value);
    }

    /// Whether `step` takes a branch that the chromosome has.
    pub(super) fn has(&self, loci: &Loci, step: Move) -> bool {
        let Move::Choose(branch) = step else { return false };
        loci.branches.get(&branch).is_some_and(|&(gene, value)| self.0[gene] == value)
    }

    /// Of the moves at one fork, the chromosome prefers the one with the least rank.
    pub(super) fn rank(&self, loci: &Loci, step: Move) -> u32 {
        let priority = |id| loci.priorities.get(&id).map_or(0, |&gene| self.0[gene]);
        match step {
            Move::Proceed | Move::Choose(_) => u32::from(!self.has(loci, step)),
            Move::Visit { stay, .. } => priority(stay),
            Move::Order(ordering) => priority(EpisodeId::of(ordering.parts().0)),
        }
    }

    /// Two-point crossover. Genes that are near each other in the program stay together.
    pub(super) fn cross(&mut self, other: &Chromosome, rng: &mut Pcg64) {
        let [a, b] = [(); 2].map(|()| rng.random_range(0..=self.0.len()));
        let part = a.min(b)..a.max(b);
        self.0[part.clone()].copy_from_slice(&other.0[part]);
    }

    /// Gives one gene another value, and with an even chance one more, and so on.
    pub(super) fn mutate(&mut self, loci: &Loci, rng: &mut Pcg64) {
        while !self.0.is_empty() {
            let gene = rng.random_range(0..self.0.len());
            let other = rng.random_range(0..loci.values[gene] - 1);
            self.0[gene] = other + u32::from(other >= self.0[gene]);
            if rng.random() {
                break;
            }
        }
    }
}
