//! What conditions and effects mean.

use super::{Value, Variable};

/// `variable = value`, or with `negated` anything else, no value included.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Condition {
    pub(crate) variable: Variable,
    pub(crate) value: Value,
    pub(crate) negated: bool,
}

impl Condition {
    pub(crate) fn accepts(self, value: Option<Value>) -> bool {
        (value == Some(self.value)) != self.negated
    }

    pub(crate) fn opposite(self) -> Condition {
        Condition { negated: !self.negated, ..self }
    }
}

/// Gives a variable a value, which no other episode may change before this one ends.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tell {
    pub(crate) variable: Variable,
    pub(crate) value: Value,
    pub(crate) effect: Effect,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Effect {
    /// `tell`: the value ends with the episode.
    Tell,
    /// `set`: the value lasts until something changes it.
    Set,
    /// An observation that a `when` waits for. It lasts as a `set` does.
    Observation,
    /// `using`: the variable is the resource, and each use has a value of its own.
    Use,
}

impl Tell {
    /// Whether the value outlasts the episode.
    pub(crate) fn lasts(&self) -> bool {
        matches!(self.effect, Effect::Set | Effect::Observation)
    }

    /// Whether `condition`, on the same variable, can come true through this episode.
    pub(crate) fn can_bring_about(&self, condition: Condition) -> bool {
        condition.accepts(Some(self.value)) || (condition.negated && !self.lasts())
    }
}
