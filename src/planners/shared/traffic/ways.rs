//! The ways on for the vehicle that is due to set out first.

use std::sync::Arc;

use super::{Coordinator, Jam, Route, Step};
use crate::motion::{Leg, Traffic};
use crate::planners::shared::itinerary::Visit;
use crate::temporal::{EventId, Time};
use crate::tpn::EpisodeId;
use crate::world::Wall;

/// How many of another vehicle's coming legs one tries not to park on.
const FORESIGHT: usize = 3;

/// How long a chain of vehicles may be, of which each must make way for the one before to do so.
const CHAIN: usize = 3;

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

    fn next_visit(&self, route: usize) -> &Visit {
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

    fn may_go_before(&self, other: usize, route: usize) -> bool {
        let is_uncertain = |route| self.uncertain.contains(&self.next_event(route));
        !self.routes[other].planned.is_empty() && (!is_uncertain(other) || is_uncertain(route))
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
        let traffic =
            &Traffic { excluded: itinerary.excluded(Some(visit.stay)), ..traffic.clone() };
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

    /// The next visit of each that blocks the `direct` leg of a route; and all of them moving aside.
    fn unblocking(&mut self, route: usize, direct: &Arc<Leg>) -> Vec<Vec<Step>> {
        let (before, mut aside) = (self.checkpoint(), Vec::new());
        let cleared =
            self.clear(&[(route, direct.clone())], self.next_visit(route).stay, &mut aside);
        self.restore(before);
        let mut blockers = self.blockers(route, direct);
        blockers.retain(|&it| self.may_go_before(it, route));
        let onwards = blockers.into_iter().flat_map(|it| self.ways_of(it));
        onwards.chain(cleared.map(|()| aside).filter(|way| !way.is_empty())).collect()
    }

    /// `way`, and then the direct leg of `route`, if that is then free.
    fn followed_by(&mut self, mut way: Vec<Step>, route: usize) -> Option<Vec<Step>> {
        let before = self.checkpoint();
        let leg = self.take(&way).then(|| self.leg(route, &Traffic::default()).ok()).flatten();
        let leg = leg.filter(|leg| leg.iter().all(|leg| self.blockers(route, leg).is_empty()));
        self.restore(before);
        way.push(Step { route, leg: leg?, makes_way_for: None });
        Some(way)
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
            let mut traffic = Traffic {
                no_parking: no_parking.collect(),
                excluded: self.itinerary(other).excluded(None),
                ..self.among_parked(other)
            };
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
