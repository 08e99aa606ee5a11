//! Journals that release 0.1.0 wrote are resumed, wherever in the mission they are cut off.
//!
//! The resumed mission must succeed. It must send each command that had not ended, under the id
//! that the release gave it, and no command that had ended.

mod agents;
mod recording;

use std::collections::BTreeSet;
use std::fs;

use self::agents::Observation;
use self::recording::Recording;

/// Each recorded run, and what was observed during it. The clock read 100 s at its start.
const RUNS: [(&str, &[Observation]); 9] = [
    ("forms", &[]),
    ("reactions", &[(101.5, "bell", "rung"), (103.5, "lamp", "off"), (105.5, "alarm", "on")]),
    ("lisp", &[]),
    ("library", &[]),
    ("visits", &[]),
    ("crossing", &[]),
    ("making_way", &[]),
    ("uncertain", &[]),
    ("pddl", &[]),
];

/// Resumes `journal`, which holds what the first `length` lines of the recording do.
fn check_resumption(name: &str, recording: &Recording, length: usize, journal: &str) {
    let (_, observations) = RUNS.iter().find(|run| run.0 == name).unwrap();
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("journal");
    fs::write(&path, journal).unwrap();
    let situation = recording.situation(length, observations);
    let transcript = agents::resume(&path, &recording.world(), situation);
    let context = format!("{name}, cut after line {length}: {transcript:?}");
    assert!(matches!(transcript.outcome, Some(Ok(_))), "{context}");

    // A mission that has not begun has no ids yet, and nor has an activity that a replan will add.
    let is_settled =
        |kind| recording.count(kind, length) == recording.count(kind, recording.lines.len());
    let has_all_ids = is_settled("began") && is_settled("extended");
    let mut sent = transcript.sent.clone();
    for command in recording.commands.iter().filter(|it| it.ended > length) {
        let has_id = has_all_ids || command.sent <= length;
        let found = sent
            .iter()
            .position(|(id, text)| *text == command.text && (!has_id || *id == command.id));
        let was_running = command.sent <= length;
        match found {
            Some(index) => drop(sent.remove(index)),
            // A running command that is no longer wanted is only cancelled, and not sent again.
            None => assert!(was_running && command.is_cancelled, "no {}: {context}", command.id),
        }
        assert!(
            !has_id || transcript.cancelled.contains(&command.id) == command.is_cancelled,
            "{} ends in another way: {context}",
            command.id
        );
    }
    assert!(sent.is_empty(), "{sent:?} had ended, or was never sent: {context}");
}

#[test]
fn a_released_journal_is_resumed_from_every_line() {
    for (name, _) in RUNS {
        let recording = Recording::load(name);
        let is_under_way =
            |&length: &usize| recording.count("queued", length) > recording.count("ended", length);
        let lengths: Vec<_> = (1..recording.lines.len()).filter(is_under_way).collect();
        assert!(lengths.len() >= 8 && recording.commands.len() >= 2, "{name} is too short");
        for length in lengths {
            check_resumption(name, &recording, length, &recording.lines[..length].concat());
        }
    }
}

#[test]
fn a_released_journal_that_was_compacted_is_resumed() {
    for (name, _) in RUNS {
        let recording = Recording::load(name);
        check_resumption(name, &recording, recording.compacted_after, &recording.compacted());
    }
}

#[test]
fn a_released_journal_that_has_ended_sends_nothing() {
    for (name, _) in RUNS {
        let recording = Recording::load(name);
        check_resumption(name, &recording, recording.lines.len(), &recording.lines.concat());
    }
}

#[test]
fn the_released_journals_hold_every_kind_of_fact() {
    let recordings = RUNS.map(|(name, _)| Recording::load(name));
    let facts = recordings.iter().flat_map(|it| it.facts(it.lines.len()));
    let kinds: BTreeSet<_> = facts.map(|(kind, _)| kind).collect();
    let format_1 = "value pose mapped queued dequeued cancelling cancelled began origin extended \
                    revised happened done failed overridden undone ended";
    assert_eq!(kinds, format_1.split(' ').map(str::to_owned).collect());
}
