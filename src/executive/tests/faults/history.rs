//! Every run of every command, in the order of the log, with what its id says of it.

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Ending {
    Finished,
    /// Its agent had finished it when the step around it was stopped.
    Released,
    Failed,
    Cancelled,
}

#[derive(Debug)]
pub(super) struct Run {
    pub(super) command: usize,
    pub(super) id: String,
    /// The round of each loop, `retry` and handler around it, the outermost first.
    pub(super) rounds: Vec<u64>,
    /// How often it had been started before in those rounds.
    pub(super) restarts: u64,
    /// The places in the log of its start and its end. They order what happens within a second.
    pub(super) first: usize,
    pub(super) last: usize,
    pub(super) start: i64,
    pub(super) end: Option<(i64, Ending)>,
    /// Whether the node was killed and came back while it ran.
    pub(super) spans_crash: bool,
}

impl Run {
    pub(super) fn ending(&self) -> Option<Ending> {
        self.end.map(|(_, ending)| ending)
    }
}

#[derive(Debug, Default)]
pub(super) struct History {
    pub(super) runs: Vec<Run>,
    entries: usize,
}

/// The rounds and the restarts in an id such as `c1#12.3.1+2@mark`.
fn parse(id: &str) -> Option<(Vec<u64>, u64)> {
    let step = id.split_once('#')?.1.split_once('@')?.0;
    let (path, restarts) = step.split_once('+').unwrap_or((step, "0"));
    let rounds = path.split('.').skip(1).map(|round| round.parse().ok());
    Some((rounds.collect::<Option<_>>()?, restarts.parse().ok()?))
}

impl History {
    /// Records a start. It is an error unless the id is later than that of the command's last run.
    pub(super) fn start(&mut self, command: usize, id: &str, time: i64) -> Result<(), String> {
        let (rounds, restarts) = parse(id).ok_or_else(|| format!("{id} is no id"))?;
        if let Some(last) = self.runs.iter().rfind(|run| run.command == command) {
            if last.end.is_none() {
                return Err(format!("{id} starts while {} runs", last.id));
            } else if (&last.rounds, last.restarts) >= (&rounds, restarts) {
                return Err(format!("{id} repeats or goes back behind {}", last.id));
            }
        }
        self.entries += 1;
        self.runs.push(Run {
            command,
            id: id.to_owned(),
            rounds,
            restarts,
            first: self.entries,
            last: usize::MAX,
            start: time,
            end: None,
            spans_crash: false,
        });
        Ok(())
    }

    pub(super) fn end(&mut self, id: &str, time: i64, ending: Ending) -> Result<(), String> {
        let run = self.runs.iter_mut().rfind(|run| run.id == id && run.end.is_none());
        let run = run.ok_or_else(|| format!("{id} ends, but is not running"))?;
        self.entries += 1;
        (run.last, run.end) = (self.entries, Some((time, ending)));
        Ok(())
    }

    pub(super) fn note_crash(&mut self) {
        self.runs.iter_mut().for_each(|run| run.spans_crash |= run.end.is_none());
    }
}
