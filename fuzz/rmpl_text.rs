//! RMPL in all its forms, through the parser, the compiler, the warnings and a short search.
#![no_main]

use std::time::Duration;

use rmpl_planner::{Error, Mission, Options, World};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let Ok(mission) = Mission::parse("m", text) else { return };
    let world = World::parse(include_str!("../test/fixtures/tour.yaml")).unwrap();
    let mut options = Options::default();
    options.time_limit = Duration::from_millis(20);
    _ = rmpl_planner::lint(&mission, Some(&world));
    match rmpl_planner::plan(&mission, &world, &options) {
        Ok(plan) => drop((plan.to_string(), plan.to_dot(), plan.to_html(&mission, &world))),
        Err(error) => assert!(matches!(error, Error::Input(_)), "{error}"),
    }
});
