//! Text that people wrote: reading it however it was saved, and pointing at what is wrong in it.

mod decode;
mod diagnostic;
mod printable;

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

pub(crate) use decode::DASHES;
pub use diagnostic::Diagnostic;
pub(crate) use diagnostic::{Fault, did_you_mean};
pub(crate) use printable::{printable, printable_lines};

/// No image, plan or journal is larger. What people write has lower limits of its own.
pub(crate) const MAX_FILE_BYTES: usize = 1 << 29;

/// A range of bytes in a [`Source`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Span {
    pub(crate) start: usize,
    pub(crate) end: usize,
}

impl Span {
    /// From the start of this span to the end of `other`.
    pub(crate) fn to(self, other: Span) -> Span {
        Span { start: self.start, end: other.end }
    }
}

/// A named text whose lines all end in `\n`. Other files may be appended to it, so that one kind
/// of span points into any of them.
#[derive(Clone, Debug)]
pub(crate) struct Source {
    text: String,
    line_starts: Vec<usize>,
    /// The name and the extent of each, its own first.
    files: Vec<(String, Span)>,
}

impl Source {
    pub(crate) fn new(name: &str, text: &str) -> Source {
        let text = decode::normalise(text);
        let breaks = text.match_indices('\n').map(|(at, _)| at + 1);
        let line_starts = std::iter::once(0).chain(breaks).collect();
        let files = vec![(name.to_owned(), Span { start: 0, end: text.len() })];
        Source { text, line_starts, files }
    }

    /// The same, for a text of at `most` so many bytes.
    pub(crate) fn limited(name: &str, text: &str, most: usize) -> Result<Source, Diagnostic> {
        match text.len() > most {
            true => Err(Diagnostic::error(format!("cannot read {name}: {}", too_large(most)))),
            false => Ok(Source::new(name, text)),
        }
    }

    pub(crate) fn append(&mut self, name: &str, text: &str) {
        let (other, start) = (Source::new(name, text), self.text.len() + 1);
        self.text.extend(["\n", &other.text]);
        self.line_starts.extend(other.line_starts.iter().map(|at| start + at));
        self.files.push((name.to_owned(), Span { start, end: self.text.len() }));
    }

    /// Reads a text file in any encoding that editors commonly save.
    pub(crate) fn read(path: &Path, most: usize) -> Result<Source, Diagnostic> {
        let name = path.display().to_string();
        let fail = |cause: String| Diagnostic::error(format!("cannot read {name}: {cause}"));
        let bytes = read_bytes(path, most).map_err(|error| fail(error.to_string()))?;
        let text = decode::decode(&bytes).map_err(|cause| fail(cause.to_owned()))?;
        Ok(Source::new(&name, &text))
    }

    pub(crate) fn name(&self) -> &str {
        &self.files[0].0
    }

    /// The name and the extent of each file.
    pub(crate) fn files(&self) -> impl Iterator<Item = (&str, Span)> {
        self.files.iter().map(|(name, span)| (name.as_str(), *span))
    }

    fn file_of(&self, span: Span) -> &(String, Span) {
        &self.files[self.files.partition_point(|(_, file)| file.start <= span.start) - 1]
    }

    /// The name of the appended file that `span` lies in, if it lies in one.
    pub(crate) fn appendix_of(&self, span: Span) -> Option<&str> {
        let (name, file) = self.file_of(span);
        (file.start > 0).then_some(name)
    }

    pub(crate) fn slice(&self, span: Span) -> &str {
        &self.text[span.start..span.end]
    }

    /// That of all its files.
    pub(crate) fn text(&self) -> &str {
        &self.text
    }

    /// The line on which `span` starts, counted from 1 in its own file.
    pub(crate) fn line_of(&self, span: Span) -> usize {
        self.lines_up_to(span) + 1 - self.lines_up_to(self.file_of(span).1)
    }

    /// What follows the word "line" in a sentence: `7`, or `7 of library.rmpl`.
    pub(crate) fn cite(&self, span: Span) -> String {
        let file = self.appendix_of(span).map(|name| format!(" of {name}"));
        format!("{}{}", self.line_of(span), file.unwrap_or_default())
    }

    fn lines_up_to(&self, span: Span) -> usize {
        self.line_starts.partition_point(|&start| start <= span.start)
    }

    /// The whole of the line on which `span` starts.
    pub(crate) fn line_around(&self, span: Span) -> Span {
        self.line_span(self.lines_up_to(span))
    }

    /// The whole of a line, counted from 1, without its line break.
    fn line_span(&self, line: usize) -> Span {
        let end_of_text = self.text.len();
        let start = self.line_starts.get(line.saturating_sub(1)).copied().unwrap_or(end_of_text);
        Span { start, end: self.text[start..].find('\n').map_or(end_of_text, |at| start + at) }
    }

    /// The word or sign at a line and column, both counted from 1.
    pub(crate) fn word_at(&self, line: usize, column: usize) -> Span {
        let line = self.line_span(line);
        let text = &self.text[line.start..line.end];
        let skipped = text.char_indices().nth(column.saturating_sub(1));
        let start = skipped.map_or(text.len(), |(at, _)| at);
        let mut rest = text[start..].char_indices().skip(1);
        let end = rest.find(|(_, c)| !c.is_alphanumeric() && !"_-.".contains(*c));
        Span {
            start: line.start + start,
            end: end.map_or(line.end, |(at, _)| line.start + start + at),
        }
    }
}

/// The contents of a file of at `most` so many bytes. A device or a pipe does not tell its size.
pub(crate) fn read_bytes(path: &Path, most: usize) -> io::Result<Vec<u8>> {
    let (file, mut bytes) = (File::open(path)?, Vec::new());
    if file.metadata()?.len() > most as u64
        || file.take(most as u64 + 1).read_to_end(&mut bytes)? > most
    {
        return Err(too_large(most));
    }
    Ok(bytes)
}

fn too_large(most: usize) -> io::Error {
    io::Error::other(format!("it is larger than {} MiB", most >> 20))
}
