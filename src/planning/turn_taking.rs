//! Makes a loop and the threads beside it take turns at a vehicle or a resource.
//!
//! A plan sees only a few rounds. Left to the objective, it might put another thread's step after
//! the last of them each time, and so for ever. Or it might have the loop wait for a step that is
//! not due for an hour, or for an observation that never comes. So turns are first come, first
//! served: a step that is ready before a round begins goes ahead of that round, and one that is
//! not ready until the round is over goes after it.

use std::collections::BTreeMap;

use crate::model::{Condition, Effect, Variable};
use crate::plan::{History, WarmStart};
use crate::temporal::{EventId, Time};
use crate::tpn::{EpisodeId, Kind, Network, Purpose, Role, Unfolding};

/// How many pairs of steps are looked at. The steps that are ready soonest come first.
const MAX_PAIRS: usize = 100_000;

/// What only one step can have at a time.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Contested<'a> {
    Vehicle(&'a str),
    Resource(Variable),
}

/// Pairs of steps, of which the first is to start no later than the second.
pub(super) fn turns<'v>(
    network: &Network,
    history: &History,
    warm_start: &WarmStart,
    value_now: &dyn Fn(&str) -> Option<&'v str>,
) -> Vec<[EpisodeId; 2]> {
    let holds = |&condition: &Condition| network.names.holds(condition, value_now);
    let mut readiness = Readiness {
        network,
        history,
        holds: &holds,
        times: vec![Time::INFINITY; network.event_count()],
    };
    readiness.visit(EpisodeId::ROOT, Time::ZERO);
    let ready = |event: EventId| readiness.times[event.index()];
    let (mut turns, mut budget) = (Vec::new(), 0..MAX_PAIRS);
    for mut steps in contenders(network, history, warm_start).into_values() {
        steps.sort_by_key(|id| ready(id.start()));
        let pairs = steps
            .iter()
            .enumerate()
            .flat_map(|(at, &first)| steps[at + 1..].iter().map(move |&second| [first, second]));
        for ([first, second], _) in pairs.zip(&mut budget) {
            if !network.are_concurrent(first.start(), second.start()) {
                continue;
            }
            // The innermost round that has one of the two steps and not the other.
            let own_round = |id, other| {
                network
                    .ancestry(id)
                    .take_while(|&it| !network.within(it).contains(&other))
                    .find(|&it| network[it].role == Role::Round)
            };
            let (of_first, of_second) = (own_round(first, second), own_round(second, first));
            let (sooner, later) = (ready(first.start()), ready(second.start()));
            let is_due_first = of_second
                .is_some_and(|round| sooner < ready(round.start()) || !later.is_finite())
                || of_first.is_some_and(|round| later >= ready(round.end()));
            turns.extend((sooner < later && is_due_first).then_some([first, second]));
        }
    }
    turns
}

/// The steps that have yet to start, by what they need. A goal needs whatever the activities need
/// that have been added so far.
fn contenders<'a>(
    network: &'a Network,
    history: &History,
    warm_start: &WarmStart,
) -> BTreeMap<Contested<'a>, Vec<EpisodeId>> {
    let (mut steps, mut goals, mut of_additions) =
        (BTreeMap::<_, Vec<_>>::new(), Vec::new(), Vec::new());
    for (id, episode) in network.episodes().filter(|(id, _)| !history.executed.has(id.start())) {
        let contested = match &episode.kind {
            Kind::Stay(stay) => Contested::Vehicle(&stay.vehicle),
            Kind::Tell(tell) if tell.effect == Effect::Use => Contested::Resource(tell.variable),
            Kind::Ask(ask) if ask.purpose == Purpose::Goal && !network.is_added(id) => {
                goals.push(id);
                continue;
            }
            _ => continue,
        };
        match network.is_added(id) {
            true if network.ancestry(id).any(|it| warm_start.preferred.contains(&it)) => {
                of_additions.push(contested)
            }
            true => {}
            false => steps.entry(contested).or_default().push(id),
        }
    }
    let Unfolding { vehicles, resources, .. } = network.unfolding();
    of_additions.extend(vehicles.iter().map(|it| Contested::Vehicle(it)));
    of_additions.extend(
        resources.iter().filter_map(|it| network.names.find_variable(it)).map(Contested::Resource),
    );
    for (_, steps) in steps.iter_mut().filter(|(contested, _)| of_additions.contains(contested)) {
        steps.extend(&goals);
    }
    steps
}

/// When each event is ready, by the program's own lower bounds. It leaves out travel and turns.
struct Readiness<'a> {
    network: &'a Network,
    history: &'a History,
    holds: &'a dyn Fn(&Condition) -> bool,
    times: Vec<Time>,
}

impl Readiness<'_> {
    /// Returns when `id` is ready to end, if it is ready to start at `ready`.
    fn visit(&mut self, id: EpisodeId, ready: Time) -> Time {
        let (network, episode, executed) =
            (self.network, &self.network[id], &self.history.executed);
        self.times[id.start().index()] = executed.time(id.start()).unwrap_or(ready);
        let start = executed.time(id.start()).unwrap_or(ready.max(self.history.now));
        let children = episode.children.iter().copied();
        let content = match episode.kind {
            _ if episode.is_horizon() => Time::INFINITY,
            Kind::Decision(_) => Vec::from_iter(children.map(|it| self.visit(it, start)))
                .into_iter()
                .min()
                .unwrap_or(start),
            Kind::Parallel => children.map(|it| self.visit(it, start)).max().unwrap_or(start),
            // A command takes some time, however little, and one that is under way is not over yet.
            Kind::Command(_) => {
                (start + episode.estimate().unwrap_or_default()).max(self.history.now) + Time::TICK
            }
            _ if self.awaits_a_condition(id) => Time::INFINITY,
            _ if network[id].stay().is_some() => {
                children.fold(start, |time, it| self.visit(it, time)) + Time::TICK
            }
            _ => children.fold(self.times[id.start().index()], |time, it| self.visit(it, time)),
        };
        let least =
            if episode.bounds.lower > Time::ZERO { start + episode.bounds.lower } else { content };
        self.times[id.end().index()] = executed.time(id.end()).unwrap_or(content.max(least));
        self.times[id.end().index()]
    }

    /// Whether `id` is the wait of a `when` whose condition does not hold now.
    fn awaits_a_condition(&self, id: EpisodeId) -> bool {
        let Some(trigger) =
            self.network.tests_after(id).map(|tests| self.network.trigger(tests[0]))
        else {
            return false;
        };
        let is_met =
            self.network[trigger].ask().is_some_and(|ask| ask.conditions.iter().all(self.holds));
        !is_met && !self.history.overridden.contains(&trigger)
    }
}
