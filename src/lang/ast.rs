//! RMPL as written. All three spellings parse to this, and PDDL is translated to it.

use crate::source::Span;
use crate::tpn::Formula;

/// A name, a number or a quoted string. A name may turn out to be a parameter.
#[derive(Clone, Debug)]
pub(super) struct Atom {
    pub(super) text: String,
    pub(super) kind: AtomKind,
    pub(super) span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum AtomKind {
    Name,
    Number(f64),
    Quoted,
}

#[derive(Debug)]
pub(super) struct Definition {
    pub(super) keyword: Option<Keyword>,
    pub(super) name: Atom,
    pub(super) parameters: Vec<Atom>,
    /// That of each parameter. It matters only when a planner binds the parameter itself.
    pub(super) types: Vec<Option<Atom>>,
    /// Whether it is written `name() = { … }`, which makes a bare state in a mission an effect.
    pub(super) has_equals: bool,
    pub(super) body: Step,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Keyword {
    Mission,
    Activity,
}

/// A form, and what is written after it.
#[derive(Debug)]
pub(super) struct Step {
    pub(super) form: Box<Form>,
    pub(super) span: Span,
    pub(super) bounds: Vec<Range>,
    pub(super) costs: Vec<Expr>,
    pub(super) regions: Vec<Atom>,
    pub(super) resources: Vec<StateVariable>,
    pub(super) uncertain: Option<Span>,
}

impl Step {
    pub(super) fn new(form: Form, span: Span) -> Step {
        let (bounds, costs, regions, resources) = Default::default();
        Step { form: Box::new(form), span, bounds, costs, regions, resources, uncertain: None }
    }

    /// Calls `visit` on this step and all within it.
    pub(super) fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Step)) {
        visit(self);
        let mut inner = |step: &'a Step| step.walk(visit);
        match &*self.form {
            Form::Block(_, steps) => steps.iter().for_each(inner),
            Form::If(_, first, second) => [first].into_iter().chain(second).for_each(inner),
            Form::Try(first, second) => [first, second].into_iter().for_each(inner),
            Form::Visit { at_each, .. } => at_each.iter().for_each(inner),
            Form::Maintaining(step, _)
            | Form::Watching(step, _)
            | Form::When(_, step)
            | Form::Repeat(_, step)
            | Form::Labelled(_, step) => inner(step),
            Form::Wait
            | Form::Call(_)
            | Form::Present(_)
            | Form::State(..)
            | Form::Bare { .. }
            | Form::Constraint(..) => {}
        }
    }
}

#[derive(Debug)]
pub(super) enum Form {
    Wait,
    /// A command, or an activity where one has that name.
    Call(Call),
    /// `vehicle @ region`; the region is the step's.
    Present(Atom),
    Block(Combinator, Vec<Step>),
    State(Verb, Vec<Comparison>),
    /// `x = v` with no keyword. With brackets after `x`, a numeric `v` makes it a command's cost.
    Bare {
        state: Comparison,
        has_brackets: bool,
    },
    Maintaining(Step, Vec<Comparison>),
    Watching(Step, Vec<Comparison>),
    If(Vec<Comparison>, Step, Option<Step>),
    When(Vec<Comparison>, Step),
    Try(Step, Step),
    Repeat(Expr, Step),
    Visit {
        vehicle: Atom,
        formula: Formula<Mention>,
        at_each: Option<Step>,
    },
    Labelled(Atom, Step),
    Constraint(LabelledEvent, LabelledEvent, Range),
}

/// A region in the formula of a `visit`, with all the `!` around it taken together.
#[derive(Debug)]
pub(super) struct Mention {
    pub(super) region: Atom,
    pub(super) is_negated: bool,
}

#[derive(Debug)]
pub(super) struct Call {
    pub(super) agent: Option<Atom>,
    pub(super) name: Atom,
    pub(super) args: Vec<Atom>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Combinator {
    Sequence,
    Parallel,
    All,
    Choose,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Verb {
    Ask,
    Achieve,
    Tell,
    Set,
}

#[derive(Clone, Debug)]
pub(super) struct StateVariable {
    pub(super) name: Atom,
    pub(super) args: Vec<Atom>,
}

/// `x = v` or `x != v`.
#[derive(Clone, Debug)]
pub(super) struct Comparison {
    pub(super) variable: StateVariable,
    pub(super) negated: bool,
    pub(super) value: Atom,
}

/// `label.start` or `label.end`.
#[derive(Debug)]
pub(super) struct LabelledEvent {
    pub(super) label: Atom,
    pub(super) is_end: bool,
}

/// `[lower, upper]`.
#[derive(Debug)]
pub(super) struct Range {
    pub(super) lower: Expr,
    pub(super) upper: Expr,
    pub(super) span: Span,
}

#[derive(Debug)]
pub(super) struct Expr {
    pub(super) term: Box<Term>,
    pub(super) span: Span,
}

#[derive(Debug)]
pub(super) enum Term {
    Atom(Atom),
    Distance(Atom, Atom),
    /// One whose values a PDDL problem gives.
    Function(StateVariable),
    Negative(Expr),
    /// One of `+ - * /`.
    Binary(Expr, &'static str, Expr),
}
