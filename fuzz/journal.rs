//! A journal, through the reader and the first steps of the executive that resumes from it.
#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| rmpl_planner::resume_from(text));
