//! A run that release 0.1.0 recorded: its journal, and what its agents saw meanwhile.
//!
//! The files are read here as plain JSON, so that what a test expects does not depend on the
//! journal reader that it tests. `test/fixtures/format1/README.md` describes them.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use serde::Deserialize;
use serde_json::Value;

use super::agents::{Observation, Situation};
use crate::world::World;

/// A command as its agent saw it. `sent` and `ended` are the lengths of the journal at those times.
#[derive(Deserialize)]
pub(super) struct Command {
    pub(super) id: String,
    pub(super) text: String,
    pub(super) sent: usize,
    /// When its agent reported its end, or confirmed its cancel.
    pub(super) ended: usize,
    pub(super) is_cancelled: bool,
    /// The time at which it would end if it were left to run.
    due: f64,
}

#[derive(Deserialize)]
pub(super) struct Recording {
    #[serde(skip)]
    folder: PathBuf,
    /// The lines of the journal, of which the first gives the format.
    #[serde(skip)]
    pub(super) lines: Vec<String>,
    /// The time at which each line was written.
    clocks: Vec<f64>,
    /// How many lines `compacted.journal` replaces.
    pub(super) compacted_after: usize,
    pub(super) commands: Vec<Command>,
}

impl Recording {
    pub(super) fn load(name: &str) -> Recording {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("test/fixtures/format1").join(name);
        let read = |file| fs::read_to_string(folder.join(file)).unwrap();
        let lines = read("journal").lines().map(|line| format!("{line}\n")).collect();
        let run = serde_json::from_str(&read("run.json")).unwrap();
        Recording { lines, folder, ..run }
    }

    pub(super) fn world(&self) -> World {
        World::load(self.folder.join("world.yaml")).unwrap()
    }

    pub(super) fn compacted(&self) -> String {
        fs::read_to_string(self.folder.join("compacted.journal")).unwrap()
    }

    /// The kind and the content of each fact in the first `length` lines.
    pub(super) fn facts(&self, length: usize) -> Vec<(String, Value)> {
        let batches = self.lines[1..length].iter().map(|line| serde_json::from_str(line).unwrap());
        let split = |fact| match fact {
            Value::String(kind) => (kind, Value::Null),
            Value::Object(fields) => fields.into_iter().next().unwrap(),
            other => panic!("{other} is not a fact"),
        };
        batches.flat_map(|batch: Vec<Value>| batch).map(split).collect()
    }

    /// How many facts of this kind are in the first `length` lines.
    pub(super) fn count(&self, kind: &str, length: usize) -> usize {
        self.facts(length).iter().filter(|(other, _)| other == kind).count()
    }

    /// How things stood when the journal had `length` lines.
    ///
    /// An observation that was made at that very time is made again, as it may not be journalled yet.
    pub(super) fn situation(&self, length: usize, observations: &[Observation]) -> Situation {
        let clock = self.clocks[length - 1];
        let mut poses = BTreeMap::new();
        for (_, fact) in self.facts(length).into_iter().filter(|(kind, _)| kind == "pose") {
            let pose = serde_json::from_value(fact["pose"].clone()).unwrap();
            poses.insert(fact["vehicle"].as_str().unwrap().to_owned(), pose);
        }
        let running = self.commands.iter().filter(|it| (it.sent..it.ended).contains(&length));
        // A mission that has begun has its libraries in the journal. One that is queued does not.
        let is_queued = self.count("began", length) == 0;
        let libraries = ["library.rmpl", "domain.pddl"].map(|file| self.folder.join(file));
        Situation {
            libraries: libraries.into_iter().filter(|file| is_queued && file.exists()).collect(),
            clock,
            poses,
            running: running.map(|it| (it.id.clone(), it.due)).collect(),
            observations: observations.iter().copied().filter(|it| it.0 >= clock).collect(),
        }
    }
}
