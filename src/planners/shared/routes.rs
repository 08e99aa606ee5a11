//! Satisfy-Location-Constraint (Walcott 6.4): each vehicle's stays in order, with legs between.

use std::collections::BTreeSet;
use std::rc::Rc;
use std::sync::Arc;

use super::evidence::{DeadEnd, Reason};
use super::ordering::Ordering;
use super::{Candidate, Measure, Move};
use crate::motion::{Leg, NoPath, Router};
use crate::plan::Problem;
use crate::temporal::{Bounds, Cost, EventId, Time};
use crate::tpn::{EpisodeId, Stay};
use crate::world::Pose;

/// A stay's place on its vehicle's route.
pub(super) struct Visit {
    pub(super) stay: EpisodeId,
    /// `None` where the vehicle is in the region already.
    pub(super) leg: Option<(Arc<Leg>, [EventId; 2])>,
    pub(super) orderings: Vec<Ordering>,
    /// Where the vehicle then is, and the arrival that brought it there.
    pose: Pose,
    arrival: Option<EventId>,
    /// Earlier stays that the leg does not leave, and so need not wait for.
    ongoing: Vec<EpisodeId>,
}

impl<'a> Candidate<'a> {
    fn stay(&self, id: EpisodeId) -> &'a Stay {
        self.task.problem.network[id].stay().expect("only stays are routed")
    }

    fn unrouted_of(&self, vehicle: &str) -> impl Iterator<Item = EpisodeId> {
        self.progress.unrouted.iter().copied().filter(move |&id| self.stay(id).vehicle == vehicle)
    }

    /// A vehicle with stays to route, where no unopened stay could come before them.
    fn vehicle_to_route(&self) -> Option<&'a str> {
        let next = self.next_unopened();
        let is_known = |id: &EpisodeId| {
            next.is_none_or(|next| self.aids.relaxation.approach(*id).known_by < next)
        };
        self.progress
            .unrouted
            .iter()
            .copied()
            .find(is_known)
            .map(|id| self.stay(id).vehicle.as_str())
    }

    pub(super) fn can_route(&self) -> bool {
        self.vehicle_to_route().is_some()
    }

    /// The moves of which one must be next on some vehicle's route.
    pub(super) fn next_visits(&self) -> Option<Vec<Move>> {
        let starts = self.unrouted_of(self.vehicle_to_route()?).map(EpisodeId::start);
        let mut moves = Vec::new();
        for stay in self.task.problem.network.first_of(starts).into_iter().map(EpisodeId::of) {
            moves.push(Move::Visit { stay, keeps_to_others: false });
            if !self.regions_to_keep_to(stay).is_empty() {
                moves.push(Move::Visit { stay, keeps_to_others: true });
            }
        }
        Some(moves)
    }

    /// The regions of stays that may still be going on, which hold a part of the region of `id`
    /// but not all. A leg that ends in them too lets those stays go on.
    fn regions_to_keep_to(&self, id: EpisodeId) -> Vec<&'a str> {
        let (Problem { network, world, .. }, stay) = (self.task.problem, self.stay(id));
        let region = world.regions[&stay.region];
        if region.holds(self.whereabouts(&stay.vehicle).0) {
            return Vec::new();
        }
        let unfinished = self
            .stays_since_last_leg(&stay.vehicle)
            .into_iter()
            .filter(|other| !network.precedes(other.end(), id.start()));
        let names: BTreeSet<_> = unfinished.map(|other| self.stay(other).region.as_str()).collect();
        let overlaps = |name: &&str| {
            let other = world.regions[*name];
            ((other.centre - region.centre).norm() - other.radius).abs() < region.radius
        };
        names.into_iter().filter(overlaps).collect()
    }

    /// Where a vehicle's route has got to, and the arrival that brought it there.
    fn whereabouts(&self, vehicle: &str) -> (Pose, Option<EventId>) {
        let last = self.route(vehicle).next();
        last.map_or_else(
            || (self.task.problem.pose_now(vehicle), None),
            |last| (last.pose, last.arrival),
        )
    }

    /// Routes a stay next. Without a router, a straight line at full speed stands in for its leg.
    pub(super) fn visit(
        &mut self,
        id: EpisodeId,
        keeps_to_others: bool,
        router: Option<&mut Router>,
    ) -> Result<(), DeadEnd> {
        let (problem, stay) = (self.task.problem, self.stay(id));
        let (vehicle, region) =
            (&problem.world.vehicles[&stay.vehicle], problem.world.regions[&stay.region]);
        let (pose, arrival) = self.whereabouts(&stay.vehicle);
        let mut visit = Visit {
            stay: id,
            leg: None,
            orderings: Vec::new(),
            pose,
            arrival,
            ongoing: Vec::new(),
        };
        let mut cost = Cost::ZERO;

        if !region.holds(pose) {
            let mut regions = vec![stay.region.as_str()];
            if keeps_to_others {
                regions.extend(self.regions_to_keep_to(id));
            }
            let leg = router.map(|router| router.leg(&stay.vehicle, pose, &regions)).transpose();
            let leg = leg.map_err(|why| DeadEnd::NoPath(id, why))?;
            let metres = region.distance_from(pose.position);
            let straight =
                (Time::new(metres / vehicle.max_speed), Cost::new(metres * vehicle.cost_per_metre));
            let duration;
            (duration, cost) = leg.as_ref().map_or(straight, |leg| (leg.duration, leg.cost));
            if duration > Time::HORIZON {
                return Err(DeadEnd::NoPath(id, NoPath::Unreachable));
            }

            let remains_in = |other: &EpisodeId| {
                let other = problem.world.regions[&self.stay(*other).region];
                match &leg {
                    Some(leg) => leg.waypoints.iter().all(|&(_, pose)| other.holds(pose)),
                    None => other.distance_from(region.centre) <= region.radius + 1e-6,
                }
            };
            let left: Vec<_>;
            (visit.ongoing, left) =
                self.stays_since_last_leg(&stay.vehicle).into_iter().partition(remains_in);

            let first = (problem.network.event_count() + 2 * self.visits.len()) as u32;
            let events @ [departure, new_arrival] = [EventId(first), EventId(first + 1)];
            let ends = problem.network.last_of(left.into_iter().map(EpisodeId::end));
            let awaited = ends.into_iter().chain(arrival).chain([stay.released_by]);
            visit.orderings.extend(awaited.map(|event| Ordering::Before(event, departure)));
            self.place_in_history(departure)?;
            self.precede(departure, new_arrival, Bounds::at_least(duration), Reason::Travel(id))?;
            visit.arrival = Some(new_arrival);
            visit.pose = leg.as_ref().map_or(pose, |leg| leg.end);
            visit.leg = leg.map(|leg| (leg, events));
        }

        visit.orderings.extend(visit.arrival.map(|arrival| Ordering::Before(arrival, id.start())));
        visit.orderings.iter().try_for_each(|&ordering| self.add(ordering, Reason::Route(id)))?;
        if self.task.measure != Measure::Fallbacks {
            self.progress.cost += cost - self.aids.relaxation.approach(id).least_cost;
        }
        Rc::make_mut(&mut self.progress.unrouted).retain(|&other| other != id);
        self.visits.push(visit);
        Ok(())
    }

    /// The vehicle of a stay, and the stay that its route has got to.
    pub(crate) fn route_so_far(&self, stay: EpisodeId) -> (&'a str, Option<EpisodeId>) {
        let vehicle = &self.stay(stay).vehicle;
        (vehicle, self.route(vehicle).next().map(|visit| visit.stay))
    }

    /// A vehicle's visits, the latest first.
    fn route(&self, vehicle: &str) -> impl Iterator<Item = &Visit> {
        self.visits.iter().rev().filter(move |visit| self.stay(visit.stay).vehicle == vehicle)
    }

    /// The stays that may still be going on where the vehicle is.
    fn stays_since_last_leg(&self, vehicle: &str) -> Vec<EpisodeId> {
        let mut stays = Vec::new();
        for visit in self.route(vehicle) {
            stays.push(visit.stay);
            if visit.leg.is_some() {
                stays.extend(&visit.ongoing);
                break;
            }
        }
        stays
    }
}
