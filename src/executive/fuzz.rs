//! What the fuzzer of journals runs.

use std::time::Duration;

use super::{Clock, Effect, Executive, Input, Settings, journal};
use crate::source::Source;
use crate::temporal::Time;

/// Reads the text of a journal, resumes from it, and plans what is left.
pub fn resume_from(text: &str) {
    let Ok(memory) = journal::read(&Source::new("journal", text)) else { return };
    let mut settings = Settings::default();
    settings.options.time_limit = Duration::from_millis(20);
    let Ok(mut executive) = Executive::resume(Default::default(), settings, memory) else { return };
    let (mut inputs, clock) = (Vec::new(), Some(Clock { now: Time::new(105.0), lag: Time::ZERO }));
    for _ in 0..8 {
        for effect in executive.handle(clock, inputs.pop().unwrap_or(Input::Tick)).effects {
            if let Effect::Plan(job) = effect {
                inputs.push(Input::Planned(Box::new(job.run())));
            }
        }
    }
}
