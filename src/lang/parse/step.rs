//! Steps in the native form and the papers' spellings, from the loosest binding to the tightest.

use super::{Parsed, Parser};
use crate::lang::ast::{
    Atom, AtomKind, Call, Combinator, Comparison, Form, LabelledEvent, StateVariable, Step, Term,
    Verb,
};
use crate::lang::lex::Kind;
use crate::source::{Fault, Span, did_you_mean};

const COMBINATORS: [(&str, Combinator); 4] = [
    ("sequence", Combinator::Sequence),
    ("parallel", Combinator::Parallel),
    ("all", Combinator::All),
    ("choose", Combinator::Choose),
];
const VERBS: [(&str, Verb); 4] =
    [("ask", Verb::Ask), ("achieve", Verb::Achieve), ("tell", Verb::Tell), ("set", Verb::Set)];
const OPENERS: [&str; 7] = ["repeat", "if", "when", "try", "do", "visit", "constraint"];
/// Keywords that go on with a step, and so cannot start one.
const CONTINUERS: [&str; 8] =
    ["then", "else", "otherwise", "maintaining", "watching", "and", "using", "uncertain"];

fn mistyped_keyword(word: &str) -> Option<String> {
    let openers = COMBINATORS.map(|(word, _)| word).into_iter().chain(VERBS.map(|(word, _)| word));
    did_you_mean(word, openers.chain(OPENERS).chain(CONTINUERS))
}

/// The steps under `combinator`, or the step itself where there is only one.
fn join(combinator: Combinator, mut steps: Vec<Step>, span: Span) -> Step {
    match steps.len() {
        1 => steps.remove(0),
        _ => Step::new(Form::Block(combinator, steps), span),
    }
}

impl Parser<'_> {
    /// `{ A; B, C }`: a step of its own, even around a single one.
    pub(super) fn braces(&mut self) -> Parsed<Step> {
        let start = self.span();
        let steps = self.sequence()?;
        Ok(Step::new(Form::Block(Combinator::Sequence, steps), self.since(start)))
    }

    /// The steps between `;`, from the opening bracket at the cursor to its match.
    fn sequence(&mut self) -> Parsed<Vec<Step>> {
        let opening = self.span();
        self.at += 1;
        let mut steps = Vec::new();
        while !self.is_at_end_of(opening) {
            let start = self.span();
            let mut threads = vec![self.step()?];
            while self.eat(",") && !self.is(";") && !self.is_at_end_of(opening) {
                threads.push(self.step()?);
            }
            steps.push(join(Combinator::Parallel, threads, self.since(start)));
            if !self.eat(";") {
                break;
            }
        }
        if !self.is_at_end_of(opening) {
            return Err(self.unseparated(&format!("`;`, `,` or `{}`", self.closer(opening))));
        }
        self.close(opening, "")?;
        Ok(steps)
    }

    fn unseparated(&self, expected: &str) -> Fault {
        let help = if self.is("}") || self.is(")") || self.is("]") {
            "the brackets do not match".to_owned()
        } else if self.is_name()
            && !self.is_ahead(1, ".")
            && !CONTINUERS.iter().any(|word| self.is(word))
        {
            did_you_mean(self.spelling(self.span()), CONTINUERS)
                .unwrap_or_else(|| "put `;` or `,` between steps".into())
        } else {
            "put `;` or `,` between steps".to_owned()
        };
        self.expected(expected).help(help)
    }

    fn step(&mut self) -> Parsed<Step> {
        self.nested(|parser| {
            let start = parser.span();
            match parser.prefixed()? {
                Some(form) => Ok(Step::new(form, parser.since(start))),
                None => parser.simple().and_then(|step| parser.suffixes(step)),
            }
        })
    }

    /// The forms that end in a step, which takes whatever is written after it.
    fn prefixed(&mut self) -> Parsed<Option<Form>> {
        Ok(Some(if self.is_name() && self.is_ahead(1, ":") {
            let label = self.name("a label")?;
            self.at += 1;
            Form::Labelled(label, self.step()?)
        } else if self.is_ahead(1, ".") && self.peek(2).kind == Kind::Name {
            return Ok(None);
        } else if self.eat("repeat") {
            Form::Repeat(self.expression()?, self.step()?)
        } else if self.eat("if") {
            let condition = self.condition()?;
            self.eat("then");
            Form::If(condition, self.step()?, self.eat("else").then(|| self.step()).transpose()?)
        } else if self.eat("when") {
            let condition = self.condition()?;
            self.eat("then");
            Form::When(condition, self.step()?)
        } else if self.eat("try") {
            let attempt = self.step()?;
            self.expect("otherwise", "write `try A otherwise B`, with { } around several steps")?;
            Form::Try(attempt, self.step()?)
        } else if self.eat("constraint") {
            let from = self.labelled_event()?;
            self.expect("->", "write `constraint a.end -> b.start [lower, upper]`")?;
            Form::Constraint(from, self.labelled_event()?, self.range_or_any()?)
        } else {
            return Ok(None);
        }))
    }

    fn labelled_event(&mut self) -> Parsed<LabelledEvent> {
        let help = "write `label.start` or `label.end`";
        let label = self.name("a label")?;
        self.expect(".", help)?;
        let is_end = self.eat_one_of(&[("start", false), ("end", true)]);
        Ok(LabelledEvent {
            label,
            is_end: is_end.ok_or_else(|| self.expected("`start` or `end`").help(help))?,
        })
    }

    fn simple(&mut self) -> Parsed<Step> {
        let start = self.span();
        let form = if self.is("{") {
            return self.braces();
        } else if self.is("(") {
            let steps = self.sequence()?;
            return Ok(join(Combinator::Sequence, steps, self.since(start)));
        } else if self.is("[") {
            return Ok(Step::new(Form::Wait, start));
        } else if self.is_name() && self.is_ahead(1, ".") {
            return self.named();
        } else if let Some(combinator) = self.eat_one_of(&COMBINATORS) {
            Form::Block(combinator, self.members()?)
        } else if let Some(verb) = self.eat_one_of(&VERBS) {
            Form::State(verb, self.condition()?)
        } else if self.eat("do") {
            self.guarded()?
        } else if self.eat("visit") {
            self.visit()?
        } else if CONTINUERS.iter().any(|word| self.is(word)) {
            return Err(self
                .expected("a step")
                .help("this keyword continues the step before it, with no `;` between"));
        } else if self.is_name() {
            return self.named();
        } else {
            return Err(self
                .expected("a step")
                .help("write a command such as `rover.scan() [5, 10]`"));
        };
        Ok(Step::new(form, self.since(start)))
    }

    fn suffixes(&mut self, mut step: Step) -> Parsed<Step> {
        loop {
            if self.is("[") {
                step.bounds.push(self.range()?);
            } else if self.eat("@") {
                step.regions.push(self.atom("a region")?);
            } else if self.eat("using") {
                let name = self.atom("a resource")?;
                let args = if self.is("(") && self.span().start == name.span.end {
                    self.arguments()?
                } else {
                    Vec::new()
                };
                step.resources.push(StateVariable { name, args });
            } else if self.is("uncertain") {
                step.uncertain = Some(self.span());
                self.at += 1;
                step.bounds.push(self.range()?);
            } else if matches!(*step.form, Form::Call(_)) && step.costs.is_empty() && self.eat("=")
            {
                step.costs.push(self.expression()?);
            } else {
                return Ok(step);
            }
        }
    }

    fn members(&mut self) -> Parsed<Vec<Step>> {
        if !self.is("{") && !self.is("(") {
            return Err(self
                .expected("`{` or `(`")
                .help("list the members in brackets: `choose { A, B }`"));
        }
        self.list("put commas between the members", |parser| {
            let member = parser.step()?;
            if parser.is(";") {
                let fault =
                    Fault::new(parser.span(), "a `;` cannot stand directly among these members");
                return Err(fault
                    .help("separate members with `,`, and put a sequence in braces: `{ A; B }`"));
            }
            Ok(member)
        })
    }

    /// What follows `do`.
    fn guarded(&mut self) -> Parsed<Form> {
        let body = self.step()?;
        if self.eat("maintaining") {
            Ok(Form::Maintaining(body, self.condition()?))
        } else if self.eat("watching") {
            Ok(Form::Watching(body, self.condition()?))
        } else {
            let help = did_you_mean(self.spelling(self.span()), CONTINUERS);
            let help = help.as_deref().unwrap_or("put { } around several steps after `do`");
            Err(self.expected("`maintaining` or `watching`").help(help))
        }
    }

    /// What follows `visit`.
    fn visit(&mut self) -> Parsed<Form> {
        let help = "write `visit(vehicle, a & (b | c) & !d)`";
        let opening = self.span();
        self.expect("(", help)?;
        let vehicle = self.atom("a vehicle")?;
        self.expect(",", help)?;
        let mut regions = Vec::new();
        self.formula(&mut regions)?;
        self.close(opening, help)?;
        Ok(Form::Visit {
            vehicle,
            regions,
            at_each: self.is("{").then(|| self.braces()).transpose()?,
        })
    }

    fn formula(&mut self, regions: &mut Vec<Atom>) -> Parsed<()> {
        loop {
            while self.eat("!") {}
            let opening = self.span();
            if self.eat("(") {
                self.nested(|parser| parser.formula(regions))?;
                self.close(opening, "join regions with `&` or `|`")?;
            } else {
                regions.push(self.atom("a region")?);
            }
            if !self.eat("&") && !self.eat("|") {
                return Ok(());
            }
        }
    }

    /// The steps that start with a name: a command, a vehicle in a region, or a bare state.
    fn named(&mut self) -> Parsed<Step> {
        let start = self.span();
        if self.is_ahead(1, "@") {
            return Ok(Step::new(Form::Present(self.name("a vehicle")?), start));
        }
        let (mut agent, mut name) = (None, self.name("a step")?);
        if self.eat(".") {
            agent = Some(std::mem::replace(&mut name, self.name("a command")?));
        }
        let has_brackets = self.is("(");
        let first = name.clone();
        // A short name before a bracket is far more often a command, such as `go(`.
        let may_be_keyword = !has_brackets || first.text.len() > 3;
        let misspelt = |fault: Fault| match mistyped_keyword(&first.text).filter(|_| may_be_keyword)
        {
            Some(help) => {
                Fault::new(first.span, format!("`{}` is not a keyword", first.text)).help(help)
            }
            None => fault,
        };
        let step = match agent {
            Some(_) if has_brackets => {
                let args = self.arguments()?;
                Ok(Step::new(Form::Call(Call { agent, name, args }), start))
            }
            Some(_) => self.after_name(agent, StateVariable { name, args: Vec::new() }, false),
            None => self.variable_arguments().map_err(misspelt).and_then(|args| {
                match self.is("=") || self.is("!=") || has_brackets {
                    true => self.after_name(None, StateVariable { name, args }, has_brackets),
                    false => Err(misspelt(self.not_a_step(&name))),
                }
            }),
        };
        Ok(Step { span: self.since(start), ..step? })
    }

    /// Tells `name(args)`, `name(args) = cost` and `name=cost(args)` from a bare state.
    fn after_name(
        &mut self,
        agent: Option<Atom>,
        target: StateVariable,
        has_brackets: bool,
    ) -> Parsed<Step> {
        let span = target.name.span;
        let bare = |variable, negated, value| {
            Step::new(
                Form::Bare { state: Comparison { variable, negated, value }, has_brackets },
                span,
            )
        };
        if agent.is_none() && self.eat("!=") {
            return Ok(bare(target, true, self.atom("a value")?));
        }
        let cost = self.eat("=").then(|| self.expression()).transpose()?;
        let StateVariable { name, mut args } = target;
        if cost.is_some() && !has_brackets && args.is_empty() && self.is("(") {
            args = self.arguments()?;
        } else if let (None, Some(Term::Atom(value))) =
            (&agent, cost.as_ref().map(|cost| &*cost.term))
            && !matches!(value.kind, AtomKind::Number(_))
        {
            return Ok(bare(StateVariable { name, args }, false, value.clone()));
        } else if !has_brackets && agent.is_none() {
            return Err(numeric_state(self.since(span), &name.text));
        } else if !has_brackets {
            return Err(self.not_a_step(&name));
        }
        Ok(Step {
            costs: Vec::from_iter(cost),
            ..Step::new(Form::Call(Call { agent, name, args }), span)
        })
    }

    fn not_a_step(&self, name: &Atom) -> Fault {
        if self.is("==") {
            return self.expected("`=`").help("write a single `=`");
        }
        let help = format!(
            "a command has brackets, `{0}()`, and a state a value, `{0} = value`",
            name.text
        );
        Fault::new(name.span, format!("`{}` is not a step", name.text)).help(help)
    }
}

/// The complaint about `x = 5`, which could be a state or a command without its brackets.
pub(in crate::lang) fn numeric_state(span: Span, name: &str) -> Fault {
    Fault::new(span, "a state with a numeric value needs its keyword").help(format!(
        "put `set`, `tell`, `ask` or `achieve` before it; a command with a cost is `{name}() = …`"
    ))
}
