//! Dispatch: which instant of the plan may happen next, and getting commands and legs to those who
//! carry them out (Effinger 3.4).

pub(super) mod agenda;
pub(super) mod fleet;
pub(super) mod orders;
mod reach;

use std::collections::BTreeSet;

use super::Fact;
use super::context::Context;
use super::course::Course;
use crate::model::Effect;
use crate::temporal::{EventId, Time};
use crate::tpn::{EpisodeId, Kind, Renumbering};

/// What keeps an instant from happening although the plan allows it.
pub(crate) struct Dispatcher {
    /// The steps that may not work out. Nothing that has one in it starts until the planner has spoken.
    pub(crate) suspects: BTreeSet<EpisodeId>,
    /// The events that kept an instant waiting until its deadline.
    pub(crate) overdue: BTreeSet<EventId>,
    /// The commands whose cancels are awaited, and the vehicles that those commands held still.
    revoked: Vec<EpisodeId>,
    held_still: BTreeSet<String>,
    /// True until the vehicles have been told anything.
    is_unannounced: bool,
}

impl Dispatcher {
    pub(crate) fn new() -> Dispatcher {
        let (suspects, overdue, revoked, held_still) = Default::default();
        Dispatcher { suspects, overdue, revoked, held_still, is_unannounced: true }
    }

    /// Holds up what must not overlap the command `id`, until its cancel is confirmed.
    pub(crate) fn await_cancel(&mut self, course: &Course, id: EpisodeId) {
        self.revoked.push(id);
        let vehicles = course.network.vehicles.iter();
        self.held_still.extend(vehicles.filter(|it| course.network.holds_still(id, it)).cloned());
    }

    /// Takes up a new plan, which leaves nothing in doubt.
    pub(crate) fn adopt(&mut self, map: Renumbering) {
        self.suspects.clear();
        self.overdue = map.events(&self.overdue);
        self.revoked.iter_mut().for_each(|id| *id = map.nearest(*id));
    }

    /// Whether the mission's time runs. It starts with the first dispatch, once there is a plan
    /// that `is_settled` and the commands of the last mission have stopped.
    pub(crate) fn has_started(&mut self, context: &mut Context, is_settled: bool) -> bool {
        let Some(clock) = context.clock else { return false };
        if context.memory.cancelling.is_empty() {
            self.revoked.clear();
            self.held_still.clear();
            if context.memory.progress.origin.is_none() && is_settled {
                context.note(Fact::Origin(clock.now));
            }
        }
        context.memory.progress.origin.is_some()
    }

    /// Stops each vehicle that is on a leg which the plan does not have.
    pub(crate) fn stop_idle_vehicles(&mut self, context: &mut Context) {
        let is_first = std::mem::take(&mut self.is_unannounced);
        context.stop(|drive| drive.map_or(is_first, |drive| drive.arrival.is_none()));
    }

    /// A slot that may happen now. One with a test comes last, so that the test sees what other
    /// threads bring about at the same instant.
    pub(crate) fn next_ready(&self, course: &Course, context: &Context) -> Option<usize> {
        let (time, agenda) = (course.booking_time(context), &course.agenda);
        // Past a deadline for good, there is no time left at which to book anything.
        if time < course.settled(context) {
            return None;
        }
        let projection = course.projection(context);
        let is_ready = |&slot: &usize| {
            let must_wait = |&event: &EventId| {
                course.is_awaited(context, &projection, event)
                    || self.is_held(course, context, event)
                    || course.is_early(context, event, time)
            };
            agenda.window(slot).lower <= time
                && !course.is_waiting(context, &projection, slot, time)
                && !self.awaits_standstill(course, context, slot, time)
                && !agenda.pending(slot).iter().any(must_wait)
        };
        let is_test = |&event: &EventId| {
            course
                .network
                .get(EpisodeId::of(event))
                .is_some_and(|it| matches!(it.kind, Kind::Test(_)))
        };
        let mut ready = agenda.enabled().filter(is_ready).peekable();
        let first = ready.peek().copied();
        ready
            .find(|&slot| !course.network.is_dynamic || !agenda.pending(slot).iter().any(is_test))
            .or(first)
    }

    /// Whether a slot starts a located command whose vehicle is still braking. A vehicle has arrived
    /// as soon as it is in its region, a little before its leg ends. No deadline is missed for this.
    fn awaits_standstill(
        &self,
        course: &Course,
        context: &Context,
        slot: usize,
        time: Time,
    ) -> bool {
        let mut braking =
            context.fleet.iter().filter(|(_, it)| it.braking_until() > Some(context.uptime));
        let holds_still = |name: &str, event: EventId| {
            let id = EpisodeId::of(event);
            event == id.start()
                && course.agenda.leg(event).is_none()
                && course.network.holds_still(id, name)
        };
        let events = course.agenda.pending(slot);
        time < course.agenda.window(slot).upper
            && braking.any(|(name, _)| events.iter().any(|&it| holds_still(name, it)))
    }

    /// Whether `event` would start something that is in doubt, or that must not overlap a command
    /// which may not have stopped yet: what replaces or follows it, what may take its resource,
    /// and a leg of the vehicle that it holds still.
    pub(crate) fn is_held(&self, course: &Course, context: &Context, event: EventId) -> bool {
        let follows_revoked = |id: EpisodeId| {
            self.revoked
                .iter()
                .any(|other| !course.network.are_concurrent(other.start(), id.start()))
        };
        if let Some(leg) = course.agenda.leg(event) {
            let sets_out = event == leg.events[0] && context.fleet[&leg.vehicle].drive.is_none();

            return sets_out
                && (self.suspects.contains(&leg.episode)
                    || follows_revoked(leg.episode)
                    || self.held_still.contains(&leg.vehicle));
        }
        let id = EpisodeId::of(event);
        self.starts_suspect(course, event)
            || (event == id.start()
                && match &course.network[id].kind {
                    Kind::Command(_) => follows_revoked(id),
                    Kind::Tell(tell) => tell.effect == Effect::Use && !self.revoked.is_empty(),
                    _ => false,
                })
    }

    pub(crate) fn starts_suspect(&self, course: &Course, event: EventId) -> bool {
        let id = EpisodeId::of(event);
        event == id.start()
            && !self.suspects.is_empty()
            && course.agenda.leg(event).is_none()
            && self.suspects.range(course.network.within(id)).next().is_some()
    }
}
