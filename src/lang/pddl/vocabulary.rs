//! What a domain and a problem declare: types, objects, predicates and functions.

use std::collections::{BTreeMap, BTreeSet};

use super::read::{Node, Parsed, typed_list, unsupported};
use crate::lang::ast::{Atom, AtomKind, Comparison, Expr, StateVariable, Term};
use crate::source::{Fault, Span, did_you_mean};

pub(super) const TRUE: &str = "true";
pub(super) const EQUALS: &str = "=";
pub(super) const TOTAL_COST: &str = "total-cost";
const OBJECT: &str = "object";

#[derive(Default)]
pub(super) struct Vocabulary {
    /// Each with those directly above it.
    types: BTreeMap<String, Vec<String>>,
    /// Each with its types.
    pub(super) objects: BTreeMap<String, Vec<String>>,
    /// Each with how many arguments it takes.
    pub(super) predicates: BTreeMap<String, usize>,
    pub(super) functions: BTreeMap<String, usize>,
}

pub(super) fn atom(text: &str, span: Span) -> Atom {
    Atom { text: text.to_owned(), kind: AtomKind::Name, span }
}

pub(super) fn number(value: f64, span: Span) -> Expr {
    Expr {
        term: Box::new(Term::Atom(Atom {
            text: value.to_string(),
            kind: AtomKind::Number(value),
            span,
        })),
        span,
    }
}

fn unknown<'a>(what: &str, node: &Node, known: impl Iterator<Item = &'a String>) -> Fault {
    let name = node.word.as_deref().unwrap_or_default();
    let fault = Fault::new(node.span, format!("there is no {what} called `{name}`"));
    match did_you_mean(name, known.map(String::as_str)) {
        Some(help) => fault.help(help),
        None => fault,
    }
}

impl Vocabulary {
    pub(super) fn add_types(&mut self, items: &[Node]) -> Parsed<()> {
        for (name, parents) in typed_list(items)? {
            let parents = parents
                .iter()
                .map(|it| it.name("a type").map(str::to_owned))
                .collect::<Parsed<Vec<_>>>()?;
            parents.iter().for_each(|it| _ = self.types.entry(it.clone()).or_default());
            self.types.entry(name.name("a type")?.to_owned()).or_default().extend(parents);
        }
        Ok(())
    }

    /// With none given, the type is that of all objects.
    pub(super) fn types(&self, nodes: &[&Node]) -> Parsed<Vec<String>> {
        let name = |node: &&Node| match node.name("a type")? {
            name if name == OBJECT || self.types.contains_key(name) => Ok(name.to_owned()),
            _ => Err(unknown("type", node, self.types.keys())),
        };
        if nodes.is_empty() { Ok(vec![OBJECT.into()]) } else { nodes.iter().map(name).collect() }
    }

    pub(super) fn add_objects(&mut self, items: &[Node]) -> Parsed<()> {
        for (name, types) in typed_list(items)? {
            let types = self.types(&types)?;
            self.objects.entry(name.name("an object")?.to_owned()).or_default().extend(types);
        }
        Ok(())
    }

    /// The names and arities in a list of predicates or functions.
    pub(super) fn signatures(&self, items: &[Node]) -> Parsed<Vec<(String, usize)>> {
        let signature = |(node, kinds): (&Node, Vec<&Node>)| {
            let (name, parameters) =
                node.split().ok_or_else(|| node.expected("`(name ?parameter …)`"))?;
            if let Some(kind) = kinds.iter().find(|it| !it.is("number")) {
                return Err(unsupported(kind, "a function whose value is no number"));
            }
            let parameters = typed_list(parameters)?;
            parameters.iter().try_for_each(|it| self.types(&it.1).map(drop))?;
            Ok((name.to_owned(), parameters.len()))
        };
        typed_list(items)?.into_iter().map(signature).collect()
    }

    /// The objects that have one of some types.
    pub(super) fn members(&self, types: &[String]) -> Vec<String> {
        let mut below: BTreeSet<_> = types.iter().collect();
        while let Some((child, _)) = self
            .types
            .iter()
            .find(|it| !below.contains(it.0) && it.1.iter().any(|up| below.contains(up)))
        {
            below.insert(child);
        }
        let is_member = |own: &Vec<String>| {
            types.iter().any(|it| it == OBJECT) || own.iter().any(|it| below.contains(it))
        };
        self.objects.iter().filter(|it| is_member(it.1)).map(|it| it.0.clone()).collect()
    }

    /// A predicate or a function of objects and `parameters`.
    pub(super) fn application(
        &self,
        node: &Node,
        is_function: bool,
        parameters: &[Atom],
    ) -> Parsed<StateVariable> {
        let (what, known) = if is_function {
            ("function", &self.functions)
        } else {
            ("predicate", &self.predicates)
        };
        let (name, args) = node.split().ok_or_else(|| node.expected(&format!("`({what} …)`")))?;
        let arity = if name == EQUALS && !is_function { Some(&2) } else { known.get(name) };
        let &arity = arity.ok_or_else(|| unknown(what, &node.items[0], known.keys()))?;
        if args.len() != arity {
            return Err(Fault::new(
                node.span,
                format!(
                    "`{name}` takes {arity} argument{}, not {}",
                    if arity == 1 { "" } else { "s" },
                    args.len()
                ),
            ));
        }
        let argument = |arg: &Node| match arg.name("an object or a parameter")? {
            word if self.objects.contains_key(word)
                || parameters.iter().any(|it| it.text == word) =>
            {
                Ok(atom(word, arg.span))
            }
            word if word.starts_with('?') => {
                Err(unknown("parameter", arg, parameters.iter().map(|it| &it.text)))
            }
            _ => Err(unknown("object", arg, self.objects.keys())),
        };
        Ok(StateVariable {
            name: atom(name, node.items[0].span),
            args: args.iter().map(argument).collect::<Parsed<_>>()?,
        })
    }

    /// `(p …)` or `(not (p …))`. What is not true may have any other value, or none.
    pub(super) fn literal(&self, node: &Node, parameters: &[Atom]) -> Parsed<Comparison> {
        match node.split() {
            Some(("not", [inner])) => {
                self.literal(inner, parameters).map(|it| Comparison { negated: !it.negated, ..it })
            }
            Some((
                word @ ("and" | "or" | "imply" | "exists" | "forall" | "when" | "preference"),
                _,
            )) => Err(unsupported(node, &format!("`{word}` here"))
                .help("conditions and effects are literals, joined by `and`")),
            Some((sign @ ("<" | "<=" | ">" | ">=" | EQUALS), sides))
                if sign != EQUALS || sides.iter().any(|it| it.word.is_none()) =>
            {
                Err(unsupported(node, &format!("`{sign}` on numbers here"))
                    .help("numbers are compared only in an action's condition, with no `not`"))
            }
            Some((word @ ("increase" | "decrease" | "assign" | "scale-up" | "scale-down"), _)) => {
                Err(unsupported(node, &format!("`{word}`"))
                    .help("functions must be static, but for `(increase (total-cost) …)`"))
            }
            _ => Ok(Comparison {
                variable: self.application(node, false, parameters)?,
                negated: false,
                value: atom(TRUE, node.span),
            }),
        }
    }

    pub(super) fn expression(&self, node: &Node, parameters: &[Atom]) -> Parsed<Expr> {
        let inner = |node| self.expression(node, parameters);
        let wrap = |term| Expr { term: Box::new(term), span: node.span };
        let operator = node
            .split()
            .and_then(|(word, _)| ["+", "-", "*", "/"].into_iter().find(|&it| it == word));
        match (node.number(), operator, &node.items[..]) {
            (Some(value), ..) => Ok(number(value, node.span)),
            (_, Some("-"), [_, only]) => Ok(wrap(Term::Negative(inner(only)?))),
            (_, Some(operator), [_, left, right]) => {
                Ok(wrap(Term::Binary(inner(left)?, operator, inner(right)?)))
            }
            (_, Some(operator), _) => {
                Err(Fault::new(node.span, format!("`{operator}` takes two numbers")))
            }
            _ if node.is("?duration") || node.is("#t") => {
                Err(unsupported(node, "arithmetic on an action's own time"))
            }
            _ if node.split().is_some_and(|it| it.0 == TOTAL_COST) => {
                Err(unsupported(node, "reading `total-cost`"))
            }
            _ if node.word.is_some() => Err(node.expected("a number or `(function …)`")),
            _ => Ok(wrap(Term::Function(self.application(node, true, parameters)?))),
        }
    }
}
