//! The ways on for the vehicle that is due to set out first.

use std::sync::Arc;

use super::{Coordinator, Jam, Step};
use crate::motion::{Leg, Traffic};
use crate::planners::shared::itinerary::Visit;
use crate::tpn::EpisodeId;
use crate::world::Wall;

/// How many of another vehicle's coming legs one tries not to park on.
const FORESIGHT: usize = 3;

/// How long a chain of vehicles may be, of which each must make way for the one before to do so.
const CHAIN: usize = 3;

/// The kinds of way, in the order in which they are tried.
#[derive(Clone, Copy)]
pub(super) enum Stage {
    /// It goes: directly, round the others, or to a place in its region where it hinders none.
    Go,
    /// One that it would hinder, or that hinders it, goes first.
    Yield,
    /// Those that are parked in its way move aside.
    Clear,
}

impl Coordinator<'_, '_> {
    /// The ways of one stage, the best last; and the next stage, if that is worth trying.
    pub(super) fn ways(&mut self, stage: Stage) -> (Vec<Vec<Step>>, Option<Stage>) {
        let Some(route) = self.first_due() else { return (Vec::new(), None) };
        let direct = match self.leg(route, &Traffic::default()) {
            Ok(Some(direct)) => direct,
            Ok(None) => return (vec![vec![Step { route, leg: None, makes_way_for: None }]], None),
            Err(()) => return (Vec::new(), None),
        };
        let (ways, next) = match stage {
            Stage::Go => (self.ways_of(route), Some(Stage::Yield)),
            Stage::Yield => {
                let is_rival = |&other: &usize| {
                    self.coming_legs(other)
                        .any(|it| direct.meets(it, self.separation(route, other)))
                };
                let rivals: Vec<_> = (0..self.routes.len()).filter(is_rival).collect();
                (rivals.into_iter().flat_map(|it| self.ways_of(it)).collect(), Some(Stage::Clear))
            }
            Stage::Clear => (Vec::from_iter(self.clearing(route, &direct)), None),
        };
        let crossers = self.crossings(route, direct.ground()).map(|it| it.0);
        let other = self.blockers(route, &direct).into_iter().chain(crossers).next();
        if let Some(other) = other
            && self.jam.as_ref().is_none_or(|(depth, _)| *depth < self.steps.len())
        {
            let stay = self.next_visit(route).stay;
            self.jam =
                Some((self.steps.len(), Jam { stay, other: self.routes[other].name.into() }));
        }
        (self.ranked(ways), next)
    }

    fn next_visit(&self, route: usize) -> &Visit {
        &self.routes[route].planned.last().expect("only a route that is due goes on").1
    }

    /// Of equals, one that is on its way already goes on.
    fn first_due(&self) -> Option<usize> {
        let due = |&route: &usize| {
            let visit = self.next_visit(route);
            let event = visit.leg.as_ref().map_or(visit.stay.start(), |(_, events)| events[0]);
            let is_parked = !self.task.problem.history.legs.contains_key(self.routes[route].name);
            (self.time.earliest(event), visit.leg.is_some(), is_parked)
        };
        (0..self.routes.len()).filter(|&it| !self.routes[it].planned.is_empty()).min_by_key(due)
    }

    fn coming_legs(&self, route: usize) -> impl Iterator<Item = &Arc<Leg>> {
        let planned = self.routes[route].planned.iter().rev();
        planned.filter_map(|(_, visit)| Some(&visit.leg.as_ref()?.0)).take(FORESIGHT)
    }

    /// The leg of a route's next visit, if it needs one.
    fn leg(&mut self, route: usize, traffic: &Traffic) -> Result<Option<Arc<Leg>>, ()> {
        let (itinerary, visit) = (self.itinerary(route), self.next_visit(route));
        let (from, regions) =
            (itinerary.pose(), itinerary.destination(visit.stay, visit.keeps_to_others));
        let leg = || self.router.leg_among(self.routes[route].name, from, &regions, traffic);
        (!regions.is_empty()).then(leg).transpose().map_err(drop)
    }

    /// The disc round each other vehicle that `route` must keep out of. If it is parked nearer
    /// than it should be, it may get no nearer.
    fn parked(&self, route: usize) -> impl Iterator<Item = (usize, Wall)> {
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

    fn among_parked(&self, route: usize) -> Traffic {
        Traffic {
            no_entry: self.parked(route).map(|(_, disc)| disc).collect(),
            ..Traffic::default()
        }
    }

    pub(super) fn blockers(&self, route: usize, leg: &Leg) -> Vec<usize> {
        let hit = self.parked(route).filter(|(_, disc)| leg.passes(disc.segment[0], disc.radius));
        hit.map(|(other, _)| other).collect()
    }

    fn ways_of(&mut self, route: usize) -> Vec<Vec<Step>> {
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

    /// The steps by which all that block the `direct` leg of a route drive off it.
    fn clearing(&mut self, route: usize, direct: &Arc<Leg>) -> Option<Vec<Step>> {
        let (before, mut way) = (self.checkpoint(), Vec::new());
        let cleared = self.clear(&[(route, direct.clone())], self.next_visit(route).stay, &mut way);
        self.restore(before);
        cleared.map(|()| way).filter(|way| !way.is_empty())
    }

    /// Moves those that block the last of some legs to places that are on none of them.
    fn clear(
        &mut self,
        legs: &[(usize, Arc<Leg>)],
        stay: EpisodeId,
        way: &mut Vec<Step>,
    ) -> Option<()> {
        let (route, leg) = legs.last()?;
        for other in self.blockers(*route, leg) {
            self.routes[other].mover?;
            let others = legs.iter().filter(|(owner, _)| self.separation(*owner, other) > 0.0);
            let no_parking =
                others.flat_map(|(owner, leg)| leg.outline(self.separation(*owner, other)));
            let mut traffic =
                Traffic { no_parking: no_parking.collect(), ..self.among_parked(other) };
            let (name, from) = (self.routes[other].name, self.itinerary(other).pose());
            let mut aside = self.router.leg_among(name, from, &[], &traffic).ok();
            if aside.is_none() && legs.len() < CHAIN {
                let fixed = self.parked(other).filter(|&(it, _)| self.routes[it].mover.is_none());
                traffic.no_entry = fixed.map(|(_, disc)| disc).collect();
                let leg = aside.insert(self.router.leg_among(name, from, &[], &traffic).ok()?);
                self.clear(&[legs, &[(other, leg.clone())]].concat(), stay, way)?;
            }
            // A chain may have moved it already.
            if self.itinerary(other).pose() == from {
                let leg = aside.filter(|leg| leg.length > 0.0)?;
                way.push(Step { route: other, leg: Some(leg), makes_way_for: Some(stay) });
                self.place(way.last()?.clone())?;
            }
        }
        Some(())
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
