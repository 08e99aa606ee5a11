//! Labels, and the constraints between them.
//!
//! Each call of an activity and each round of a `repeat` is a scope, with labels of its own. A
//! constraint means the nearest label: in its own scope, else in one within that, else likewise
//! from the scope around it.

use std::collections::{BTreeMap, BTreeSet};

use super::Compiled;
use crate::model::{Atom, LabelledEvent};
use crate::source::{Fault, Span, did_you_mean};
use crate::temporal::Bounds;
use crate::tpn::{Constraint, Label};

/// Scopes are numbered as they open, so those within one directly follow it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Scope(usize);

#[derive(Default)]
pub(super) struct Labels<'p> {
    parents: Vec<Option<Scope>>,
    /// The scopes that may run any number of times: rounds, attempts and handlers.
    repeated: BTreeSet<Scope>,
    numbers: BTreeMap<(&'p str, Scope), usize>,
    constraints: Vec<(Constraint<&'p LabelledEvent>, Scope)>,
}

impl<'p> Labels<'p> {
    pub(super) fn open_scope(&mut self, parent: Option<Scope>) -> Scope {
        self.parents.push(parent);
        Scope(self.parents.len() - 1)
    }

    /// A scope that may run any number of times. No constraint leads into it or out of it.
    pub(super) fn open_repeated_scope(&mut self, parent: Scope) -> Scope {
        let scope = self.open_scope(Some(parent));
        self.repeated.insert(scope);
        scope
    }

    pub(super) fn define(&mut self, label: &'p Atom, scope: Scope) -> Compiled<usize> {
        let number = self.numbers.len();
        match self.numbers.insert((&label.text, scope), number) {
            Some(_) => {
                Err(Fault::new(label.span, format!("two steps are labelled `{}`", label.text))
                    .help("rename one"))
            }
            None => Ok(number),
        }
    }

    pub(super) fn constrain(
        &mut self,
        from: &'p LabelledEvent,
        to: &'p LabelledEvent,
        bounds: Bounds,
        span: Span,
        scope: Scope,
    ) {
        self.constraints.push((Constraint { from, to, bounds, span }, scope));
    }

    pub(super) fn constraint_count(&self) -> usize {
        self.constraints.len()
    }

    /// Keeps only so many constraints.
    pub(super) fn truncate(&mut self, count: usize) {
        self.constraints.truncate(count);
    }

    pub(super) fn resolve(&self) -> Compiled<Vec<Constraint<Label>>> {
        let resolve = |&(Constraint { from, to, bounds, span }, scope): &(
            Constraint<&'p LabelledEvent>,
            Scope,
        )| {
            Ok(Constraint {
                from: self.find(from, scope)?,
                to: self.find(to, scope)?,
                bounds,
                span,
            })
        };
        self.constraints.iter().map(resolve).collect()
    }

    fn outwards(&self, scope: Scope) -> impl Iterator<Item = Scope> {
        std::iter::successors(Some(scope), |scope| self.parents[scope.0])
    }

    fn find(&self, event: &'p LabelledEvent, scope: Scope) -> Compiled<Label> {
        let Atom { text: name, span, .. } = &event.label;
        for around in self.outwards(scope) {
            let mut within =
                self.numbers.range((name.as_str(), around)..).take_while(|((other, scope), _)| {
                    other == name && self.outwards(*scope).any(|outer| outer == around)
                });
            let Some((&(_, found), &number)) = within.next() else { continue };
            if found != around && within.next().is_some() {
                let fault = Fault::new(
                    *span,
                    format!("`{name}` labels a step that is in the mission more than once"),
                );
                return Err(fault.help(
                    "move the constraint beside the label, or label the whole `repeat` or call",
                ));
            }
            let repeated = |scope| self.outwards(scope).find(|it| self.repeated.contains(it));
            if repeated(found) != repeated(scope) {
                let message = format!(
                    "a loop, a `retry` or a handler lies between this constraint and `{name}`"
                );
                return Err(Fault::new(*span, message).help("put the constraint and both its labels inside that step, or label the whole step"));
            }
            return Ok(if event.is_end { Label::End(number) } else { Label::Start(number) });
        }
        let help = did_you_mean(name, self.numbers.keys().map(|&(name, _)| name));
        Err(Fault::new(*span, format!("no step is labelled `{name}`"))
            .help(help.unwrap_or_else(|| format!("put `{name}:` before a step"))))
    }
}
