//! Spock (Kennell ch. 5): forward A* over the enabled events and activities.
//!
//! It is complete and optimal. Kennell blocks expansions so as to visit no candidate twice (5.6);
//! here any that is no better than one met before is dropped, which also ends the search where
//! there is no plan.
//!
//! A* runs in rounds, each twice as long as the last. When it closes goals, it has help between
//! the rounds: a greedy search while there is no plan, and then a local search, which changes the
//! best plan a little and repairs it.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashSet};

use rand::RngExt;

use super::candidate::Pace;
use super::chromosome::{Chromosome, Pool};
use super::greedy::GreedySearch;
use super::heuristics::relaxed_graph::Gauge;
use super::search::{Score, Search, Solution};
use super::seen::Seen;
use super::tree::{NodeId, ROOT, Tree};
use crate::planning::{Algorithm, Technique};

/// The work that A* does before any help, which solves a small problem outright.
const OPENING: u64 = 10_000;
const FIRST_ROUND: u64 = 100_000;
const FIRST_NODE_BUDGET: u64 = 200;
/// How often the local search goes on from a plan that is worse than the one it changed, and how
/// often it goes back to the best.
const WANDER: f64 = 0.02;
const RETURN: f64 = 0.004;

/// A* with no help. Returns the least score that a plan which it has not seen may have, if there
/// may be one.
pub(super) fn search_alone(search: &mut Search, floor: Score) -> Option<Score> {
    let mut astar = AStar::new(search, floor);
    astar.run(search, u64::MAX);
    astar.floor()
}

/// As [`search_alone`], with the help of the last plan, a greedy search and a local search.
pub(super) fn search(search: &mut Search, floor: Score) -> Option<Score> {
    if !search.task.uses(Technique::LocalSearch) {
        return search_alone(search, floor);
    }
    let (mut astar, pool) = (AStar::new(search, floor), Pool::new(search));
    let mut current = search.follow_precedent();
    astar.run(search, search.candidate.work + OPENING);
    for round in 0.. {
        if astar.is_over(search) {
            break;
        }
        let work = FIRST_ROUND << round.min(32);
        if search.incumbent.is_none() {
            first_plan(search, round);
        }
        let share = if search.incumbent.is_none() { work / 8 } else { work };
        astar.run(search, search.candidate.work + share);
        if !astar.is_over(search) {
            improve(search, &pool, &mut current, search.candidate.work + work);
        }
    }
    astar.floor()
}

/// Each round tries longer than the last, and in other ways.
fn first_plan(search: &mut Search, round: u32) {
    search.searcher = Algorithm::Greedy;
    for gauge in [Gauge::Activities, search.gauge()] {
        let greedy = GreedySearch {
            is_thorough: round % 4 == 3 || (round % 4 == 1 && search.model.has_lapses()),
            shuffles: round > 0,
            shuns_fallbacks: round % 4 < 2,
            ..GreedySearch::new(gauge, FIRST_NODE_BUDGET << round.min(32))
        };
        search.candidate.restart(if round % 4 == 3 { Pace::Exact } else { Pace::Hasty });
        if search.lazy_greedy_search(greedy).is_ok() {
            return search.suggest(&search.solution());
        }
    }
}

fn improve(search: &mut Search, pool: &Pool, current: &mut Option<Solution>, until: u64) {
    search.searcher = Algorithm::LocalSearch;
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

    /// Whether the search must stop, or no better plan is left.
    fn is_over(&self, search: &Search) -> bool {
        search.must_stop() || self.floor().is_none_or(|floor| !search.can_use(floor))
    }

    fn is_full(&self, search: &Search) -> bool {
        let nodes = 2 * self.nodes * (Tree::NODE_BYTES + size_of::<Entry>());
        self.seen.bytes + nodes > search.task.budget.memory / 2
    }

    fn run(&mut self, search: &mut Search, until: u64) {
        search.searcher = Algorithm::Spock;
        self.start_over(search);
        while search.candidate.work < until
            && !self.is_over(search)
            && !self.is_full(search)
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
                self.expand(search, node, bound, until);
            }
        }
    }

    fn start_over(&mut self, search: &mut Search) {
        search.candidate.restart(Pace::Exact);
        self.tree.forget_path();
    }

    /// Kennell's child expansion (5.3). If the round ends first, the node goes back in the queue,
    /// and the children that it has by then are known as duplicates when it comes out again.
    fn expand(&mut self, search: &mut Search, node: NodeId, least: Score, until: u64) {
        for step in search.candidate.enabled() {
            self.tree.go_to(&mut search.candidate, node);
            if search.task.is_out_of_time() || search.candidate.work >= until {
                return self.queue.push(Reverse((least, Reverse(search.candidate.depth()), node)));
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
