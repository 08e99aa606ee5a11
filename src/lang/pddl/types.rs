//! The type hierarchy of a domain.
//!
//! Wherever a slice of type names stands for one type, it is their union, as in `(either a b)`.

use std::collections::{BTreeMap, HashSet};

use super::read::{Node, Parsed, unknown};
use super::typed_list::{self, check_name};
use super::warnings::Warnings;
use crate::source::Fault;

/// The type of every object.
const OBJECT: &str = "object";

#[derive(Default)]
pub(super) struct Types {
    /// The direct supertypes of each type.
    parents: BTreeMap<String, Vec<String>>,
}

impl Types {
    /// Adds the items of a `:types` section. A supertype needs no declaration of its own.
    pub(super) fn declare(&mut self, items: &[Node], warnings: &Warnings) -> Parsed<()> {
        let items = typed_list::detach_final_dashes(items, |_| true);
        for entry in typed_list::entries(&items, warnings)? {
            let name = check_name(entry.name, "a type", warnings)?;
            // A new type has no subtypes, and so cannot close a cycle.
            let is_known = self.contains(name);
            self.parents.entry(name.to_owned()).or_default();
            for node in entry.types {
                let parent = check_name(node, "a type", warnings)?;
                if is_known && parent != name && self.is_subtype(&[parent], &[name]) {
                    let message =
                        format!("`{name}` and `{parent}` are each a subtype of the other");
                    warnings.add(Fault::new(node.span, message));
                }
                self.parents.entry(parent.to_owned()).or_default();
                self.parents.entry(name.to_owned()).or_default().push(parent.to_owned());
            }
        }
        Ok(())
    }

    pub(super) fn contains(&self, name: &str) -> bool {
        name == OBJECT || self.parents.contains_key(name)
    }

    pub(super) fn names(&self) -> impl Iterator<Item = &String> {
        self.parents.keys()
    }

    /// The declared types that `nodes` name, or `object` if there are no nodes.
    pub(super) fn resolve(&self, nodes: &[&Node]) -> Parsed<Vec<String>> {
        let name = |node: &&Node| match node.name("a type")? {
            name if self.contains(name) => Ok(name.to_owned()),
            _ => Err(self.unknown(node)),
        };
        if nodes.is_empty() { Ok(vec![OBJECT.into()]) } else { nodes.iter().map(name).collect() }
    }

    /// The error for a type that is not declared. In `:types`, nothing tells `cart-thing` from one
    /// name, so a missing space there shows only now.
    fn unknown(&self, node: &Node) -> Fault {
        let fault = unknown("type", node, self.names());
        let prefix = format!("{}-", node.word.as_deref().unwrap_or_default());
        match self.names().find(|name| name.starts_with(&prefix)) {
            Some(whole) => fault.help(format!(
                "`{whole}` is one name; the dash before a supertype needs a space on each side"
            )),
            None => fault,
        }
    }

    /// Whether one of `types` is one of `wanted`, or lies below one of them.
    pub(super) fn is_subtype(&self, types: &[impl AsRef<str>], wanted: &[impl AsRef<str>]) -> bool {
        let is_wanted = |name: &str| wanted.iter().any(|it| it.as_ref() == name);
        let (mut open, mut seen) =
            (Vec::from_iter(types.iter().map(AsRef::as_ref)), HashSet::new());
        while let Some(name) = open.pop() {
            if is_wanted(name) {
                return true;
            }
            if seen.insert(name) {
                open.extend(self.parents.get(name).into_iter().flatten().map(String::as_str));
            }
        }
        is_wanted(OBJECT)
    }
}
