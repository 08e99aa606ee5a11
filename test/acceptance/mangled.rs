//! No input panics: sound files, mangled at random, get an answer or a diagnostic.

use std::fs::read_to_string;
use std::time::Duration;

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use rmpl_planner::{Error, Events, Mission, Options, Plan, World};

use crate::project;

const SPLINTERS: &str = "( ) [ ] { } , ; : . = != @ - -> ! \" é 𝛑 \n \t 0 1 -1 0.5 1e8 1e-9 4294967295 1e308 INF null \
    ask set tell if else when try otherwise do watching choose all repeat using r a x";

const LISP: &str = "(M [0, 99] (sequence ((sequence (r.A(2, {low}) [1, 2])) (3, a) [1, 9]) (choose (r(b) [0, 0]) (r.B()))))";

/// Replaces, drops or repeats a few words or signs.
fn mangle(text: &str, rng: &mut Pcg64) -> String {
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    let characters: Vec<_> = text.chars().collect();
    let mut pieces: Vec<String> =
        characters.chunk_by(|&a, &b| is_word(a) && is_word(b)).map(String::from_iter).collect();
    let splinters: Vec<_> = SPLINTERS.split(' ').collect();
    for _ in 0..rng.random_range(1..3) {
        let at = rng.random_range(0..pieces.len());
        let is_alike = |piece: &&String| {
            piece.starts_with(char::is_numeric) == pieces[at].starts_with(char::is_numeric)
        };
        pieces[at] = match rng.random_range(0..4) {
            0 => String::new(),
            1 => (*splinters.choose(rng).unwrap()).to_owned(),
            _ => (*Vec::from_iter(pieces.iter().filter(is_alike)).choose(rng).unwrap()).clone(),
        };
    }
    pieces.concat()
}

#[test]
fn mangled_events_never_panic_or_hang_a_simulation() {
    let mission = Mission::load(project("test/fixtures/tour.rmpl")).unwrap();
    let world = World::load(project("test/fixtures/tour.yaml")).unwrap();
    let sound = "- {at: 0.5, observe: {x: a}}\n- {at: 2, obstacle: {circle: [3, 1, 0.5]}}\n- {at: 9, lose: r}\n- {command: a, outcome: fail, takes: 4}";
    let mut read = 0;
    for seed in 0..600 {
        let text = mangle(sound, &mut Pcg64::seed_from_u64(seed));
        match Events::parse(&text) {
            Ok(events) => {
                match rmpl_planner::simulate(&mission, &world, &events, &Options::default()) {
                    Ok(_) => read += 1,
                    Err(Error::Input(_)) => {}
                    Err(fault) => panic!("seed {seed}: {fault}\n{text}"),
                }
            }
            Err(why) => assert!(why.line().is_some(), "seed {seed}: {why}"),
        }
    }
    assert!(read > 50, "too few get past the parser: {read}");
}

#[test]
fn mangled_missions_worlds_and_plans_never_panic_or_give_an_invalid_plan() {
    let [mission, world, plan] = ["tour.rmpl", "tour.yaml", "tour.format1.json"]
        .map(|name| read_to_string(project("test/fixtures").join(name)).unwrap());
    let sound = (Mission::parse("m", &mission).unwrap(), World::parse(&world).unwrap());
    let mut options = Options::default();
    options.time_limit = Duration::from_millis(200);
    let mut read = [0; 4];
    for seed in 0..std::env::var("MANGLED_SEEDS").map_or(6000, |seeds| seeds.parse().unwrap()) {
        let (kind, rng) = (seed as usize % 4, &mut Pcg64::seed_from_u64(seed));
        let text = mangle([&mission, LISP, &world, &plan][kind], rng);
        let result = match kind {
            0 | 1 => Mission::parse("m", &text)
                .map(|mission| rmpl_planner::plan(&mission, &sound.1, &options)),
            2 => World::parse(&text).map(|world| rmpl_planner::plan(&sound.0, &world, &options)),
            _ => Plan::from_json(&text).map(|plan| {
                rmpl_planner::validate(&sound.0, &sound.1, &plan)?;
                Ok(plan)
            }),
        };
        read[kind] += usize::from(result.is_ok());
        match result {
            Ok(Ok(plan)) => assert!(!plan.to_string().is_empty()),
            Ok(Err(Error::Input(why))) | Err(why) => {
                assert!(why.line().is_some() || kind == 3, "seed {seed}: {why}")
            }
            Ok(Err(fault)) => panic!("seed {seed}: {fault}\n{text}"),
        }
    }
    assert!(read.iter().all(|&count| count > 100), "too few get past the parser: {read:?}");
}
