//! What each route has coming, and which is to go first.

use std::sync::Arc;

use super::{Coordinator, Route};
use crate::motion::Leg;
use crate::planning::routing::itinerary::Visit;
use crate::temporal::{EventId, Time};

/// How many of another vehicle's coming legs one tries not to park on.
const FORESIGHT: usize = 3;

impl Coordinator<'_, '_> {
    pub(super) fn next_visit(&self, route: usize) -> &Visit {
        &self.routes[route].planned.last().expect("only a route that is due goes on").1
    }

    /// The route that can be on its way soonest, given its waits for the legs that are placed. Of
    /// equals, one that is on its way already goes on.
    pub(super) fn first_due(&mut self) -> Option<usize> {
        let (before, mut probed) = (self.checkpoint(), Vec::new());
        loop {
            let due = |&route: &usize| {
                let (visit, Route { name, put_off, .. }) =
                    (self.next_visit(route), &self.routes[route]);
                let event = self.next_event(route);
                let put_off = put_off.filter(|it| it.0 == event).map_or(Time::ZERO, |it| it.1);
                let is_parked = !self.task.problem.history.legs.contains_key(*name);
                (
                    self.uncertain.contains(&event),
                    self.time.earliest(event).max(put_off),
                    visit.leg.is_some(),
                    is_parked,
                )
            };
            let waiting = Vec::from_iter(
                (0..self.routes.len()).filter(|&it| !self.routes[it].planned.is_empty()),
            );
            let route = waiting.iter().copied().min_by_key(due)?;
            let Visit { stay, leg: Some((leg, events)), .. } = self.next_visit(route).clone()
            else {
                return Some(route);
            };
            if waiting.len() == 1 || probed.contains(&route) {
                return Some(route);
            }
            let duration = leg.duration;
            let start = self
                .parts(route, stay, leg, events)
                .map(|_| self.time.earliest(events[1]) - duration);
            self.restore(before);
            self.routes[route].put_off = start.map(|start| (events[0], start));
            probed.push(route);
        }
    }

    /// The event with which a route's next visit begins.
    fn next_event(&self, route: usize) -> EventId {
        let visit = self.next_visit(route);
        visit.leg.as_ref().map_or(visit.stay.start(), |(_, events)| events[0])
    }

    pub(super) fn may_go_before(&self, other: usize, route: usize) -> bool {
        let is_uncertain = |route| self.uncertain.contains(&self.next_event(route));
        !self.routes[other].planned.is_empty() && (!is_uncertain(other) || is_uncertain(route))
    }

    pub(super) fn coming_legs(&self, route: usize) -> impl Iterator<Item = &Arc<Leg>> {
        let planned = self.routes[route].planned.iter().rev();
        planned.filter_map(|(_, visit)| Some(&visit.leg.as_ref()?.0)).take(FORESIGHT)
    }
}
