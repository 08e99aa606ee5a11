//! RMPL, in its native and S-expression forms, to networks.

mod ast;
mod compile;
mod lex;
mod parse;
mod program;
#[cfg(test)]
mod tests;

use std::path::Path;

pub(crate) use compile::Surroundings;

use crate::source::{Diagnostic, Source};
use crate::tpn::Network;

/// How deep steps, brackets and activity calls may nest. It keeps every walk of a mission well
/// within a thread's stack.
const MAX_DEPTH: usize = 200;

const MAX_WARNINGS: usize = 20;

/// A parsed RMPL program: a mission, and the activities defined beside it.
#[derive(Debug)]
pub struct Mission {
    pub(crate) source: Source,
    program: program::Program,
    /// The definition to run, if the caller named one.
    pub(crate) name: Option<String>,
    warnings: Vec<Diagnostic>,
}

impl Mission {
    /// Reads and parses a file.
    pub fn load(path: impl AsRef<Path>) -> Result<Mission, Diagnostic> {
        Mission::from_source(Source::read(path.as_ref())?)
    }

    /// Parses `text`. Diagnostics call it `name`.
    pub fn parse(name: &str, text: &str) -> Result<Mission, Diagnostic> {
        Mission::from_source(Source::new(name, text))
    }

    /// Picks the definition to run, where the program has several that could be the mission.
    #[must_use]
    pub fn named(self, name: &str) -> Mission {
        Mission { name: Some(name.to_owned()), ..self }
    }

    /// What parsed, but perhaps not as its author meant.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    fn from_source(source: Source) -> Result<Mission, Diagnostic> {
        let (definitions, slips) =
            parse::parse(source.text()).map_err(|fault| fault.error_in(&source))?;
        let program =
            program::Program::new(definitions).map_err(|fault| fault.error_in(&source))?;
        let warnings =
            slips.into_iter().take(MAX_WARNINGS).map(|slip| slip.warning_in(&source)).collect();
        Ok(Mission { source, program, name: None, warnings })
    }

    /// Without `surroundings`, any name passes for a region or a vehicle, and what depends on
    /// a distance is 1.
    /// `hint` names the definition to run if the program and the caller leave that in doubt.
    pub(crate) fn compile(
        &self,
        surroundings: Option<Surroundings>,
        hint: Option<&str>,
    ) -> Result<Network, Diagnostic> {
        self.program
            .mission(self.name.as_deref())
            .or_else(|doubt| self.program.mission(self.name.as_deref().or(hint)).map_err(|_| doubt))
            .and_then(|mission| compile::compile(&self.program, mission, surroundings))
            .map_err(|fault| fault.error_in(&self.source))
    }
}
