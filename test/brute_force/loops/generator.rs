//! Seeded random programs, with the events that befall them.
//!
//! Durations and the times of observations are random to the microsecond, so independent
//! happenings almost never coincide.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use super::scenario::{Fact, Fate, Form, Micros, SECOND, Scenario, Step, StepId};

/// The mission sets and tests this many variables. One more is only observed.
const VARIABLES: usize = 3;
/// No observation comes later than this.
pub(super) const LAST_OBSERVATION: Micros = 30 * SECOND;

struct Generator {
    rng: Pcg64,
    scenario: Scenario,
    /// How likely a dispatch is to fail.
    failure_rate: f64,
    /// The conditions that end loops. Most are observed at last, so that most missions end.
    exits: Vec<Fact>,
}

pub(super) fn scenario(seed: u64) -> Scenario {
    let mut rng = Pcg64::seed_from_u64(seed);
    let state = (0..=VARIABLES).map(|_| rng.random()).collect();
    let (failure_rate, depth) = ([0.0, 0.1, 0.3][rng.random_range(0..3)], rng.random_range(2..5));
    let scenario = Scenario { state, ..Scenario::default() };
    let mut generator = Generator { rng, scenario, failure_rate, exits: Vec::new() };
    generator.compound(None, depth);
    generator.avoid_planned_cuts();
    generator.observations();
    generator.scenario
}

impl Generator {
    fn add(&mut self, parent: Option<StepId>, form: Form) -> StepId {
        let steps = &mut self.scenario.steps;
        let id = steps.len();
        steps.push(Step { form, members: Vec::new(), parent });
        if let Some(parent) = parent {
            steps[parent].members.push(id);
        }
        id
    }

    fn duration(&mut self) -> Micros {
        self.rng.random_range(SECOND..4 * SECOND)
    }

    /// A fact that holds at the start with the given probability.
    fn fact(&mut self, probability: f64) -> Fact {
        let variable = self.rng.random_range(0..VARIABLES);
        Fact { variable, value: self.scenario.state[variable] == self.rng.random_bool(probability) }
    }

    fn command(&mut self, parent: StepId) {
        let (duration, is_estimate) = (self.duration(), self.rng.random());
        let id = self.add(Some(parent), Form::Command { duration, is_estimate });
        let fates = (0..self.rng.random_range(0..4)).map(|_| {
            let takes = match self.rng.random_range(0..10) {
                0 | 1 => self.rng.random_range(duration / 4..duration),
                2 if is_estimate || self.failure_rate > 0.0 => duration + self.duration(),
                _ => duration,
            };
            Fate { takes, fails: self.rng.random_bool(self.failure_rate) }
        });
        let fates = fates.collect();
        self.scenario.fates.insert(id, fates);
    }

    fn step(&mut self, parent: StepId, depth: u32) {
        if depth > 0 && self.rng.random_bool(0.7) {
            return self.compound(Some(parent), depth);
        }
        let (length, fact) = (self.duration(), self.fact(0.5));
        match self.rng.random_range(0..12) {
            0 | 3 => drop(self.add(Some(parent), Form::Wait(length))),
            1 => drop(self.add(Some(parent), Form::Set(fact))),
            2 => {
                let sequence = self.add(Some(parent), Form::Sequence);
                self.command(sequence);
                self.add(Some(sequence), Form::Set(fact));
            }
            _ => self.command(parent),
        }
    }

    fn compound(&mut self, parent: Option<StepId>, depth: u32) {
        let (likely, unlikely) = (self.fact(0.8), self.fact(0.15));
        let (form, members) = match self.rng.random_range(0..20) {
            0..=2 => (Form::Sequence, 2),
            3..=5 => (Form::All, 2),
            6 => (Form::If(self.fact(0.5)), 2),
            7 | 8 => (Form::Try, 2),
            9 => (Form::Watching(unlikely), 1),
            10 | 11 => {
                let is_watched = self.rng.random_bool(0.9);
                let watching = is_watched.then(|| self.add(parent, Form::Watching(unlikely)));
                self.exits.extend(watching.map(|_| unlikely));
                return self.rounds(watching.or(parent), Form::Loop, depth);
            }
            12 => {
                self.exits.push(Fact { value: !likely.value, ..likely });
                return self.rounds(parent, Form::While(likely), depth);
            }
            13 | 14 => (Form::Retry(self.rng.random_range(1..4)), 1),
            15..=17 => (Form::Finally, 2),
            _ => (Form::Interrupted(unlikely), 2),
        };
        let id = self.add(parent, form);
        (0..members).for_each(|_| self.step(id, depth - 1));
    }

    /// A loop with a command at one end of its body, so that a round takes time.
    fn rounds(&mut self, parent: Option<StepId>, form: Form, depth: u32) {
        let id = self.add(parent, form);
        let body = self.add(Some(id), Form::Sequence);
        if self.rng.random() {
            self.command(body);
            self.step(body, depth - 1);
        } else {
            self.step(body, depth - 1);
            self.command(body);
        }
    }

    /// The planner decides how a `set` cuts short a body that it can plan to its end, and refuses
    /// some such programs. So a `watching` of that kind gets the variable that is only observed.
    fn avoid_planned_cuts(&mut self) {
        for id in 0..self.scenario.steps.len() {
            let (scenario, steps) = (&self.scenario, &self.scenario.steps);
            let Form::Watching(fact) = steps[id].form else { continue };
            let is_open_ended = |(inner, step): (StepId, &Step)| {
                scenario.contains(id, inner)
                    && matches!(
                        step.form,
                        Form::Loop | Form::While(_) | Form::Finally | Form::Interrupted(_)
                    )
            };
            let cuts = |(other, step): (StepId, &Step)| {
                matches!(step.form, Form::Set(set) if set.variable == fact.variable)
                    && (scenario.contains(id, other) || scenario.are_parallel(id, other))
            };
            if steps.iter().enumerate().any(cuts) && !steps.iter().enumerate().any(is_open_ended) {
                self.scenario.steps[id].form = Form::Watching(Fact { variable: VARIABLES, ..fact });
            }
        }
    }

    fn observations(&mut self) {
        let (mut state, mut time) = (self.scenario.state.clone(), 0);
        for _ in 0..self.rng.random_range(0..16) {
            time += self.rng.random_range(SECOND / 10..LAST_OBSERVATION / 16);
            let variable = self.rng.random_range(0..=VARIABLES);
            state[variable] = !state[variable];
            self.scenario.observations.insert(time, Fact { variable, value: state[variable] });
        }
        for &exit in &self.exits {
            let time = self.rng.random_range(time + 1..LAST_OBSERVATION);
            self.scenario.observations.insert(time, exit);
        }
    }
}
