//! Warns of an observation that looks meant for the mission, but that the mission does not recognise.

use std::collections::HashMap;

use crate::executive::Effect;
use crate::executive::context::Context;
use crate::lang::{Mission, Vocabulary};
use crate::tpn::Network;
use crate::world::Reading;

/// How many variables of the state are looked at when a mission begins.
const MAX_AT_START: usize = 500;

pub(crate) struct NearMisses {
    vocabulary: Vocabulary,
    /// For each variable, its last value and the warning that this drew. Estimates come at sensor
    /// rates, and most repeat the last.
    verdicts: HashMap<String, (Option<String>, Option<String>)>,
}

impl NearMisses {
    pub(crate) fn new(network: &Network) -> NearMisses {
        NearMisses { vocabulary: Vocabulary::of(network), verdicts: HashMap::new() }
    }

    pub(crate) fn check(&mut self, mission: &Mission, context: &mut Context, reading: &Reading) {
        let NearMisses { vocabulary, verdicts } = self;
        // The value of a variable that the mission does not have makes no difference.
        let is_judged = verdicts.get(&reading.variable).is_some_and(|(value, _)| {
            *value == reading.value || !mission.has_variable(vocabulary, &reading.variable)
        });
        if !is_judged {
            let warning = mission.near_miss(vocabulary, reading);
            verdicts.insert(reading.variable.clone(), (reading.value.clone(), warning));
        }
        let warning = verdicts.get(&reading.variable).and_then(|(_, warning)| warning.clone());
        warning.into_iter().for_each(|it| context.emit(Effect::Warn(it)));
    }

    /// An observation may have come before the mission that it was meant for.
    pub(crate) fn check_the_state(&mut self, mission: &Mission, context: &mut Context) {
        let (state, set) = (&context.memory.state, &context.memory.set);
        let observed = state.readings().filter(|it| !set.contains(&it.variable));
        for reading in Vec::from_iter(observed.take(MAX_AT_START)) {
            self.check(mission, context, &reading);
        }
    }
}
