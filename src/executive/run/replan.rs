//! When the planner is asked, and for what.

use std::sync::Arc;

use super::Run;
use crate::executive::context::Context;
use crate::executive::monitor::obstruction::Outdated;
use crate::executive::{Effect, Job, Phase, Ticket};
use crate::model::Variable;
use crate::plan::History;
use crate::planning::Planner;
use crate::temporal::{EventId, Time};
use crate::tpn::{Decision, EpisodeId, Kind};
use crate::world::World;

/// After this many repairs in a row that dispatch has overtaken, it waits for the next, as far as
/// its deadlines allow.
const FREEZE_AFTER: u32 = 2;
/// How many plans may break with no event between them, each within a second of the last. It
/// keeps a mission from replanning for ever.
const MAX_FRUITLESS_REPAIRS: u32 = 500;

/// Someone who has asked for a replan.
pub(in crate::executive) struct Caller {
    pub(in crate::executive) ticket: Ticket,
    pub(in crate::executive) planner: Option<Planner>,
}

/// What has changed.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Change {
    Map,
    Of(Variable),
    /// A variable that only activities which the plan does not have ask about.
    Library,
}

pub(super) struct Wish {
    pub(super) aim: Aim,
    pub(super) reason: String,
}

#[derive(Clone, PartialEq)]
pub(super) enum Aim {
    /// A plan that holds where the current one does not, or is clearly better by its choices.
    Better,
    /// As `Better`, or by its paths.
    Shorter,
    /// Any plan from where things stand.
    Fresh,
    /// A plan that has `event` now, and that does without the body of the `watching` to be `cut`.
    Hasten { event: EventId, cut: Option<EpisodeId> },
    /// A plan that does without this vehicle.
    Without(String),
}

/// A job that is under way, and what it is for.
pub(super) struct Planning {
    pub(super) job: Job,
    pub(super) wish: Option<Wish>,
    pub(super) caller: Option<Caller>,
    /// Whether the current plan was known to be doomed.
    pub(super) is_repair: bool,
}

impl Run {
    pub(super) fn wish(&mut self, aim: Aim, reason: String) {
        if self.wishes.iter().all(|wish| wish.aim != aim) {
            self.wishes.push_back(Wish { aim, reason });
        }
    }

    /// Notes that there must be a new plan, or the mission has failed.
    pub(super) fn repair(&mut self, why: String) {
        self.outdated = None;
        self.note_damage(why);
    }

    /// The same, where the map has blocked a leg that was clear in the world as it was `before`.
    /// A repair that is under way goes on, or a map that keeps changing would let none finish.
    pub(super) fn reroute(&mut self, why: String, before: &Arc<World>) {
        if self.damage.is_none() {
            let (plan, network) = (self.agenda.plan.clone(), self.network.clone());
            self.outdated = Some(Outdated { plan, network, world: before.clone() });
        }
        // The cause is in the world, so this is no sign of a plan that cannot be carried out.
        self.repairs.1 = 0;
        self.note_damage(why);
    }

    fn note_damage(&mut self, why: String) {
        self.damage.get_or_insert(why);
        if self.planning.as_ref().is_some_and(|planning| !planning.is_repair) {
            self.call_off();
        }
    }

    /// Drops the job that is under way. What it was for is asked again.
    pub(super) fn call_off(&mut self) {
        if let Some(planning) = self.planning.take() {
            planning.job.call_off();
            self.ask_again(planning.wish, planning.caller);
        }
    }

    pub(super) fn ask_again(&mut self, wish: Option<Wish>, caller: Option<Caller>) {
        wish.into_iter().for_each(|wish| self.wish(wish.aim, wish.reason));
        caller.into_iter().for_each(|caller| self.callers.push_front(caller));
    }

    pub(super) fn is_frozen(&self) -> bool {
        self.planning.as_ref().is_some_and(|planning| planning.is_repair)
            && self.attempts >= FREEZE_AFTER
            && self.agenda.deadline() > self.now
    }

    /// Starts the planner if something calls for it and it is free, and says whether it did.
    pub(super) fn consult(&mut self, context: &mut Context) -> bool {
        self.weigh_changes(context);
        if self.awaits_news(context) || self.planning.is_some() {
            return false;
        }
        let caller = self.callers.pop_front();
        let wish = match self.damage.is_some() || caller.is_some() {
            true => None,
            false => match self.next_wish() {
                None => return false,
                wish => wish,
            },
        };
        let outdated = self.outdated.clone().filter(|_| self.damage.is_some() && caller.is_none());
        // Any plan that is made afresh from the present state is also the answer to these.
        if outdated.is_none() && wish.as_ref().is_none_or(|wish| wish.aim == Aim::Fresh) {
            self.wishes.retain(|other| !matches!(other.aim, Aim::Better | Aim::Fresh));
        }
        self.latch_triggers(context);
        let is_repair =
            self.damage.is_some() || self.forecast(context).iter().any(|it| self.is_fatal(it));
        if self.damage.is_some() && self.is_going_nowhere() {
            self.ask_again(None, caller);
            let why = self.damage.take().unwrap_or_default();
            self.end(context, Phase::Failed, format!("no plan can be carried out: {why}"));
            return true;
        }

        let aim = wish.as_ref().map(|wish| &wish.aim);
        let mut history = History {
            may_abandon: is_repair || matches!(aim, Some(Aim::Fresh | Aim::Without(_))),
            ..self.history(context, aim)
        };
        if let Some(outdated) = outdated {
            outdated.guide(&mut history, &context.world);
        } else if aim == Some(&Aim::Shorter) {
            history.rerouting = Some(Vec::new());
        }
        let planner = caller.as_ref().and_then(|it| it.planner).or(self.accepted.planner);
        let mut job =
            context.job(&self.accepted.mission, Some(self.network.clone()), planner, history);
        job.options.objective =
            context.memory.heading.as_ref().map(|it| it.objective).unwrap_or_default();
        job.slack = self.agenda.deadline() - self.now;
        context.emit(Effect::Plan(Box::new(job.clone())));
        self.planning = Some(Planning { job, wish, caller, is_repair });
        true
    }

    /// Whether a resumed mission has yet to hear the time, the map, or where its vehicles are.
    fn awaits_news(&mut self, context: &Context) -> bool {
        let is_unheard = |(name, &(_, is_parked)): (&String, &(_, bool))| {
            !is_parked && context.fleet.get(name).is_some_and(|vehicle| !vehicle.is_heard)
        };
        let is_needed = context.clock.is_none()
            || (context.memory.is_mapped && !context.has_heard_map)
            || context.memory.poses.iter().any(is_unheard);
        self.news_wait.take_if(|until| *until <= context.uptime || !is_needed);
        self.news_wait.is_some()
    }

    /// A flickering variable is left alone, but not past the point at which it matters: a step that
    /// it puts in doubt, a `try`, or a `choose` once it has been steady for a moment.
    fn weigh_changes(&mut self, context: &Context) {
        let mut steady = self.changes.take_steady(context.uptime);
        if self.changes.next_due().is_some() || !self.suspects.is_empty() {
            let projection = self.projection(context);
            let due =
                self.agenda.enabled().filter(|&slot| self.agenda.window(slot).lower <= self.now);
            let due = due.map(|slot| self.agenda.pending(slot));
            let due = due.filter(|events| {
                !events.iter().any(|&it| self.is_awaited(context, &projection, it))
            });
            let due: Vec<_> = due.flatten().copied().collect();
            let starts = |kind| {
                let started = due.iter().filter(|&&it| it == EpisodeId::of(it).start());
                let mut episodes = started.filter_map(|&it| self.network.get(EpisodeId::of(it)));
                episodes.any(|it| matches!(it.kind, Kind::Decision(other) if other == kind))
            };
            if starts(Decision::Try) || starts(Decision::Choose) {
                let is_pressing = starts(Decision::Try);
                steady.extend(self.changes.take_early(context.uptime, is_pressing));
            }
            if self.damage.is_none()
                && self.planning.is_none()
                && due.iter().any(|&it| self.starts_suspect(it))
            {
                steady.push(Wish { aim: Aim::Better, reason: "the state has changed".into() });
            }
        }
        steady.into_iter().for_each(|Wish { aim, reason }| self.wish(aim, reason));
    }

    fn next_wish(&mut self) -> Option<Wish> {
        self.wishes.retain(|wish| match wish.aim {
            Aim::Hasten { event, .. } => self.agenda.slot_of(event).is_some(),
            _ => true,
        });
        self.wishes.pop_front()
    }

    fn is_going_nowhere(&mut self) -> bool {
        let (time, count) = self.repairs;
        self.repairs = (self.now, if self.now - time < Time::new(1.0) { count + 1 } else { 1 });
        self.repairs.1 > MAX_FRUITLESS_REPAIRS
    }
}
