//! YAML as people type and paste it, and as other tools write it: curly quotes, dashes, tabs,
//! decimal commas and OpenCV's header.

use crate::source::{DASHES, Diagnostic, Fault, Source};

const MAX_WARNINGS: usize = 20;

/// The same lines in plain YAML. Quotes and dashes are changed only where a scalar starts, and
/// tabs only if no line is indented with spaces, as then their width does not matter.
pub(super) fn plain(source: &Source) -> Source {
    let lines = || source.text().split_inclusive('\n');
    let has_spaces = |line: &str| {
        let rest = line.trim_start();
        line[..line.len() - rest.len()].contains(' ') && !rest.is_empty() && !rest.starts_with('#')
    };
    let (has_spaces, mut text) = (lines().any(has_spaces), String::new());
    let mut is_in_header = true;
    for line in lines() {
        is_in_header &= line.trim_start().chars().next().is_none_or(|first| "#%".contains(first));
        if is_in_header && line.starts_with("%YAML") {
            // OpenCV writes `%YAML:1.0`, often with no `---` after it, and the parser refuses both.
            // The version changes nothing here, so the line becomes a comment.
            text.push('#');
        }
        let rest = if has_spaces { line } else { line.trim_start_matches('\t') };
        text += &"  ".repeat(line.len() - rest.len());
        add_line(&mut text, rest);
    }
    Source::new(source.name(), &text)
}

fn add_line(text: &mut String, line: &str) {
    let (mut rest, mut may_start) = (line, true);
    while let Some(first) = rest.chars().next() {
        rest = &rest[first.len_utf8()..];
        let (closers, quote) = match first {
            '"' => ("\"", '"'),
            '\'' => ("'", '\''),
            '“' | '”' | '„' => ("”“", '"'),
            '‘' | '’' => ("’", '\''),
            _ => ("", first),
        };
        // An apostrophe is followed by a letter, and a closing quote is not.
        let is_last = |&(at, closer): &(usize, &str)| {
            !rest[at + closer.len()..].starts_with(char::is_alphanumeric)
        };
        if may_start && !closers.is_empty() {
            let Some((at, closer)) = rest.match_indices(|c| closers.contains(c)).find(is_last)
            else {
                text.push(first);
                return text.push_str(rest);
            };
            text.extend([quote].into_iter().chain(rest[..at].chars()).chain([quote]));
            (rest, may_start) = (&rest[at + closer.len()..], false);
            continue;
        }
        let is_dash = may_start
            && DASHES.contains(&first)
            && rest.starts_with(|c: char| c.is_ascii_digit() || ". ".contains(c));
        text.push(if is_dash { '-' } else { first });
        let is_item = (is_dash || first == '-') && rest.starts_with(' ');
        may_start = ":[{,".contains(first) || (may_start && (first.is_whitespace() || is_item));
    }
}

/// Whether it is a number such as `-1,5`.
pub(super) fn has_decimal_comma(text: &str) -> bool {
    let is_digits = |it: &str| !it.is_empty() && it.bytes().all(|byte| byte.is_ascii_digit());
    text.trim_start_matches('-')
        .split_once(',')
        .is_some_and(|(whole, rest)| is_digits(whole) && is_digits(rest))
}

/// Everywhere else such a comma is an error. But a value may be any text, and `start` has two
/// numbers or three.
pub(crate) fn decimal_commas(source: &Source) -> Vec<Diagnostic> {
    let warning = |(line, number): (&str, usize)| {
        let line = line.split(" #").next()?.trim_end();
        let start = line.split_once("start: [").and_then(|it| it.1.split_once(']')).map(|it| it.0);
        let (typed, meaning) = match start.filter(|it| it.contains(", ") && !it.contains('.')) {
            Some(numbers) => (numbers.split(", ").find(|it| has_decimal_comma(it))?, "two numbers"),
            None => (
                line.rsplit_once(": ").map(|it| it.1).filter(|it| has_decimal_comma(it))?,
                "text, not as a number",
            ),
        };
        let span = source.word_at(number, line[..line.find(typed)?].chars().count() + 1);
        Some(
            Fault::new(span, format!("`{typed}` is read as {meaning}"))
                .help("write decimals with a point")
                .warning_in(source),
        )
    };
    source.text().lines().zip(1..).filter_map(warning).take(MAX_WARNINGS).collect()
}
