//! PDDL's lists and words. Case is ignored.

use crate::lang::{MAX_DEPTH, MAX_TOKENS, too_long};
use crate::source::{DASHES, Fault, Span};

pub(super) type Parsed<T> = Result<T, Fault>;

/// A word, or else a list.
#[derive(Clone, Debug)]
pub(super) struct Node {
    /// In lower case.
    pub(super) word: Option<String>,
    pub(super) items: Vec<Node>,
    pub(super) span: Span,
}

impl Node {
    pub(super) fn is(&self, word: &str) -> bool {
        self.word.as_deref() == Some(word)
    }

    /// The word that a list starts with, and its other items.
    pub(super) fn split(&self) -> Option<(&str, &[Node])> {
        let (head, rest) = self.items.split_first()?;
        Some((head.word.as_deref()?, rest))
    }

    pub(super) fn name(&self, what: &str) -> Parsed<&str> {
        self.word.as_deref().ok_or_else(|| self.expected(what))
    }

    pub(super) fn number(&self) -> Option<f64> {
        self.word.as_ref()?.parse().ok().filter(|it: &f64| it.is_finite())
    }

    pub(super) fn expected(&self, what: &str) -> Fault {
        let found = self.word.as_ref().map_or("a list".into(), |word| format!("`{word}`"));
        let fault = Fault::new(self.span, format!("expected {what}, and found {found}"));
        match self
            .word
            .as_ref()
            .is_some_and(|it| it.replace(',', ".").parse::<f64>().is_ok() && it.contains(','))
        {
            true => fault.help("write decimals with a point"),
            false => fault,
        }
    }

    /// The parts of a conjunction, however it nests.
    pub(super) fn conjuncts(&self) -> Vec<&Node> {
        match self.split() {
            Some(("and", parts)) => parts.iter().flat_map(Node::conjuncts).collect(),
            None if self.word.is_none() && self.items.is_empty() => Vec::new(),
            _ => vec![self],
        }
    }
}

pub(super) fn unsupported(node: &Node, what: &str) -> Fault {
    let span = node.items.first().map_or(node.span, |head| head.span);
    Fault::new(span, format!("{what} is not supported"))
}

/// The words and brackets of `file`, as where they are.
fn tokens(text: &str, file: Span) -> impl Iterator<Item = Span> {
    let mut at = file.start;
    std::iter::from_fn(move || {
        loop {
            let rest = text[at..file.end].trim_start();
            at = file.end - rest.len();
            let length = match rest.chars().next()? {
                ';' => {
                    at += rest.find('\n').unwrap_or(rest.len());
                    continue;
                }
                '(' | ')' => 1,
                _ => rest
                    .find(|c: char| c.is_whitespace() || "();".contains(c))
                    .unwrap_or(rest.len()),
            };
            at += length;
            return Some(Span { start: at - length, end: at });
        }
    })
}

pub(in crate::lang) fn is_pddl(text: &str, file: Span) -> bool {
    let first: Vec<_> =
        tokens(text, file).take(4).map(|it| text[it.start..it.end].to_lowercase()).collect();
    first == ["(", "define", "(", "domain"] || first == ["(", "define", "(", "problem"]
}

pub(super) fn read(text: &str, file: Span) -> Parsed<Vec<Node>> {
    let mut open = vec![Node { word: None, items: Vec::new(), span: file }];
    if let Some(span) = tokens(text, file).nth(MAX_TOKENS) {
        return Err(too_long(span));
    }
    for span in tokens(text, file) {
        let node = match &text[span.start..span.end] {
            "(" if open.len() > MAX_DEPTH => {
                return Err(Fault::new(
                    span,
                    format!("lists are nested more than {MAX_DEPTH} deep here"),
                ));
            }
            "(" => {
                open.push(Node { word: None, items: Vec::new(), span });
                continue;
            }
            ")" if open.len() == 1 => return Err(Fault::new(span, "this `)` closes nothing")),
            ")" => open.pop().map(|list| Node { span: list.span.to(span), ..list }),
            word => Some(Node {
                word: Some(word.to_lowercase().replace(DASHES, "-")),
                items: Vec::new(),
                span,
            }),
        };
        open.last_mut().into_iter().zip(node).for_each(|(list, node)| list.items.push(node));
    }
    match open.pop() {
        Some(all) if open.is_empty() => Ok(all.items),
        list => Err(Fault::new(list.map_or(file, |it| it.span), "this `(` is never closed")),
    }
}

/// `a b - t c`: each item with its types, of which `either` gives several.
pub(super) fn typed_list(items: &[Node]) -> Parsed<Vec<(&Node, Vec<&Node>)>> {
    let (mut typed, mut untyped, mut items) = (Vec::new(), 0, items.iter());
    while let Some(item) = items.next() {
        if !item.is("-") {
            typed.push((item, Vec::new()));
            continue;
        }
        let kind = items.next().ok_or_else(|| Fault::new(item.span, "a type must follow `-`"))?;
        let kinds = match kind.split() {
            Some(("either", kinds)) => kinds.iter().collect(),
            _ => vec![kind],
        };
        typed[untyped..].iter_mut().for_each(|it| it.1.clone_from(&kinds));
        untyped = typed.len();
    }
    Ok(typed)
}
