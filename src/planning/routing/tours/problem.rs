//! What the solvers see of some `visit` steps in sequence: Kala's mission, on a cost matrix.

use std::ops::Range;

use crate::model::Formula;

/// Stands for no way, and still adds up.
pub(super) const NO_WAY: f64 = 1e10;

/// Kala's task. The atoms of its formula are its sites.
pub(super) struct Stage {
    pub(super) formula: Formula,
    pub(super) sites: Range<usize>,
}

/// Site 0 is the start, and the others are numbered stage by stage.
pub(super) struct TourProblem {
    pub(super) stages: Vec<Stage>,
    /// What each site costs in itself.
    pub(super) own: Vec<f64>,
    /// From each site to each, row by row.
    pub(super) travel: Vec<f64>,
}

/// The sites in the order visited, without the start; and what that costs.
#[derive(Clone, Debug, Default)]
pub(super) struct Round {
    pub(super) sites: Vec<usize>,
    pub(super) cost: f64,
}

impl TourProblem {
    #[inline]
    pub(super) fn between(&self, from: usize, to: usize) -> f64 {
        self.travel[from * self.own.len() + to]
    }
}
