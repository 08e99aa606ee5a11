//! Keeps the vehicles of a selection apart, however late any of them is.
//!
//! The legs are placed one at a time. Each keeps clear of where the others are parked by then, and
//! enters no ground until every placed leg has left that for good. No two vehicles can then meet in
//! any schedule. The search is over which leg is next and which way it takes, depth first and
//! bounded: it is neither complete nor optimal.

mod clearing;
mod due;
mod placing;
mod ways;

use std::collections::HashSet;
use std::sync::Arc;

use self::ways::Stage;
use super::methods::Reason;
use super::routing::exclusions::trespass;
use super::routing::itinerary::{Itinerary, Visit, stay};
use super::selection::Selection;
use super::{Measure, Task};
use crate::motion::{Leg, Router};
use crate::plan::Problem;
use crate::temporal::{self, Bounds, Cost, EventId, Stn, Time};
use crate::tpn::EpisodeId;
use crate::world::Vehicle;

/// How many steps it may take beyond one for each visit: to find a way, and then a better one.
const SPARE_STEPS: usize = 300;
const IMPROVING_STEPS: usize = 24;
/// Under the cost objective, this share of the travel is worth spending so as not to take twice as
/// long. Otherwise a vehicle would wait any time to save an inch.
const WORTH_OF_TIME: f64 = 0.05;

/// A leg that another vehicle was in the way of, whatever was tried.
#[derive(Clone, Debug)]
pub(crate) struct Jam {
    pub(crate) stay: EpisodeId,
    pub(crate) other: String,
}

struct Route<'a> {
    name: &'a str,
    vehicle: &'a Vehicle,
    /// Whether it may be sent out of the way.
    may_move: bool,
    /// The selection's visits that are yet to be placed, the next one last, each with its number.
    planned: Vec<(usize, Visit)>,
    placed: Vec<Visit>,
    /// A departure, and how late its waits were last found to make it in effect.
    put_off: Option<(EventId, Time)>,
}

/// What a route does next: its next visit, or make way for another's.
#[derive(Clone)]
struct Step {
    route: usize,
    leg: Option<Arc<Leg>>,
    makes_way_for: Option<EpisodeId>,
}

#[derive(Clone, Copy)]
struct Checkpoint {
    time: temporal::Checkpoint,
    steps: usize,
    numbers: usize,
    extra: Cost,
}

struct Frame {
    before: Checkpoint,
    /// The one that is due.
    route: usize,
    /// What is left to try, the best last; and where more may come from.
    ways: Vec<Vec<Step>>,
    stage: Option<Stage>,
}

struct Coordinator<'a, 'w> {
    task: Task<'a>,
    router: &'a mut Router<'w>,
    selected: &'a [EpisodeId],
    routes: Vec<Route<'a>>,
    /// The selection's own legs stay in it, as bounds on those that are not placed.
    time: Stn<Reason>,
    /// The events that may never come. No vehicle should needlessly be made to wait for one.
    uncertain: HashSet<EventId>,
    /// For each step that has been taken, its route and the visit that it took the place of.
    steps: Vec<(usize, Option<(usize, Visit)>)>,
    /// How many pairs of events there are. The first are those of the selection's visits.
    numbers: usize,
    /// What the placed legs cost more than the selection's.
    extra: Cost,
    /// The selection's own makespan, and the cost that a second more counts for.
    makespan: Time,
    price: f64,
    /// With how many steps had been taken.
    jam: Option<(usize, Jam)>,
}

/// The same selection, with other legs and more orderings if its vehicles need them.
pub(super) fn coordinate(
    task: Task,
    selection: Selection,
    router: &mut Router,
) -> Result<Selection, Option<Jam>> {
    let vehicles = task.problem.world.vehicles.values();
    if !task.keeps_vehicles_apart
        || vehicles.len() < 2
        || selection.visits.iter().all(|it| it.leg.is_none())
        || vehicles.clone().all(|it| it.radius == 0.0)
    {
        return Ok(selection);
    }
    let mut coordinator = Coordinator::new(task, &selection, router).ok_or(None)?;
    match coordinator.search() {
        Some(visits) if is_unchanged(&selection, &visits) => Ok(selection),
        Some(visits) if trespass(task.problem, &selection.episodes, &visits).is_some() => Err(None),
        Some(visits) => selection.rerouted(task.problem, visits).ok_or(None),
        None => Err(coordinator.jam.map(|(_, jam)| jam)),
    }
}

fn is_unchanged(selection: &Selection, visits: &[Visit]) -> bool {
    let legs = |visits: &[Visit]| {
        let leg = |it: &Visit| (it.stay, it.leg.as_ref().map(|(leg, _)| Arc::as_ptr(leg)));
        let mut legs: Vec<_> = visits.iter().map(leg).collect();
        legs.sort_unstable();
        legs
    };
    visits.iter().flat_map(|it| &it.parts).all(|it| it.orderings.is_empty())
        && legs(&selection.visits) == legs(visits)
}

/// The events that wait for an observation which need not come before the plan would be over.
fn behind_observations(
    problem: Problem,
    selection: &Selection,
    time: &mut Stn<Reason>,
) -> HashSet<EventId> {
    let (before, end) = (time.checkpoint(), time.earliest(EpisodeId::ROOT.end()));
    for &id in &selection.episodes {
        let is_observation = problem.network.awaited_condition(id).is_some()
            && problem.matters_from(id) == Some(id.start());
        if is_observation || problem.network[id].is_horizon() {
            let event = if is_observation { id.start() } else { id.end() };
            let mut delay_until = |late| {
                time.constrain(EventId::ORIGIN, event, Bounds::at_least(late), Reason::History)
            };
            _ = delay_until(Time::HORIZON).or_else(|_| delay_until(end));
        }
    }
    let delayed = time.delayed_since(before).collect();
    time.restore(before);
    delayed
}

impl<'a, 'w> Coordinator<'a, 'w> {
    fn new(task: Task<'a>, selection: &'a Selection, router: &'a mut Router<'w>) -> Option<Self> {
        let problem = task.problem;
        let route = |(name, vehicle): (&'a String, _)| {
            let is_own = |id: EpisodeId| stay(problem, id).vehicle == *name;
            let planned = selection.visits.iter().enumerate().filter(|(_, it)| is_own(it.stay));
            Route {
                name,
                vehicle,
                may_move: problem.network.vehicles.contains(name)
                    && !problem.history.stranded.contains(name),
                planned: planned.rev().map(|(number, it)| (number, it.clone())).collect(),
                placed: Vec::new(),
                put_off: None,
            }
        };
        let mut time = selection.schedule(&selection.lags(problem)).ok()?;
        let uncertain = behind_observations(problem, selection, &mut time);
        let makespan = time.earliest(EpisodeId::ROOT.end());
        Some(Coordinator {
            task,
            router,
            selected: &selection.episodes,
            routes: problem.world.vehicles.iter().map(route).collect(),
            time,
            uncertain,
            steps: Vec::new(),
            numbers: selection.visits.len(),
            extra: Cost::ZERO,
            makespan,
            price: WORTH_OF_TIME * selection.travel().to_f64()
                / (makespan - problem.history.now).max(Time::TICK).to_f64(),
            jam: None,
        })
    }

    fn search(&mut self) -> Option<Vec<Visit>> {
        let (mut best, ideal) = (None, self.score());
        let (mut frames, mut steps_left) =
            (Vec::from_iter(self.frame()), self.numbers + SPARE_STEPS);
        while let Some(frame) =
            frames.last_mut().filter(|_| steps_left > 0 && !self.task.budget.is_spent())
        {
            self.restore(frame.before);
            let Some(way) = frame.ways.pop() else {
                match frame.stage {
                    Some(stage) => (frame.ways, frame.stage) = self.ways(frame.route, stage),
                    None => drop(frames.pop()),
                }
                continue;
            };
            steps_left -= 1;
            if !self.take(&way) || best.as_ref().is_some_and(|(score, _)| self.score() >= *score) {
                continue;
            } else if let Some(next) = self.frame() {
                frames.push(next);
                continue;
            }
            let visits =
                self.routes.iter().flat_map(|route| route.placed.iter().cloned()).collect();
            steps_left = if self.score() <= ideal { 0 } else { steps_left.min(IMPROVING_STEPS) };
            best = Some((self.score(), visits));
        }
        best.map(|(_, visits)| visits)
    }

    /// `None` once every visit is placed.
    fn frame(&mut self) -> Option<Frame> {
        let route = self.first_due()?;
        Some(Frame { before: self.checkpoint(), route, ways: Vec::new(), stage: Some(Stage::Go) })
    }

    /// The less the better.
    fn score(&self) -> (i64, i64) {
        let delay = self.time.earliest(EpisodeId::ROOT.end()) - self.makespan;
        match self.task.measure {
            Measure::Cost => {
                ((self.extra + Cost::new(self.price * delay.to_f64())).ticks(), delay.ticks())
            }
            Measure::Makespan => (delay.ticks(), self.extra.ticks()),
            Measure::Fallbacks => (0, 0),
        }
    }

    fn itinerary(&self, route: usize) -> Itinerary<'a, '_> {
        let Route { name, placed, .. } = &self.routes[route];
        Itinerary {
            problem: self.task.problem,
            selected: self.selected,
            vehicle: name,
            visits: placed,
        }
    }

    fn separation(&self, a: usize, b: usize) -> f64 {
        if a == b { 0.0 } else { self.routes[a].vehicle.separation(self.routes[b].vehicle) }
    }

    /// Says whether there is time for the steps. If not, the coordinator must be restored.
    fn take(&mut self, way: &[Step]) -> bool {
        way.iter().all(|step| self.place(step.clone()).is_some())
    }

    fn checkpoint(&self) -> Checkpoint {
        Checkpoint {
            time: self.time.checkpoint(),
            steps: self.steps.len(),
            numbers: self.numbers,
            extra: self.extra,
        }
    }

    fn restore(&mut self, checkpoint: Checkpoint) {
        self.time.restore(checkpoint.time);
        (self.numbers, self.extra) = (checkpoint.numbers, checkpoint.extra);
        for (route, planned) in self.steps.drain(checkpoint.steps..).rev() {
            self.routes[route].placed.pop();
            self.routes[route].planned.extend(planned);
        }
    }
}
