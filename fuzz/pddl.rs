//! A domain and a problem in one text, through the translation and a short search.
#![no_main]

use std::time::Duration;

use rmpl_planner::{Error, Mission, Options, World};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let Ok(mission) = Mission::parse("m", &format!("(define (domain {text}")) else { return };
    let (world, mut options) = (World::default(), Options::default());
    options.time_limit = Duration::from_millis(10);
    match rmpl_planner::plan(&mission, &world, &options) {
        Ok(plan) => drop(rmpl_planner::pddl_plan(&mission, &world, &plan)),
        Err(error) => assert!(matches!(error, Error::Input(_)), "{error}"),
    }
});
