//! A stored plan, through the reader, the validator and every view.
#![no_main]

use rmpl_planner::{Mission, Plan, World};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let Ok(plan) = Plan::from_json(text) else { return };
    let mission = Mission::parse("m", include_str!("../test/fixtures/tour.rmpl")).unwrap();
    let world = World::parse(include_str!("../test/fixtures/tour.yaml")).unwrap();
    _ = rmpl_planner::validate(&mission, &world, &plan);
    _ = (plan.to_string(), plan.to_dot(), plan.to_html(&mission, &world));
});
