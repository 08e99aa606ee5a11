//! What the planner is told of the mission so far.

use std::collections::BTreeSet;

use super::Run;
use super::replan::Aim;
use crate::executive::context::Context;
use crate::plan::{History, KeptLeg};
use crate::temporal::EventId;
use crate::tpn::{Call, EpisodeId};

impl Run {
    /// The facts, and what `aim` supposes beyond them.
    pub(super) fn history(&self, context: &Context, aim: Option<&Aim>) -> History {
        let progress = &context.memory.progress;
        let mut history = History {
            now: self.settled(context).max(progress.latest),
            last_order: self.agenda.plan.starts().collect(),
            precedent: self.precedent(context),
            reported: progress.done.clone(),
            kept_out: self.kept_out.clone(),
            failed: progress.failed.clone(),
            overridden: progress.overridden.clone(),
            preferred: progress.branches.clone(),
            reopened: self.untouched_decisions(context),
            ..context.fresh_history()
        };
        history.executed.extend(progress.executed.iter().map(|(&event, &time)| (event, time)));
        for agent in &context.lost {
            history.failed.extend(self.steps_of(context, agent));
        }
        // A silent vehicle that the plan does without is not brought back into it.
        for (name, _) in context.fleet.iter().filter(|(_, vehicle)| vehicle.is_silent) {
            let steps = self.steps_of(context, name);
            if !steps.iter().any(|id| self.agenda.has(id.start())) {
                history.failed.extend(steps);
                history.absent.insert(name.clone());
            }
        }
        history.poses = self.planning_poses(context);
        for (name, vehicle) in context.fleet.iter().filter(|_| aim != Some(&Aim::Shorter)) {
            if let Some(drive) =
                vehicle.drive.as_ref().filter(|drive| drive.is_followed(vehicle.pose))
                && let Some(region) = drive.region.clone()
            {
                let (vehicle, track) = (name.clone(), drive.track.rest(history.poses[name]));
                history
                    .legs
                    .insert(name.clone(), KeptLeg { vehicle, region, track, source: drive.source });
            }
        }
        // One that is in a located step is coming to rest there.
        for stay in progress.running.iter().filter_map(|&id| self.network[id].stay()) {
            if context.fleet[&stay.vehicle].drive.is_none() {
                history.velocities.remove(&stay.vehicle);
            }
        }
        match aim {
            Some(Aim::Without(vehicle)) => {
                history.failed.extend(self.steps_of(context, vehicle));
                history.absent.insert(vehicle.clone());
            }
            Some(&Aim::Hasten { event, cut }) => {
                history.now = self.booking_time(context);
                history.due.insert(event);
                // A plan without the event's own branch is no answer.
                for branch in self.network.ancestry(EpisodeId::of(event)) {
                    let around = self.network[branch].parent.map(|it| &self.network[it]);
                    let ways = around
                        .filter(|it| it.has_alternatives())
                        .into_iter()
                        .flat_map(|it| &it.children);
                    history.failed.extend(ways.filter(|&&it| it != branch));
                }
                history.reopened.extend(cut);
                history.failed.extend(cut.and_then(|id| self.network.watch(id)).map(|it| it.body));
                let out = progress.running.iter().filter(|&&id| self.is_out(context, id));
                history.later.extend(out.map(|id| id.end()));
            }
            _ => {}
        }
        // What has not been heard by a time that is settled did not happen then.
        if progress.origin.is_some()
            && (history.now <= self.settled(context) || !history.due.is_empty())
        {
            let observations = self.network.episodes().map(|(id, _)| id);
            let observations =
                observations.filter(|&id| self.network.awaited_condition(id).is_some());
            history.later.extend(observations.map(EpisodeId::start));
            let is_pending = |&event: &EventId| !progress.done.contains(&EpisodeId::of(event));
            history.later.extend(self.overdue.iter().copied().filter(is_pending));
        }
        history
    }

    /// The activities that the plan adds and that have done nothing yet, in its order.
    fn precedent(&self, context: &Context) -> Vec<Call> {
        let added = self.network.added().iter().filter(|it| {
            context.memory.progress.branches.contains(&it.taken)
                && !self.has_left_its_mark(context, it.taken)
        });
        let mut added: Vec<_> = added.collect();
        let end = |id: EpisodeId| self.agenda.slot_of(id.end());
        added.sort_by_key(|it| end(it.taken));
        added.into_iter().map(|it| it.call.clone()).collect()
    }

    /// Each `choose` and `try` under way whose branch has done nothing that cannot be taken back.
    fn untouched_decisions(&self, context: &Context) -> BTreeSet<EpisodeId> {
        let running = context.memory.progress.running.iter().copied();
        let decisions = running.filter(|&id| self.network[id].has_alternatives());
        decisions.filter(|&id| !self.has_left_its_mark(context, id)).collect()
    }
}
