//! Replanning: when the planner is asked, for what, and whether its answer is taken (Effinger 7.4.1).

pub(super) mod job;
pub(super) mod merit;
mod request;

use std::collections::{BTreeSet, VecDeque};
use std::sync::Arc;

use super::context::Context;
use super::course::Course;
use super::dispatch::Dispatcher;
use super::monitor::debouncer::Debouncer;
use super::monitor::obstruction::Outdated;
use super::monitor::{Monitor, latch_triggers};
use super::{Effect, Job, MAX_ATTEMPTS, Ticket};
use crate::planning::Planner;
use crate::temporal::{EventId, Time};
use crate::tpn::{Decision, EpisodeId, Kind, Renumbering};
use crate::world::World;

/// How long a mission that is resumed waits for the map and for poses, in seconds.
const NEWS_WAIT: f64 = 3.0;
/// After this many repairs in a row that dispatch has overtaken, it waits for the next, as far as
/// its deadlines allow.
const FREEZE_AFTER: u32 = 2;
/// How many plans may break with no event between them, each within a second of the last. It
/// keeps a mission from replanning for ever.
const MAX_FRUITLESS_REPAIRS: u32 = 500;

/// Someone who has asked for a replan.
pub(crate) struct Caller {
    pub(crate) ticket: Ticket,
    pub(crate) planner: Option<Planner>,
}

/// What has changed.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Change {
    Map,
    Of(String),
    /// A variable that only activities which the plan does not have ask about.
    Library,
}

pub(crate) struct Wish {
    pub(crate) aim: Aim,
    pub(crate) reason: String,
}

#[derive(Clone, PartialEq)]
pub(crate) enum Aim {
    /// A plan that holds where the current one does not, or is clearly better by its choices.
    Better,
    /// As `Better`, or by its paths.
    Shorter,
    /// Any plan from where things stand.
    Fresh,
    /// Any plan, so that more of the mission is unfolded.
    Further,
    /// A plan that has `event` now, and that does without the body of the `watching` to be `cut`.
    Hasten { event: EventId, cut: Option<EpisodeId> },
    /// A plan that does without this vehicle.
    Without(String),
}

/// A job that is under way, and what it is for.
pub(crate) struct Planning {
    pub(crate) job: Job,
    pub(crate) wish: Option<Wish>,
    pub(crate) caller: Option<Caller>,
    /// Whether the current plan was known to be doomed.
    pub(crate) is_repair: bool,
}

/// Why the plan cannot be carried through. Its parts that are safe still go on.
#[derive(Clone)]
pub(crate) struct Damage {
    pub(crate) why: String,
    /// True if a thread has merely come to the end of what is unfolded.
    pub(crate) is_routine: bool,
}

/// Keeps the reasons to plan again, and has at most one job under way.
#[derive(Default)]
pub(crate) struct Replanner {
    /// The planner that the mission names, if it names one.
    planner: Option<Planner>,
    /// Those who wait for a replan.
    pub(crate) callers: VecDeque<Caller>,
    pub(crate) damage: Option<Damage>,
    /// The plan to reroute, where a change of the map is all that is wrong with it.
    pub(crate) outdated: Option<Outdated>,
    /// The reasons to plan again that can do without a new plan.
    wishes: VecDeque<Wish>,
    pub(crate) changes: Debouncer<Change, Wish>,
    pub(crate) planning: Option<Planning>,
    /// How many results in a row were out of date when they came.
    pub(crate) attempts: u32,
    /// When the last repair was, and how many have come in quick succession with no event.
    last_repair: Time,
    pub(crate) fruitless_repairs: u32,
    /// The events that the planner has been asked to bring forward.
    pub(crate) hastened: BTreeSet<EventId>,
    /// Until when, by the uptime, a resumed mission waits for the map and for poses.
    pub(crate) news_wait: Option<Time>,
}

impl Replanner {
    pub(crate) fn new(planner: Option<Planner>) -> Replanner {
        Replanner { planner, ..Replanner::default() }
    }

    /// No plan is kept in the journal, so a mission that is resumed needs one first of all.
    pub(crate) fn resume(&mut self, context: &Context) {
        self.repair("the mission is resumed from its journal".into());
        self.news_wait = Some(context.uptime + Time::new(NEWS_WAIT));
    }

    pub(crate) fn wish(&mut self, aim: Aim, reason: String) {
        if self.wishes.iter().all(|wish| wish.aim != aim) {
            self.wishes.push_back(Wish { aim, reason });
        }
    }

    /// Notes that there must be a new plan, or the mission has failed.
    pub(crate) fn repair(&mut self, why: String) {
        self.outdated = None;
        self.note_damage(Damage { why, is_routine: false });
    }

    /// The same, after a change of what remains to be done. A job that is under way does not know of it.
    pub(crate) fn start_over(&mut self, why: String) {
        self.call_off();
        self.repair(why);
    }

    /// The same, where a thread has come to the end of what is unfolded.
    pub(crate) fn unfold_more(&mut self, why: String) {
        // A job that looks further ahead may already have the answer.
        let looks_ahead =
            |it: &&mut Planning| it.wish.as_ref().is_some_and(|wish| wish.aim == Aim::Further);
        match self.planning.as_mut().filter(looks_ahead) {
            Some(_) => _ = self.damage.get_or_insert(Damage { why, is_routine: true }),
            None => self.note_damage(Damage { why, is_routine: true }),
        }
    }

    /// The same, where the map has blocked a leg that was clear in the world as it was `before`.
    /// A repair that is under way goes on, or a map that keeps changing would let none finish.
    pub(crate) fn reroute(&mut self, course: &Course, why: String, before: &Arc<World>) {
        if self.damage.is_none() {
            let (plan, network) = (course.agenda.plan.clone(), course.network.clone());
            self.outdated = Some(Outdated { plan, network, world: before.clone() });
        }
        // The cause is in the world, so this is no sign of a plan that cannot be carried out.
        self.fruitless_repairs = 0;
        self.note_damage(Damage { why, is_routine: false });
    }

    fn note_damage(&mut self, damage: Damage) {
        if self.damage.as_ref().is_none_or(|known| known.is_routine && !damage.is_routine) {
            self.damage = Some(damage);
        }
        if self.planning.as_ref().is_some_and(|planning| !planning.is_repair) {
            self.call_off();
        }
    }

    /// Drops the job that is under way. What it was for is asked again.
    pub(crate) fn call_off(&mut self) {
        if let Some(planning) = self.planning.take() {
            planning.job.call_off();
            self.ask_again(planning.wish, planning.caller);
        }
    }

    fn ask_again(&mut self, wish: Option<Wish>, caller: Option<Caller>) {
        wish.into_iter().for_each(|wish| self.wish(wish.aim, wish.reason));
        caller.into_iter().for_each(|caller| self.callers.push_front(caller));
    }

    /// Asks again for a result that was out of date. After too many tries, only a plan that is in
    /// trouble goes on asking. The caller that is given up on is returned.
    pub(crate) fn retry(
        &mut self,
        Planning { wish, caller, .. }: Planning,
        has_suspects: bool,
    ) -> Option<Caller> {
        self.attempts += 1;
        if !self.attempts.is_multiple_of(MAX_ATTEMPTS) {
            self.ask_again(wish, caller);
            return None;
        } else if has_suspects {
            self.wish(Aim::Better, "the state has changed".into());
        }
        caller
    }

    /// Takes up a new plan, which mends the damage.
    pub(crate) fn adopt(&mut self, map: Renumbering) {
        (self.damage, self.outdated, self.hastened) = (None, None, map.events(&self.hastened));
        self.wishes.retain_mut(|wish| match &mut wish.aim {
            Aim::Fresh => false,
            Aim::Hasten { event, cut } => {
                *cut = cut.and_then(|it| map.episode(it));
                map.event(*event).map(|it| *event = it).is_some()
            }
            _ => true,
        });
    }

    /// Whether dispatch must wait for the repair that is under way.
    pub(crate) fn is_frozen(&self, course: &Course) -> bool {
        self.planning.as_ref().is_some_and(|planning| planning.is_repair)
            && self.attempts >= FREEZE_AFTER
            && course.agenda.deadline() > course.now
    }

    /// Whether a tick would start a job now.
    pub(crate) fn has_question(&self) -> bool {
        let has_reason =
            self.damage.is_some() || !(self.wishes.is_empty() && self.callers.is_empty());
        has_reason && self.planning.is_none() && self.news_wait.is_none()
    }

    /// Starts the planner if something calls for it and it is free, and says whether it did. An
    /// error says that plan after plan has broken with nothing happening.
    pub(crate) fn consult(
        &mut self,
        course: &Course,
        dispatcher: &Dispatcher,
        monitor: &Monitor,
        context: &mut Context,
    ) -> Result<bool, String> {
        self.weigh_changes(course, dispatcher, context);
        if self.awaits_news(context) || self.planning.is_some() {
            return Ok(false);
        }
        let caller = self.callers.pop_front();
        let wish = if self.damage.is_some() || caller.is_some() {
            None
        } else {
            let Some(wish) = self.next_wish(course) else { return Ok(false) };
            Some(wish)
        };
        let outdated = self.outdated.clone().filter(|_| self.damage.is_some() && caller.is_none());
        // Any plan that is made afresh from the present state is also the answer to these.
        if outdated.is_none()
            && wish.as_ref().is_none_or(|wish| matches!(wish.aim, Aim::Fresh | Aim::Further))
        {
            self.wishes
                .retain(|other| !matches!(other.aim, Aim::Better | Aim::Fresh | Aim::Further));
        }
        latch_triggers(course, context);
        let is_repair =
            self.damage.is_some() || course.forecast(context).iter().any(|it| course.is_fatal(it));
        if self.damage.is_some() && self.is_going_nowhere(course.now) {
            self.ask_again(None, caller);
            return Err(format!(
                "no plan can be carried out: {}",
                self.damage.take().map(|it| it.why).unwrap_or_default()
            ));
        }
        let planner = caller.as_ref().and_then(|it| it.planner).or(self.planner);
        let question = request::Question {
            aim: wish.as_ref().map(|wish| &wish.aim),
            is_repair,
            outdated: outdated.as_ref(),
            planner,
        };
        let job = question.into_job(course, dispatcher, monitor, context);
        context.emit(Effect::Plan(Box::new(job.clone())));
        self.planning = Some(Planning { job, wish, caller, is_repair });
        Ok(true)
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
    fn weigh_changes(&mut self, course: &Course, dispatcher: &Dispatcher, context: &Context) {
        let mut steady = self.changes.take_steady(context.uptime);
        if self.changes.next_due().is_some() || !dispatcher.suspects.is_empty() {
            let projection = course.projection(context);
            let due = course
                .agenda
                .enabled()
                .filter(|&slot| course.agenda.window(slot).lower <= course.now);
            let due = due.map(|slot| course.agenda.pending(slot));
            let due = due.filter(|events| {
                !events.iter().any(|&it| course.is_awaited(context, &projection, it))
            });
            let due: Vec<_> = due.flatten().copied().collect();
            let starts = |kind| {
                let started = due.iter().filter(|&&it| it == EpisodeId::of(it).start());
                let mut episodes = started.filter_map(|&it| course.network.get(EpisodeId::of(it)));
                episodes.any(|it| matches!(it.kind, Kind::Decision(other) if other == kind))
            };
            if starts(Decision::Try) || starts(Decision::Choose) {
                let is_pressing = starts(Decision::Try);
                steady.extend(self.changes.take_early(context.uptime, is_pressing));
            }
            if self.damage.is_none()
                && self.planning.is_none()
                && due.iter().any(|&it| dispatcher.starts_suspect(course, it))
            {
                steady.push(Wish { aim: Aim::Better, reason: "the state has changed".into() });
            }
        }
        steady.into_iter().for_each(|Wish { aim, reason }| self.wish(aim, reason));
    }

    fn next_wish(&mut self, course: &Course) -> Option<Wish> {
        self.wishes.retain(|wish| match wish.aim {
            Aim::Hasten { event, .. } => course.agenda.slot_of(event).is_some(),
            _ => true,
        });
        self.wishes.pop_front()
    }

    fn is_going_nowhere(&mut self, now: Time) -> bool {
        let is_soon = now - std::mem::replace(&mut self.last_repair, now) < Time::new(1.0);
        self.fruitless_repairs = if is_soon { self.fruitless_repairs + 1 } else { 1 };
        self.fruitless_repairs > MAX_FRUITLESS_REPAIRS
    }
}
