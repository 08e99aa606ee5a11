//! Says so when a mission that has not failed is getting nowhere.

use std::collections::BTreeMap;

use crate::executive::Effect;
use crate::executive::context::Context;
use crate::executive::course::Course;
use crate::tpn::StepId;

/// How many pulses a mission may be without a plan that holds before that is warned of.
const PULSES_WITHOUT_PLAN: u32 = 5;
/// A vehicle is warned of once it has got no nearer for so many pulses and so many new plans.
const PULSES_WITHOUT_HEADWAY: u32 = 15;
const REVISIONS_WITHOUT_HEADWAY: u32 = 3;
/// How many metres nearer count as headway.
const HEADWAY: f64 = 0.2;

#[derive(Default)]
pub(crate) struct Watchdog {
    /// How many pulses in a row have found the plan damaged, with no new plan between them.
    pulses_without_plan: u32,
    /// The revision at the last pulse.
    revision: u32,
    approaches: BTreeMap<String, Approach>,
}

/// The nearest that a vehicle has come to a stay. Unlike its progress along one leg, this outlasts
/// a change of route.
struct Approach {
    stay: StepId,
    metres_left: f64,
    /// The revision when it came so near, and the pulses since.
    revision: u32,
    pulses: u32,
}

impl Watchdog {
    /// Counts a pulse. Each warning is repeated for as long as it holds.
    /// `damage` is why the plan cannot be carried through, if it cannot.
    pub(crate) fn pulse(&mut self, course: &Course, damage: Option<&str>, context: &mut Context) {
        let (watchdog, id) = (self, &course.mission_id);
        let revision = context.memory.progress.revision;
        let is_revised = std::mem::replace(&mut watchdog.revision, revision) != revision;
        let damage = damage.filter(|_| !is_revised);
        watchdog.pulses_without_plan = damage.map_or(0, |_| watchdog.pulses_without_plan + 1);
        let mut warnings = Vec::new();
        if let Some(why) = damage.filter(|_| watchdog.pulses_without_plan >= PULSES_WITHOUT_PLAN) {
            warnings.push(format!("`{id}` makes no progress until there is a new plan: {why}"));
        }

        for (name, vehicle) in &context.fleet {
            let Some(drive) = &vehicle.drive else { continue };
            let (stay, metres_left) =
                (course.network.step_id(drive.stay), drive.track.rest(vehicle.pose).length());
            let is_no_nearer =
                |it: &&mut Approach| it.stay == stay && metres_left > it.metres_left - HEADWAY;
            let Some(approach) = watchdog.approaches.get_mut(name).filter(is_no_nearer) else {
                watchdog
                    .approaches
                    .insert(name.clone(), Approach { stay, metres_left, revision, pulses: 0 });
                continue;
            };
            approach.pulses += 1;
            if approach.pulses >= PULSES_WITHOUT_HEADWAY
                && revision - approach.revision >= REVISIONS_WITHOUT_HEADWAY
            {
                let destination = &drive.destination;
                warnings.push(format!("`{id}` makes no progress: the way of {name} keeps changing, and it gets no nearer to {destination}"));
            }
        }
        warnings.into_iter().for_each(|warning| context.emit(Effect::Warn(warning)));
    }
}
