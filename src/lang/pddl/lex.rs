//! Splits PDDL text into brackets and words.
//!
//! In PDDL's grammar a name starts with a letter, and goes on with letters, digits, `-` and `_`.
//! So `?a?b` is two variables, `-robot` is a dash and a name, and `(<=?duration 5)` starts with an
//! operator. Real files also have names that the grammar forbids, such as `clear?`, `3d` and
//! `/robot1`. Those stay whole, because a word is split only where another one clearly starts.
//!
//! A dash inside a word or at its end may be part of the name. `typed_list` decides about those.

use crate::source::{DASHES, Span};

const ACTION_KEYWORDS: [&str; 5] =
    [":parameters", ":precondition", ":duration", ":condition", ":effect"];

/// The place of each bracket and word in `file`. Comments are skipped.
pub(super) fn tokens(text: &str, file: Span) -> impl Iterator<Item = Span> {
    let (mut at, mut starts_list) = (file.start, false);
    std::iter::from_fn(move || {
        loop {
            let rest = text[at..file.end].trim_start_matches(is_blank);
            at = file.end - rest.len();
            let first = rest.chars().next()?;
            let length = match first {
                ';' => {
                    at += rest.find('\n').unwrap_or(rest.len());
                    continue;
                }
                '(' | ')' => 1,
                _ if is_dash(first) && (starts_list || !is_negative_number(rest)) => {
                    first.len_utf8()
                }
                _ if starts_list => operator_length(rest).unwrap_or_else(|| word_length(rest)),
                _ => word_length(rest),
            };
            (at, starts_list) = (at + length, first == '(');
            return Some(Span { start: at - length, end: at });
        }
    })
}

/// White space, and the invisible characters that come with pasted text and joined files.
fn is_blank(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{200b}' | '\u{feff}')
}

fn is_dash(c: char) -> bool {
    c == '-' || DASHES.contains(&c)
}

/// Whether `text`, which starts with a dash, starts with a number. A decimal comma counts, so
/// that the error can name it.
fn is_negative_number(text: &str) -> bool {
    let digits = text.strip_prefix(is_dash).unwrap_or(text);
    digits.starts_with(|c: char| c.is_ascii_digit() || c == '.')
        && digits[..word_length(digits)].replace(',', ".").parse::<f64>().is_ok()
}

/// The length of the operator that `text` starts with, as in `>=5` and `*2`. No list starts with
/// a number, so the `+` of `(+1 2)` is an operator and not a sign.
fn operator_length(text: &str) -> Option<usize> {
    let comparison = text.len() - text.trim_start_matches(['<', '=', '>']).len();
    let starts_number = |c: char| c.is_ascii_digit() || c == '.' || is_dash(c);
    match text.strip_prefix(['+', '*', '/']) {
        Some(operand) => operand.starts_with(starts_number).then_some(1),
        None => (comparison > 0).then_some(comparison),
    }
}

/// The length of the word that `text` starts with. It is at least one character.
fn word_length(text: &str) -> usize {
    let ends_word = |&(at, c): &(usize, char)| match c {
        '(' | ')' | ';' => true,
        '?' => text[at + 1..].starts_with(|c: char| c.is_alphanumeric() || c == '_'),
        ':' => text.starts_with(':') || starts_with_action_keyword(&text[at..]),
        _ => is_blank(c),
    };
    text.char_indices().skip(1).find(ends_word).map_or(text.len(), |(at, _)| at)
}

fn starts_with_action_keyword(text: &str) -> bool {
    ACTION_KEYWORDS.iter().any(|keyword| {
        text.split_at_checked(keyword.len()).is_some_and(|(word, rest)| {
            word.eq_ignore_ascii_case(keyword) && rest.starts_with(|c| is_blank(c) || c == '(')
        })
    })
}
