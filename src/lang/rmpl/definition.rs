//! `mission name(parameters) [l, u] = { … }`.

use super::lex::Kind;
use super::{Parsed, Parser};
use crate::model::{Atom, Definition, Keyword};
use crate::source::{Fault, did_you_mean};

const SHAPE: &str = "steps go inside a definition: `mission name() { … }`";

impl Parser<'_> {
    pub(super) fn definition(&mut self) -> Parsed<Definition> {
        let mut keyword = None;
        if self.peek(1).kind == Kind::Name {
            keyword =
                self.eat_one_of(&[("mission", Keyword::Mission), ("activity", Keyword::Activity)]);
            if keyword.is_none() {
                let help = did_you_mean(self.spelling(self.span()), ["mission", "activity"]);
                return Err(self
                    .expected("`mission` or `activity`")
                    .help(help.as_deref().unwrap_or(SHAPE)));
            }
        }
        let name = self.name("a definition").map_err(|fault| fault.help(SHAPE))?;
        let (mut types, mut parameters) = (Vec::new(), Vec::<Atom>::new());
        if self.is("(") {
            let typed = self.list("put commas between parameters", Self::parameter)?;
            (types, parameters) = typed.into_iter().unzip();
        }
        for (index, parameter) in parameters.iter().enumerate() {
            if parameters[..index].iter().any(|other| other.text == parameter.text) {
                let message = format!("two parameters are called `{}`", parameter.text);
                return Err(Fault::new(parameter.span, message).help("rename one"));
            }
        }

        let mut bounds = self.ranges()?;
        let has_equals = self.eat("=");
        if !self.is("{") {
            return Err(self.expected("`{`").help(SHAPE));
        }
        let mut body = self.braces()?;
        bounds.extend(self.ranges()?);
        body.bounds = bounds;
        body.span = name.span;
        self.eat(";");
        Ok(Definition { keyword, name, parameters, types, has_equals, body })
    }

    /// `name` or `type name`.
    fn parameter(&mut self) -> Parsed<(Option<Atom>, Atom)> {
        let first = self.name("a parameter")?;
        Ok(if self.is_name() { (Some(first), self.name("a parameter")?) } else { (None, first) })
    }
}
