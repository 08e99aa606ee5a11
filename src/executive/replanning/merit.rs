//! Whether a new plan is worth leaving the current one for (Effinger 7.4.1).

use super::{Aim, Wish};
use crate::executive::context::Context;
use crate::executive::course::Course;
use crate::executive::dispatch::agenda::Agenda;
use crate::executive::journal::memory::Progress;
use crate::model::Effect;
use crate::plan::{CLEAR_GAIN, Objective};
use crate::temporal::{Cost, EventId, Time};
use crate::tpn::{Decision, EpisodeId, Kind, Network, Renumbering};

/// A plan as it stands now, with the network that its numbers refer to.
#[derive(Clone, Copy)]
pub(crate) struct Contender<'a> {
    pub(crate) network: &'a Network,
    pub(crate) agenda: &'a Agenda,
    pub(crate) progress: &'a Progress,
}

impl<'a> Contender<'a> {
    /// The steps that it has yet to finish, and that `other` does not have. A step that the other
    /// network leaves out counts only if it belongs to an added activity.
    fn only_steps(self, other: Contender<'a>) -> impl Iterator<Item = EpisodeId> + 'a {
        let map = Renumbering { old: self.network, new: other.network };
        let steps = self.network.episodes().map(|(id, _)| id).filter(move |&id| {
            self.agenda.has_step(id) && !self.progress.trace.has_happened(id.end())
        });
        steps.filter(move |&id| {
            map.episode(id).map_or(self.network.is_added(id), |it| !other.agenda.has_step(it))
        })
    }
}

/// Why the plan that was made for `wish` should replace the current one, if it should.
pub(crate) fn reason_to_adopt(
    course: &Course,
    context: &Context,
    wish: &Wish,
    new: Contender,
) -> Option<String> {
    let old = Contender {
        network: &course.network,
        agenda: &course.agenda,
        progress: &context.memory.progress,
    };
    let Wish { aim, reason } = wish;
    match *aim {
        Aim::Better | Aim::Shorter => {
            let gain = gain(course, context, old, new, *aim == Aim::Shorter)?;
            Some(format!("{reason}, which opens {gain}"))
        }
        Aim::Hasten { event, .. } => is_worth_hastening(event, old, new).then(|| reason.clone()),
        Aim::Fresh | Aim::Further | Aim::Without(_) => Some(reason.clone()),
    }
}

/// An earlier turn at a resource is not worth other commands.
fn is_worth_hastening(event: EventId, old: Contender, new: Contender) -> bool {
    let is_turn =
        old.network[EpisodeId::of(event)].tell().is_some_and(|it| it.effect == Effect::Use);
    let changes_commands = || old.only_steps(new).any(|id| old.network[id].command().is_some());
    old.agenda.slot_of(event).is_some() && !(is_turn && changes_commands())
}

/// How the new plan is clearly better, if it is. The first way of a `try` always is.
fn gain(
    course: &Course,
    context: &Context,
    old: Contender,
    new: Contender,
    counts_paths: bool,
) -> Option<String> {
    let back = Renumbering { old: new.network, new: old.network };
    let had = |id: EpisodeId| back.episode(id).is_some_and(|it| old.agenda.has_step(it));
    for (id, episode) in new.network.episodes() {
        if let (Kind::Decision(Decision::Try), Some([attempt, _])) =
            (&episode.kind, episode.fallback())
            && had(id)
            && new.agenda.has_step(id)
            && had(attempt) != new.agenda.has_step(attempt)
        {
            let line = course.mission.source.cite(episode.span);
            return new
                .agenda
                .has_step(attempt)
                .then(|| format!("the first way of the `try` on line {line}"));
        }
    }
    let old_slot = |id: EpisodeId| old.agenda.slot_of(back.episode(id)?.start());
    let was_behind = |&[first, second]: &[EpisodeId; 2]| {
        old_slot(first).zip(old_slot(second)).is_some_and(|(a, b)| a > b)
    };
    if new.network.turns().iter().any(was_behind) {
        return Some("a plan in which that step goes ahead of a loop's next round".into());
    } else if frees_added_work(old, new) {
        return Some("a plan in which less work waits for an observation".into());
    } else if !counts_paths {
        old.only_steps(new).next()?;
    }
    let price = |own: Contender, other| match new.agenda.plan.objective {
        Objective::Cost => {
            let steps: Cost = own.only_steps(other).map(|id| own.network[id].cost).sum();
            steps.to_f64() + travel_cost(context, own.agenda)
        }
        Objective::Makespan => {
            (own.agenda.earliest_end(course.now).max(expected_end(own)) - course.now).to_f64()
        }
    };
    let words = match new.agenda.plan.objective {
        Objective::Cost => "a cheaper plan",
        Objective::Makespan => "a quicker plan",
    };
    (price(new, old) < (1.0 - CLEAR_GAIN) * price(old, new)).then(|| words.to_owned())
}

/// When a plan with estimates was expected to end. Its agenda knows nothing of those.
fn expected_end(plan: Contender) -> Time {
    if plan.network.has_estimates { plan.agenda.published.makespan } else { Time::ZERO }
}

/// Whether `new` lets commands of added activities go ahead that `old` has wait for an observation.
/// That happens when an order is placed before another that came first in the plan. It is no gain
/// if the observations then have a deadline that they did not have.
fn frees_added_work(old: Contender, new: Contender) -> bool {
    !new.network.added().is_empty() && {
        let [before, after] = [old, new].map(Backlog::of);
        after.waiting < before.waiting
            && after.free > before.free
            && (before.has_deadline || !after.has_deadline)
    }
}

/// The commands of added activities that a plan has yet to start.
struct Backlog {
    /// How many of them wait for an observation, and how many do not.
    waiting: usize,
    free: usize,
    /// Whether some observation must come by a certain time.
    has_deadline: bool,
}

impl Backlog {
    fn of(Contender { network, agenda, progress }: Contender) -> Backlog {
        let is_awaited = |event: EventId| {
            let id = EpisodeId::of(event);
            agenda.leg(event).is_none()
                && network.awaited_condition(id).is_some()
                && !progress.overridden.contains(&id)
        };
        let is_waiting = agenda.slots_behind(is_awaited);
        let steps =
            network.added().iter().flat_map(|it| it.taken.0..=network.last_within(it.taken).0);
        let commands = steps
            .map(EpisodeId)
            .filter(|&id| network[id].command().is_some() && agenda.has_step(id));
        let slots = commands.filter_map(|id| agenda.slot_of(id.start()));
        let (waiting, free): (Vec<_>, Vec<_>) = slots.partition(|&slot| is_waiting[slot]);
        let awaited = agenda.remaining().flatten().filter(|&&event| is_awaited(event));
        let mut deadlines =
            awaited.filter_map(|&event| agenda.slot_of(event)).map(|it| agenda.window(it).upper);
        Backlog {
            waiting: waiting.len(),
            free: free.len(),
            has_deadline: deadlines.any(Time::is_finite),
        }
    }
}

/// What the legs of `agenda` have yet to cost.
fn travel_cost(context: &Context, agenda: &Agenda) -> f64 {
    let cost = agenda.remaining_legs().map(|leg| {
        let (vehicle, track) = (&context.fleet[&leg.vehicle], leg.track());
        let metres =
            if context.is_driven(leg) { track.rest(vehicle.pose).length() } else { leg.length };
        metres * context.world.vehicles[&leg.vehicle].cost_per_metre
    });
    cost.sum()
}
