//! The current mission, from its first plan to its end.

mod adopt;
mod dispatch;
mod failure;
mod history;
mod merit;
mod monitor;
mod near_misses;
mod progress;
mod reach;
mod replan;
mod vehicles;

use std::collections::{BTreeSet, VecDeque};
use std::sync::Arc;

pub(super) use replan::Caller;

use self::near_misses::NearMisses;
use self::progress::Watchdog;
use self::replan::{Aim, Change, Planning, Wish};
use super::context::Context;
use super::dispatch::agenda::Agenda;
use super::dispatch::fleet::Tracked;
use super::missions::Accepted;
use super::monitor::debouncer::Debouncer;
use super::monitor::obstruction::Outdated;
use super::monitor::projection::StateProjection;
use super::{Effect, Fact, Happening, Order, Phase, Report};
use crate::temporal::{EventId, Time};
use crate::tpn::{EpisodeId, Network};

/// How long a mission that is resumed waits for the map and for poses, in seconds.
const NEWS_WAIT: f64 = 3.0;

pub(super) struct Run {
    pub(super) accepted: Accepted,
    /// Those who wait for a replan.
    pub(super) callers: VecDeque<Caller>,
    /// The last one made.
    pub(super) report: Report,
    /// The lines at fault, for the next.
    blamed: Vec<usize>,
    network: Arc<Network>,
    agenda: Agenda,
    /// The time since the mission's start.
    now: Time,

    /// Why the plan cannot be carried through. Its parts that are safe still go on.
    damage: Option<String>,
    /// The plan to reroute, where a change of the map is all that is wrong with it.
    outdated: Option<Outdated>,
    /// Steps that may not work out. Nothing that has one in it starts until the planner has spoken.
    suspects: BTreeSet<EpisodeId>,
    /// As in a history. It is not in the journal, as nothing is known of where vehicles went meanwhile.
    kept_out: BTreeSet<EpisodeId>,
    /// Reasons to plan again that can do without a new plan.
    wishes: VecDeque<Wish>,
    planning: Option<Planning>,
    /// How many results in a row were out of date when they came.
    attempts: u32,
    /// The time of the last repair, and how many have come in quick succession with no event.
    repairs: (Time, u32),

    /// Whether a value has changed since the conditions were last looked at.
    is_changed: bool,
    changes: Debouncer<Change, Wish>,
    /// Events that kept a slot waiting until its deadline.
    overdue: BTreeSet<EventId>,
    /// How often, since the state last changed, a plan has run out while it waited for an
    /// observation on which the mission itself puts no deadline.
    pub(super) renewed_waits: u32,
    /// Events that the planner has been asked to bring forward.
    hastened: BTreeSet<EventId>,
    /// The commands whose cancels are awaited.
    revoked: Vec<EpisodeId>,
    /// Until when, by the uptime, a resumed mission waits for the map and for poses.
    news_wait: Option<Time>,
    /// Whether the vehicles have yet to be told anything.
    is_unannounced: bool,
    watchdog: Watchdog,
    near_misses: NearMisses,
}

impl Run {
    pub(super) fn new(accepted: Accepted, network: Arc<Network>) -> Run {
        Run {
            report: accepted.report(Phase::Planning, String::new()),
            accepted,
            callers: VecDeque::new(),
            blamed: Vec::new(),
            near_misses: NearMisses::new(&network),
            watchdog: Watchdog::default(),
            outdated: None,
            network,
            agenda: Agenda::default(),
            now: Time::ZERO,
            damage: None,
            suspects: BTreeSet::new(),
            kept_out: BTreeSet::new(),
            wishes: VecDeque::new(),
            planning: None,
            attempts: 0,
            repairs: (Time::ZERO, 0),
            is_changed: false,
            changes: Debouncer::new(),
            overdue: BTreeSet::new(),
            renewed_waits: 0,
            hastened: BTreeSet::new(),
            revoked: Vec::new(),
            news_wait: None,
            is_unannounced: true,
        }
    }

    pub(super) fn begin(
        &mut self,
        context: &mut Context,
        agenda: Agenda,
        summary: &str,
        has_old_state: bool,
    ) {
        self.agenda = agenda;
        self.publish(context, summary);
        self.warn_of_the_state(context);
        if has_old_state {
            self.wish(Aim::Better, "the world changed while the first plan was made".into());
        }
    }

    /// Goes on from the memory. No plan is kept there, so the first thing is to make one.
    pub(super) fn resume(&mut self, context: &mut Context) {
        let progress = context.memory.progress.clone();
        self.now = progress.latest;
        for &id in progress.running.difference(&progress.done) {
            if let Some(order) = self.order(context, id) {
                context.doubt_order(order, id);
            }
        }
        // Which commands the cancels were for is not kept, so they hold up every step.
        self.revoked.push(EpisodeId::ROOT);
        self.is_changed = true;
        self.damage = Some("the mission is resumed from its journal".into());
        self.news_wait = Some(context.uptime + Time::new(NEWS_WAIT));
        self.tell(context, Phase::Planning, "resuming from the journal".into());
    }

    pub(super) fn is_over(&self, context: &Context) -> bool {
        context.memory.progress.outcome.is_some()
    }

    /// The mission's time never goes back: where the clock does, the origin goes with it.
    pub(super) fn keep_time(&mut self, context: &mut Context) {
        match context.clock.zip(context.memory.progress.origin) {
            Some((clock, origin)) if clock.now - origin < self.now => {
                context.note(Fact::Origin(clock.now - self.now))
            }
            Some((clock, origin)) => self.now = clock.now - origin,
            None => {}
        }
    }

    /// Whatever calls for a replan gets one before more is dispatched, and a deadline is missed
    /// only once nothing else can happen. So a planner that takes no time changes no outcome.
    pub(super) fn tick(&mut self, context: &mut Context) {
        self.check_conditions(context);
        self.check_vehicles(context);
        if self.is_over(context) || self.consult(context) || self.dispatch(context) {
            return;
        }
        self.check_reached(context);
        if !self.consult(context) {
            self.check_deadlines(context);
        }
    }

    /// How long it is until a tick may have something to do. Zero does not promise that it has.
    pub(super) fn patience(&self, context: &Context) -> Option<Time> {
        let progress = &context.memory.progress;
        let lag = context.clock?.lag;
        let has_question =
            self.damage.is_some() || !(self.wishes.is_empty() && self.callers.is_empty());
        if self.is_changed || (has_question && self.planning.is_none() && self.news_wait.is_none())
        {
            return Some(Time::ZERO);
        }
        let (mut earliest, mut latest) = (Vec::new(), Vec::new());
        for (slot, window) in self.agenda.enabled().map(|slot| (slot, self.agenda.window(slot))) {
            earliest.push(window.lower);
            for (end, until) in self.agenda.waits(slot) {
                earliest.extend(
                    self.agenda
                        .slot_of(end)
                        .map(|it| self.agenda.window(it).lower)
                        .into_iter()
                        .chain([until]),
                );
            }
            latest.push(window.upper);
        }
        for &id in &progress.running {
            let (started, bounds) = (progress.executed[&id.start()], self.network[id].bounds);
            earliest.push(started + bounds.lower);
            earliest.extend(self.agenda.slot_of(id.end()).map(|slot| self.agenda.planned(slot)));
            latest.extend(self.is_out(context, id).then_some(started + bounds.upper));
        }
        let ahead =
            earliest.into_iter().chain(self.delay_alarms(context)).filter(|&at| at > self.now);
        let deadlines = latest.into_iter().filter(|_| progress.origin.is_some()).map(|at| at + lag);
        let drives = context.fleet.values().filter_map(|vehicle| vehicle.drive.as_ref());
        let silences =
            drives.flat_map(|drive| drive.silent_from.into_iter().chain([drive.progress.1]));
        let braking = context
            .fleet
            .values()
            .filter_map(Tracked::braking_until)
            .filter(|&at| at > context.uptime);
        let timers = silences.chain(braking).chain(self.changes.next_due()).chain(self.news_wait);
        let waits = ahead.chain(deadlines).map(|at| at - self.now);
        waits.chain(timers.map(|at| at - context.uptime)).filter(|wait| wait.is_finite()).min()
    }

    /// Cancels what runs, stops the vehicles, and says how it ended.
    pub(super) fn end(&mut self, context: &mut Context, phase: Phase, detail: String) {
        self.call_off();
        let why = if phase == Phase::Failed { "the mission has failed" } else { &detail };
        self.stop_commands(context, EpisodeId::ROOT, why);
        context.stop(|_| true);
        context.note(Fact::Ended(phase, detail.clone()));
        for caller in self.callers.drain(..) {
            let answer = Err(format!("the mission is over: {detail}"));
            context.emit(Effect::Answer(caller.ticket, answer));
        }
        self.tell(context, phase, detail);
    }

    fn tell(&mut self, context: &mut Context, phase: Phase, detail: String) {
        let lines = std::mem::take(&mut self.blamed);
        self.report = Report { lines, ..self.accepted.report(phase, detail) };
        context.emit(Effect::Report(self.report.clone()));
    }

    fn log(&self, context: &mut Context, happening: Happening) {
        context.emit(Effect::Log(self.now, happening));
    }

    /// The time at which an event is booked: now, unless that is just past a deadline.
    fn booking_time(&self, context: &Context) -> Time {
        self.now.min(self.agenda.deadline()).max(context.memory.progress.latest)
    }

    /// The time up to which all news is in.
    fn settled(&self, context: &Context) -> Time {
        self.now - context.clock.map_or(Time::ZERO, |clock| clock.lag)
    }

    fn projection<'a>(&'a self, context: &'a Context) -> StateProjection<'a> {
        StateProjection::new(
            &self.network,
            &context.memory,
            context.memory.progress.running.iter().copied(),
        )
    }

    fn order(&self, context: &Context, id: EpisodeId) -> Option<Order> {
        let (command, heading) = self.network[id].command().zip(context.memory.heading.as_ref())?;
        Some(Order {
            id: format!("{}@{}", command.activity_id(id), heading.mark),
            mission_id: self.accepted.id.clone(),
            command: command.clone(),
            least: self.network[id].bounds.lower,
        })
    }

    /// Whether `id` is a command that has been sent, and has not reported its end.
    fn is_out(&self, context: &Context, id: EpisodeId) -> bool {
        let progress = &context.memory.progress;
        self.network[id].command().is_some()
            && progress.running.contains(&id)
            && !progress.done.contains(&id)
    }

    fn line(&self, id: EpisodeId) -> String {
        self.accepted.mission.source.cite(self.network[id].span)
    }
}
