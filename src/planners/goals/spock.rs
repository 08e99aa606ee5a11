//! Spock (Kennell ch. 5): forward A* over the enabled events and activities.
//!
//! It is complete and optimal. Kennell blocks expansions so as to visit no candidate twice (5.6);
//! here any that is no better than one met before is dropped, which also ends the search where
//! there is no plan.
//!
//! A greedy pass comes first. A* then runs in rounds, each twice as long as the last, and between
//! them a local search changes the best plan a little and repairs it.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashSet};

use rand::RngExt;

use super::candidate::Pace;
use super::chromosome::{Chromosome, Pool};
use super::graph::Gauge;
use super::greedy::Hunt;
use super::search::{Score, Search, Solution};
use super::seen::Seen;
use super::tree::{NodeId, ROOT, Tree};
use crate::planners::Technique;

const FIRST_ROUND: u64 = 100_000;
const FIRST_PATIENCE: u64 = 200;
/// How often the local search goes on from a plan that is worse than the one it changed, and how
/// often it goes back to the best.
const WANDER: f64 = 0.02;
const RETURN: f64 = 0.004;

/// Returns the least score that a plan which it has not seen may have, if there may be one.
pub(super) fn search(search: &mut Search, floor: Score) -> Option<Score> {
    let looks_around = search.task.uses(Technique::LocalSearch);
    let (mut astar, pool) = (AStar::new(search, floor), Pool::new(search.model));
    let mut current = search.follow_precedent();
    for round in 0.. {
        let work = FIRST_ROUND << round.min(32);
        if looks_around && search.incumbent.is_none() {
            first_plan(search, round);
        }
        let share = if looks_around && search.incumbent.is_none() { work / 8 } else { work };
        astar.run(search, search.candidate.work + share);
        if search.must_stop() || astar.floor().is_none_or(|floor| !search.can_use(floor)) {
            break;
        } else if looks_around {
            improve(search, &pool, &mut current, search.candidate.work + work);
        } else if astar.is_full(search) {
            break;
        }
    }
    astar.floor()
}

/// Each round tries longer than the last, and in other ways.
fn first_plan(search: &mut Search, round: u32) {
    for gauge in [Gauge::Activities, search.gauge()] {
        let hunt = Hunt {
            is_thorough: round % 4 == 3 || (round % 4 == 1 && search.model.has_lapses()),
            shuffles: round > 0,
            shuns_fallbacks: round % 4 < 2,
            ..Hunt::new(gauge, FIRST_PATIENCE << round.min(32))
        };
        search.candidate.restart(if round % 4 == 3 { Pace::Exact } else { Pace::Hasty });
        if search.hunt(hunt).is_ok() {
            return search.suggest(&search.solution());
        }
    }
}

fn improve(search: &mut Search, pool: &Pool, current: &mut Option<Solution>, until: u64) {
    while search.candidate.work < until && !search.must_stop() {
        let Some(best) = &search.incumbent else { return };
        current.take_if(|_| search.rng.random_bool(RETURN));
        let parent = current.get_or_insert_with(|| best.solution.clone());
        let mut chromosome = Chromosome::of(parent, search);
        for _ in 0..search.rng.random_range(1..=2) {
            chromosome.mutate(pool, &mut search.rng);
        }
        if let Ok(child) = search.repaired(&chromosome.genes())
            && (child.merit.0 <= parent.merit.0 || search.rng.random_bool(WANDER))
        {
            *parent = search.without_useless(child);
            search.suggest(parent);
        }
    }
}

/// By its bound, and of equals the deeper first.
type Entry = Reverse<(Score, Reverse<usize>, NodeId)>;

struct AStar {
    tree: Tree,
    queue: BinaryHeap<Entry>,
    seen: Seen,
    /// Nodes in the queue that a later one dominates.
    beaten: HashSet<NodeId>,
    nodes: usize,
}

impl AStar {
    fn new(search: &mut Search, floor: Score) -> AStar {
        search.candidate.restart(Pace::Exact);
        let mut seen = Seen::default();
        seen.add(search.signature(), ROOT);
        let queue = BinaryHeap::from([Reverse((floor, Reverse(0), ROOT))]);
        AStar { tree: Tree::new(&search.candidate), queue, seen, beaten: HashSet::new(), nodes: 1 }
    }

    fn floor(&self) -> Option<Score> {
        self.queue.peek().map(|it| it.0.0)
    }

    fn is_full(&self, search: &Search) -> bool {
        let nodes = 2 * self.nodes * (Tree::NODE_BYTES + size_of::<Entry>());
        self.seen.bytes + nodes > search.task.budget.memory / 2
    }

    fn run(&mut self, search: &mut Search, until: u64) {
        self.start_over(search);
        while search.candidate.work < until
            && !search.must_stop()
            && !self.is_full(search)
            && self.floor().is_some_and(|floor| search.can_use(floor))
            && let Some(Reverse((bound, _, node))) = self.queue.pop()
        {
            if self.beaten.remove(&node) {
                continue;
            }
            self.tree.go_to(&mut search.candidate, node);
            if search.candidate.is_complete() {
                search.offer(&search.solution());
                self.start_over(search);
            } else {
                self.expand(search, node, bound);
            }
        }
    }

    fn start_over(&mut self, search: &mut Search) {
        search.candidate.restart(Pace::Exact);
        self.tree.forget_path();
    }

    /// Kennell's child expansion (5.3).
    fn expand(&mut self, search: &mut Search, node: NodeId, least: Score) {
        for step in search.candidate.enabled() {
            self.tree.go_to(&mut search.candidate, node);
            if search.task.budget.is_spent() {
                return self.queue.push(Reverse((least, Reverse(0), node)));
            } else if !search.candidate.advance(step) || !search.can_use(search.spent()) {
                continue;
            }
            // A complete candidate may yet fail for what the model leaves out, so it beats no other.
            let signature = (!search.candidate.is_complete()).then(|| search.signature());
            if signature.as_ref().is_some_and(|it| self.seen.is_beaten(it)) {
                continue;
            }
            let (child, bound) = (self.tree.grow(step), search.bound());
            self.nodes += 1;
            self.beaten.extend(signature.into_iter().flat_map(|it| self.seen.add(it, child)));
            if let Some(bound) = bound.ok().map(|it| it.max(least)).filter(|&it| search.can_use(it))
            {
                self.queue.push(Reverse((bound, Reverse(search.candidate.depth()), child)));
            }
        }
    }
}
