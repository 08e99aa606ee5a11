//! What becomes of a planner's result: it is taken up, kept back, made again, or ends the mission.

use std::borrow::Cow;
use std::sync::Arc;

use super::Run;
use super::replan::{Aim, Caller, Planning, Wish};
use crate::executive::context::Context;
use crate::executive::dispatch::agenda::Agenda;
use crate::executive::missions::TOO_LIVELY;
use crate::executive::monitor::obstruction::Outdated;
use crate::executive::monitor::projection::StateProjection;
use crate::executive::{Effect, Fact, Happening, Job, MAX_ATTEMPTS, Phase, Planned, Published};
use crate::plan::{Plan, Trajectory};
use crate::temporal::{EventId, Time};
use crate::tpn::Network;

impl Run {
    pub(in crate::executive) fn conclude(&mut self, context: &mut Context, planned: Planned) {
        // What has been heard since the last tick may make the result moot.
        self.check_conditions(context);
        let Some(planning) = self.planning.take_if(|it| it.job.number == planned.number) else {
            return;
        };
        let Planned { plan, summary, network, .. } = planned;
        let (plan, network) = (Arc::new(plan), network.unwrap_or_else(|| self.network.clone()));
        if !plan.status.has_plan() {
            return self.do_without(context, planning, plan, summary);
        }
        let Some(agenda) = self.bring_up_to_date(context, &planning.job, &network, plan) else {
            return self.retry(context, planning);
        };
        let job = &planning.job;
        if context.is_blocked(job, &agenda, self.damage.is_some()) {
            // The search need not be made again for the sake of some legs.
            self.outdated = Some(Outdated { plan: agenda.plan, network, world: job.world.clone() })
                .filter(|_| self.damage.is_some());
            return self.retry(context, planning);
        }
        self.attempts = 0;
        if let Some(reason) = self.reason_to_adopt(context, &planning, &network, &agenda) {
            let published = self.adopt(context, network, agenda, &reason, &summary);
            if let Some(Caller { ticket, .. }) = planning.caller {
                context.emit(Effect::Answer(ticket, Ok((published, summary))));
            }
            if job.has_old_map(context) {
                self.withhold_blocked_legs(context, &job.world);
            }
            self.dispatch(context);
        }
    }

    /// The plan's agenda, if the plan is still good after all that has happened while it was made.
    fn bring_up_to_date(
        &self,
        context: &Context,
        job: &Job,
        network: &Network,
        plan: Arc<Plan>,
    ) -> Option<Agenda> {
        let progress = &context.memory.progress;
        let is_under_way = |leg: &Trajectory| leg.start.lower <= self.now && context.is_driven(leg);
        let (mut executed, mut assumed) =
            (Cow::Borrowed(&progress.executed), Cow::Borrowed(&job.history.executed));
        for opening in self.openings(job, network).into_iter().map(|event| (event, Time::ZERO)) {
            executed.to_mut().extend([opening]);
            assumed.to_mut().extend([opening]);
        }
        let agenda = Agenda::catch_up(plan, &executed, &assumed, is_under_way)?;
        let running = progress.running.iter().copied().filter(|id| agenda.has(id.start()));
        let is_broken =
            !StateProjection::new(network, &context.memory, running).forecast(&agenda).is_empty();
        let is_obstructed = context.is_obstructed(job, &agenda, is_under_way);
        (!is_broken && !is_obstructed && agenda.deadline() >= self.settled(context))
            .then_some(agenda)
    }

    /// The events that the planner took to have begun the new threads of `network`, at the start.
    fn openings(&self, job: &Job, network: &Network) -> Vec<EventId> {
        network.openings_since(&self.network).filter(|_| job.history.has_begun()).collect()
    }

    /// Asks again. After too many tries, only a plan that is in trouble goes on asking.
    fn retry(&mut self, context: &mut Context, Planning { wish, caller, .. }: Planning) {
        self.attempts += 1;
        if !self.attempts.is_multiple_of(MAX_ATTEMPTS) {
            return self.ask_again(wish, caller);
        }
        if let Some(Caller { ticket, .. }) = caller {
            context.emit(Effect::Answer(ticket, Err(TOO_LIVELY.into())));
        }
        if !self.suspects.is_empty() {
            self.wish(Aim::Better, "the state has changed".into());
        }
    }

    /// There is no plan. That ends the mission only if the current one is doomed.
    fn do_without(
        &mut self,
        context: &mut Context,
        planning: Planning,
        plan: Arc<Plan>,
        summary: String,
    ) {
        let Planning { job, is_repair, .. } = &planning;
        let is_overtaken = job.is_overtaken(&self.network, context);
        if is_overtaken && !(self.attempts + 1).is_multiple_of(MAX_ATTEMPTS) {
            return self.retry(context, planning);
        }
        self.attempts = 0;
        let fatal = self.forecast(context).into_iter().find(|breach| self.is_fatal(breach));
        let doom = self.damage.clone().or_else(|| Some(self.describe(context, fatal?)));
        let is_supposition = matches!(
            planning.wish,
            Some(Wish { aim: Aim::Hasten { .. } | Aim::Without(_) | Aim::Shorter, .. })
        );
        let lines = plan.explanation().map(|why| why.lines().to_vec()).unwrap_or_default();
        if let Some(Caller { ticket, .. }) = planning.caller {
            let outcome = Published { mission_id: self.accepted.id.clone(), revision: 0, plan };
            context.emit(Effect::Answer(ticket, Ok((outcome, summary.clone()))));
        }
        match doom {
            Some(why) if *is_repair && !is_supposition => {
                self.blamed = lines;
                self.end(
                    context,
                    Phase::Failed,
                    format!("{why}, and no other plan was found: {summary}"),
                )
            }
            Some(why) => self.wish(Aim::Better, why),
            None => self.suspects.clear(),
        }
    }

    fn adopt(
        &mut self,
        context: &mut Context,
        network: Arc<Network>,
        agenda: Agenda,
        reason: &str,
        summary: &str,
    ) -> Published {
        for id in context.memory.progress.running.clone() {
            if context.memory.progress.running.contains(&id) && !agenda.has(id.start()) {
                self.undo(context, id, reason);
            }
        }
        for (name, vehicle) in &mut context.fleet {
            let Some(drive) = &mut vehicle.drive else { continue };
            let next = agenda.remaining_legs().find(|leg| leg.vehicle == *name);
            let begun = next.filter(|leg| agenda.slot_of(leg.events[0]).is_none());
            (drive.arrival, drive.is_off_schedule) = (begun.map(|leg| leg.events[1]), false);
            drive.must_finish = agenda.plan.has_traffic();
            drive.stay = begun.map_or(drive.stay, |leg| leg.episode);
        }
        if !Arc::ptr_eq(&network, &self.network) {
            context.note(Fact::Extended {
                calls: network.calls(),
                distances: network.distances.clone(),
            });
            if context.memory.progress.has_happened(EventId::ORIGIN) {
                context.note(Fact::Happened(
                    Time::ZERO,
                    network.openings_since(&self.network).collect(),
                ));
            }
        }
        (self.network, self.agenda, self.damage) = (network, agenda, None);
        self.outdated = None;
        self.suspects.clear();
        self.wishes.retain(|wish| wish.aim != Aim::Fresh);
        context.send_orders_in_doubt();
        self.log(context, Happening::Replan(reason.to_owned()));
        self.publish(context, &format!("{summary}; replanned because {reason}"))
    }

    pub(super) fn publish(&mut self, context: &mut Context, summary: &str) -> Published {
        let (plan, revision) =
            (self.agenda.plan.clone(), context.memory.progress.revision.saturating_add(1));
        context.note(Fact::Revised { revision, branches: plan.branches(&self.network) });
        let published = Published { mission_id: self.accepted.id.clone(), revision, plan };
        context.emit(Effect::Publish(published.clone()));
        let wait = if context.clock.is_none() { "; waiting for the clock to run" } else { "" };
        self.tell(context, Phase::Executing, format!("revision {revision}: {summary}{wait}"));
        published
    }
}
