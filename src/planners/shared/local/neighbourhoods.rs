//! Large neighbourhood search: most of a good plan is kept, and the rest is searched again.

use std::collections::BTreeSet;

use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use crate::planners::shared::{Candidate, Move, Ordering, Search, Turns, depth_first};
use crate::tpn::{EpisodeId, Network};

/// How often the search of one neighbourhood may go back.
const PATIENCE: u64 = 30;
/// How many turns are set free at first, and at least.
const FIRST_SIZE: f64 = 8.0;
const LEAST_SIZE: f64 = 2.0;
/// A neighbourhood grows by this when it holds nothing better, and shrinks when it is too large.
const GROWTH: f64 = 1.1;

/// Which turns are set free together.
#[derive(Clone, Copy)]
enum Kind {
    /// Those of a stretch of time.
    Period,
    /// Those at some machines.
    Machines,
    /// Those of some stretches of the program, such as threads.
    Passages,
    Scattered,
}

const KINDS: [Kind; 4] = [Kind::Period, Kind::Machines, Kind::Passages, Kind::Scattered];

pub(crate) struct Neighbourhoods<'a> {
    network: &'a Network,
    turns: &'a Turns,
    rng: Pcg64,
    /// For each kind.
    sizes: [f64; KINDS.len()],
}

impl<'a> Neighbourhoods<'a> {
    pub(crate) fn new(network: &'a Network, turns: &'a Turns, seed: u64) -> Self {
        Neighbourhoods {
            network,
            turns,
            rng: Pcg64::seed_from_u64(seed),
            sizes: [FIRST_SIZE; KINDS.len()],
        }
    }

    /// Completes as much of an earlier plan's order as can still be kept.
    pub(crate) fn follow(
        &self,
        search: &mut Search,
        candidate: &mut Candidate,
        order: &[EpisodeId],
    ) {
        let turns: Vec<_> = order.iter().filter_map(|&id| self.turns.find(id)).collect();
        if !turns.is_empty() {
            self.search(search, candidate, &self.moves_to_keep(&turns, &BTreeSet::new()));
        }
    }

    /// Looks around the latest plan until the search is to pause.
    pub(crate) fn explore(&mut self, search: &mut Search, candidate: &mut Candidate) {
        while !search.must_pause() && !search.latest_turns.is_empty() {
            let kind = self.rng.random_range(0..KINDS.len());
            let order = search.latest_turns.clone();
            let size = (self.sizes[kind] as usize).min(order.len());
            let free = self.set_free(KINDS[kind], &order, size);
            // A plan that is only as good is a new place to look from.
            search.accepts_equals = self.rng.random_bool(0.5);
            let is_exhausted = self.search(search, candidate, &self.moves_to_keep(&order, &free));
            search.accepts_equals = false;
            let growth = is_exhausted
                .map_or(1.0, |is_exhausted| if is_exhausted { GROWTH } else { 1.0 / GROWTH });
            self.sizes[kind] = (self.sizes[kind] * growth).min(order.len() as f64).max(LEAST_SIZE);
        }
    }

    /// Whether the neighbourhood holds no plan that will do; `None` if one was found.
    fn search(
        &self,
        search: &mut Search,
        candidate: &mut Candidate,
        kept: &[Move],
    ) -> Option<bool> {
        let (root, found) = (candidate.checkpoint(), search.found);
        let is_exhausted = search.aside(|search| {
            search.assume(candidate, kept).is_err()
                || depth_first(search, candidate, Some(PATIENCE))
        });
        candidate.restore(&root);
        (search.found == found).then_some(is_exhausted)
    }

    fn set_free(&mut self, kind: Kind, order: &[usize], size: usize) -> BTreeSet<usize> {
        let mut turns = order.to_vec();
        match kind {
            Kind::Period => turns.rotate_left(self.rng.random_range(0..=order.len() - size)),
            Kind::Machines => {
                let mut ranks: Vec<_> = (0..self.turns.machines.len()).collect();
                ranks.shuffle(&mut self.rng);
                turns.rotate_left(self.rng.random_range(0..order.len()));
                turns.sort_by_key(|&turn| ranks[self.turns.all[turn].machine]);
            }
            Kind::Passages => {
                turns.sort_unstable();
                turns.rotate_left(self.rng.random_range(0..order.len()));
                let mut passages: Vec<_> = turns.chunks(size.div_ceil(3)).collect();
                passages.shuffle(&mut self.rng);
                turns = passages.concat();
            }
            Kind::Scattered => turns.shuffle(&mut self.rng),
        }
        turns.into_iter().take(size).collect()
    }

    /// The branches that hold the turns which are not free, and the order of those at each machine.
    fn moves_to_keep(&self, order: &[usize], free: &BTreeSet<usize>) -> Vec<Move> {
        let (mut branches, mut orderings) = (BTreeSet::new(), Vec::new());
        let mut last = vec![None::<EpisodeId>; self.turns.machines.len()];
        for turn in order.iter().filter(|turn| !free.contains(turn)).map(|&it| self.turns.all[it]) {
            let around = self.network.ancestry(turn.id);
            branches.extend(around.filter(|&id| self.network.decision_of(id).is_some()));
            let before = last[turn.machine].replace(turn.id);
            orderings
                .extend(before.map(|it| Move::Order(Ordering::Before(it.end(), turn.id.start()))));
        }
        branches.into_iter().map(Move::Choose).chain(orderings).collect()
    }
}
