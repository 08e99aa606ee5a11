//! Large neighbourhood search over turns: most keep their branches and their order.

use std::collections::BTreeSet;

use rand::RngExt;
use rand::seq::SliceRandom;
use rand_pcg::Pcg64;

use super::Size;
use crate::planning::methods::{Candidate, Move, Search, Turns};
use crate::planning::selection::Ordering;
use crate::tpn::{EpisodeId, Network};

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

pub(super) struct Reordering<'a> {
    network: &'a Network,
    turns: &'a Turns,
    /// For each kind.
    sizes: [Size; KINDS.len()],
}

impl<'a> Reordering<'a> {
    pub(super) fn new(network: &'a Network, turns: &'a Turns) -> Self {
        Reordering { network, turns, sizes: Default::default() }
    }

    /// Completes an earlier plan's order, if that can still be kept.
    pub(super) fn follow(
        &self,
        search: &mut Search,
        candidate: &mut Candidate,
        order: &[EpisodeId],
    ) {
        let turns: Vec<_> = order.iter().filter_map(|&id| self.turns.find(id)).collect();
        if !turns.is_empty() {
            Size::default().search(
                search,
                candidate,
                &self.moves_to_keep(&turns, &BTreeSet::new()),
            );
        }
    }

    /// Searches one neighbourhood of the latest plan.
    pub(super) fn explore(
        &mut self,
        search: &mut Search,
        candidate: &mut Candidate,
        rng: &mut Pcg64,
    ) {
        let (order, kind) = (search.latest_turns.clone(), rng.random_range(0..KINDS.len()));
        if order.is_empty() {
            return;
        }
        let size = self.sizes[kind].within(order.len());
        let kept = self.moves_to_keep(&order, &self.set_free(KINDS[kind], &order, size, rng));
        // A plan that is only as good is a new place to look from.
        search.accepts_equals = rng.random_bool(0.5);
        self.sizes[kind].search(search, candidate, &kept);
        search.accepts_equals = false;
    }

    fn set_free(
        &self,
        kind: Kind,
        order: &[usize],
        size: usize,
        rng: &mut Pcg64,
    ) -> BTreeSet<usize> {
        let mut turns = order.to_vec();
        match kind {
            Kind::Period => turns.rotate_left(rng.random_range(0..=order.len() - size)),
            Kind::Machines => {
                let mut ranks: Vec<_> = (0..self.turns.machines.len()).collect();
                ranks.shuffle(rng);
                turns.rotate_left(rng.random_range(0..order.len()));
                turns.sort_by_key(|&turn| ranks[self.turns.all[turn].machine]);
            }
            Kind::Passages => {
                turns.sort_unstable();
                turns.rotate_left(rng.random_range(0..order.len()));
                let mut passages: Vec<_> = turns.chunks(size.div_ceil(3)).collect();
                passages.shuffle(rng);
                turns = passages.concat();
            }
            Kind::Scattered => turns.shuffle(rng),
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
