//! Why there is no plan, or why a plan is not valid.

use std::collections::BTreeSet;
use std::fmt;

use serde::{Deserialize, Serialize};

use crate::source::{Diagnostic, Source, Span};

/// How many source lines are displayed, and how many characters of each.
const SHOWN_LINES: usize = 12;
const SHOWN_WIDTH: usize = 120;

/// A reason in words, and the lines of the mission that it concerns.
///
/// Displays as the message, followed by those lines.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Explanation {
    message: String,
    lines: Vec<usize>,
    #[serde(skip)]
    excerpt: String,
}

impl Explanation {
    pub(crate) fn new(
        message: String,
        source: &Source,
        spans: impl IntoIterator<Item = Span>,
    ) -> Explanation {
        let lines: BTreeSet<_> = spans.into_iter().map(|span| source.line_of(span)).collect();
        let mut excerpt = lines
            .first()
            .map(|first| format!("\n  --> {}:{first}", source.name()))
            .unwrap_or_default();
        for &line in lines.iter().take(SHOWN_LINES) {
            let Span { start, end } = source.line_span(line);
            let text: String = source.text()[start..end].chars().take(SHOWN_WIDTH).collect();
            excerpt += &format!("\n{line:>4} | {}", text.trim_end());
        }
        if lines.len() > SHOWN_LINES {
            excerpt += &format!("\n     | and {} more lines", lines.len() - SHOWN_LINES);
        }
        Explanation { message, lines: lines.into_iter().collect(), excerpt }
    }

    /// A reason that concerns no line in particular.
    pub(crate) fn general(message: String) -> Explanation {
        Explanation { message, lines: Vec::new(), excerpt: String::new() }
    }

    /// A reason whose words show its lines already.
    pub(crate) fn on_lines(message: String, lines: Vec<usize>) -> Explanation {
        Explanation { lines, ..Explanation::general(message) }
    }

    /// The reason.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// The lines at fault, counted from 1, in order.
    pub fn lines(&self) -> &[usize] {
        &self.lines
    }
}

impl From<&Diagnostic> for Explanation {
    fn from(diagnostic: &Diagnostic) -> Explanation {
        Explanation {
            lines: Vec::from_iter(diagnostic.line()),
            ..Explanation::general(diagnostic.message().to_owned())
        }
    }
}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}{}", self.message, self.excerpt)
    }
}
