//! Chooses the node from which a tree explores its own neighbourhood.
//!
//! An RRT extends the node that is nearest to a random target. Among rooms and corridors, that node
//! is often behind a wall, and the nodes that could get further are rarely chosen. So some of the
//! extensions start from the node that has been tried least often.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// The nodes of a tree, each with how often it has been tried.
#[derive(Default)]
pub(super) struct Frontier(BinaryHeap<(Reverse<u32>, usize)>);

impl Frontier {
    pub(super) fn add(&mut self, node: usize) {
        self.0.push((Reverse(0), node));
    }

    /// The newest of the nodes that have been tried least often. This counts as a try.
    pub(super) fn try_next(&mut self) -> Option<usize> {
        let mut least_tried = self.0.peek_mut()?;
        least_tried.0.0 += 1;
        Some(least_tried.1)
    }
}
