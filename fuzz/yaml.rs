//! World and events files. No map is named, so that no file of the machine is read.
#![no_main]

use rmpl_planner::{Events, World};

libfuzzer_sys::fuzz_target!(|text: &str| {
    if !text.contains("map") && !text.contains('\\') {
        _ = World::parse(text);
    }
    _ = Events::parse(text);
});
