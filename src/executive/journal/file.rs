//! The executive's memory in a file: a line that gives the format, then a line for each batch of
//! facts. A batch is written whole before it has any effect, so a torn one can be dropped.

use std::fmt::Write as _;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::executive::{Fact, Memory};
use crate::source::{Diagnostic, Fault, MAX_FILE_BYTES, Source, read_bytes};

/// The version that this release writes. It has more kinds of fact than format 1, whose facts all
/// mean what they did. So a file of format 1 is migrated by reading it and writing it afresh.
const FORMAT: u32 = 2;
/// How many bytes a journal may grow by, beyond doubling, before it is written afresh.
const SLACK: usize = 1 << 20;

#[derive(Serialize, Deserialize)]
struct Header {
    rmpl_journal: u32,
}

pub(crate) struct Journal {
    path: PathBuf,
    /// `None` until it has been written afresh, and again after a write has failed.
    file: Option<File>,
    /// The bytes that may still be added.
    room: usize,
    /// Keeps a second node from using it. `None` if the disk has no room even for the lock's file.
    _lock: Option<File>,
}

fn beside(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

/// Whether a write failed for want of room, which may clear.
pub(crate) fn is_out_of_space(error: &io::Error) -> bool {
    matches!(
        error.kind(),
        ErrorKind::StorageFull | ErrorKind::QuotaExceeded | ErrorKind::FileTooLarge
    )
}

impl Journal {
    /// Reads the journal at `path`, if there is one, and changes nothing in it.
    pub(crate) fn open(path: &Path) -> Result<(Journal, Memory), Diagnostic> {
        let refuse = |why: &dyn std::fmt::Display| {
            Diagnostic::error(format!("cannot use the journal {}: {why}", path.display()))
        };
        let path = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
        if path.exists() && !path.is_file() {
            return Err(refuse(&"it is not a file"));
        }
        let folder = path.parent().map_or(Ok(()), fs::create_dir_all);
        // A lock that is there already serves even if the disk has turned read-only.
        let lock_path = beside(&path, ".lock");
        let lock = match folder
            .and_then(|()| File::open(&lock_path).or_else(|_| File::create(&lock_path)))
        {
            Ok(lock) => Some(lock),
            Err(error) if is_out_of_space(&error) => None,
            Err(error) => return Err(refuse(&error)),
        };
        if let Some(Err(fs::TryLockError::WouldBlock)) = lock.as_ref().map(File::try_lock) {
            return Err(refuse(&"another node is using it"));
        }
        let memory = if path.exists() { read(&load(&path)?)? } else { Memory::default() };
        Ok((Journal { path, file: None, room: 0, _lock: lock }, memory))
    }

    /// Adds `facts`, which `memory` has already. With `is_acted_on`, they outlast a power cut too.
    pub(crate) fn record(
        &mut self,
        facts: &[Fact],
        memory: &Memory,
        is_acted_on: bool,
    ) -> io::Result<()> {
        if facts.is_empty() && self.file.is_some() {
            return Ok(());
        }
        let line = line(&facts)?;
        let Some(mut file) = self.file.take().filter(|_| line.len() <= self.room) else {
            return self.rewrite(memory);
        };
        file.write_all(line.as_bytes())?;
        if is_acted_on {
            file.sync_data()?;
        }
        (self.file, self.room) = (Some(file), self.room - line.len());
        Ok(())
    }

    /// Replaces the file in one step, so that a crash leaves the old one or the new.
    fn rewrite(&mut self, memory: &Memory) -> io::Result<()> {
        let text = whole(memory)?;
        let draft = beside(&self.path, ".new");
        let mut file = File::create(&draft)?;
        // Half a draft would only take up what room is left.
        let written = file.write_all(text.as_bytes()).and_then(|()| file.sync_data());
        written.inspect_err(|_| _ = fs::remove_file(&draft))?;
        fs::rename(&draft, &self.path)?;
        let folder = self.path.parent().filter(|folder| !folder.as_os_str().is_empty());
        File::open(folder.unwrap_or(Path::new(".")))?.sync_all()?;
        (self.file, self.room) = (Some(file), text.len() + SLACK);
        Ok(())
    }
}

pub(crate) fn whole(memory: &Memory) -> io::Result<String> {
    Ok(line(&Header { rmpl_journal: FORMAT })? + &line(&memory.facts())?)
}

/// JSON in ASCII alone, so that no tear falls within a character and changes how the rest reads.
pub(crate) fn line(value: &impl Serialize) -> io::Result<String> {
    let mut line = String::new();
    for unit in serde_json::to_string(value)?.encode_utf16() {
        match u8::try_from(unit) {
            Ok(byte) if byte.is_ascii() => line.push(byte.into()),
            _ => write!(line, "\\u{unit:04x}").map_err(io::Error::other)?,
        }
    }
    Ok(line + "\n")
}

/// A power cut may leave zeros in place of the last record. No other text file may have them.
fn load(path: &Path) -> Result<Source, Diagnostic> {
    Source::read(path, MAX_FILE_BYTES).or_else(|error| match read_bytes(path, MAX_FILE_BYTES) {
        Ok(bytes) if bytes.is_ascii() => {
            Ok(Source::new(&path.display().to_string(), &String::from_utf8_lossy(&bytes)))
        }
        _ => Err(error),
    })
}

pub(crate) fn read(source: &Source) -> Result<Memory, Diagnostic> {
    let fault = |line, message: String| Fault::new(source.word_at(line, 1), message);
    let is_blank = |line: &str| line.chars().all(|c| c.is_whitespace() || c == '\0');
    let mut lines = (1..).zip(source.text().lines()).filter(|(_, line)| !is_blank(line)).peekable();
    let mut memory = Memory::default();
    let Some((number, header)) = lines.next() else { return Ok(memory) };
    match serde_json::from_str(header) {
        Ok(Header { rmpl_journal: 1..=FORMAT }) => {}
        Ok(Header { rmpl_journal }) => {
            let message = format!(
                "this journal has format {rmpl_journal}, and this release reads formats 1 to {FORMAT}"
            );
            return Err(fault(number, message).error_in(source));
        }
        Err(_)
            if lines.peek().is_none()
                && (1..=FORMAT)
                    .any(|it| format!(r#"{{"rmpl_journal":{it}}}"#).starts_with(header)) => {}
        Err(_) => {
            let fault = fault(number, "this is not a journal".into());
            return Err(fault.help("name a file that does not exist yet").error_in(source));
        }
    }
    while let Some((number, line)) = lines.next() {
        match serde_json::from_str::<Vec<Fact>>(line) {
            Ok(facts) => facts.into_iter().for_each(|fact| memory.apply(fact)),
            Err(error) if !error.is_data() && lines.peek().is_none() => {}
            Err(error) => {
                let fault = fault(number, format!("this record is damaged: {error}"));
                let help =
                    "move the journal aside to start afresh, once the agents have been stopped";
                return Err(fault.help(help).error_in(source));
            }
        }
    }
    Ok(memory)
}
