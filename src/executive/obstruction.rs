//! Whether something has come onto a leg.

use std::sync::Arc;

use super::Job;
use super::agenda::Agenda;
use super::context::Context;
use crate::plan::Trajectory;
use crate::world::World;

impl Context {
    /// Whether an obstacle or a vehicle has come onto a leg since `job` began. A vehicle that
    /// `is_under_way` on a leg of its own is where it should be.
    pub(super) fn is_obstructed(
        &self,
        job: &Job,
        agenda: &Agenda,
        is_under_way: impl Fn(&Trajectory) -> bool,
    ) -> bool {
        if !Arc::ptr_eq(&job.world, &self.world)
            && self.blocked_legs(agenda, &job.world).next().is_some()
        {
            return true;
        }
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
    pub(super) fn blocked_legs<'a>(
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
