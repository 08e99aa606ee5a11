//! The model of a mission, which the RMPL parser and the PDDL reader each build.
//!
//! A [`Program`] is a set of activities with parameters. Each construct of an activity is a
//! [`Form`] of its own. `lang::ground` binds the parameters and lays the steps out as a network.
//! Ground conditions and effects are in `state`, with the rules that say what they mean.

mod activity;
mod declarations;
mod expression;
mod formula;
mod names;
mod program;
mod state;
mod summary;

pub(crate) use activity::{
    Call, Combinator, Definition, Form, Keyword, LabelledEvent, Mention, Step, Verb,
};
pub(crate) use declarations::Declarations;
pub(crate) use expression::{Atom, AtomKind, Comparison, Expr, Range, StateVariable, Term};
pub(crate) use formula::Formula;
pub(crate) use names::{Names, Value, Variable};
pub(crate) use program::{Program, check_arguments};
pub(crate) use state::{Condition, Effect, Tell, VariableState};
pub(crate) use summary::{Asked, Pattern, Slot, Summary};
