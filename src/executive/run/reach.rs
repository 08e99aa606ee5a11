//! Notices a thread that has come to an `if`, a `when`, a free resource, or an effect that another
//! thread watches for, and that is kept waiting only by the plan. These act when they are reached,
//! so the planner is asked for a plan that has them now.

use std::collections::{BTreeSet, HashSet};

use super::Run;
use super::replan::Aim;
use crate::executive::context::Context;
use crate::executive::monitor::projection::StateProjection;
use crate::model::{Effect, Tell};
use crate::temporal::EventId;
use crate::tpn::{Decision, EpisodeId, Kind};

impl Run {
    pub(super) fn check_reached(&mut self, context: &Context) {
        if self.damage.is_some() || !self.revoked.is_empty() || self.is_frozen() {
            return;
        }
        let running = context.memory.progress.running.iter();
        let leaves = running.filter(|&&id| self.network[id].children.is_empty());
        let slots: BTreeSet<_> = leaves.filter_map(|id| self.agenda.slot_of(id.end())).collect();
        let may_act = |&event: &EventId| {
            let episode = self.network.get(EpisodeId::of(event));
            episode.is_some_and(|it| matches!(it.kind, Kind::Decision(_) | Kind::Tell(_)))
                && event == EpisodeId::of(event).start()
        };
        let slots = slots.into_iter().filter(|&slot| self.agenda.pending(slot).iter().any(may_act));
        let projection = self.projection(context);
        let reached: Vec<_> =
            slots.flat_map(|slot| self.reached_in(context, projection.clone(), slot)).collect();
        for (event, cut, reason) in reached {
            if self.hastened.insert(event) {
                self.wish(Aim::Hasten { event, cut }, reason);
            }
        }
    }

    /// Each with the `watching` that it would cut short, and the reason in words.
    fn reached_in(
        &self,
        context: &Context,
        mut projection: StateProjection,
        slot: usize,
    ) -> Vec<(EventId, Option<EpisodeId>, String)> {
        // The planner may have meant a step to wait, so only a `when` is hurried before its time.
        let is_due = self.agenda.planned(slot) <= self.now;
        // Where the world picks durations, the plan has allowed for them until its deadlines.
        let is_behind = is_due && !self.network.has_uncertain;
        let (mut passed, mut reached) = (HashSet::new(), Vec::new());
        for &event in self.agenda.pending(slot) {
            if !self.can_pass(context, &projection, &passed, event) {
                continue;
            }
            let id = EpisodeId::of(event);
            let is_start = event == id.start();
            let is_sound = projection.play(event).is_none();
            passed.insert(event);
            match self.network[id].kind {
                Kind::Decision(Decision::If | Decision::Watching) if is_start && is_behind => {
                    let reason = format!("the test on line {} is reached", self.line(id));
                    reached.push((event, None, reason));
                }
                Kind::Decision(Decision::When) if is_start => {
                    let trigger = self.network.trigger(id);
                    if projection.breach_of(trigger).is_none() {
                        reached.push((event, None, self.came_true(trigger)));
                    }
                }
                Kind::Tell(Tell { variable, effect: Effect::Use, .. }) => {
                    let reason = format!(
                        "`{}` is free for line {}",
                        self.network.names.variable(variable),
                        self.line(id)
                    );
                    reached.extend(
                        (is_start && is_behind && is_sound).then_some((event, None, reason)),
                    );
                }
                Kind::Tell(_) if is_due => {
                    let cut = self.triggered_watch(context, &projection);
                    if let Some(watch) = cut.and_then(|watching| self.network.watch(watching)) {
                        return vec![(event, cut, self.came_true(watch.guard))];
                    }
                }
                _ => {}
            }
        }
        reached
    }

    /// Whether the program alone would let `event` happen now, after those `passed`.
    fn can_pass(
        &self,
        context: &Context,
        projection: &StateProjection,
        passed: &HashSet<EventId>,
        event: EventId,
    ) -> bool {
        let has_passed =
            |other| context.memory.progress.has_happened(other) || passed.contains(&other);
        self.agenda.leg(event).is_none()
            && !self.is_early(context, event, self.now)
            && !self.is_unsent(context, event)
            && !self.is_awaited(context, projection, event)
            && !self.is_held(context, event)
            && self.network.just_before(event).filter(|&it| self.agenda.has(it)).all(has_passed)
    }
}
