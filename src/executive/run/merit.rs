//! Whether a new plan is worth leaving the current one for (Effinger 7.4.1).

use super::Run;
use super::replan::{Aim, Planning, Wish};
use crate::executive::context::Context;
use crate::executive::dispatch::agenda::Agenda;
use crate::model::Effect;
use crate::plan::{CLEAR_GAIN, Objective};
use crate::temporal::{Cost, EventId, Time};
use crate::tpn::{Decision, EpisodeId, Kind, Network};

impl Run {
    pub(super) fn reason_to_adopt(
        &self,
        context: &Context,
        planning: &Planning,
        network: &Network,
        new: &Agenda,
    ) -> Option<String> {
        let breach = || Some(self.describe(context, *self.forecast(context).first()?));
        self.damage.clone().or_else(breach).or_else(|| {
            let Some(Wish { aim, reason }) = &planning.wish else {
                return Some("a replan was asked for".into());
            };
            match *aim {
                Aim::Better | Aim::Shorter => {
                    let gain = self.gain(context, network, new, *aim == Aim::Shorter)?;
                    Some(format!("{reason}, which opens {gain}"))
                }
                Aim::Hasten { event, .. } => {
                    self.is_worth_hastening(event, network, new).then(|| reason.clone())
                }
                Aim::Fresh | Aim::Without(_) => Some(reason.clone()),
            }
        })
    }

    /// An earlier turn at a resource is not worth other commands.
    fn is_worth_hastening(&self, event: EventId, network: &Network, new: &Agenda) -> bool {
        let is_turn =
            self.network[EpisodeId::of(event)].tell().is_some_and(|it| it.effect == Effect::Use);
        let changes_commands =
            || only_in(network, &self.agenda, new).any(|id| network[id].command().is_some());
        self.agenda.slot_of(event).is_some() && !(is_turn && changes_commands())
    }

    /// How the new plan is clearly better, if it is. The first way of a `try` always is.
    fn gain(
        &self,
        context: &Context,
        network: &Network,
        new: &Agenda,
        counts_paths: bool,
    ) -> Option<String> {
        let old = &self.agenda;
        for (id, episode) in self.network.episodes() {
            if let (Kind::Decision(Decision::Try), Some([attempt, _])) =
                (&episode.kind, episode.fallback())
                && old.has(id.start())
                && new.has(id.start())
                && old.has(attempt.start()) != new.has(attempt.start())
            {
                let words = || format!("the first way of the `try` on line {}", self.line(id));
                return new.has(attempt.start()).then(words);
            }
        }
        if frees_added_work(context, network, old, new) {
            return Some("a plan in which less work waits for an observation".into());
        }
        if !counts_paths {
            only_in(network, old, new).next()?;
        }
        let price = |agenda: &Agenda, other| match new.plan.objective {
            Objective::Cost => {
                let steps: Cost = only_in(network, agenda, other).map(|id| network[id].cost).sum();
                steps.to_f64() + travel_cost(context, agenda)
            }
            Objective::Makespan => (agenda.earliest_end(self.now) - self.now).to_f64(),
        };
        let words = match new.plan.objective {
            Objective::Cost => "a cheaper plan",
            Objective::Makespan => "a quicker plan",
        };
        (price(new, old) < (1.0 - CLEAR_GAIN) * price(old, new)).then(|| words.to_owned())
    }
}

/// Whether `new` lets commands of added activities go ahead that `old` has wait for an observation.
/// That happens when an order is placed before another that came first in the plan. It is no gain
/// if the observations then have a deadline that they did not have.
fn frees_added_work(context: &Context, network: &Network, old: &Agenda, new: &Agenda) -> bool {
    !network.added().is_empty() && {
        let [before, after] = [old, new].map(|agenda| Backlog::of(context, network, agenda));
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
    fn of(context: &Context, network: &Network, agenda: &Agenda) -> Backlog {
        let is_awaited = |event: EventId| {
            let id = EpisodeId::of(event);
            agenda.leg(event).is_none()
                && network.awaited_condition(id).is_some()
                && !context.memory.progress.overridden.contains(&id)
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

fn only_in(network: &Network, agenda: &Agenda, other: &Agenda) -> impl Iterator<Item = EpisodeId> {
    let episodes = network.episodes().map(|(id, _)| id);
    episodes.filter(|&id| agenda.has_step(id) && !other.has_step(id))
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
