//! The nodes of a search, and the way of the one candidate between them.

use super::candidate::Candidate;
use super::model::Move;

pub(super) type NodeId = u32;

pub(super) const ROOT: NodeId = 0;

struct Node {
    parent: NodeId,
    depth: u32,
    step: Move,
}

pub(super) struct Tree {
    /// How deep the candidate is at the root.
    base: usize,
    nodes: Vec<Node>,
    /// The nodes from below the root to where the candidate is.
    path: Vec<NodeId>,
}

impl Tree {
    pub(super) const NODE_BYTES: usize = size_of::<Node>();

    /// Its root is the candidate as it is now.
    pub(super) fn new(candidate: &Candidate) -> Tree {
        let root = Node { parent: ROOT, depth: 0, step: Move { process: 0, snap: 0 } };
        Tree { base: candidate.depth(), nodes: vec![root], path: Vec::new() }
    }

    /// Notes that the candidate has been back to the root for other work.
    pub(super) fn forget_path(&mut self) {
        self.path.clear();
    }

    /// Makes a node of the candidate, which has gone one `step` on from where it was last taken.
    pub(super) fn grow(&mut self, step: Move) -> NodeId {
        let (parent, id) = (self.path.last().copied().unwrap_or(ROOT), self.nodes.len() as NodeId);
        self.path.push(id);
        self.nodes.push(Node { parent, depth: self.path.len() as u32, step });
        id
    }

    pub(super) fn go_to(&mut self, candidate: &mut Candidate, mut id: NodeId) {
        let mut below = Vec::new();
        while id != ROOT && self.path.get(self.nodes[id as usize].depth as usize - 1) != Some(&id) {
            below.push(id);
            id = self.nodes[id as usize].parent;
        }
        self.path.truncate(self.nodes[id as usize].depth as usize);
        candidate.back_to(self.base + self.path.len());
        for id in below.into_iter().rev() {
            let is_made = candidate.advance(self.nodes[id as usize].step);
            debug_assert!(is_made, "a move that was made once can be made again");
            self.path.push(id);
        }
    }
}
