//! What a domain and a problem declare: types, objects, predicates and functions.

use std::collections::BTreeMap;
use std::slice;

use super::Define;
use super::declarations::{Declaration, Reader, Usage};
use super::read::{Node, Parsed, unknown, unsupported};
use super::typed_list::{self, check_name};
use super::types::Types;
use super::warnings::Warnings;
use crate::model::{Atom, AtomKind, Comparison, Expr, StateVariable, Term};
use crate::source::{Fault, Span};

pub(super) const TRUE: &str = "true";
pub(super) const EQUALS: &str = "=";
pub(super) const TOTAL_COST: &str = "total-cost";

/// The predicates or the functions, each with the types of its arguments.
type Signatures = BTreeMap<String, Vec<Vec<String>>>;

#[derive(Default)]
pub(super) struct Vocabulary {
    types: Types,
    /// Each with its types.
    pub(super) objects: BTreeMap<String, Vec<String>>,
    predicates: Signatures,
    pub(super) functions: Signatures,
    pub(super) warnings: Warnings,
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

/// False of an action's list of parameters, whose words are not uses of objects.
fn is_formula(node: &Node) -> bool {
    node.items.first().is_some_and(|head| !head.is_variable())
}

impl Vocabulary {
    pub(super) fn new(domain: &Define, problem: &Define) -> Parsed<Vocabulary> {
        let mut vocabulary = Vocabulary::default();
        for items in domain.items(":types") {
            vocabulary.types.declare(items, &vocabulary.warnings)?;
        }
        let lists = || domain.items(":constants").chain(problem.items(":objects"));
        let actions = || domain.items(":action").chain(domain.items(":durative-action"));
        let formulas = actions().chain(problem.items(":init")).chain(problem.items(":goal"));
        let usage = Usage::new(lists().flatten(), formulas.flatten().filter(|it| is_formula(it)));
        for items in lists() {
            for object in vocabulary.reader().objects(items, &usage)? {
                vocabulary.add_object(object);
            }
        }
        vocabulary.predicates = vocabulary.signatures(domain.items(":predicates"))?;
        vocabulary.functions = vocabulary.signatures(domain.items(":functions"))?;
        vocabulary.imply_total_cost(actions().chain(problem.items(":metric")).flatten());
        Ok(vocabulary)
    }

    pub(super) fn reader(&self) -> Reader<'_> {
        Reader { types: &self.types, warnings: &self.warnings }
    }

    /// An object that is declared twice has both types. Some competition problems rely on that.
    fn add_object(&mut self, Declaration { name, types }: Declaration) {
        let earlier = self.objects.entry(name.text.clone()).or_default();
        let is_related = |a, b| self.types.is_subtype(a, b) || self.types.is_subtype(b, a);
        if !earlier.is_empty() && !is_related(&earlier[..], &types[..]) {
            let (first, second) = (earlier.join(" and "), types.join(" and "));
            let message = format!(
                "`{}` is declared as `{first}` and as `{second}`, so it has both types",
                name.text
            );
            self.warnings.add(Fault::new(name.span, message));
        }
        earlier.extend(types);
        earlier.sort();
        earlier.dedup();
    }

    /// Reads the `:predicates` or the `:functions` sections.
    fn signatures<'n>(&self, sections: impl Iterator<Item = &'n [Node]>) -> Parsed<Signatures> {
        let mut signatures = Signatures::new();
        for items in sections {
            for entry in typed_list::entries(items, &self.warnings)? {
                let (node, shape) = (entry.name, "`(name ?parameter …)`");
                let (name, parameters) = node.split().ok_or_else(|| node.expected(shape))?;
                if name != EQUALS {
                    check_name(&node.items[0], "a name", &self.warnings)?;
                }
                if let Some(kind) = entry.types.iter().find(|it| !it.is("number")) {
                    return Err(unsupported(kind, "a function whose value is no number"));
                }
                let mut types = self.reader().argument_types(parameters)?;
                // A name that is declared again for other types takes the arguments of both.
                match signatures.remove(name) {
                    Some(earlier) if earlier.len() == types.len() => {
                        for (own, earlier) in types.iter_mut().zip(earlier) {
                            own.extend(earlier);
                            own.sort();
                            own.dedup();
                        }
                    }
                    Some(_) => {
                        let message = format!(
                            "`{name}` is declared before with another number of arguments; this declaration counts"
                        );
                        self.warnings.add(Fault::new(node.span, message));
                    }
                    None => {}
                }
                signatures.insert(name.to_owned(), types);
            }
        }
        Ok(signatures)
    }

    /// Declares `total-cost` if `formulas` use it and the domain forgot to. Otherwise each action
    /// would cost 1 more than it says.
    fn imply_total_cost<'n>(&mut self, formulas: impl Iterator<Item = &'n Node>) {
        if !self.functions.contains_key(TOTAL_COST)
            && let Some(node) = formulas.flat_map(Node::descendants).find(|it| it.is(TOTAL_COST))
        {
            let warning = Fault::new(node.span, "`total-cost` is not declared");
            self.warnings.add(warning.help("add `(:functions (total-cost))` to the domain"));
            self.functions.insert(TOTAL_COST.into(), Vec::new());
        }
    }

    /// How many arguments each predicate takes.
    pub(super) fn arities(&self) -> BTreeMap<String, usize> {
        self.predicates.iter().map(|(name, types)| (name.clone(), types.len())).collect()
    }

    /// The objects that have one of some types.
    pub(super) fn members(&self, types: &[String]) -> Vec<String> {
        let members = self.objects.iter().filter(|(_, own)| self.types.is_subtype(own, types));
        members.map(|(name, _)| name.clone()).collect()
    }

    /// Whether something can be of both types. An action's parameter may have a wider type than a
    /// predicate's argument, but with no overlap at all the arguments are probably swapped.
    fn overlap(&self, first: &[String], second: &[String]) -> bool {
        let types = self.types.names().map(slice::from_ref);
        let objects = self.objects.values().map(Vec::as_slice);
        ([first, second].into_iter().chain(types).chain(objects))
            .any(|it| self.types.is_subtype(it, first) && self.types.is_subtype(it, second))
    }

    /// An object or a parameter, as an argument of `owner` that should be of the `wanted` type.
    fn argument(
        &self,
        node: &Node,
        owner: &str,
        wanted: &[String],
        parameters: &[Declaration],
    ) -> Parsed<Atom> {
        let name = node.name("an object or a parameter")?;
        let parameter = parameters.iter().find(|it| it.name.text == name);
        let (types, fits) = match (parameter, self.objects.get(name)) {
            (Some(Declaration { types, .. }), _) => {
                (types, self.warnings.is_full() || self.overlap(types, wanted))
            }
            (None, Some(types)) => (types, self.types.is_subtype(types, wanted)),
            (None, None) if node.is_variable() => {
                return Err(unknown("parameter", node, parameters.iter().map(|it| &it.name.text)));
            }
            (None, None) => return Err(unknown("object", node, self.objects.keys())),
        };
        if !fits {
            let (types, wanted) = (types.join(" or "), wanted.join(" or "));
            let message =
                format!("`{name}` has the type `{types}`, but `{owner}` takes `{wanted}` here");
            self.warnings.add(Fault::new(node.span, message));
        }
        Ok(atom(name, node.span))
    }

    /// A predicate or a function of objects and `parameters`.
    pub(super) fn application(
        &self,
        node: &Node,
        is_function: bool,
        parameters: &[Declaration],
    ) -> Parsed<StateVariable> {
        let (what, known) = if is_function {
            ("function", &self.functions)
        } else {
            ("predicate", &self.predicates)
        };
        let (name, args) = node.split().ok_or_else(|| node.expected(&format!("`({what} …)`")))?;
        let equality;
        let signature = if name == EQUALS && !is_function {
            equality = vec![self.types.resolve(&[])?; 2];
            &equality
        } else {
            known.get(name).ok_or_else(|| unknown(what, &node.items[0], known.keys()))?
        };
        let arity = signature.len();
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
        let argument = |(arg, wanted): (_, &Vec<_>)| self.argument(arg, name, wanted, parameters);
        Ok(StateVariable {
            name: atom(name, node.items[0].span),
            args: args.iter().zip(signature).map(argument).collect::<Parsed<_>>()?,
        })
    }

    /// `(p …)` or `(not (p …))`. What is not true may have any other value, or none.
    pub(super) fn literal(&self, node: &Node, parameters: &[Declaration]) -> Parsed<Comparison> {
        match node.split() {
            Some(("not", [inner])) => {
                self.literal(inner, parameters).map(|it| Comparison { negated: !it.negated, ..it })
            }
            Some(("not", _)) => Err(Fault::new(node.span, "`not` takes one atom")),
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

    /// A literal that an action or a timed initial literal makes true.
    pub(super) fn effect(&self, node: &Node, parameters: &[Declaration]) -> Parsed<Comparison> {
        let literal = self.literal(node, parameters)?;
        match literal.variable.name.text.as_str() {
            EQUALS => Err(Fault::new(node.span, "an effect cannot change `=`")),
            _ => Ok(literal),
        }
    }

    pub(super) fn expression(&self, node: &Node, parameters: &[Declaration]) -> Parsed<Expr> {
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
