//! Gets parked vehicles off a leg.

use std::sync::Arc;

use super::{Coordinator, Step};
use crate::motion::{Leg, Traffic};
use crate::tpn::EpisodeId;

/// How long a chain of vehicles may be, of which each must make way for the one before to do so.
const CHAIN: usize = 3;

impl Coordinator<'_, '_> {
    /// The next visit of each that blocks the `direct` leg of a route; and all of them moving aside.
    pub(super) fn unblocking(&mut self, route: usize, direct: &Arc<Leg>) -> Vec<Vec<Step>> {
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
    pub(super) fn followed_by(&mut self, mut way: Vec<Step>, route: usize) -> Option<Vec<Step>> {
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
            self.routes[other].may_move.then_some(())?;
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
                let fixed = self.parked(other).filter(|&(it, _)| !self.routes[it].may_move);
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
}
