//! Lets each instant of the plan happen as soon as its window, the agents and the state allow.

use super::Run;
use crate::executive::context::Context;
use crate::executive::monitor::projection::StateProjection;
use crate::executive::{Effect, Fact, Happening, Phase};
use crate::model;
use crate::plan::brief;
use crate::temporal::{EventId, Time};
use crate::tpn::{EpisodeId, Kind};

impl Run {
    /// Says whether anything came of it.
    pub(super) fn dispatch(&mut self, context: &mut Context) -> bool {
        if !self.can_dispatch(context) {
            return false;
        }
        let mut has_acted = false;
        while !self.is_over(context)
            && let Some(slot) = self.next_ready(context)
        {
            self.fire(context, slot);
            self.check_watches(context);
            has_acted = true;
        }
        if !self.is_over(context) && !self.agenda.plan.network.instants.is_empty() {
            let is_first = std::mem::take(&mut self.is_unannounced);
            context.stop(|drive| drive.map_or(is_first, |drive| drive.arrival.is_none()));
        }
        has_acted
    }

    /// The mission's time starts with its first dispatch, once the commands of the last mission
    /// have stopped.
    fn can_dispatch(&mut self, context: &mut Context) -> bool {
        let Some(clock) = context.clock else { return false };
        if context.memory.cancelling.is_empty() {
            self.revoked.clear();
            if context.memory.progress.origin.is_none() && self.planning.is_none() {
                context.note(Fact::Origin(clock.now));
            }
        }
        context.memory.progress.origin.is_some() && !self.is_frozen()
    }

    fn next_ready(&self, context: &Context) -> Option<usize> {
        let time = self.booking_time(context);
        // Past a deadline for good, there is no time left at which to book anything.
        if time < self.settled(context) {
            return None;
        }
        let projection = self.projection(context);
        self.agenda.enabled().find(|&slot| {
            let events = self.agenda.pending(slot);
            self.agenda.window(slot).lower <= time
                && !self.is_waiting(context, &projection, slot, time)
                && !self.awaits_standstill(context, slot, time)
                && !events.iter().any(|&event| {
                    self.is_awaited(context, &projection, event)
                        || self.is_held(context, event)
                        || self.is_early(context, event, time)
                })
        })
    }

    /// Whether a slot starts a located command whose vehicle is still braking. A vehicle has arrived
    /// as soon as it is in its region, a little before its leg ends. No deadline is missed for this.
    fn awaits_standstill(&self, context: &Context, slot: usize, time: Time) -> bool {
        let mut braking =
            context.fleet.iter().filter(|(_, it)| it.braking_until() > Some(context.uptime));
        let holds_still = |name: &str, event: EventId| {
            let id = EpisodeId::of(event);
            event == id.start()
                && self.agenda.leg(event).is_none()
                && self.network.holds_still(id, name)
        };
        let events = self.agenda.pending(slot);
        time < self.agenda.window(slot).upper
            && braking.any(|(name, _)| events.iter().any(|&it| holds_still(name, it)))
    }

    /// Whether a slot must wait to see how long something takes that the world times.
    pub(super) fn is_waiting(
        &self,
        context: &Context,
        projection: &StateProjection,
        slot: usize,
        time: Time,
    ) -> bool {
        self.agenda.waits(slot).any(|(end, until)| {
            let is_due =
                self.agenda.slot_of(end).is_some_and(|it| self.agenda.window(it).lower <= time);
            time < until && (!is_due || self.is_awaited(context, projection, end))
        })
    }

    /// Whether `event` is one that only the world brings about, and it has not.
    pub(super) fn is_awaited(
        &self,
        context: &Context,
        projection: &StateProjection,
        event: EventId,
    ) -> bool {
        let id = EpisodeId::of(event);
        if let Some(leg) = self.agenda.leg(event) {
            event != leg.events[0]
                && !context.has_arrived(&context.fleet[&leg.vehicle])
                && !context.has_passed(leg, event)
        } else if event == id.end() {
            self.is_out(context, id)
        } else {
            let awaited = self.network.awaited_condition(id).filter(|_| !projection.is_void(id));
            awaited.is_some_and(|condition| !projection.holds(condition))
        }
    }

    /// Whether `event` would end a step that has not lasted its least by `time`. The plan sees to
    /// that, except in a body that it expects to be cut short.
    pub(super) fn is_early(&self, context: &Context, event: EventId, time: Time) -> bool {
        let id = EpisodeId::of(event);
        let started = || context.memory.progress.executed.get(&id.start()).copied().unwrap_or(time);
        event == id.end()
            && self.network.get(id).is_some_and(|it| time - started() < it.bounds.lower)
    }

    /// Whether `event` is the end of a command that has not been sent.
    pub(super) fn is_unsent(&self, context: &Context, event: EventId) -> bool {
        let id = EpisodeId::of(event);
        event == id.end()
            && self.network.get(id).is_some_and(|episode| episode.command().is_some())
            && !context.memory.progress.has_happened(id.start())
    }

    /// Whether `event` would start something that is in doubt, or that must not overlap a command
    /// which may not have stopped yet: what replaces or follows it, what may take its resource,
    /// and a leg of the vehicle that it holds still.
    pub(super) fn is_held(&self, context: &Context, event: EventId) -> bool {
        let follows_revoked = |id: EpisodeId| {
            self.revoked.iter().any(|other| !self.network.are_concurrent(other.start(), id.start()))
        };
        if let Some(leg) = self.agenda.leg(event) {
            let sets_out = event == leg.events[0] && context.fleet[&leg.vehicle].drive.is_none();
            let holds_it_still = |&other: &EpisodeId| self.network.holds_still(other, &leg.vehicle);
            return sets_out
                && (self.suspects.contains(&leg.episode)
                    || follows_revoked(leg.episode)
                    || self.revoked.iter().any(holds_it_still));
        }
        let id = EpisodeId::of(event);
        self.starts_suspect(event)
            || (event == id.start()
                && match &self.network[id].kind {
                    Kind::Command(_) => follows_revoked(id),
                    Kind::Tell(tell) => {
                        tell.effect == model::Effect::Use && !self.revoked.is_empty()
                    }
                    _ => false,
                })
    }

    pub(super) fn starts_suspect(&self, event: EventId) -> bool {
        let id = EpisodeId::of(event);
        event == id.start()
            && !self.suspects.is_empty()
            && self.agenda.leg(event).is_none()
            && self.suspects.range(self.network.within(id)).next().is_some()
    }

    /// Lets a slot's events happen, as far as the end of a command that they start. If the state
    /// or a vehicle is not as planned, none does.
    fn fire(&mut self, context: &mut Context, slot: usize) {
        let pending = self.agenda.pending(slot);
        let is_unsent = |&event: &EventId| self.is_unsent(context, event);
        let mut events =
            pending[..pending.iter().position(is_unsent).unwrap_or(pending.len())].to_vec();

        let mut projection = self.projection(context);
        let breach = events.iter().find_map(|&event| projection.play(event));
        let breach = breach.or_else(|| projection.breaches().next().filter(|_| events == pending));
        let misplaced = || events.iter().find_map(|&event| self.misplaced(context, event));
        if let Some(why) = breach.map(|breach| self.describe(context, breach)).or_else(misplaced) {
            self.agenda.strike(events[0]);
            return self.repair(why);
        }

        let (time, facts) = (self.booking_time(context), projection.into_facts());
        facts.into_iter().for_each(|fact| context.note(fact));
        let own = events.iter().copied().filter(|&event| self.agenda.leg(event).is_none());
        context.note(Fact::Happened(time, own.collect()));
        self.agenda.execute(slot, events.len(), time);
        self.repairs.1 = 0;
        // Ends come first, and each kind in program order.
        events
            .sort_by_key(|&it| (it == EpisodeId::ROOT.end(), it == EpisodeId::of(it).start(), it));
        for event in events {
            self.carry_out(context, event, time);
        }
    }

    fn carry_out(&mut self, context: &mut Context, event: EventId, time: Time) {
        let id = EpisodeId::of(event);
        if let Some(leg) = self.agenda.leg(event) {
            self.drive(context, leg, event);
        } else if let Some(order) = self.order(context, id) {
            if event == id.start() {
                context.emit(Effect::Log(time, Happening::Start(order.clone())));
                context.start_order(order, id);
            } else {
                context.emit(Effect::Log(time, Happening::Finish(order)));
            }
        } else if let Some((tell, clock)) = self.network[id].tell().zip(context.clock)
            && event == id.start()
            && matches!(tell.effect, model::Effect::Set | model::Effect::Tell)
        {
            context.stamps.insert(self.network.names.variable(tell.variable).into(), clock.now);
        }
        if event == id.start() && self.network.get(id).is_some_and(|it| it.tour().is_some()) {
            self.kept_out.extend(self.network.threads(id).into_iter().map(|it| it.taken));
            self.check_exclusions(context);
        }
        if event == EpisodeId::ROOT.end() {
            self.end(context, Phase::Succeeded, format!("done in {} s", brief(time.to_f64())));
        }
    }
}
