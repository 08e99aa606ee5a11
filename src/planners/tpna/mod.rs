//! TPNA* (Walcott ch. 5) and its extension to paths, UAPP (ch. 6): A* over partial executions.
//!
//! It is complete, and optimal given the path lengths found, because no bound overestimates.
//! A node waits in the queue with straight lines for its legs; the RRT runs only when it comes out.
//!
//! Plain A* has no plan until it has the best. To be anytime, this one dives depth first from its
//! best node whenever it has wandered for a while, and keeps the best plan as an incumbent. Past
//! the memory limit it only dives, which needs no more memory and loses no guarantee.

mod tree;

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::rc::Rc;

use self::tree::{Cursor, Node};
use super::shared::{
    Candidate, Evidence, Failure, Measure, MethodSelector, Outcome, Relaxation, Task,
};
use crate::motion::Router;
use crate::plan::Explanation;

/// The backtracks that the first dive may make. Each later one may make twice as many.
const FIRST_DIVE: u64 = 16;
/// How many times as many backtracks go to best-first search.
const BEST_FIRST_SHARE: u64 = 3;
/// What a queued node takes, with its share of the tree above it.
const BYTES_PER_NODE: usize = 256;

pub(super) struct Tpna;

impl MethodSelector for Tpna {
    fn name(&self) -> &'static str {
        "tpna"
    }

    fn select(&self, task: Task, router: &mut Router) -> Outcome {
        let relaxation = Relaxation::new(task);
        let mut search = Search::new(task, Evidence::new(&relaxation));
        let mut best = None;
        match Candidate::new(task, &relaxation) {
            Ok(candidate) => {
                let mut cursor = Cursor::new(candidate);
                search.run(&mut cursor, router);
                let incumbent = search
                    .incumbent
                    .take()
                    .filter(|(_, node)| cursor.move_to(node, router).is_ok());
                best = incumbent.map(|_| cursor.candidate.selection());
            }
            Err(dead_end) => search.evidence.record(dead_end),
        }
        let Search { evidence, is_stopped, candidates, .. } = search;
        let is_proven = !is_stopped && evidence.is_conclusive();
        let failure = || match is_stopped {
            true => Failure {
                explanation: Explanation::general(
                    "the search was stopped before it found a plan".into(),
                ),
                beyond_reach: None,
            },
            false => evidence.failure(task, &relaxation),
        };
        Outcome { best: best.ok_or_else(failure), is_proven, candidates }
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

struct Search<'a> {
    task: Task<'a>,
    evidence: Evidence,
    open: BinaryHeap<Entry>,
    /// The stack of the dive under way.
    dive: Vec<Entry>,
    is_diving: bool,
    /// How long a dive is at present, and how many backtracks this phase has left.
    dive_length: u64,
    backtracks_left: u64,
    incumbent: Option<(i64, Rc<Node>)>,
    serial: u64,
    candidates: u64,
    is_stopped: bool,
}

impl<'a> Search<'a> {
    fn new(task: Task<'a>, evidence: Evidence) -> Self {
        Search {
            task,
            evidence,
            open: BinaryHeap::new(),
            dive: Vec::new(),
            is_diving: false,
            dive_length: FIRST_DIVE,
            backtracks_left: BEST_FIRST_SHARE * FIRST_DIVE,
            incumbent: None,
            serial: 0,
            candidates: 0,
            is_stopped: false,
        }
    }

    fn run(&mut self, cursor: &mut Cursor, router: &mut Router) {
        self.queue(Node::root(), cursor.candidate.bound());
        while let Some(Entry { bound, node, .. }) = self.remove_best() {
            if self.task.budget.is_spent() {
                self.is_stopped = true;
                return;
            }
            if !cursor.is_at_parent_of(&node) {
                self.count_backtrack();
            }
            self.candidates += 1;
            match cursor.move_to(&node, router) {
                Ok(()) => self.expand(node, bound, &mut cursor.candidate),
                Err(dead_end) => self.evidence.record(dead_end),
            }
            if self.task.measure == Measure::Fallbacks && self.incumbent.is_some() {
                return;
            }
        }
    }

    fn expand(&mut self, node: Rc<Node>, queued_bound: i64, candidate: &mut Candidate) {
        let bound = candidate.bound().max(queued_bound);
        if !self.can_improve(bound) {
            return;
        }
        if bound > queued_bound
            && !self.is_diving
            && self.open.peek().is_some_and(|next| next.bound < bound)
        {
            return self.queue(node, bound);
        }
        match candidate.branch(&mut self.evidence) {
            None => self.incumbent = Some((bound, node)),
            Some(successors) => {
                for successor in successors.into_iter().rev() {
                    self.queue(Node::child(&node, successor.step), successor.bound.max(bound));
                }
            }
        }
    }

    fn can_improve(&self, bound: i64) -> bool {
        self.incumbent.as_ref().is_none_or(|&(best, _)| bound < best)
    }

    fn queue(&mut self, node: Rc<Node>, bound: i64) {
        if self.can_improve(bound) {
            self.serial += 1;
            let entry = Entry { bound, serial: self.serial, node };
            if self.is_diving { self.dive.push(entry) } else { self.open.push(entry) }
        }
    }

    fn remove_best(&mut self) -> Option<Entry> {
        while let Some(entry) = self.dive.pop() {
            if self.can_improve(entry.bound) {
                return Some(entry);
            }
        }
        self.open.pop().filter(|entry| self.can_improve(entry.bound))
    }

    /// Switches between best-first search and diving when the phase has had its share.
    fn count_backtrack(&mut self) {
        self.backtracks_left = self.backtracks_left.saturating_sub(1);
        if self.open.len() * BYTES_PER_NODE >= self.task.budget.memory {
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
