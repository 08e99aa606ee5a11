//! A plan as it is dispatched (Effinger 3.4): which instants may happen, and by when they must.
//!
//! The network is dispatchable, so it is enough to tell an instant's neighbours when it happened.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;

use crate::plan::{Plan, Status, Trajectory};
use crate::temporal::{Bounds, Edge, EventId, Time};
use crate::tpn::EpisodeId;

/// An instant of the plan, as execution has left it.
struct Slot {
    window: Bounds,
    /// Its events that have not happened.
    pending: Vec<EventId>,
    /// How many of those that it waits for have not happened.
    awaited: usize,
    outgoing: Vec<Edge>,
    /// The waits for it.
    incoming: Vec<Edge>,
    /// Whether it cannot happen under this plan.
    is_struck: bool,
}

pub(crate) struct Agenda {
    /// The plan that is dispatched, and the one that is published. They differ only in estimates.
    pub(crate) plan: Arc<Plan>,
    pub(crate) published: Arc<Plan>,
    slots: Vec<Slot>,
    /// Every event, with its slot until it has happened.
    slot_of: HashMap<EventId, Option<usize>>,
    /// The slots that wait for no other, and can still happen.
    enabled: BTreeSet<usize>,
    /// The parts of the plan's legs, and which of them each of their events belongs to.
    legs: Vec<Trajectory>,
    leg_of: HashMap<EventId, usize>,
}

impl Default for Agenda {
    /// The agenda with nothing on it.
    fn default() -> Agenda {
        Agenda::new(Arc::new(Plan::new(Status::Error)))
    }
}

impl Agenda {
    pub(crate) fn new(published: Arc<Plan>) -> Agenda {
        let plan = published.without_estimates.clone().unwrap_or_else(|| published.clone());
        let (mut slots, mut slot_of) = (Vec::new(), HashMap::new());
        for instant in &plan.network.instants {
            slot_of.extend(instant.events.iter().map(|&event| (event, Some(slots.len()))));
            slots.push(Slot {
                window: instant.window,
                pending: instant.events.clone(),
                awaited: 0,
                outgoing: Vec::new(),
                incoming: Vec::new(),
                is_struck: false,
            });
        }
        for &edge in &plan.network.edges {
            slots[edge.from].outgoing.push(edge);
            if edge.max <= Time::ZERO {
                slots[edge.from].awaited += 1;
                slots[edge.to].incoming.push(edge);
            }
        }
        let enabled = (0..slots.len()).filter(|&index| slots[index].awaited == 0).collect();
        let legs: Vec<_> =
            plan.trajectories.iter().flat_map(Trajectory::parts).map(Cow::into_owned).collect();
        let leg_of = legs
            .iter()
            .enumerate()
            .flat_map(|(index, leg)| leg.all_events().map(move |it| (it, index)));
        Agenda { leg_of: leg_of.collect(), plan, published, slots, slot_of, enabled, legs }
    }

    /// The agenda of a plan that was made when only the `assumed` events had happened. `None` if
    /// those that have happened since are not a start on it. A leg that `is_under_way` has set out
    /// as early as planned.
    pub(crate) fn catch_up(
        plan: Arc<Plan>,
        executed: &BTreeMap<EventId, Time>,
        assumed: &BTreeMap<EventId, Time>,
        is_under_way: impl Fn(&Trajectory) -> bool,
    ) -> Option<Agenda> {
        let mut agenda = Agenda::new(plan);
        let is_news =
            |event: &EventId| executed.contains_key(event) && !assumed.contains_key(event);
        if executed.keys().any(|event| is_news(event) && !agenda.has(*event)) {
            return None;
        }
        for index in 0..agenda.slots.len() {
            if let Slot { awaited: 0, ref pending, window, .. } = agenda.slots[index]
                && let [event] = pending[..]
                && !window.is_empty()
                && agenda.leg(event).is_some_and(|leg| event == leg.events[0] && is_under_way(leg))
            {
                agenda.execute(index, 1, window.lower);
                continue;
            }
            let slot = &mut agenda.slots[index];
            if slot.awaited > 0 && slot.pending.iter().any(is_news) {
                return None;
            }
            for (&event, &time) in
                slot.pending.iter().filter_map(|event| executed.get_key_value(event))
            {
                slot.window = slot.window.intersect(Bounds::exactly(time));
                agenda.slot_of.insert(event, None);
            }
            slot.pending.retain(|event| !executed.contains_key(event));
            if slot.pending.is_empty() {
                agenda.close(index);
            }
        }
        let latest = executed.values().max().copied().unwrap_or_default();
        let is_open = |slot: &Slot| {
            !slot.window.is_empty() && (slot.pending.is_empty() || slot.window.upper >= latest)
        };
        let has_waited = |(index, slot): (usize, &Slot)| {
            !slot.pending.is_empty()
                || agenda.waits(index).all(|(_, until)| until <= slot.window.lower)
        };
        (agenda.slots.iter().all(is_open) && agenda.slots.iter().enumerate().all(has_waited))
            .then_some(agenda)
    }

    pub(crate) fn has(&self, event: EventId) -> bool {
        self.slot_of.contains_key(&event)
    }

    /// Whether the plan has a step. Its legs have numbers that those of a later plan's steps may have.
    pub(crate) fn has_step(&self, id: EpisodeId) -> bool {
        self.has(id.start()) && self.leg(id.start()).is_none()
    }

    /// The slot of an event that is yet to happen, if it still can.
    pub(crate) fn slot_of(&self, event: EventId) -> Option<usize> {
        self.slot_of.get(&event)?.filter(|&index| !self.slots[index].is_struck)
    }

    pub(crate) fn pending(&self, slot: usize) -> &[EventId] {
        &self.slots[slot].pending
    }

    /// The events that are yet to happen, slot by slot, in an order that the plan allows.
    pub(crate) fn remaining(&self) -> impl Iterator<Item = &[EventId]> {
        self.slots.iter().map(|slot| &slot.pending[..]).filter(|events| !events.is_empty())
    }

    pub(crate) fn window(&self, slot: usize) -> Bounds {
        self.slots[slot].window
    }

    /// Each end that a slot waits to see and that has not happened, and until when it waits.
    pub(crate) fn waits(&self, slot: usize) -> impl Iterator<Item = (EventId, Time)> {
        let waits = &self.plan.network.waits;
        let own = waits[waits.partition_point(|it| it.instant < slot)..]
            .iter()
            .take_while(move |it| it.instant == slot);
        let open = own.filter(|it| self.slot_of.get(&it.until).is_some_and(Option::is_some));
        open.map(|it| (it.until, self.window(it.since).lower + it.max))
    }

    /// When the slot would have happened had nothing been late.
    pub(crate) fn planned(&self, slot: usize) -> Time {
        self.plan.network.instants[slot].window.lower
    }

    /// The leg that `event` starts, ends or lies on.
    pub(crate) fn leg(&self, event: EventId) -> Option<&Trajectory> {
        self.leg_of.get(&event).map(|&index| &self.legs[index])
    }

    pub(crate) fn remaining_legs(&self) -> impl Iterator<Item = &Trajectory> {
        self.legs.iter().filter(|leg| self.slot_of[&leg.events[1]].is_some())
    }

    pub(crate) fn enabled(&self) -> impl Iterator<Item = usize> {
        self.enabled.iter().copied()
    }

    /// The time that no event may be booked after until some slot has happened.
    pub(crate) fn deadline(&self) -> Time {
        self.enabled().map(|slot| self.window(slot).upper).min().unwrap_or(Time::INFINITY)
    }

    /// The earliest end, if nothing else is late.
    pub(crate) fn earliest_end(&self, now: Time) -> Time {
        let mut times: Vec<Time> = Vec::with_capacity(self.slots.len());
        for slot in &self.slots {
            let waits = slot.outgoing.iter().filter(|edge| edge.max <= Time::ZERO);
            let floor = if slot.pending.is_empty() { Time::ZERO } else { now };
            let awaited = waits.map(|edge| times[edge.to] - edge.max);
            times.push(awaited.fold(floor.max(slot.window.lower), Time::max));
        }
        times.into_iter().max().unwrap_or(now)
    }

    /// For each slot, whether it has a pending event that `is_meant`, or waits for a slot that has.
    pub(crate) fn slots_behind(&self, is_meant: impl Fn(EventId) -> bool) -> Vec<bool> {
        let mut behind = Vec::with_capacity(self.slots.len());
        for slot in &self.slots {
            let mut waits = slot.outgoing.iter().filter(|edge| edge.max <= Time::ZERO);
            behind.push(
                slot.pending.iter().any(|&it| is_meant(it)) || waits.any(|edge| behind[edge.to]),
            );
        }
        behind
    }

    /// Books the first `count` pending events of a slot.
    pub(crate) fn execute(&mut self, index: usize, count: usize, time: Time) {
        let slot = &mut self.slots[index];
        self.slot_of.extend(slot.pending.drain(..count).map(|event| (event, None)));
        slot.window = Bounds::exactly(time);
        if slot.pending.is_empty() {
            self.close(index);
        }
    }

    pub(crate) fn has_struck_slots(&self) -> bool {
        self.slots.iter().any(|slot| slot.is_struck)
    }

    /// Takes the slot of `event` off the agenda, and with it all that wait for it.
    pub(crate) fn strike(&mut self, event: EventId) {
        if let Some(index) = self.slot_of(event) {
            self.slots[index].is_struck = true;
            self.enabled.remove(&index);
        }
    }

    fn close(&mut self, index: usize) {
        self.enabled.remove(&index);
        let time = self.slots[index].window.lower;
        for Edge { to, max, .. } in std::mem::take(&mut self.slots[index].outgoing) {
            let window = &mut self.slots[to].window;
            window.upper = window.upper.min(time + max);
        }
        for Edge { from, max, .. } in std::mem::take(&mut self.slots[index].incoming) {
            let slot = &mut self.slots[from];
            slot.window.lower = slot.window.lower.max(time - max);
            slot.awaited -= 1;
            if slot.awaited == 0 && !slot.is_struck && !slot.pending.is_empty() {
                self.enabled.insert(from);
            }
        }
    }
}
