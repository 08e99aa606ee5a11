//! Why there is no plan, or why a plan is not valid.

use std::collections::BTreeSet;
use std::fmt;

use serde::{Deserialize, Serialize};

use crate::source::{Diagnostic, Source, Span, printable, printable_lines};
use crate::temporal::Time;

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
    #[serde(default, skip_serializing_if = "Option::is_none")]
    mend: Option<Box<Change>>,
    #[serde(skip)]
    excerpt: String,
}

/// A change of one bound with which the mission has a plan.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Change {
    pub(crate) line: usize,
    pub(crate) bound: Side,
    pub(crate) from: Time,
    pub(crate) to: Time,
}

/// One end of some bounds. Of two changes that are as small, that of a deadline is offered.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Side {
    Upper,
    Lower,
}

impl Explanation {
    /// What an excerpt of the source starts with when it is displayed.
    pub(crate) const EXCERPT: &str = "\n  --> ";

    pub(crate) fn new(
        message: String,
        source: &Source,
        spans: impl IntoIterator<Item = Span>,
    ) -> Explanation {
        let wholes: BTreeSet<_> = spans.into_iter().map(|span| source.line_around(span)).collect();
        let (mut excerpt, mut last_file) = (String::new(), None);
        for &whole in wholes.iter().take(SHOWN_LINES) {
            let (line, file) = (source.line_of(whole), source.appendix_of(whole));
            if last_file.replace(file) != Some(file) {
                excerpt += &format!(
                    "{}{}:{line}",
                    Explanation::EXCERPT,
                    printable(file.unwrap_or(source.name()))
                );
            }
            let text: String = source.slice(whole).chars().take(SHOWN_WIDTH).collect();
            excerpt += &format!("\n{line:>4} | {}", text.trim_end());
        }
        if wholes.len() > SHOWN_LINES {
            excerpt += &format!("\n     | and {} more lines", wholes.len() - SHOWN_LINES);
        }
        let own = wholes.into_iter().filter(|&whole| source.appendix_of(whole).is_none());
        let lines = own.map(|whole| source.line_of(whole)).collect();
        Explanation { message, lines, mend: None, excerpt }
    }

    pub(crate) fn mended_by(self, change: Option<Change>) -> Explanation {
        Explanation { mend: change.map(Box::new), ..self }
    }

    pub(crate) fn prefaced(self, words: &str) -> Explanation {
        Explanation { message: words.to_owned() + &self.message, ..self }
    }

    /// A reason that concerns no line in particular.
    pub(crate) fn general(message: String) -> Explanation {
        Explanation { message, lines: Vec::new(), mend: None, excerpt: String::new() }
    }

    /// A reason whose words show its lines already.
    pub(crate) fn on_lines(message: String, lines: Vec<usize>) -> Explanation {
        Explanation { lines, ..Explanation::general(message) }
    }

    /// The reason.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// The lines at fault in the mission's own file, counted from 1, in order.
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
        // The message of a run that failed may end with the excerpt of another explanation.
        let (words, quoted) = self
            .message
            .split_at(self.message.find(Explanation::EXCERPT).unwrap_or(self.message.len()));
        write!(
            f,
            "{}{}{}",
            printable(words),
            printable_lines(quoted),
            printable_lines(&self.excerpt)
        )
    }
}
