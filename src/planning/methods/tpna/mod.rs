//! TPNA* (Walcott ch. 5) and its extension to paths, UAPP (ch. 6): A* over partial executions.
//!
//! It is complete, and optimal given the path lengths found, because no bound overestimates.
//! A node waits in the queue with straight lines for its legs; they are planned only when it comes out.
//!
//! Plain A* has no plan until it has the best. To be anytime, this one dives depth first from its
//! best node whenever it has wandered for a while, and keeps the best plan as an incumbent. Past
//! the memory limit it only dives, which needs no more memory and loses no guarantee.

#[cfg(test)]
mod tests;
mod tree;

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::rc::Rc;

use self::tree::{Cursor, Node};
use super::{Candidate, MethodSelector, Search};
use crate::planning::{Algorithm, Technique};

/// The backtracks that the first dive may make. Each later one may make twice as many.
const FIRST_DIVE: u64 = 16;
/// How many times as many backtracks go to best-first search.
const BEST_FIRST_SHARE: u64 = 3;
/// A node with its counts and the allocator's own, and its entry in a queue that is half full.
const BYTES_PER_NODE: usize = size_of::<Node>() + 4 * size_of::<usize>() + 2 * size_of::<Entry>();

pub(super) struct Tpna;

impl MethodSelector for Tpna {
    fn algorithm(&self) -> Algorithm {
        Algorithm::Tpna
    }

    fn search(&self, search: &mut Search, candidate: &mut Candidate) -> bool {
        // The other half is the cost curves'.
        Frontier::new(search.task.budget.memory / 2 / BYTES_PER_NODE).run(search, candidate)
    }
}

/// A node that has not been expanded. Of equal bounds the newest is best, so ties go depth first.
struct Entry {
    bound: i64,
    serial: u64,
    node: Rc<Node>,
}

impl Ord for Entry {
    fn cmp(&self, other: &Self) -> std::cmp::Ordering {
        (Reverse(self.bound), self.serial).cmp(&(Reverse(other.bound), other.serial))
    }
}

impl PartialOrd for Entry {
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Entry {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Entry {}

struct Frontier {
    root: Rc<Node>,
    /// Past this many nodes, only those beside the branch being searched are added.
    most_nodes: usize,
    open: BinaryHeap<Entry>,
    /// The stack of the dive under way.
    dive: Vec<Entry>,
    is_diving: bool,
    /// How long a dive is at present, and how many backtracks this phase has left.
    dive_length: u64,
    backtracks_left: u64,
    serial: u64,
}

impl Frontier {
    fn new(most_nodes: usize) -> Frontier {
        Frontier {
            root: Node::root(),
            most_nodes,
            open: BinaryHeap::new(),
            dive: Vec::new(),
            is_diving: false,
            dive_length: FIRST_DIVE,
            backtracks_left: BEST_FIRST_SHARE * FIRST_DIVE,
            serial: 0,
        }
    }

    fn run(&mut self, search: &mut Search, candidate: &mut Candidate) -> bool {
        let mut cursor = Cursor::default();
        self.queue(self.root.clone(), candidate.bound());
        while let Some(Entry { bound, node, .. }) = self.remove_best(search) {
            if search.must_pause() {
                return false;
            }
            if !cursor.is_at_parent_of(&node) {
                self.count_backtrack(search.task.uses(Technique::Dives));
            }
            search.candidates += 1;
            if cursor.move_to(&node, search, candidate).is_ok() {
                self.expand(node, bound, search, candidate);
            }
        }
        true
    }

    fn expand(
        &mut self,
        node: Rc<Node>,
        queued_bound: i64,
        search: &mut Search,
        candidate: &mut Candidate,
    ) {
        let bound = candidate.bound().max(queued_bound);
        if bound > queued_bound
            && !self.is_diving
            && self.open.peek().is_some_and(|next| next.bound < bound)
        {
            return self.queue(node, bound);
        }
        let Some(fork) = search.branch(candidate) else { return search.accept(candidate) };
        for successor in fork.successors.into_iter().rev() {
            self.queue(Node::child(&node, successor.step), successor.bound.max(bound));
        }
    }

    fn queue(&mut self, node: Rc<Node>, bound: i64) {
        self.serial += 1;
        let entry = Entry { bound, serial: self.serial, node };
        if self.is_diving { self.dive.push(entry) } else { self.open.push(entry) }
    }

    fn remove_best(&mut self, search: &Search) -> Option<Entry> {
        while let Some(entry) = self.dive.pop() {
            if search.can_use(entry.bound) {
                return Some(entry);
            }
        }
        self.open.pop().filter(|entry| search.can_use(entry.bound))
    }

    /// Switches between best-first search and diving when the phase has had its share.
    fn count_backtrack(&mut self, dives: bool) {
        self.backtracks_left = self.backtracks_left.saturating_sub(dives.into());
        if self.root.tree_size() >= self.most_nodes {
            self.is_diving = true;
        } else if self.backtracks_left == 0 && self.is_diving {
            self.open.extend(self.dive.drain(..));
            self.dive_length *= 2;
            (self.is_diving, self.backtracks_left) = (false, BEST_FIRST_SHARE * self.dive_length);
        } else if self.backtracks_left == 0 {
            (self.is_diving, self.backtracks_left) = (true, self.dive_length);
        }
    }
}
