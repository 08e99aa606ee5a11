//! How far to unfold a mission, and a guess at how the executive's tests will go.
//!
//! The guess follows one thread at a time, and knows a value only while every way through that
//! thread gives the same. A wrong guess costs a replan, since each test is made when it is due.

use std::collections::HashMap;

use crate::model::{Condition, Effect};
use crate::tpn::{Episode, EpisodeId, Network, Purpose};

/// How much to unfold beyond what is due.
#[derive(Clone, Copy)]
pub(crate) struct Lookahead<'a> {
    /// How many rounds of each loop to unfold after the one that is under way or due.
    pub(crate) rounds: u64,
    /// Whether to unfold no more and no less than last time, so that two plans can be compared.
    pub(crate) is_unchanged: bool,
    /// Whether a thread that waits for a condition may be cut off there, if another thread that
    /// could bring the condition about is not unfolded that far.
    pub(crate) defers_waits: bool,
    /// The value that each variable has now.
    pub(crate) value_now: &'a dyn Fn(&str) -> Option<&'a str>,
}

#[derive(Clone, Copy, PartialEq)]
enum Guess<'a> {
    Value(Option<&'a str>),
    Unknown,
}

/// The variables that the steps unfolded so far on one thread have changed.
#[derive(Clone, Default)]
pub(super) struct Forecast<'a>(HashMap<&'a str, Guess<'a>>);

impl<'a> Forecast<'a> {
    /// Takes in what a step of `template` leaves behind when it is over.
    pub(super) fn play(&mut self, template: &'a Network, episode: &Episode) {
        let names = &template.names;
        if let Some(tell) =
            episode.tell().filter(|it| matches!(it.effect, Effect::Set | Effect::Tell))
        {
            let value = tell.lasts().then(|| names.value(tell.value));
            self.0.insert(names.variable(tell.variable), Guess::Value(value));
        }
        let ask =
            episode.ask().filter(|it| matches!(it.purpose, Purpose::Goal | Purpose::Requirement));
        for condition in ask.iter().flat_map(|ask| &ask.conditions) {
            let value = Guess::Value(Some(names.value(condition.value)));
            self.0.insert(
                names.variable(condition.variable),
                if condition.negated { Guess::Unknown } else { value },
            );
        }
    }

    /// Takes in the forecasts at the ends of some threads or branches, which each began with this
    /// one. A value that only some branches give is unknown afterwards.
    pub(super) fn join(&mut self, ends: Vec<Forecast<'a>>, are_threads: bool) {
        let mut changes = HashMap::<_, (Guess, usize)>::new();
        for (&variable, &guess) in ends.iter().flat_map(|end| &end.0) {
            if self.0.get(variable) != Some(&guess) {
                let (known, count) = changes.entry(variable).or_insert((guess, 0));
                (*known, *count) =
                    (if *known == guess { guess } else { Guess::Unknown }, *count + 1);
            }
        }
        for (variable, (guess, count)) in changes {
            self.0.insert(
                variable,
                if are_threads || count == ends.len() { guess } else { Guess::Unknown },
            );
        }
    }

    /// Whether the conditions of the step `id` will all hold when it is reached, if that is known.
    pub(super) fn outcome(
        &self,
        lookahead: Lookahead,
        template: &Network,
        id: EpisodeId,
        conditions: &[Condition],
    ) -> Option<bool> {
        let outcomes = conditions.iter().map(|&condition| {
            let name = template.names.variable(condition.variable);
            match self.0.get(name) {
                _ if is_told_beside(template, id, condition) => None,
                Some(Guess::Unknown) => None,
                Some(&Guess::Value(value)) => Some(template.names.holds(condition, |_| value)),
                None => Some(template.names.holds(condition, lookahead.value_now)),
            }
        });
        let outcomes = Vec::from_iter(outcomes);
        if outcomes.contains(&Some(false)) {
            Some(false)
        } else {
            outcomes.iter().all(Option::is_some).then_some(true)
        }
    }
}

impl Lookahead<'_> {
    pub(super) fn holds_now(self, template: &Network, conditions: &[Condition]) -> bool {
        conditions.iter().all(|&it| template.names.holds(it, self.value_now))
    }
}

/// Whether a step on another thread than `id` may change the variable of `condition`.
pub(super) fn is_told_beside(template: &Network, id: EpisodeId, condition: Condition) -> bool {
    let mut tells =
        template.tells_beside(condition.variable, id).filter_map(|it| template[it].tell());
    tells.any(|tell| tell.effect != Effect::Observation)
}
