//! Satisfy-Location-Constraint (Walcott 6.4): each vehicle's stays in order, with legs between.

use std::rc::Rc;

use crate::motion::{NoPath, Router, Traffic};
use crate::planning::Measure;
use crate::planning::methods::dead_ends::{DeadEnd, Evidence, Reason};
use crate::planning::methods::{Candidate, Move};
use crate::planning::routing::itinerary::{Itinerary, leg_events, stay};
use crate::planning::routing::standstill::MAX_PLACINGS;
use crate::temporal::{Bounds, Cost, Time};
use crate::tpn::{EpisodeId, Stay};

impl<'a> Candidate<'a> {
    fn stay(&self, id: EpisodeId) -> &'a Stay {
        stay(self.task.problem, id)
    }

    /// That of the vehicle of a stay.
    fn itinerary(&self, id: EpisodeId) -> Itinerary<'a, '_> {
        Itinerary {
            problem: self.task.problem,
            vehicle: &self.stay(id).vehicle,
            selected: &self.opened,
            visits: &self.visits,
        }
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
    pub(super) fn next_visits(&self, evidence: &mut Evidence) -> Option<Vec<Move>> {
        let starts = self.unrouted_of(self.vehicle_to_route()?).map(EpisodeId::start);
        let mut moves = Vec::new();
        let firsts = Vec::from_iter(
            self.task.problem.network.first_of(starts).into_iter().map(EpisodeId::of),
        );
        let due = firsts.iter().filter_map(|it| self.task.ranks.get(it)).min();
        for stay in firsts
            .into_iter()
            .filter(|it| self.task.ranks.get(it).is_none_or(|rank| Some(rank) == due))
        {
            let itinerary = self.itinerary(stay);
            let regions = itinerary.destination(stay, true).len();
            let ways = if regions == 0 { 1 } else { itinerary.ways_to_overtake(stay).len() };
            evidence.is_unsure |= ways == MAX_PLACINGS;
            for overtaking in 0..ways as u16 {
                moves.push(Move::Visit { stay, keeps_to_others: false, overtaking });
                if regions > 1 {
                    moves.push(Move::Visit { stay, keeps_to_others: true, overtaking });
                }
            }
        }
        Some(moves)
    }

    /// Routes a stay next. Without a router, a straight line at full speed stands in for its leg.
    pub(super) fn visit(
        &mut self,
        id: EpisodeId,
        keeps_to_others: bool,
        overtaking: u16,
        router: Option<&mut Router>,
    ) -> Result<(), DeadEnd> {
        let (problem, stay) = (self.task.problem, self.stay(id));
        let (vehicle, region) =
            (&problem.world.vehicles[&stay.vehicle], problem.world.regions[&stay.region]);
        let itinerary = self.itinerary(id);
        let (pose, regions) = (itinerary.pose(), itinerary.destination(id, keeps_to_others));
        let events = (!regions.is_empty()).then(|| leg_events(problem, self.visits.len()));
        let traffic = Traffic { excluded: itinerary.excluded(Some(id)), ..Traffic::default() };
        let leg = events
            .and(router)
            .map(|router| router.leg_among(&stay.vehicle, pose, &regions, &traffic));
        let leg = leg.transpose().map_err(|why| DeadEnd::NoPath(id, why))?;
        let metres = events.map_or(0.0, |_| region.distance_from(pose.position));
        let straight =
            (Time::new(metres / vehicle.max_speed), Cost::new(metres * vehicle.cost_per_metre));
        let (duration, cost) = leg.as_ref().map_or(straight, |leg| (leg.duration, leg.cost));
        if duration > Time::HORIZON {
            return Err(DeadEnd::NoPath(id, NoPath::Unreachable));
        }

        let overtaken = match overtaking {
            0 => Vec::new(),
            way => itinerary.ways_to_overtake(id).swap_remove(way.into()),
        };
        let mut visit = itinerary.then(id, None, events, leg, |it| overtaken.contains(&it));
        visit.keeps_to_others = keeps_to_others;
        if let Some([departure, arrival]) = events {
            self.place_in_history(departure)?;
            self.precede(departure, arrival, Bounds::at_least(duration), Reason::Travel(id))?;
        }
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
        let itinerary = self.itinerary(stay);
        (itinerary.vehicle, itinerary.backwards().next().map(|visit| visit.stay))
    }
}
