//! Files as people save, type and paste them.

use std::fs;

use rmpl_planner::{Events, Mission, World};
use serde_json::Value;

use crate::cli::{folder_with, rmpl};
use crate::{plan, project, schedule};

/// What an example gives when each of its text files has been through `save`.
fn outcome(example: &str, arguments: &str, save: &dyn Fn(String) -> Vec<u8>) -> Value {
    let folder = tempfile::tempdir().unwrap();
    for entry in fs::read_dir(project("examples").join(example)).unwrap().map(Result::unwrap) {
        let mut bytes = fs::read(entry.path()).unwrap();
        if entry.file_name() != "map.pgm" {
            bytes = save(
                String::from_utf8(bytes)
                    .unwrap()
                    .replace("tomatoes", "épinards")
                    .replace("blood", "sérum"),
            );
        }
        fs::write(folder.path().join(entry.file_name()), bytes).unwrap();
    }
    let output = rmpl(folder.path(), &format!("simulate {arguments} --json --time-limit 100"));
    assert_eq!((output.code, &*output.stderr), (0, ""), "{example}");
    output.json()
}

#[test]
fn every_way_of_saving_the_examples_gives_the_same_run() {
    let utf16 =
        |text: String, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let saves: [&dyn Fn(String) -> Vec<u8>; 8] = [
        &|text| format!("\u{feff}{}", text.replace('\n', "\r\n")).into(),
        &|text| text.replace('\n', "\r").into(),
        &|text| utf16(format!("\u{feff}{text}"), u16::to_le_bytes),
        &|text| utf16(text, u16::to_be_bytes),
        &|text| text.chars().map(|c| c as u8).collect(),
        &|text| text.replace(' ', "\u{a0}").into(),
        &|text| text.replace("\n    ", "\n\t\t").replace("\n  ", "\n\t").into(),
        &|text| text.replace("- ", "– ").replace(" -", " −").replace("[-", "[−").into(),
    ];
    for (example, arguments) in [
        ("greenhouse", "mission.rmpl --world world.yaml"),
        ("harvest", "mission.rmpl --world world.yaml --events events.yaml"),
        ("pddl", "problem.pddl --domain domain.pddl"),
    ] {
        let clean = outcome(example, arguments, &String::into_bytes);
        for (index, save) in saves.iter().enumerate() {
            assert!(clean == outcome(example, arguments, save), "{example}, saved in way {index}");
        }
    }
}

#[test]
fn pasted_quotes_and_dashes_mean_what_plain_ones_do() {
    let steps = "all { a: go() [9 – 4, 9], { [0, INF]; b: stop() } }; constraint a.end –> b.start [−2, −2]; constraint a.start → b.start [0, 9]";
    assert_eq!(schedule(&plan(steps, "{}")), "go 0, stop 3");
    for world in [
        "state: {“at(a, b)”: ‘it’s on’}",
        "state:\n\t„at(a, b)“: it’s on # “sic",
        "state: {'at(a, b)': \"it’s on\"}",
    ] {
        assert_eq!(schedule(&plan("ask at(a, b) = “it’s on”; go()", world)), "go 0", "{world}");
    }
    // Within a string or a value they are text.
    assert_eq!(
        schedule(&plan(
            "ask x = \"a: “b” – 1\" and y = \"1–2\"; go()",
            "state: {x: 'a: “b” – 1', y: 1–2}"
        )),
        "go 0"
    );
}

#[test]
fn what_is_ambiguous_is_named() {
    let mixed = World::parse("regions:\n  a:\n\tat: [0, 0]").unwrap_err();
    assert!(mixed.message().contains("not tabs"), "{mixed}");
    let range = Mission::parse("m", "mission m() { a() [1–2] }").unwrap_err();
    assert!(range.message().contains("typographic dash"), "{range}");
}

#[test]
fn a_decimal_comma_is_never_read_in_silence() {
    for (mission, world, events) in [
        ("a() [1,5, 3]", "{}", "[]"),
        ("a() = 1,5 [1, 3]", "{}", "[]"),
        ("a(1,5)", "{}", "[]"),
        ("set x = 1,5", "{}", "[]"),
        ("a()", "regions: {a: {at: [1,5, 2]}}", "[]"),
        ("a()", "regions: {a: {at: [1, 2], radius: 0,5}}", "[]"),
        ("a()", "vehicles: {a: {start: [1,5, 2]}}", "[]"),
        ("a()", "vehicles:\n  a:\n    max_speed: 0,5", "[]"),
        ("a()", "state:\n  level: 0,5", "[]"),
        ("a()", "state: {level: 0,5}", "[]"),
        ("a()", "{}", "- {at: 0,5, lose: r}"),
        ("a()", "{}", "- at: 1\n  observe:\n    level: 0,5"),
    ] {
        let folder = folder_with(&[
            ("m", &format!("mission m() {{ {mission} }}")),
            ("w", world),
            ("e", events),
        ]);
        let said = rmpl(folder.path(), "simulate m --world w --events e").stderr;
        assert!(
            ["point", "`1.5`"].iter().any(|it| said.contains(it)),
            "{mission} {world} {events}\n{said}"
        );
    }
    assert!(
        World::parse("vehicles: {a: {start: [1,5,2]}, b: {start: [0,0, 1.5]}}")
            .unwrap()
            .warnings()
            .is_empty()
    );
    Events::parse("- {at: 1, obstacle: {circle: [1,5,2]}}").unwrap();
}
