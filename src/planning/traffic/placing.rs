//! Puts one leg among those that are placed: where it holds, and what it waits for.

use std::sync::Arc;

use super::{Coordinator, Step};
use crate::motion::Leg;
use crate::planning::methods::Reason;
use crate::planning::routing::itinerary::{Part, Pass, leg_events};
use crate::planning::selection::Ordering;
use crate::temporal::{Bounds, Cost, EventId, Time};
use crate::tpn::EpisodeId;
use crate::world::Clearance;

/// In metres: a vehicle does not drive less than this to a hold, and holds this far short.
const LEAST_APPROACH: f64 = 1.0;
const SHORT: f64 = 0.2;
/// What a hold must save beyond the time lost in stopping, in seconds.
const LEAST_GAIN: f64 = 2.0;

impl Coordinator<'_, '_> {
    /// `None` if a parked vehicle is in the way, or there is no time. It must then be restored.
    pub(super) fn place(&mut self, Step { route, leg, makes_way_for }: Step) -> Option<()> {
        if leg.as_ref().is_some_and(|leg| !self.blockers(route, leg).is_empty()) {
            return None;
        }
        let (number, id) =
            match self.routes[route].planned.last().filter(|_| makes_way_for.is_none()) {
                Some((number, visit)) => (*number, visit.stay),
                None => (self.number(), makes_way_for?),
            };
        let events = leg.is_some().then(|| leg_events(self.task.problem, number));
        // A move aside comes before the route's next visit, and so before all that waits for that.
        let (network, next) = (self.task.problem.network, self.routes[route].planned.last());
        let overtakes = |command| next.is_some_and(|(_, next)| next.is_ahead_of(network, command));
        let mut visit =
            self.itinerary(route).then(id, makes_way_for.is_some(), events, leg, overtakes);
        self.constrain(id, visit.orderings.iter().map(|ordering| ordering.parts()))?;
        if let Some((leg, events @ [departure, _])) = visit.leg.clone() {
            self.constrain(
                id,
                [(EventId::ORIGIN, departure, self.task.problem.window(departure))],
            )?;
            visit.parts = self.parts(route, id, leg, events)?;
        }
        let planned = self.routes[route].planned.pop_if(|_| makes_way_for.is_none());
        self.extra += visit.cost() - planned.as_ref().map_or(Cost::ZERO, |(_, it)| it.cost());
        self.routes[route].placed.push(visit);
        self.steps.push((route, planned));
        Some(())
    }

    /// A number for one more pair of events.
    fn number(&mut self) -> usize {
        self.numbers += 1;
        self.numbers - 1
    }

    fn constrain(
        &mut self,
        id: EpisodeId,
        bounds: impl IntoIterator<Item = (EventId, EventId, Bounds)>,
    ) -> Option<()> {
        bounds.into_iter().try_for_each(|(from, to, bounds)| {
            self.time.make_room_for(from.max(to));
            self.time.constrain(from, to, bounds, Reason::Route(id)).ok()
        })
    }

    pub(super) fn parts(
        &mut self,
        route: usize,
        id: EpisodeId,
        leg: Arc<Leg>,
        [mut start, arrival]: [EventId; 2],
    ) -> Option<Vec<Part>> {
        let (mut parts, mut rest) = (Vec::new(), Some(leg));
        while let Some(mut leg) = rest.take() {
            let mut hold = None;
            if let Some([first, second]) = self.split(route, &leg, self.time.earliest(start)) {
                (leg, rest) = (Arc::new(first), Some(Arc::new(second)));
                hold = Some(leg_events(self.task.problem, self.number()));
            }
            let mut part = Part::new(leg, [start, hold.map_or(arrival, |[_, stop]| stop)]);
            let crossings = self.crossings(route, part.leg.ground());
            let crossings: Vec<_> =
                crossings.map(|(_, it, point)| (it.leg.clone(), it.events, point)).collect();
            for (leg, events, point) in crossings {
                let mut event = events[1];
                if point + 1 < leg.waypoints.len() {
                    [_, event] = leg_events(self.task.problem, self.number());
                    part.passes.push(Pass { leg, events, point, event });
                }
                part.orderings.push(Ordering::Before(event, start));
            }
            if let Some([go, stop]) = hold {
                part.orderings.push(Ordering::Earlier(stop, go));
                start = go;
            }
            self.constrain(id, part.bounds())?;
            parts.push(part);
        }
        Some(parts)
    }

    /// The parts that another route has placed, the latest first, and how far to keep from them.
    fn parts_of(&self, other: usize, route: usize) -> impl Iterator<Item = (&Part, f64)> {
        let distance = self.separation(route, other);
        let visits = self.routes[other].placed.iter().rev().take_while(move |_| distance > 0.0);
        visits.flat_map(|visit| visit.parts.iter().rev()).map(move |part| (part, distance))
    }

    /// For each other route, the last part that comes near `ground`, and its waypoint after that.
    pub(super) fn crossings(
        &self,
        route: usize,
        ground: &Clearance,
    ) -> impl Iterator<Item = (usize, &Part, usize)> {
        (0..self.routes.len()).filter_map(move |other| {
            let mut parts = self.parts_of(other, route);
            parts.find_map(|(part, distance)| {
                Some((other, part, part.leg.leaves(ground, distance)?))
            })
        })
    }

    /// The leg in two, if it would otherwise wait where it is for a vehicle that is far ahead.
    fn split(&self, route: usize, leg: &Leg, due: Time) -> Option<[Leg; 2]> {
        let vehicle = self.routes[route].vehicle;
        let near = leg.head(LEAST_APPROACH + SHORT);
        let clears = |(_, part, point): (_, &Part, usize)| {
            self.time.earliest(part.events[0]) + part.leg.waypoints[point].0
        };
        let start = self.crossings(route, &near).map(clears).fold(due, Time::max);
        let later = start + Time::new(LEAST_GAIN + vehicle.max_speed / vehicle.max_acceleration);
        let busy = |other| {
            self.parts_of(other, route)
                .take_while(|(it, _)| self.time.earliest(it.events[1]) > later)
        };
        let contact = |(part, distance): (&Part, f64)| {
            let since = later - self.time.earliest(part.events[0]);
            leg.meets(&part.leg, distance).then(|| leg.reaches(&part.leg.tail(since), distance))?
        };
        let metres = (0..self.routes.len()).flat_map(busy).filter_map(contact).reduce(f64::min)?;
        leg.split(vehicle, metres - SHORT).filter(|[first, _]| first.length >= LEAST_APPROACH / 2.0)
    }
}
