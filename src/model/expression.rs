//! The terms that steps are written in: atoms, state variables, comparisons and arithmetic.

use crate::source::Span;

/// A name, a number or a quoted string. A name may turn out to be a parameter.
#[derive(Clone, Debug)]
pub(crate) struct Atom {
    pub(crate) text: String,
    pub(crate) kind: AtomKind,
    pub(crate) span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum AtomKind {
    Name,
    Number(f64),
    Quoted,
}

#[derive(Clone, Debug)]
pub(crate) struct StateVariable {
    pub(crate) name: Atom,
    pub(crate) args: Vec<Atom>,
}

/// `x = v` or `x != v`.
#[derive(Clone, Debug)]
pub(crate) struct Comparison {
    pub(crate) variable: StateVariable,
    pub(crate) negated: bool,
    pub(crate) value: Atom,
}

/// `[lower, upper]`.
#[derive(Debug)]
pub(crate) struct Range {
    pub(crate) lower: Expr,
    pub(crate) upper: Expr,
    pub(crate) span: Span,
}

#[derive(Debug)]
pub(crate) struct Expr {
    pub(crate) term: Box<Term>,
    pub(crate) span: Span,
}

#[derive(Debug)]
pub(crate) enum Term {
    Atom(Atom),
    Distance(Atom, Atom),
    /// One whose values a PDDL problem gives.
    Function(StateVariable),
    Negative(Expr),
    /// One of `+ - * /`.
    Binary(Expr, &'static str, Expr),
}
