//! The ways on for the vehicle that is due to set out first.

use std::sync::Arc;

use super::{Coordinator, Jam, Step};
use crate::motion::{Leg, Traffic};
use crate::world::Wall;

/// A way round that is longer than this many times the direct leg is weighed against unblocking that.
const SMALL_DETOUR: f64 = 1.1;

/// The kinds of way, in the order in which they are tried.
#[derive(Clone, Copy)]
pub(super) enum Stage {
    /// It goes: directly, round the others, or to a place in its region where it hinders none.
    Go,
    /// One that is parked in its way goes on, or all of those move aside.
    Unblock,
    /// One whose way it would cross goes first.
    Yield,
}

impl Coordinator<'_, '_> {
    /// The ways of one stage, the best last; and the next stage, if that is worth trying.
    pub(super) fn ways(&mut self, route: usize, stage: Stage) -> (Vec<Vec<Step>>, Option<Stage>) {
        let direct = match self.leg(route, &Traffic::default()) {
            Ok(Some(direct)) => direct,
            Ok(None) => return (vec![vec![Step { route, leg: None, makes_way_for: None }]], None),
            Err(()) => return (Vec::new(), None),
        };
        let blockers = self.blockers(route, &direct);
        let crossers = self.crossings(route, direct.ground()).map(|it| it.0);
        let other = blockers.iter().copied().chain(crossers).next();
        if let Some(other) = other
            && self.jam.as_ref().is_none_or(|(depth, _)| *depth < self.steps.len())
        {
            let stay = self.next_visit(route).stay;
            self.jam =
                Some((self.steps.len(), Jam { stay, other: self.routes[other].name.into() }));
        }
        let (ways, next) = match stage {
            Stage::Go => {
                let mut ways = self.ways_of(route);
                let mut legs = ways.iter().flatten().filter_map(|step| step.leg.as_ref());
                if !legs.any(|leg| leg.length <= SMALL_DETOUR * direct.length) {
                    let openings = self.unblocking(route, &direct).into_iter();
                    ways.extend(openings.filter_map(|way| self.followed_by(way, route)));
                }
                (ways, Some(Stage::Unblock))
            }
            Stage::Unblock => (self.unblocking(route, &direct), Some(Stage::Yield)),
            Stage::Yield => {
                let is_rival = |other: &usize| {
                    let distance = self.separation(route, *other);
                    !blockers.contains(other)
                        && self.may_go_before(*other, route)
                        && self.coming_legs(*other).any(|it| direct.meets(it, distance))
                };
                let rivals: Vec<_> = (0..self.routes.len()).filter(is_rival).collect();
                (rivals.into_iter().flat_map(|it| self.ways_of(it)).collect(), None)
            }
        };
        (self.ranked(ways), next)
    }

    /// The leg of a route's next visit, if it needs one.
    pub(super) fn leg(&mut self, route: usize, traffic: &Traffic) -> Result<Option<Arc<Leg>>, ()> {
        let (itinerary, visit) = (self.itinerary(route), self.next_visit(route));
        let (from, regions) =
            (itinerary.pose(), itinerary.destination(visit.stay, visit.keeps_to_others));
        let traffic =
            &Traffic { excluded: itinerary.excluded(Some(visit.stay)), ..traffic.clone() };
        let leg = || self.router.leg_among(self.routes[route].name, from, &regions, traffic);
        (!regions.is_empty()).then(leg).transpose().map_err(drop)
    }

    /// The disc round each other vehicle that `route` must keep out of. If it is parked nearer
    /// than it should be, it may get no nearer.
    pub(super) fn parked(&self, route: usize) -> impl Iterator<Item = (usize, Wall)> {
        let own = self.itinerary(route).pose().position;
        let disc = move |other: usize| {
            let centre = self.itinerary(other).pose().position;
            (
                other,
                Wall {
                    segment: [centre; 2],
                    radius: self.separation(route, other).min((centre - own).norm()),
                },
            )
        };
        (0..self.routes.len()).map(disc).filter(|(_, disc)| disc.radius > 0.0)
    }

    pub(super) fn among_parked(&self, route: usize) -> Traffic {
        Traffic {
            no_entry: self.parked(route).map(|(_, disc)| disc).collect(),
            ..Traffic::default()
        }
    }

    pub(super) fn blockers(&self, route: usize, leg: &Leg) -> Vec<usize> {
        let hit = self.parked(route).filter(|(_, disc)| leg.passes(disc.segment[0], disc.radius));
        hit.map(|(other, _)| other).collect()
    }

    pub(super) fn ways_of(&mut self, route: usize) -> Vec<Vec<Step>> {
        let way = |leg| vec![Step { route, leg, makes_way_for: None }];
        let parked = self.among_parked(route);
        let plain = match self.leg(route, &Traffic::default()) {
            Ok(Some(direct)) if !self.blockers(route, &direct).is_empty() => {
                self.leg(route, &parked)
            }
            direct => direct,
        };
        let Ok(Some(leg)) = &plain else { return Vec::from_iter(plain.map(way)) };

        let (mut beside, mut aside) = (parked.clone(), parked.clone());
        let due =
            self.next_visit(route).leg.as_ref().map(|(_, events)| self.time.earliest(events[0]));
        for (other, met, point) in self.crossings(route, leg.ground()) {
            if Some(self.time.earliest(met.events[0]) + met.leg.waypoints[point].0) > due {
                beside.no_entry.extend(met.leg.outline(self.separation(route, other)));
            }
        }
        for other in 0..self.routes.len() {
            let distance = self.separation(route, other);
            let hindered =
                self.coming_legs(other).filter(|it| it.passes(leg.end.position, distance));
            aside.no_parking.extend(hindered.flat_map(|it| it.outline(distance)));
        }
        let others = [beside, aside]
            .into_iter()
            .filter(|it| it.no_entry.len() + it.no_parking.len() > parked.no_entry.len());
        let others: Vec<_> = others.map(|traffic| self.leg(route, &traffic)).collect();
        [plain].into_iter().chain(others).flatten().map(way).collect()
    }

    /// Those that there is time for, the best last.
    fn ranked(&mut self, ways: Vec<Vec<Step>>) -> Vec<Vec<Step>> {
        if ways.len() < 2 {
            return ways;
        }
        let before = self.checkpoint();
        let probe = |way: Vec<Step>| {
            let score = self.take(&way).then(|| self.score());
            self.restore(before);
            Some((score?, way))
        };
        let mut scored: Vec<_> = ways.into_iter().filter_map(probe).collect();
        scored.sort_by_key(|&(score, _)| score);
        scored.into_iter().rev().map(|(_, way)| way).collect()
    }
}
