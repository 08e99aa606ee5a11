//! Whether something has come onto a leg, and what is kept of a plan when the map has changed.

use std::sync::Arc;

use crate::executive::Job;
use crate::executive::context::Context;
use crate::executive::dispatch::agenda::Agenda;
use crate::plan::{History, KeptLeg, Plan, Trajectory, WarmStart};
use crate::tpn::{EpisodeId, Network, Renumbering};
use crate::world::World;

/// A plan that is good but for the map. The next is made from it.
#[derive(Clone)]
pub(crate) struct Outdated {
    pub(crate) plan: Arc<Plan>,
    pub(crate) network: Arc<Network>,
    /// The world in which its legs were clear.
    pub(crate) world: Arc<World>,
}

impl Outdated {
    /// Has the planner keep the plan's branches and order, and its legs that are clear `now`.
    /// `current` is the network of the mission and its history, if the mission has begun.
    pub(crate) fn guide(
        &self,
        warm_start: &mut WarmStart,
        current: Option<(&Network, &History)>,
        now: &World,
    ) {
        let legs = &self.plan.trajectories;
        // A vehicle's first leg may start at a speed that it no longer has.
        let is_reusable = |&(index, leg): &(usize, &Trajectory)| {
            leg.holds.is_empty() && legs[..index].iter().any(|it| it.vehicle == leg.vehicle)
        };
        let kept = legs.iter().enumerate().filter(is_reusable).filter_map(|(_, leg)| {
            let (vehicle, region, track) =
                (leg.vehicle.clone(), leg.region()?.clone(), leg.track());
            let is_clear = !track.is_blocked(0, &vehicle, &self.world, now);
            is_clear.then_some(KeptLeg { vehicle, region, track, source: leg.router })
        });
        let renumber = |id: EpisodeId| match current {
            Some((new, _)) => Renumbering { old: &self.network, new }.episode(id),
            // A first plan starts from the template.
            None => (self.network.get(id).is_some()
                && !self.network.is_added(id)
                && !self.network.is_dynamic)
                .then_some(id),
        };
        warm_start.rerouting = Some(kept.collect());
        warm_start.preferred =
            self.plan.branches(&self.network).into_iter().filter_map(renumber).collect();
        warm_start.last_order = self.plan.starts().filter_map(renumber).collect();
        if warm_start.precedent.is_empty() {
            let has_begun = |id| {
                current
                    .zip(renumber(id))
                    .is_some_and(|((_, history), id)| history.executed.has(id.start()))
            };
            let begun = Vec::from_iter(
                self.network.added().iter().filter(|it| has_begun(it.taken)).map(|it| &it.call),
            );
            let to_come = self.plan.calls().into_iter().filter(|(_, call)| !begun.contains(call));
            warm_start.precedent = to_come.map(|(_, call)| call.clone()).collect();
        }
    }
}

impl Context {
    /// Whether the map has blocked a leg since `job` began. A plan that was made for an earlier
    /// change of the map and `is_needed` is held only to each vehicle's next leg. Otherwise a map
    /// that changes faster than legs are planned would keep the vehicles still for ever.
    pub(crate) fn is_blocked(&self, job: &Job, agenda: &Agenda, is_needed: bool) -> bool {
        let is_next = |leg: &Trajectory| {
            let next = agenda.remaining_legs().find(|it| it.vehicle == leg.vehicle);
            next.is_some_and(|it| it.events == leg.events)
        };
        let is_lenient = is_needed && job.warm_start.rerouting.is_some();
        job.has_old_map(self)
            && self.blocked_legs(agenda, &job.world).any(|leg| !is_lenient || is_next(leg))
    }

    /// Whether a vehicle has come onto another's leg since `job` began. A vehicle that
    /// `is_under_way` on a leg of its own is where it should be.
    pub(crate) fn is_obstructed(
        &self,
        job: &Job,
        agenda: &Agenda,
        is_under_way: impl Fn(&Trajectory) -> bool,
    ) -> bool {
        job.history.poses.iter().any(|(name, &then)| {
            let (vehicle, now) = (&self.world.vehicles[name], self.fleet[name].pose);
            let is_hit = |leg: &Trajectory| {
                let (track, needed) =
                    (leg.track(), vehicle.separation(&self.world.vehicles[&leg.vehicle]));
                track.place(now).offset < needed - vehicle.margin / 2.0
                    && track.place(then).offset >= needed
            };
            (now.position - then.position).norm() > vehicle.margin / 2.0
                && !agenda.remaining_legs().any(|leg| leg.vehicle == *name && is_under_way(leg))
                && agenda.remaining_legs().any(|leg| leg.vehicle != *name && is_hit(leg))
        })
    }

    /// The legs yet to be driven that were clear in the world as it was `before`, and are not now.
    pub(crate) fn blocked_legs<'a>(
        &'a self,
        agenda: &'a Agenda,
        before: &'a World,
    ) -> impl Iterator<Item = &'a Trajectory> {
        agenda.remaining_legs().filter(move |leg| {
            let (track, vehicle) = (leg.track(), &self.fleet[&leg.vehicle]);
            let is_begun =
                vehicle.drive.as_ref().is_some_and(|drive| drive.track.end() == track.end());
            let next = if is_begun { track.place(vehicle.pose).next } else { 0 };
            track.is_blocked(next, &leg.vehicle, before, &self.world)
        })
    }
}
