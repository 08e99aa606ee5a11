//! Errors and warnings that show the line at fault.

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use super::{Source, Span, printable, printable_lines};

/// How much of a very long line is shown on each side of the fault, in bytes.
const CONTEXT: usize = 1000;

/// Something wrong with an input. Displays as the message, the source line with a caret, and a
/// suggestion where there is one.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{rendered}")]
pub struct Diagnostic {
    message: String,
    line: Option<usize>,
    rendered: String,
}

impl Diagnostic {
    #[doc(hidden)]
    pub fn error(message: String) -> Diagnostic {
        let message = printable(&message).into_owned();
        Diagnostic { rendered: format!("error: {message}"), message, line: None }
    }

    /// A warning about no line in particular.
    pub(crate) fn warning(message: &str) -> Diagnostic {
        let message = printable(message).into_owned();
        Diagnostic { rendered: format!("warning: {message}"), message, line: None }
    }

    /// The file, the line, the cause and the suggestion, on one line.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// The line at fault, counted from 1.
    pub fn line(&self) -> Option<usize> {
        self.line
    }
}

/// What is wrong at a place in some source, before it is tied to that source.
#[derive(Clone, Debug)]
pub(crate) struct Fault {
    pub(crate) span: Span,
    message: String,
    help: Option<String>,
}

impl Fault {
    pub(crate) fn new(span: Span, message: impl Into<String>) -> Fault {
        Fault { span, message: message.into(), help: None }
    }

    pub(crate) fn help(self, help: impl Into<String>) -> Fault {
        Fault { help: Some(help.into()), ..self }
    }

    pub(crate) fn message(&self) -> &str {
        &self.message
    }

    pub(crate) fn error_in(self, source: &Source) -> Diagnostic {
        self.render(Level::ERROR, source)
    }

    pub(crate) fn warning_in(self, source: &Source) -> Diagnostic {
        self.render(Level::WARNING, source)
    }

    fn render(self, level: Level, source: &Source) -> Diagnostic {
        let line = source.line_of(self.span);
        let (text, whole) = (source.text(), source.line_around(self.span));
        let file = printable(source.appendix_of(self.span).unwrap_or(source.name()));
        let (cause, help) = (printable(&self.message), self.help.as_deref().map(printable));
        let boundary = |at: usize| (0..=at).rfind(|&at| text.is_char_boundary(at)).unwrap_or(0);
        let from = boundary(whole.start.max(self.span.start.saturating_sub(CONTEXT)));
        let to = boundary(whole.end.min(self.span.start + CONTEXT));
        let caret = self.span.start - from..self.span.end.min(to) - from;
        let snippet = Snippet::source(&text[from..to])
            .path(&*file)
            .line_start(line)
            .annotation(AnnotationKind::Primary.span(caret));
        let group = Group::with_title(level.primary_title(&*cause))
            .element(snippet)
            .elements(help.iter().map(|help| Level::HELP.message(&**help)));
        let rendered = printable_lines(&Renderer::plain().render(&[group])).into_owned();
        let help = help.map(|help| format!(" ({help})")).unwrap_or_default();
        let message = format!("{file}:{line}: {cause}{help}");
        Diagnostic { message, line: Some(line), rendered }
    }
}

/// Suggests the known name nearest to `name`, if one is near enough to be a slip of the hand.
pub(crate) fn did_you_mean<'a>(
    name: &str,
    known: impl IntoIterator<Item = &'a str>,
) -> Option<String> {
    let typed = name.to_lowercase();
    let slips = typed.chars().count().div_ceil(3).min(3);
    known
        .into_iter()
        .filter(|known| known.len().abs_diff(name.len()) <= 12 && known.len() <= 200)
        .map(|known| (strsim::osa_distance(&typed, &known.to_lowercase()), known))
        .filter(|&(distance, _)| distance <= slips)
        .min()
        .map(|(_, known)| format!("did you mean `{known}`?"))
}
