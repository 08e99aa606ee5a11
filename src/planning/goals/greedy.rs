//! Greedy search on the relaxed plan: for a first plan, and to repair one.
//!
//! A node is evaluated only when it is taken, and the moves that the relaxed plan has are taken
//! from a queue of their own (Richter and Helmert, 2009).

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashSet};

use rand::seq::SliceRandom;

use super::candidate::Instance;
use super::heuristics::relaxed_graph::{Gauge, pending};
use super::model::{MISSION, Move};
use super::search::Search;
use super::seen::Seen;
use super::tree::{NodeId, ROOT, Tree};
use crate::model::Condition;
use crate::tpn::EpisodeId;

/// After progress, so many more turns go to the helpful moves.
const BOOST: i64 = 50;

#[derive(Clone, Copy)]
pub(super) struct GreedySearch<'h> {
    /// The move to be made. With none, the candidate is to be completed.
    pub(super) target: Option<Move>,
    pub(super) gauge: Gauge,
    /// How many candidates it may evaluate, beyond a few for each activity that it expects to add.
    pub(super) node_budget: u64,
    /// Whether it tells candidates apart by their times too, as continuation and deadlines need.
    pub(super) is_thorough: bool,
    pub(super) shuffles: bool,
    /// Whether it takes a fallback only once all else has failed.
    pub(super) shuns_fallbacks: bool,
    pub(super) allows: &'h dyn Fn(Move) -> bool,
}

impl GreedySearch<'_> {
    pub(super) fn new(gauge: Gauge, node_budget: u64) -> Self {
        let allows = &|_| true;
        GreedySearch {
            target: None,
            gauge,
            node_budget,
            is_thorough: false,
            shuffles: false,
            shuns_fallbacks: true,
            allows,
        }
    }
}

/// The parent's fallbacks and distance; then the deeper first, and its moves in order.
type Entry = Reverse<((u64, u32, Reverse<usize>, usize), NodeId, Move)>;

#[derive(Default)]
struct Queues {
    helpful: BinaryHeap<Entry>,
    others: BinaryHeap<Entry>,
    /// The helpful moves have the turn while this is not negative.
    credit: i64,
}

impl Queues {
    fn pop(&mut self) -> Option<(NodeId, Move)> {
        let is_helpful = self.others.is_empty() || (self.credit >= 0 && !self.helpful.is_empty());
        self.credit += if is_helpful { -1 } else { 1 };
        let queue = if is_helpful { &mut self.helpful } else { &mut self.others };
        queue.pop().map(|Reverse((_, node, step))| (node, step))
    }
}

impl Search<'_, '_> {
    /// Goes on from the candidate as it is. If it fails, the candidate is as it was, and the
    /// error is the least distance that it came to.
    pub(super) fn lazy_greedy_search(&mut self, greedy: GreedySearch) -> Result<(), u32> {
        let (base, mut tree) = (self.candidate.depth(), Tree::new(&self.candidate));
        let (mut queues, mut keys, mut seen) = (Queues::default(), HashSet::new(), Seen::default());
        let (mut node, mut least, mut left) = (ROOT, u32::MAX, greedy.node_budget);
        'search: loop {
            if greedy.target.map_or(self.candidate.is_complete(), |it| self.candidate.advance(it)) {
                return Ok(());
            }
            let is_new = match greedy.is_thorough {
                true => Some(self.signature())
                    .filter(|it| !seen.is_beaten(it))
                    .map(|it| seen.add(it, node))
                    .is_some(),
                false => keys.insert(self.candidate.key()),
            };
            if let Some(distance) = is_new.then(|| self.expand(greedy, node, &mut queues)).flatten()
                && distance < least
            {
                left += 3 * u64::from(least.min(distance.saturating_add(1)).min(8));
                (least, queues.credit) = (distance, BOOST);
            }
            left = left.saturating_sub(is_new.into());
            let bytes = seen.bytes + queues.others.len() * 2 * size_of::<Entry>();
            while left > 0
                && !self.must_stop()
                && bytes < self.task.budget.memory / 2
                && let Some((parent, step)) = queues.pop()
            {
                tree.go_to(&mut self.candidate, parent);
                if self.candidate.advance(step) {
                    node = tree.grow(step);
                    continue 'search;
                }
            }
            self.candidate.back_to(base);
            return Err(least);
        }
    }

    /// Queues the candidate's moves, and returns its distance. `None` if it is a dead end.
    fn expand(&mut self, greedy: GreedySearch, node: NodeId, queues: &mut Queues) -> Option<u32> {
        self.candidates += 1;
        self.graph.build_relaxed_graph(&mut self.candidate, greedy.gauge).ok()?;
        let mut relaxed_plan = self.graph.extract_relaxed_plan(&self.candidate, greedy.target)?;
        if greedy.target.is_none() && relaxed_plan.distance < self.closest.0 {
            self.note_progress(relaxed_plan.distance);
        }
        let mut moves = self.candidate.enabled();
        moves.retain(|&it| (greedy.allows)(it));
        if greedy.shuffles {
            moves.shuffle(&mut self.rng);
            relaxed_plan.helpful.shuffle(&mut self.rng);
        }
        if self.candidate.forced().len() > 1 {
            relaxed_plan.helpful = self.by_promise(&moves);
        }
        let fallbacks = if greedy.shuns_fallbacks { self.candidate.front.fallbacks } else { 0 };
        for (index, step) in moves.into_iter().enumerate() {
            let (queue, rank) = match relaxed_plan.helpful.iter().position(|&it| it == step) {
                Some(rank) => (&mut queues.helpful, rank),
                None => (&mut queues.others, index),
            };
            queue.push(Reverse((
                (fallbacks, relaxed_plan.distance, Reverse(self.candidate.depth()), rank),
                node,
                step,
            )));
        }
        Some(relaxed_plan.distance)
    }

    /// Those of some moves that may lead to a plan, the one with the best bound first.
    pub(super) fn by_promise(&mut self, moves: &[Move]) -> Vec<Move> {
        let (depth, mut bounds) = (self.candidate.depth(), Vec::new());
        for &step in moves {
            if self.candidate.advance(step) {
                bounds.extend(self.bound().ok().map(|bound| (bound, step)));
                self.candidate.back_to(depth);
            }
        }
        bounds.sort_unstable();
        bounds.into_iter().map(|it| it.1).collect()
    }

    /// The asks of the mission that the candidate has yet to insert.
    fn pending_asks(&self) -> impl Iterator<Item = (EpisodeId, Condition)> {
        let snaps = pending(self.model, &self.candidate, Instance { process: MISSION, base: 0 });
        snaps.flat_map(|it| &it.1.ops).filter_map(|op| Some((op.episode, op.need()?)))
    }

    /// Those of them whose conditions do not hold.
    pub(super) fn open_asks(&self) -> Vec<(EpisodeId, Condition)> {
        self.pending_asks().filter(|it| !self.candidate.holds(it.1)).collect()
    }

    pub(super) fn note_progress(&mut self, distance: u32) {
        let mut asks = self.open_asks();
        if asks.is_empty() {
            asks.extend(self.pending_asks());
        }
        if !asks.is_empty() {
            self.closest = (distance, asks);
        }
    }
}
