//! The syntax of PDDL's typed lists, such as `a b - cup c - (either cup pot) d`.

use super::read::{Node, Parsed};
use super::warnings::Warnings;
use crate::source::Fault;

/// One item of a typed list.
pub(super) struct Entry<'n> {
    pub(super) name: &'n Node,
    /// There are several after `either`, and none if no dash follows the item.
    pub(super) types: Vec<&'n Node>,
    /// True if the dash follows this very item, and not a later one of its group.
    pub(super) precedes_dash: bool,
}

pub(super) fn entries<'n>(items: &'n [Node], warnings: &Warnings) -> Parsed<Vec<Entry<'n>>> {
    let (mut entries, mut first_untyped) = (Vec::new(), 0);
    let mut items = items.iter().peekable();
    while let Some(item) = items.next() {
        if !item.is("-") {
            let precedes_dash = items.peek().is_some_and(|next| next.is("-"));
            entries.push(Entry { name: item, types: Vec::new(), precedes_dash });
            continue;
        }
        let kind = items
            .next_if(|next| !next.is("-") && !next.is_variable())
            .ok_or_else(|| Fault::new(item.span, "a type must follow `-`"))?;
        let types = match kind.split() {
            Some(("either", [])) => return Err(Fault::new(kind.span, "`either` needs a type")),
            Some(("either", types)) => types.iter().collect(),
            _ => vec![kind],
        };
        if first_untyped == entries.len() {
            // Problem generators write this for a type of which there happen to be no objects.
            let message = "no name comes before this `-`, so the type after it applies to nothing";
            warnings.add(Fault::new(item.span, message));
        }
        entries[first_untyped..].iter_mut().for_each(|entry| entry.types.clone_from(&types));
        first_untyped = entries.len();
    }
    Ok(entries)
}

/// Reads `?r- robot` as `?r - robot`. A name may end in a dash, so the dash is detached from one
/// that is no variable only if a type follows.
pub(super) fn detach_final_dashes(items: &[Node], is_type: impl Fn(&str) -> bool) -> Vec<Node> {
    split_items(items, |item, next| {
        let name = item.word.as_ref()?.strip_suffix('-').filter(|name| !name.is_empty())?;
        let next = next.filter(|next| !next.is_variable())?;
        (item.is_variable() || next.word.as_deref().is_none_or(&is_type)).then(|| vec![name, "-"])
    })
}

/// Replaces each item for which `split` gives several words. `split` also gets the next item. It is
/// not asked about the items on either side of a dash, as those are a whole name and a whole type.
pub(super) fn split_items<'n>(
    items: &'n [Node],
    split: impl Fn(&'n Node, Option<&'n Node>) -> Option<Vec<&'n str>>,
) -> Vec<Node> {
    let mut result: Vec<Node> = Vec::new();
    for (index, item) in items.iter().enumerate() {
        let next = items.get(index + 1);
        let is_beside_dash = [result.last(), next].into_iter().flatten().any(|it| it.is("-"));
        let part = |word: &str| Node { word: Some(word.into()), ..item.clone() };
        match split(item, next).filter(|_| !is_beside_dash) {
            Some(words) => result.extend(words.into_iter().map(part)),
            None => result.push(item.clone()),
        }
    }
    result
}

/// The name that `node` declares, where `what` is such as "an object". Punctuation and the comment
/// signs of other languages would otherwise pass for names, and so would the words after them.
pub(super) fn check_name<'n>(node: &'n Node, what: &str, warnings: &Warnings) -> Parsed<&'n str> {
    const COMMENTS: &str = "a comment starts with `;`";
    let name = node.name(what)?;
    if name.contains(',') {
        return Err(node.expected(what).help("names are separated by spaces, with no commas"));
    } else if name.starts_with(':') {
        return Err(node.expected(what).help("count the brackets before this"));
    } else if node.is_variable() {
        return Err(node.expected(what).help("only a parameter starts with `?`"));
    } else if !name.contains(char::is_alphanumeric) {
        return Err(node.expected(what).help(COMMENTS));
    }
    // ROS names such as `/robot1` and numbers such as `-1` are in use as names of objects.
    let bare = name.strip_prefix(['/', '-']).unwrap_or(name);
    if !bare.starts_with(|c: char| c.is_alphanumeric() || c == '_') {
        warnings.add(Fault::new(node.span, format!("`{name}` is read as {what}")).help(COMMENTS));
    }
    Ok(name)
}
