//! What the fuzzer of journals runs.

use std::time::Duration;

use super::{Clock, Effect, Executive, Input, Settings, journal};
use crate::source::Source;
use crate::temporal::Time;
use crate::world::World;

/// It has the places of the journal among the fixtures.
const WORLD: &str = "
obstacles: [{circle: [2, 9, 1]}]
regions: {near: {at: [5, 0]}, far: {at: [0, 20], radius: 2}}
vehicles: {r: {radius: 0.2}, q: {start: [0, -9]}}";

/// Reads the text of a journal, resumes from it, and plans what is left.
pub fn resume_from(text: &str) {
    let Ok(memory) = journal::read(&Source::new("journal", text)) else { return };
    let mut settings = Settings::default();
    settings.options.time_limit = Duration::from_millis(20);
    let Ok(world) = World::parse(WORLD) else { return };
    let Ok(mut executive) = Executive::resume(world.into(), settings, memory) else { return };
    let mut inputs = Vec::new();
    for step in 0..12 {
        let clock = Some(Clock { now: Time::new(101.0 + f64::from(step)), lag: Time::ZERO });
        for effect in executive.handle(clock, inputs.pop().unwrap_or(Input::Tick)).effects {
            if let Effect::Plan(job) = effect {
                inputs.push(Input::Planned(Box::new(job.run())));
            }
        }
    }
}
