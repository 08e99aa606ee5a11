//! The steps that read or change state, as asks, tells and decisions.

use super::{Compiled, Compiler, Frame, bounded, control};
use crate::lang::rmpl::numeric_state;
use crate::model::{
    AtomKind, Comparison, Condition, Effect, Expr, StateVariable, Step, Tell, Term, Value, Verb,
};
use crate::source::{Fault, Span};
use crate::temporal::Bounds;
use crate::tpn::{Ask, Decision, Draft, Kind, Purpose, Role};
use crate::world::{value_name, variable_name};

fn ask(conditions: Vec<Condition>, purpose: Purpose) -> Kind {
    Kind::Ask(Ask { conditions, purpose })
}

fn leaf(kind: Kind, span: Span) -> Draft {
    Draft::new(kind, span, Vec::new())
}

/// The members under `kind`, or the member itself where there is only one.
fn join(kind: Kind, span: Span, mut members: Vec<Draft>) -> Draft {
    if members.len() == 1 { members.remove(0) } else { Draft::new(kind, span, members) }
}

/// Asks that the conditions do not all hold: a decision on which of them fails.
fn not_all(conditions: &[Condition], span: Span, ask_for: impl Fn(Condition) -> Draft) -> Draft {
    let branches = conditions.iter().map(|condition| ask_for(condition.opposite())).collect();
    join(Kind::Decision(Decision::If), span, branches)
}

fn guard(conditions: Vec<Condition>, span: Span) -> Draft {
    Draft::instant(ask(conditions, Purpose::Guard), span)
}

fn parts<'f>(variable: &'f StateVariable, frame: Frame<'f>) -> (&'f str, Vec<&'f str>) {
    (
        &frame.resolve(&variable.name).text,
        variable.args.iter().map(|arg| &*frame.resolve(arg).text).collect(),
    )
}

impl<'p> Compiler<'p, '_> {
    /// `ask`, `achieve`, `tell` or `set`.
    pub(super) fn state(
        &mut self,
        step: &Step,
        verb: Verb,
        comparisons: &[Comparison],
        bounds: Option<Bounds>,
        frame: Frame,
    ) -> Compiled {
        let span = step.span;
        let draft = match verb {
            Verb::Ask => leaf(self.goal(comparisons, frame), span),
            Verb::Achieve => {
                let reached = Draft::instant(self.goal(comparisons, frame), span);
                Draft::new(Kind::Sequence, span, vec![Draft::wait(span), reached])
            }
            Verb::Tell => self.effects(comparisons, Effect::Tell, span, frame)?,
            Verb::Set => {
                let draft = self.effects(comparisons, Effect::Set, span, frame)?;
                Draft { bounds: bounds.unwrap_or(Bounds::INSTANT), ..draft }
            }
        };
        Ok(bounded(draft, step, bounds))
    }

    /// `x = v` with no keyword, whose meaning depends on where it stands and on what `v` is.
    pub(super) fn bare(
        &mut self,
        step: &Step,
        state: &Comparison,
        has_brackets: bool,
        bounds: Option<Bounds>,
        frame: Frame,
    ) -> Compiled {
        let Comparison { variable: StateVariable { name, args }, negated, value } = state;
        if !negated && matches!(frame.resolve(value).kind, AtomKind::Number(_)) {
            if !has_brackets {
                return Err(numeric_state(step.span, &name.text));
            }
            let cost = self.cost(
                &Expr { term: Box::new(Term::Atom(value.clone())), span: value.span },
                frame,
            )?;
            return Ok(bounded(
                Draft { cost, ..self.call(None, name, args, step.span, frame)? },
                step,
                bounds,
            ));
        }
        let (verb, bounds) = match (frame.bare_is_goal, bounds) {
            (true, Some(_)) => (Verb::Ask, bounds),
            (true, None) => (Verb::Achieve, None),
            (false, Some(given)) if given.upper.is_finite() => (Verb::Tell, bounds),
            (false, _) => (Verb::Set, bounds.or(Some(Bounds::ANY))),
        };
        self.state(step, verb, std::slice::from_ref(state), bounds, frame)
    }

    /// The ask runs beside the body, not around it, so the body's own first step may meet it.
    pub(super) fn maintaining(
        &mut self,
        body: &'p Step,
        condition: &[Comparison],
        span: Span,
        frame: Frame,
    ) -> Compiled {
        let asked_at = condition.first().map_or(span, |first| first.variable.name.span);
        let threads = vec![self.step(body, frame)?, leaf(self.goal(condition, frame), asked_at)];
        Ok(Draft::new(Kind::Parallel, span, threads).in_role(Role::Guarded))
    }

    pub(super) fn watching(
        &mut self,
        body: &'p Step,
        condition: &[Comparison],
        span: Span,
        frame: Frame,
    ) -> Compiled {
        let conditions = self.conditions(condition, frame);
        let body = self.step(body, frame)?;
        if control::has_open_end(&body) {
            return Ok(control::monitored(conditions, body, None, span));
        }
        let undisturbed =
            not_all(&conditions, span, |failing| leaf(ask(vec![failing], Purpose::Watch), span));
        let runs = Draft::new(Kind::Parallel, span, vec![body, undisturbed]).in_role(Role::Guarded);
        let skipped =
            Draft::new(Kind::Sequence, span, vec![guard(conditions, span), Draft::wait(span)]);
        Ok(Draft::new(Kind::Decision(Decision::Watching), span, vec![runs, skipped]))
    }

    pub(super) fn conditional(
        &mut self,
        condition: &[Comparison],
        then: &'p Step,
        otherwise: Option<&'p Step>,
        span: Span,
        frame: Frame,
    ) -> Compiled {
        let conditions = self.conditions(condition, frame);
        let fails = not_all(&conditions, span, |failing| guard(vec![failing], span));
        let then = [guard(conditions, span), self.step(then, frame)?];
        let otherwise =
            [fails, otherwise.map_or(Ok(Draft::wait(span)), |step| self.step(step, frame))?];
        let branches =
            [then, otherwise].map(|steps| Draft::new(Kind::Sequence, steps[1].span, steps.into()));
        Ok(Draft::new(Kind::Decision(Decision::If), span, branches.into()))
    }

    pub(super) fn when(
        &mut self,
        condition: &[Comparison],
        body: &'p Step,
        span: Span,
        frame: Frame,
    ) -> Compiled {
        let conditions = self.conditions(condition, frame);
        let trigger = |conditions| Draft::instant(ask(conditions, Purpose::Requirement), span);
        let mut steps = vec![Draft::wait(span)];
        for &condition @ Condition { variable, value, negated } in &conditions {
            let value = if negated { Value::Other } else { value };
            let observation = Draft::instant(
                Kind::Tell(Tell { variable, value, effect: Effect::Observation }),
                span,
            );
            let observed =
                Draft::new(Kind::Sequence, span, vec![observation, trigger(vec![condition])]);
            steps.push(Draft::new(
                Kind::Decision(Decision::When),
                span,
                vec![trigger(vec![condition]), observed],
            ));
        }
        // Each has held within this instant; they must also hold together.
        steps.extend((conditions.len() > 1).then(|| trigger(conditions)));
        steps.push(self.step(body, frame)?);
        Ok(Draft::series(Role::When, span, steps))
    }

    /// Holds `resource` throughout `draft`.
    pub(super) fn using(&mut self, draft: Draft, resource: &StateVariable, frame: Frame) -> Draft {
        let (name, args) = parts(resource, frame);
        self.weigh(args.iter().copied().chain([name]));
        let (variable, value) = self.names.add_use(variable_name(name, &args));
        Draft::new(
            Kind::Tell(Tell { variable, value, effect: Effect::Use }),
            draft.span,
            vec![draft],
        )
    }

    fn effects(
        &mut self,
        comparisons: &[Comparison],
        effect: Effect,
        span: Span,
        frame: Frame,
    ) -> Compiled {
        if comparisons.iter().any(|comparison| comparison.negated) {
            let fault = Fault::new(span, "an effect must give its variable a value");
            return Err(fault.help("write `x = v`; to require `x != v`, put `ask` before it"));
        }
        let tell = |Condition { variable, value, .. }| {
            leaf(Kind::Tell(Tell { variable, value, effect }), span)
        };
        let tells = Vec::from_iter(self.conditions(comparisons, frame).into_iter().map(tell));
        let role = if tells.len() > 1 { Role::Conjunction } else { Role::Plain };
        Ok(join(Kind::Parallel, span, tells).in_role(role))
    }

    /// An ask that added activities are allowed to meet.
    fn goal(&mut self, comparisons: &[Comparison], frame: Frame) -> Kind {
        let conditions = self.conditions(comparisons, frame);
        let may_give = |&it: &Condition| self.library.producers(&self.names, it).next().is_some();
        let is_goal = conditions.iter().any(may_give);
        self.has_goal |= is_goal;
        ask(conditions, if is_goal { Purpose::Goal } else { Purpose::Requirement })
    }

    pub(super) fn conditions(
        &mut self,
        comparisons: &[Comparison],
        frame: Frame,
    ) -> Vec<Condition> {
        self.steps += comparisons.len() - 1;
        let condition = |Comparison { variable, negated, value }: &Comparison| {
            let (name, args) = parts(variable, frame);
            self.weigh(args.iter().copied().chain([name, &frame.resolve(value).text]));
            Condition {
                variable: self.names.add_variable(variable_name(name, &args)),
                value: self.names.add_value(value_name(&frame.resolve(value).text)),
                negated: *negated,
            }
        };
        comparisons.iter().map(condition).collect()
    }
}
