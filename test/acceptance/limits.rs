//! What is too large is refused within 2 GB, and a long search ends when it is told to.
//! `benches/limits.py` has how long both take.

use std::fmt::Write;
use std::fs;
use std::process::Command;
use std::thread::sleep;
use std::time::Duration;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use crate::cli::{folder_with, rmpl, run, shell};

const MAP: &str =
    "{image: i, resolution: 0.05, origin: [0, 0, 0], free_thresh: 0.1, occupied_thresh: 0.6}";

#[test]
fn what_is_past_a_limit_is_refused_by_name() {
    let rng = &mut Pcg64::seed_from_u64(0);
    let speckle =
        String::from_iter((0..2000 * 2000).map(|_| if rng.random() { '\0' } else { '\x7f' }));
    let objects = Vec::from_iter((0..300).map(|it| format!("o{it}"))).join(", ");
    let mission = |steps: &str| format!("mission m() {{ {steps} }}");
    for (mission, world, image, words) in [
        (" ".repeat(33 << 20), "{}".into(), String::new(), "larger than 32 MiB"),
        (mission(&"a();".repeat(800_000)), "{}".into(), String::new(), "3000000 words and signs"),
        (
            format!("(define (problem p) {})", "x ".repeat(3_000_000)),
            "{}".into(),
            String::new(),
            "3000000 words",
        ),
        (mission(&"{".repeat(100_000)), "{}".into(), String::new(), "nested more than 200"),
        (
            mission("repeat 9999 repeat 9999 a()"),
            "{}".into(),
            String::new(),
            "more than 1000000 steps",
        ),
        (
            mission("achieve x = y") + " activity A(a, b, c, d) { go(a, b, c, d); set x = y }",
            format!("objects: {{thing: [{objects}]}}"),
            String::new(),
            "too many ways to bind",
        ),
        (mission(""), "#".repeat(9 << 20), String::new(), "larger than 8 MiB"),
        (mission(""), "[".repeat(100_000), String::new(), "1000 brackets"),
        (mission(""), "map: map".into(), "P5 20000 20000 255\n".into(), "a map has 1 to"),
        (mission(""), "map: map".into(), format!("P5 2000 2000 127\n{speckle}"), "corners"),
    ] {
        let folder = folder_with(&[("m", &mission), ("w", &world), ("map", MAP), ("i", &image)]);
        let output =
            shell(folder.path(), "ulimit -v 2000000; exec rmpl plan m --world w --time-limit 100");
        assert!(output.code == 2 && output.stderr.contains(words), "{words}: {}", output.stderr);
    }
    let endless = rmpl(folder_with(&[]).path(), "plan /dev/zero");
    assert!(endless.code == 2 && endless.stderr.contains("larger than"), "{}", endless.stderr);
}

/// Each has a plan at once, and no proof for a long time: a job shop, many goals, and a long tour.
fn hard_missions() -> [(String, String, &'static [&'static str]); 3] {
    let rng = &mut Pcg64::seed_from_u64(0);
    let mut job = |_| {
        let turn = |turn: usize| {
            format!(
                "[0, INF]; a() [{0}, {0}] using m{1}",
                rng.random_range(1..99),
                (turn + rng.random_range(0..20)) % 20
            )
        };
        format!("{{ {} }}", Vec::from_iter((0..20).map(turn)).join("; "))
    };
    let shop =
        format!("mission m() {{ all {{ {} }} }}", Vec::from_iter((0..20).map(&mut job)).join(", "));
    let mut world = "vehicles: {r: {}}\nregions:\n".to_owned();
    for site in 0..1500 {
        writeln!(
            world,
            "  s{site}: {{at: [{}, {}]}}",
            rng.random_range(0..9999),
            rng.random_range(0..9999)
        )
        .unwrap();
    }
    let sites = |count, spell: fn(usize) -> String, between| {
        Vec::from_iter((0..count).map(spell)).join(between)
    };
    let goals = sites(60, |it| format!("seen(s{it}) = yes"), " and ");
    let goals = format!(
        "mission m() {{ achieve {goals} }} activity See(region s) {{ r.see() @ s [1, 1]; set seen(s) = yes }}"
    );
    let tour = format!("mission m() {{ visit(r, {}) }}", sites(1500, |it| format!("s{it}"), " & "));
    [
        (shop, "{}".into(), &["tpna", "conddb"]),
        (goals, world.clone(), &["spock", "ga"]),
        (tour, world, &["auto"]),
    ]
}

fn processor_seconds(id: u32) -> u64 {
    let fields = fs::read_to_string(format!("/proc/{id}/stat")).unwrap();
    fields.split(' ').nth(13).unwrap().parse::<u64>().unwrap() / 100
}

#[test]
fn ctrl_c_ends_every_planner_with_its_best_plan() {
    for (mission, world, planners) in hard_missions() {
        let folder = folder_with(&[("m", &mission), ("w", &world)]);
        for planner in planners {
            let arguments = format!(
                "plan m --world w --objective makespan --time-limit 9999 --json --planner {planner}"
            );
            let interrupt = |id: u32| {
                (0..1000)
                    .take_while(|_| processor_seconds(id) < 3)
                    .for_each(|_| sleep(Duration::from_millis(100)));
                // A planner that had ended by itself would pass without ever being interrupted.
                let state = fs::read_to_string(format!("/proc/{id}/status")).unwrap();
                assert!(!state.contains("zombie"), "{planner} ended before the interrupt");
                assert_eq!(shell(folder.path(), &format!("kill -INT {id}")).code, 0);
            };
            let output = run(
                Command::new(env!("CARGO_BIN_EXE_rmpl")).args(arguments.split(' ')),
                folder.path(),
                interrupt,
            );
            assert_eq!(
                (output.code, &output.json()["status"]),
                (0, &"feasible".into()),
                "{planner}: {}",
                output.stderr
            );
        }
    }
}
