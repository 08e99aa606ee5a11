//! Collects what is legal or readable in a PDDL file, but probably not what its author meant.

use std::cell::RefCell;

use crate::lang::MAX_WARNINGS;
use crate::source::Fault;

/// The first warnings of a translation. They are added through a shared reference, so that looking
/// a name up does not need the right to change the vocabulary.
#[derive(Default)]
pub(super) struct Warnings(RefCell<Vec<Fault>>);

impl Warnings {
    pub(super) fn add(&self, warning: Fault) {
        if !self.is_full() {
            self.0.borrow_mut().push(warning);
        }
    }

    /// True once no more warnings are kept, so that a costly check can be skipped.
    pub(super) fn is_full(&self) -> bool {
        self.0.borrow().len() >= MAX_WARNINGS
    }

    /// The warnings in the order of their places.
    pub(super) fn into_sorted(self) -> Vec<Fault> {
        let mut warnings = self.0.into_inner();
        warnings.sort_by_key(|warning| warning.span);
        warnings.dedup_by(|a, b| a.span == b.span && a.message() == b.message());
        warnings
    }
}
