//! The search tree (Walcott 5.2.2). A node holds one move; one candidate walks between them.

use std::rc::Rc;

use crate::planning::methods::{Candidate, Checkpoint, DeadEnd, Move, Search};

pub(super) struct Node {
    parent: Option<Rc<Node>>,
    step: Move,
    depth: usize,
    /// Every node of a tree holds this, so its count is theirs.
    tree: Rc<()>,
}

impl Node {
    pub(super) fn root() -> Rc<Node> {
        Rc::new(Node { parent: None, step: Move::Proceed, depth: 0, tree: Rc::new(()) })
    }

    pub(super) fn child(parent: &Rc<Node>, step: Move) -> Rc<Node> {
        let (depth, tree) = (parent.depth + 1, parent.tree.clone());
        Rc::new(Node { parent: Some(parent.clone()), step, depth, tree })
    }

    /// How many nodes of its tree are in memory.
    pub(super) fn tree_size(&self) -> usize {
        Rc::strong_count(&self.tree)
    }
}

/// Walcott's Prune: a node goes with its last child. A loop, since a branch can be very long.
impl Drop for Node {
    fn drop(&mut self) {
        let mut parent = self.parent.take();
        while let Some(mut node) = parent.and_then(Rc::into_inner) {
            parent = node.parent.take();
        }
    }
}

/// The branch of the tree that the candidate stands for.
#[derive(Default)]
pub(super) struct Cursor<'a> {
    /// From the root down, each node with the candidate as it was before that node's move.
    path: Vec<(Rc<Node>, Checkpoint<'a>)>,
}

impl<'a> Cursor<'a> {
    pub(super) fn is_at_parent_of(&self, node: &Node) -> bool {
        self.path.len() == node.depth
            && node.parent.as_ref().is_none_or(|parent| self.passes(parent))
    }

    fn passes(&self, node: &Rc<Node>) -> bool {
        self.path.get(node.depth).is_some_and(|(passed, _)| Rc::ptr_eq(passed, node))
    }

    /// Walcott's Node-To-Partial-Plan, redoing only the moves below where the two branches part.
    pub(super) fn move_to(
        &mut self,
        target: &Rc<Node>,
        search: &mut Search,
        candidate: &mut Candidate<'a>,
    ) -> Result<(), DeadEnd> {
        let upwards = std::iter::successors(Some(target), |node| node.parent.as_ref());
        let missing: Vec<_> = upwards.take_while(|node| !self.passes(node)).collect();
        let shared = target.depth + 1 - missing.len();
        if let Some((_, before)) = self.path.get(shared) {
            candidate.restore(before);
        }
        self.path.truncate(shared);
        for node in missing.into_iter().rev() {
            let before = candidate.checkpoint();
            search.advance(candidate, node.step).inspect_err(|_| candidate.restore(&before))?;
            self.path.push((node.clone(), before));
        }
        Ok(())
    }
}
