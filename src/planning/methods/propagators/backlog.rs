//! What propagation has yet to look at again.

use std::collections::VecDeque;

/// A queue that holds each number once.
pub(super) struct Backlog {
    queue: VecDeque<usize>,
    is_queued: Vec<bool>,
}

impl Backlog {
    pub(super) fn new(size: usize) -> Backlog {
        Backlog { queue: VecDeque::new(), is_queued: vec![false; size] }
    }

    pub(super) fn push(&mut self, item: usize) {
        if !std::mem::replace(&mut self.is_queued[item], true) {
            self.queue.push_back(item);
        }
    }

    pub(super) fn pop(&mut self) -> Option<usize> {
        self.queue.pop_front().inspect(|&item| self.is_queued[item] = false)
    }

    pub(super) fn clear(&mut self) {
        while self.pop().is_some() {}
    }
}
