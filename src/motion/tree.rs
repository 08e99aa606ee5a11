//! The tree that every RRT grows.

use rstar::RTree;
use rstar::primitives::GeomWithData;

use crate::world::Point;

/// Nodes that know their parents, indexed by position.
pub(super) struct Tree<T> {
    nodes: Vec<(T, Option<usize>)>,
    index: RTree<GeomWithData<[f64; 2], usize>>,
}

impl<T: Copy> Tree<T> {
    pub(super) fn new() -> Self {
        Tree { nodes: Vec::new(), index: RTree::new() }
    }

    pub(super) fn add(&mut self, state: T, position: Point, parent: Option<usize>) -> usize {
        self.index.insert(GeomWithData::new(position.into(), self.nodes.len()));
        self.add_unindexed(state, parent)
    }

    /// Adds a state that a branch passes through, but that no search by position will find.
    pub(super) fn add_unindexed(&mut self, state: T, parent: Option<usize>) -> usize {
        self.nodes.push((state, parent));
        self.nodes.len() - 1
    }

    pub(super) fn len(&self) -> usize {
        self.nodes.len()
    }

    pub(super) fn state(&self, node: usize) -> T {
        self.nodes[node].0
    }

    /// The node that is nearest to `position`, and its state.
    pub(super) fn nearest(&self, position: Point) -> Option<(usize, T)> {
        let node = self.index.nearest_neighbor(position.into())?.data;
        Some((node, self.state(node)))
    }

    /// The nodes and their states, nearest to `position` first.
    pub(super) fn near(&self, position: Point) -> impl Iterator<Item = (usize, T)> {
        self.index
            .nearest_neighbor_iter(position.into())
            .map(|entry| (entry.data, self.nodes[entry.data].0))
    }

    /// The states from a root to `node`.
    pub(super) fn branch(&self, node: usize) -> Vec<T> {
        let upwards = std::iter::successors(Some(node), |&node| self.nodes[node].1);
        let mut branch: Vec<_> = upwards.map(|node| self.nodes[node].0).collect();
        branch.reverse();
        branch
    }
}
