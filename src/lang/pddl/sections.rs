//! Checks the parts of a domain and a problem that the translation skips or merges, so that a
//! misplaced bracket or a repeated section does not go unnoticed.

use std::collections::HashSet;

use super::Define;
use super::read::{Node, Parsed};
use super::warnings::Warnings;
use crate::source::{Fault, Span};

/// `problem` is the one that is planned, among all the `problems` in `files`.
pub(super) fn check(
    domain: &Define,
    problem: &Define,
    problems: &[Define],
    files: &[Span],
    warnings: &Warnings,
) -> Parsed<()> {
    let words = (domain.items(":requirements").chain(problem.items(":requirements")))
        .chain(problem.items(":domain"));
    if let Some(list) = words.flatten().find(|item| item.word.is_none()) {
        return Err(list.expected("a name or `)`").help("count the brackets before this"));
    }

    let own_name = domain.name.name("a name")?;
    if let Some(name) = problem.items(":domain").flatten().find(|name| !name.is(own_name)) {
        let message = format!("the domain that is used is called `{own_name}`");
        warnings.add(Fault::new(name.span, message));
    }
    let file_of = |it: &Define| files.iter().position(|file| it.name.span.start < file.end);
    if let Some(second) = problems.get(1).filter(|second| file_of(second) == file_of(problem)) {
        warnings.add(Fault::new(second.name.span, "only the first problem in a file is planned"));
    }
    for (keyword, outcome) in [(":goal", "both must hold"), (":metric", "only the first counts")] {
        if let Some((_, second)) = problem.sections.iter().filter(|it| it.0 == keyword).nth(1) {
            warnings
                .add(Fault::new(second.span, format!("this is a second `{keyword}`; {outcome}")));
        }
    }
    check_contradictions(problem, warnings);
    Ok(())
}

/// Warns of an atom that `:init` makes both true and false, at first or at one later time.
fn check_contradictions(problem: &Define, warnings: &Warnings) {
    let literals = || problem.items(":init").flatten().map(timed_literal);
    let denied: HashSet<_> = literals()
        .filter_map(|(time, literal)| match literal.split() {
            Some(("not", [atom])) => Some((time, words(atom))),
            _ => None,
        })
        .collect();
    for (_, atom) in literals().filter(|&(time, atom)| denied.contains(&(time, words(atom)))) {
        let message = "`:init` also says that this is false; it is taken to be true";
        warnings.add(Fault::new(atom.span, message));
    }
}

/// An item of `:init` as the bits of its time, if it has one, and its literal.
fn timed_literal(item: &Node) -> (Option<u64>, &Node) {
    match item.split() {
        Some(("at", [time, literal])) if literal.word.is_none() => {
            (time.number().map(f64::to_bits), literal)
        }
        _ => (None, item),
    }
}

fn words(atom: &Node) -> Vec<Option<&str>> {
    atom.items.iter().map(|item| item.word.as_deref()).collect()
}
