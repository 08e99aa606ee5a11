//! Reads the typed lists that declare objects and parameters.
//!
//! `?r-robot` is a legal name, but people also write it for `?r - robot`. The rest of the file
//! tells which is meant: it is split only if `robot` is a type, `?r-robot` is never used, and `?r`
//! is used with no other declaration. Where neither is used, there is a warning.

use std::collections::HashSet;

use super::read::{Node, Parsed};
use super::typed_list::{self, Entry, check_name};
use super::types::Types;
use super::vocabulary::atom;
use super::warnings::Warnings;
use crate::model::Atom;
use crate::source::Fault;

/// An object or a parameter.
pub(super) struct Declaration {
    pub(super) name: Atom,
    pub(super) types: Vec<String>,
}

/// The words that are declared in some scope, and those that are used there as arguments.
pub(super) struct Usage<'n> {
    declared: HashSet<&'n str>,
    used: HashSet<&'n str>,
}

impl<'n> Usage<'n> {
    /// `declarations` are the items of typed lists, and `formulas` is where their names may occur.
    pub(super) fn new(
        declarations: impl IntoIterator<Item = &'n Node>,
        formulas: impl IntoIterator<Item = &'n Node>,
    ) -> Usage<'n> {
        let word = |node: &'n Node| node.word.as_deref();
        let lists = formulas.into_iter().flat_map(Node::descendants);
        let atoms = lists.filter(|list| list.items.iter().all(|item| item.word.is_some()));
        Usage {
            declared: declarations.into_iter().filter_map(word).collect(),
            used: atoms.flat_map(|atom| atom.items.iter().skip(1)).filter_map(word).collect(),
        }
    }

    fn calls_for_split(&self, whole: &str, name: &str) -> bool {
        !self.used.contains(whole) && self.used.contains(name) && !self.declared.contains(name)
    }
}

pub(super) struct Reader<'a> {
    pub(super) types: &'a Types,
    pub(super) warnings: &'a Warnings,
}

impl Reader<'_> {
    /// The items of `:objects` or `:constants`.
    pub(super) fn objects(&self, items: &[Node], usage: &Usage) -> Parsed<Vec<Declaration>> {
        let items = self.detach_dashes(items, |whole, name| usage.calls_for_split(whole, name));
        let object = |entry: Entry| {
            let name = check_name(entry.name, "an object", self.warnings)?;
            let object = self.declaration(name, &entry, usage)?;
            if self.types.contains(name) && !entry.precedes_dash && !usage.used.contains(name) {
                let message = format!("`{name}` is a type, but is read here as an object");
                self.warnings.add(Fault::new(entry.name.span, message).help(missing_dash(name)));
            }
            Ok(object)
        };
        typed_list::entries(&items, self.warnings)?.into_iter().map(object).collect()
    }

    /// The items of an action's `:parameters`.
    pub(super) fn parameters(&self, items: &[Node], usage: &Usage) -> Parsed<Vec<Declaration>> {
        let items = self.detach_dashes(items, |whole, name| usage.calls_for_split(whole, name));
        let (has_variables, mut names) = (items.iter().any(Node::is_variable), HashSet::new());
        let mut parameters = Vec::new();
        for entry in typed_list::entries(&items, self.warnings)? {
            let name = entry.name.name("a parameter")?;
            if let Some(fault) = self.not_a_variable(name, &entry) {
                // A stray word would add an argument to every call of the action.
                if has_variables && !entry.precedes_dash && !usage.used.contains(name) {
                    return Err(fault);
                }
                self.warnings.add(fault);
            }
            if name.contains(',') {
                check_name(entry.name, "a parameter", self.warnings)?;
            }
            if !names.insert(name) {
                return Err(Fault::new(entry.name.span, format!("`{name}` is a parameter twice")));
            }
            parameters.push(self.declaration(name, &entry, usage)?);
        }
        Ok(parameters)
    }

    /// The type of each argument in the declaration of a predicate or a function. The names there
    /// are never used, so one that ends in a dash and a type is always taken to give that type.
    pub(super) fn argument_types(&self, items: &[Node]) -> Parsed<Vec<Vec<String>>> {
        let items = self.detach_dashes(items, |_, _| true);
        let types = |entry: Entry| {
            if let Some(fault) = self.not_a_variable(entry.name.name("a parameter")?, &entry) {
                self.warnings.add(fault);
            }
            self.types.resolve(&entry.types)
        };
        typed_list::entries(&items, self.warnings)?.into_iter().map(types).collect()
    }

    fn declaration(&self, name: &str, entry: &Entry, usage: &Usage) -> Parsed<Declaration> {
        let types = self.types.resolve(&entry.types)?;
        if !entry.precedes_dash
            && !usage.used.contains(name)
            && let Some((short, kind)) = self.type_suffixes(name).next()
            && !self.types.is_subtype(&types, &[kind])
        {
            let message = format!("`{name}` is read as one name, of type `{}`", types.join(" or "));
            let help = format!("to give it the type `{kind}`, write `{short} - {kind}`");
            self.warnings.add(Fault::new(entry.name.span, message).help(help));
        }
        Ok(Declaration { name: atom(name, entry.name.span), types })
    }

    fn not_a_variable(&self, name: &str, entry: &Entry) -> Option<Fault> {
        let help = match name {
            "?" => "write the name right after the `?`, with no space".to_owned(),
            _ if entry.name.is_variable() => return None,
            _ if self.types.contains(name) && !entry.precedes_dash => missing_dash(name),
            _ => "a parameter starts with `?`".to_owned(),
        };
        Some(Fault::new(entry.name.span, format!("`{name}` is not a variable")).help(help))
    }

    /// Makes a word of each dash that stands between a name and its type. For one inside a word,
    /// `is_meant` decides, given the whole word and the part before the dash.
    fn detach_dashes(&self, items: &[Node], is_meant: impl Fn(&str, &str) -> bool) -> Vec<Node> {
        let items = typed_list::detach_final_dashes(items, |name| self.types.contains(name));
        typed_list::split_items(&items, |item, _| {
            let whole = item.word.as_deref()?;
            let (name, kind) = self.type_suffixes(whole).find(|(name, _)| is_meant(whole, name))?;
            Some(vec![name, "-", kind])
        })
    }

    /// Each way to read `word` as a name, a dash and a declared type.
    fn type_suffixes<'w>(&self, word: &'w str) -> impl Iterator<Item = (&'w str, &'w str)> {
        let splits = word.match_indices('-').map(|(at, _)| (&word[..at], &word[at + 1..]));
        splits.filter(|(name, kind)| !name.is_empty() && self.types.contains(kind))
    }
}

fn missing_dash(kind: &str) -> String {
    format!("to give the name before it that type, write `- {kind}`")
}
