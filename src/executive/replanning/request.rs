//! What the planner is told for a replan: the facts, the assumptions, and a warm start.

use std::sync::Arc;

use super::Aim;
use crate::executive::Job;
use crate::executive::context::Context;
use crate::executive::course::Course;
use crate::executive::dispatch::Dispatcher;
use crate::executive::monitor::Monitor;
use crate::executive::monitor::obstruction::Outdated;
use crate::executive::replanning::job::Remainder;
use crate::plan::{Assumptions, History, KeptLeg, WarmStart};
use crate::planning::{Networks, Planner, Reach};
use crate::temporal::Time;
use crate::tpn::{Call, Decision, EpisodeId, Kind};

/// What a job is for.
pub(super) struct Question<'a> {
    /// `None` for a repair, and for a replan that someone has asked for.
    pub(super) aim: Option<&'a Aim>,
    pub(super) is_repair: bool,
    pub(super) outdated: Option<&'a Outdated>,
    pub(super) planner: Option<Planner>,
}

impl Question<'_> {
    pub(super) fn into_job(
        self,
        course: &Course,
        dispatcher: &Dispatcher,
        monitor: &Monitor,
        context: &mut Context,
    ) -> Job {
        let history = History {
            kept_out: monitor.kept_out.clone(),
            ..self.history(course, dispatcher, context)
        };
        let progress = &context.memory.progress;
        let is_left = |id: &EpisodeId| !progress.trace.has_happened(id.end());
        let mut warm_start = WarmStart {
            preferred: progress.branches.iter().copied().filter(is_left).collect(),
            last_order: course.agenda.plan.starts().filter(is_left).collect(),
            precedent: precedent(course, context),
            rerouting: (self.aim == Some(&Aim::Shorter)).then(Vec::new),
        };
        if let Some(outdated) = self.outdated {
            outdated.guide(&mut warm_start, Some((&course.network, &history)), &context.world);
        }
        let reach = match self.aim {
            Some(Aim::Hasten { .. }) => Reach::Fixed,
            Some(Aim::Better | Aim::Shorter) => Reach::Unchanged,
            _ if self.outdated.is_some() => Reach::Unchanged,
            _ => Reach::Farthest,
        };
        let remainder = Remainder {
            networks: Networks {
                template: course.template.clone(),
                planned: course.network.clone(),
            },
            unfolding: course.network.advanced(&progress.trace),
            reach,
            assumptions: self.assumptions(course, context),
        };
        let objective = context.memory.heading.as_ref().map(|it| it.objective).unwrap_or_default();
        let mut job = context.job(&course.mission, self.planner, history, warm_start);
        (job.remainder, job.options.objective) = (Some(Arc::new(remainder)), objective);
        job.slack = time_until_needed(course) - course.now;
        job
    }

    fn history(&self, course: &Course, dispatcher: &Dispatcher, context: &Context) -> History {
        let progress = &context.memory.progress;
        let mut history = History {
            now: course.settled(context).max(progress.latest),
            reported: progress.trace.done.clone(),
            failed: progress.trace.failed.clone(),
            overridden: progress.overridden.clone(),
            poses: course.planning_poses(context),
            ..context.fresh_history()
        };
        history
            .executed
            .extend(progress.trace.executed.iter().map(|(&event, &time)| (event, time)));
        // A silent vehicle that the plan does without is not brought back into it.
        for (name, _) in context.fleet.iter().filter(|(_, vehicle)| vehicle.is_silent) {
            if !course.steps_of(context, name).iter().any(|id| course.agenda.has(id.start())) {
                history.absent.insert(name.clone());
            }
        }
        for (name, vehicle) in context.fleet.iter().filter(|_| self.aim != Some(&Aim::Shorter)) {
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
        // A vehicle that is in a located step is coming to rest there.
        for stay in progress.running.iter().filter_map(|&id| course.network[id].stay()) {
            if context.fleet[&stay.vehicle].drive.is_none() {
                history.velocities.remove(&stay.vehicle);
            }
        }
        let is_hastening = matches!(self.aim, Some(Aim::Hasten { .. }));
        if let Some(Aim::Without(vehicle)) = self.aim {
            history.absent.insert(vehicle.clone());
        } else if is_hastening {
            history.now = course.booking_time(context);
            history.later.extend(
                progress
                    .running
                    .iter()
                    .filter(|&&id| course.is_out(context, id))
                    .map(|id| id.end()),
            );
        }
        // What has not been heard by a time that is settled did not happen then.
        if progress.origin.is_some() && (history.now <= course.settled(context) || is_hastening) {
            history.has_heard_all = true;
            let overdue = dispatcher.overdue.iter().copied();
            history.later.extend(
                overdue.filter(|&event| !progress.trace.done.contains(&EpisodeId::of(event))),
            );
        }
        history
    }

    fn assumptions(&self, course: &Course, context: &Context) -> Assumptions {
        let (network, progress) = (&course.network, &context.memory.progress);
        // A `choose` or a `try` whose branch has done nothing that cannot be taken back is open again.
        let is_untouched = |&id: &EpisodeId| {
            matches!(network[id].kind, Kind::Decision(Decision::Choose | Decision::Try))
                && !progress.trace.has_acted_in(network, id)
        };
        let mut assumptions = Assumptions {
            reopened: progress.running.iter().copied().filter(is_untouched).collect(),
            may_abandon: self.is_repair || matches!(self.aim, Some(Aim::Fresh | Aim::Without(_))),
            ..Assumptions::default()
        };
        if let Some(&Aim::Hasten { event, cut }) = self.aim {
            assumptions.due.insert(event);
            // A plan without the event's own branch is no answer.
            for branch in network.ancestry(EpisodeId::of(event)) {
                let around = network[branch].parent.map(|it| &network[it]);
                let ways = around
                    .filter(|it| it.has_alternatives())
                    .into_iter()
                    .flat_map(|it| &it.children);
                assumptions.banned.extend(ways.filter(|&&it| it != branch));
            }
            assumptions.reopened.extend(cut);
            assumptions.banned.extend(cut.and_then(|id| network.watch(id)).map(|it| it.body));
        }
        assumptions
    }
}

/// When the plan's next deadline is, or when a thread is planned to run out of unfolded steps.
fn time_until_needed(course: &Course) -> Time {
    let episodes = course.network.episodes().take_while(|_| course.network.is_dynamic);
    let horizons = episodes.filter(|(id, it)| it.is_horizon() && course.agenda.has(id.start()));
    let times = horizons.map(|(id, _)| {
        course.agenda.slot_of(id.start()).map_or(course.now, |slot| course.agenda.planned(slot))
    });
    let has_been_stopped = course.network.is_dynamic && course.agenda.has_struck_slots();
    times.chain(has_been_stopped.then_some(course.now)).fold(course.agenda.deadline(), Time::min)
}

/// The activities that the plan adds and that have done nothing yet, in its order.
fn precedent(course: &Course, context: &Context) -> Vec<Call> {
    let progress = &context.memory.progress;
    let added = course.network.added().iter().filter(|it| {
        progress.branches.contains(&it.taken)
            && !progress.trace.has_acted_in(&course.network, it.taken)
    });
    let mut added: Vec<_> = added.collect();
    added.sort_by_key(|it| course.agenda.slot_of(it.taken.end()));
    added.into_iter().map(|it| it.call.clone()).collect()
}
