//! The journal, and going on from it.

use std::fs;

use super::bench::Bench;
use crate::executive::CommandState::{Cancelled, Failed, Succeeded};
use crate::executive::{Fact, Input, Journal, Memory};

#[test]
fn a_command_in_doubt_is_resent_under_its_id_and_one_that_is_done_is_not() {
    let mut bench = Bench::running("{ one(); two(), three(); four() [1, 1] } [0, 30]");
    bench.at(1.0).report("one", Succeeded).hear();
    bench.report("two", Succeeded).hear();
    assert_eq!(
        bench.at(9.0).restart().settle(),
        ["a Planning", "start three", "a 2", "a Executing", "r stops"]
    );
    assert_eq!(bench.orders[2], bench.orders[3]);
    assert_eq!(bench.report("three", Succeeded).hear(), ["start four"]);
    assert_eq!(bench.at(10.0).report("four", Succeeded).hear(), ["r stops", "a Succeeded"]);
    assert_eq!(bench.restart().settle(), ["r stops", "a Succeeded"]);
}

#[test]
fn deadlines_count_from_the_original_start() {
    let mut bench = Bench::running("{ one(); two() [5, 5] } [0, 30]");
    let heard = bench.at(26.0).restart().settle();
    assert!(
        heard[..3] == ["a Planning", "cancel one", "r stops"] && heard[3].contains("allowed 30 s")
    );
}

#[test]
fn a_mission_that_had_no_plan_yet_and_a_cancel_that_had_no_answer_are_taken_up() {
    let mut bench = Bench::running("one()");
    bench.cancel("").submit("b", "two()").hear();
    assert_eq!(
        bench.restart().settle(),
        ["cancel one", "r stops", "a Cancelled", "b Planning", "b 1", "b Executing"]
    );
    assert_eq!(bench.report("one", Cancelled).hear(), ["start two", "r stops"]);
}

#[test]
fn a_vehicle_that_was_moving_is_heard_from_before_it_gets_a_leg() {
    let mut bench = Bench::running("r.dig() @ far");
    assert_eq!(bench.at(9.0).restart().settle(), ["a Planning"]);
    assert_eq!(bench.place(0.0, 9.0).settle(), ["a 2", "a Executing", "r from 0 9 to 0 18"]);
}

#[test]
fn a_map_that_had_been_heard_is_waited_for_but_not_for_ever() {
    for is_sent_again in [true, false] {
        let mut bench = Bench::running("one()");
        let world = bench.world.clone();
        assert_eq!(bench.give(Input::Map(world.clone())).restart().settle(), ["a Planning"]);
        let heard =
            if is_sent_again { bench.give(Input::Map(world)) } else { bench.at(3.0) }.settle();
        assert_eq!(heard[..2], ["start one", "a 2"]);
    }
}

/// A run that leaves most kinds of fact in its journal, and a command and a cancel in doubt.
fn eventful() -> Bench {
    let mut bench = Bench::running(
        "{ r.prüfen(\"é\") @ near [0, 2 * dist(near, far)]; set done = yes;
           all { tell lamp = on [0, 50], try { one(), two() } otherwise three(), four(), five() };
           ask done = yes [0, 0] } [0, 60]",
    );
    bench.at(5.0).place(5.0, 0.0).hear();
    bench.at(6.0).report("prüfen", Succeeded).hear();
    bench
        .report("five", Succeeded)
        .observe(&[("lamp", "off")])
        .at(7.0)
        .report("one", Failed)
        .settle();
    bench
}

const FORMAT_1: &str = include_str!("../../../test/fixtures/errand.format1.journal");

#[test]
fn a_journal_of_format_1_that_has_ended_is_reported() {
    let mut bench = Bench::new();
    bench.journal =
        FORMAT_1.to_owned() + r#"["mapped",{"cancelled":"two#16@1"},{"ended":["failed","why"]}]"#;
    assert_eq!(bench.restart().settle(), ["r stops", "a Failed: why"]);
}

#[test]
fn a_journal_of_format_1_is_resumed() {
    let mut bench = eventful();
    bench.journal = FORMAT_1.into();
    assert_eq!(
        bench.at(8.0).restart().settle(),
        ["cancel two", "a Planning", "start four", "a 3", "a Executing", "r stops"]
    );
    assert_eq!(bench.report("two", Cancelled).hear(), ["start three"]);
    bench.report("three", Succeeded).report("four", Succeeded);
    assert_eq!(bench.hear(), ["r stops", "a Succeeded"]);
}

fn open(bytes: &[u8]) -> Result<Memory, String> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("journal");
    fs::write(&path, bytes).unwrap();
    let opened = Journal::open(&path).map(|(_, memory)| memory).map_err(|why| why.to_string());
    assert_eq!(fs::read(&path).unwrap(), bytes);
    opened
}

#[test]
fn a_journal_torn_anywhere_gives_the_records_before_the_tear() {
    let bench = eventful();
    let text = &bench.journal;
    // The comparisons below would also hold of a reader that read nothing.
    assert_eq!(&open(text.as_bytes()).unwrap(), bench.executive.memory());
    for length in 0..text.len() {
        let whole = text[..=length].rfind('\n').map_or(0, |end| end + 1);
        let expected = open(&text.as_bytes()[..whole]).unwrap();
        assert_eq!(open(&text.as_bytes()[..length]).unwrap(), expected);
    }
    assert_eq!(open(format!("{text}[{{\"do\0\0\0\0").as_bytes()), open(text.as_bytes()));
}

#[test]
fn a_journal_reads_the_same_however_it_is_saved() {
    let text = eventful().journal;
    let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let wide: Vec<_> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let expected = open(text.as_bytes()).unwrap();
    assert_eq!(
        (open(windows.as_bytes()).unwrap(), open(&wide).unwrap()),
        (expected.clone(), expected)
    );
}

#[test]
fn what_is_not_a_sound_journal_is_refused_and_left_as_it_is() {
    let text = eventful().journal;
    for (spoiled, words) in [
        (text.replacen("\"began\"", "\"beg", 1), "journal:4:1"),
        (text.replacen(":2}", ":3}", 1), "has format 3"),
        ("regions: {}\n".into(), "not a journal"),
        ("{\"format\"\n".into(), "not a journal"),
    ] {
        let why = open(spoiled.as_bytes()).unwrap_err();
        assert!(why.contains(words), "{why}");
    }
}

#[test]
fn a_journal_stays_small_and_has_one_owner() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("new/journal");
    let (mut journal, mut memory) = Journal::open(&path).unwrap();
    assert!(Journal::open(&path).is_err_and(|why| why.message().contains("another node")));
    for count in 0..60_000 {
        let fact =
            Fact::Value { variable: "count".into(), value: Some(count.to_string()), is_set: false };
        memory.apply(fact.clone());
        journal.record(&[fact], &memory, false).unwrap();
    }
    drop(journal);
    assert!(fs::metadata(&path).unwrap().len() < 1_100_000);
    assert_eq!(Journal::open(&path).unwrap().1, memory);
}
