//! Walcott's S-expression form (her 3.2).

use super::{Parsed, Parser};
use crate::model::{Atom, AtomKind, Call, Combinator, Definition, Form, Step, Term};
use crate::source::{Fault, Span, did_you_mean};

const COMBINATORS: [(&str, Combinator); 3] = [
    ("sequence", Combinator::Sequence),
    ("parallel", Combinator::Parallel),
    ("choose", Combinator::Choose),
];
const SHAPE: &str = "a step is `(Robot.Command(cost, Region, {args}) [lower, upper])`";

impl Parser<'_> {
    /// `(Name [l, u] step…)`.
    pub(super) fn sexpr_definition(&mut self) -> Parsed<Definition> {
        let opening = self.span();
        self.expect(
            "(",
            "a definition is `(Name [lower, upper] (sequence …))`; count the brackets before this",
        )?;
        let name = self.name("the mission's name")?;
        let mut bounds = self.ranges()?;
        let steps = self.sexpr_members(opening)?;
        bounds.extend(self.ranges()?);
        self.close(opening, SHAPE)?;
        let body =
            Step { bounds, ..Step::new(Form::Block(Combinator::Sequence, steps), name.span) };
        let (parameters, types) = Default::default();
        Ok(Definition { keyword: None, name, parameters, types, has_equals: false, body })
    }

    fn sexpr_members(&mut self, opening: Span) -> Parsed<Vec<Step>> {
        let mut members = Vec::new();
        while !self.is_at_end_of(opening) && !self.is("[") {
            members.push(self.nested(Self::sexpr_step)?);
            self.eat(",");
        }
        Ok(members)
    }

    fn sexpr_step(&mut self) -> Parsed<Step> {
        let opening = self.span();
        self.expect("(", SHAPE)?;
        let mut step = if self.is("(") {
            let mut inner = self.nested(Self::sexpr_step)?;
            if self.is("(") {
                self.attributes(&mut inner)?;
            }
            inner
        } else if self.is("[") {
            Step::new(Form::Wait, opening)
        } else if let Some(combinator) = self.eat_one_of(&COMBINATORS) {
            let span = self.since(opening);
            Step::new(Form::Block(combinator, self.sexpr_members(opening)?), span)
        } else {
            self.sexpr_primitive()?
        };
        step.bounds.extend(self.ranges()?);
        self.close(opening, SHAPE)?;
        step.bounds.extend(self.ranges()?);
        Ok(step)
    }

    /// `Robot.Command(cost, Region, {args})`, `Robot(Region)`, or `Name()`.
    fn sexpr_primitive(&mut self) -> Parsed<Step> {
        let (mut agent, mut name) = (None, self.name("a step").map_err(|fault| fault.help(SHAPE))?);
        let span = name.span;
        let misspelt =
            did_you_mean(&name.text, COMBINATORS.map(|(word, _)| word)).filter(|_| !self.is("."));
        let misspelt = misspelt
            .map(|help| Fault::new(span, format!("`{}` is not a keyword", name.text)).help(help));
        if self.eat(".") {
            agent = Some(std::mem::replace(&mut name, self.name("a command")?));
        }
        let is_present = agent.is_none() && self.is("(") && self.is_ahead(2, ")");
        let mut step =
            Step::new(Form::Call(Call { agent, name: name.clone(), args: Vec::new() }), span);
        if self.is("(") {
            self.attributes(&mut step).map_err(|fault| misspelt.unwrap_or(fault))?;
        }
        if is_present && step.costs.is_empty() {
            *step.form = if step.regions.is_empty() { Form::Wait } else { Form::Present(name) };
        }
        Ok(Step { span: self.since(span), ..step })
    }

    /// `(cost, Region, {args})`, any of which may be left out.
    fn attributes(&mut self, step: &mut Step) -> Parsed<()> {
        let (mut has_cost, mut has_region) = (false, false);
        self.list(SHAPE, |parser| {
            if let (true, Form::Call(call)) = (parser.is("{"), &mut *step.form) {
                call.args.extend(parser.sexpr_arguments()?);
                return Ok(());
            }
            let expression = parser.expression()?;
            let span = expression.span;
            let is_repeated = match &*expression.term {
                Term::Atom(region) if !matches!(region.kind, AtomKind::Number(_)) => {
                    if !region.text.eq_ignore_ascii_case("ANYWHERE") {
                        step.regions.push(region.clone());
                    }
                    std::mem::replace(&mut has_region, true)
                }
                _ => {
                    step.costs.push(expression);
                    std::mem::replace(&mut has_cost, true)
                }
            };
            match is_repeated {
                true => Err(Fault::new(span, "a step has one cost and one region").help(SHAPE)),
                false => Ok(()),
            }
        })?;
        Ok(())
    }

    /// `{a, b}` or `{a b}`.
    fn sexpr_arguments(&mut self) -> Parsed<Vec<Atom>> {
        let opening = self.span();
        self.at += 1;
        let mut args = Vec::new();
        while !self.is_at_end_of(opening) {
            args.push(self.atom("an argument")?);
            self.eat(",");
        }
        self.close(opening, SHAPE)?;
        Ok(args)
    }
}
