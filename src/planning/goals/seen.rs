//! The candidates that a search has met and that none of the others beats.

use std::collections::HashMap;

use super::candidate::Signature;
use super::tree::NodeId;

#[derive(Default)]
pub(super) struct Seen {
    fronts: HashMap<u128, Vec<(Signature, NodeId)>>,
    pub(super) bytes: usize,
}

impl Seen {
    pub(super) fn is_beaten(&self, (key, signature): &(u128, Signature)) -> bool {
        self.fronts.get(key).is_some_and(|front| front.iter().any(|it| it.0.dominates(signature)))
    }

    /// Returns the nodes that this one beats.
    pub(super) fn add(&mut self, (key, signature): (u128, Signature), node: NodeId) -> Vec<NodeId> {
        // With the table's own entry, and room for it to grow.
        self.bytes += signature.bytes() + 6 * size_of::<(Signature, NodeId)>();
        let front = self.fronts.entry(key).or_insert_with(|| Vec::with_capacity(1));
        let beaten = front.extract_if(.., |it| signature.dominates(&it.0)).map(|it| it.1).collect();
        front.push((signature, node));
        beaten
    }
}
