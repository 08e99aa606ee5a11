//! Times and facts as the simulated scenarios have them, and as their files write them.

use std::collections::BTreeMap;

/// A time or a duration in microseconds, which is the planner's own resolution.
pub(crate) type Micros = i64;

pub(crate) const SECOND: Micros = 1_000_000;

/// A variable and a value, as a condition or as an effect. Every variable is `true` or `false`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Fact {
    pub(crate) variable: usize,
    pub(crate) value: bool,
}

pub(crate) fn seconds(time: Micros) -> String {
    format!("{}.{:06}", time / SECOND, time % SECOND)
}

pub(crate) fn condition(Fact { variable, value }: Fact) -> String {
    format!("x{variable} = {value}")
}

pub(crate) fn world_file(state: &[bool]) -> String {
    let values = state.iter().enumerate().map(|(x, value)| format!("x{x}: \"{value}\""));
    format!("state: {{{}}}", Vec::from_iter(values).join(", "))
}

/// The lines of an events file that make these observations.
pub(crate) fn observation_lines(
    observations: &BTreeMap<Micros, Fact>,
) -> impl Iterator<Item = String> {
    observations.iter().map(|(&time, Fact { variable, value })| {
        format!("- {{at: {}, observe: {{x{variable}: \"{value}\"}}}}\n", seconds(time))
    })
}

/// The line of an events file for one dispatch of the command of step `id`.
pub(crate) fn fate_line(id: usize, takes: Micros, fails: bool) -> String {
    let outcome = if fails { "fail" } else { "succeed" };
    format!("- {{command: c{id}, takes: {}, outcome: {outcome}}}\n", seconds(takes))
}
