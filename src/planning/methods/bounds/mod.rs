//! Lower bounds on the cost and the duration of what a partial plan has yet to decide.
//!
//! Each bound is admissible: no completion of the partial plan does better.

pub(super) mod curves;
pub(super) mod relaxation;
mod travel;
