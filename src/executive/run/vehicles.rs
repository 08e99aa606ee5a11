//! Sends vehicles on their legs, and notices one that strays, lags, stalls or is cut off.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::Run;
use super::replan::{Aim, Change, Wish};
use crate::executive::context::Context;
use crate::executive::dispatch::fleet::{Drive, Tracked};
use crate::executive::{Effect, Happening};
use crate::plan::{Trajectory, seconds};
use crate::temporal::{EventId, Time};
use crate::tpn::EpisodeId;
use crate::world::{Pose, World};

/// In metres: how far a vehicle may be from its leg, and how far outside a region that it has
/// been found in, beyond the goal tolerance.
const OFF_LEG: f64 = 1.0;
const OFF_REGION: f64 = 0.5;
/// In seconds: how much sooner than planned a vehicle may arrive and be kept waiting, and how much
/// later than its deadline it may be expected.
const EARLY: f64 = 2.0;
const LATE: f64 = 0.1;
/// How many seconds of its leg a vehicle must cover to count as getting farther.
const HEADWAY: f64 = 0.2;

impl Drive {
    pub(super) fn is_followed(&self, pose: Pose) -> bool {
        self.track.place(pose).offset <= OFF_LEG
    }
}

impl Run {
    /// Carries out a leg's departure or arrival. A vehicle that is on the leg already drives on.
    pub(super) fn drive(&self, context: &mut Context, leg: &Trajectory, event: EventId) {
        let (vehicle, region) = (leg.vehicle.clone(), leg.destination());
        if event == leg.events[1] {
            context.assign(&leg.vehicle, None);
            return self.log(context, Happening::Arrive(vehicle, region));
        } else if event != leg.events[0] {
            return;
        }
        let (track, tracked) = (leg.track(), &context.fleet[&vehicle]);
        let same = tracked.drive.as_ref().filter(|drive| drive.track.ends_with(&track));
        let timeout = Some(context.uptime + context.settings.pose_timeout);
        let drive = Drive {
            track: same.map_or(&track, |same| &same.track).clone(),
            region: leg.region().cloned(),
            destination: region.clone(),
            source: leg.router,
            must_finish: self.agenda.plan.has_traffic(),
            stay: leg.episode,
            arrival: Some(leg.events[1]),
            silent_from: same.map_or(timeout, |same| same.silent_from),
            progress: same
                .map_or((Time::ZERO, context.uptime + context.settings.stall_timeout), |same| {
                    same.progress
                }),
            is_off_schedule: false,
        };
        if same.is_none() {
            context.emit(Effect::Drive(vehicle.clone(), Some(track)));
            self.log(context, Happening::Depart(vehicle, region));
        }
        context.assign(&leg.vehicle, Some(drive));
    }

    /// As the context's, but a vehicle that has not been found to have left a region is in it.
    pub(super) fn planning_poses(&self, context: &Context) -> BTreeMap<String, Pose> {
        let mut poses = context.planning_poses();
        for stay in context.memory.progress.running.iter().filter_map(|&id| self.network[id].stay())
        {
            let region = &context.world.regions[&stay.region];
            if let Some(pose) = poses.get_mut(&stay.vehicle).filter(|pose| !region.holds(**pose)) {
                *pose = region.nearest(*pose);
            }
        }
        poses
    }

    /// Why `event` cannot happen with the vehicles where they are.
    pub(super) fn misplaced(&self, context: &Context, event: EventId) -> Option<String> {
        if let Some(leg) = self.agenda.leg(event) {
            let offset = || leg.track().place(context.fleet[&leg.vehicle].pose).offset;
            return (event == leg.events[0] && offset() > OFF_LEG).then(|| {
                format!("{} is not where its leg to {} starts", leg.vehicle, leg.destination())
            });
        }
        let id = EpisodeId::of(event);
        let stay = self.network[id].stay().filter(|_| event == id.start())?;
        let region = &context.world.regions[&stay.region];
        let is_there = context.is_at(context.fleet[&stay.vehicle].pose, region)
            || region.holds(self.planning_poses(context)[&stay.vehicle]);
        (!is_there)
            .then(|| format!("{} is not in {} (line {})", stay.vehicle, stay.region, self.line(id)))
    }

    pub(super) fn check_exclusions(&mut self, context: &Context) {
        self.kept_out.retain(|&id| {
            self.network[id].exclusion().is_some_and(|it| {
                context.world.regions[&it.region]
                    .distance_from(context.fleet[&it.vehicle].pose.position)
                    > 0.0
            })
        });
    }

    pub(super) fn check_vehicles(&mut self, context: &mut Context) {
        self.check_exclusions(context);
        for id in context.memory.progress.running.clone() {
            let Some(stay) = self.network[id].stay().filter(|_| self.news_wait.is_none()) else {
                continue;
            };
            let position = context.fleet[&stay.vehicle].pose.position;
            let outside = context.world.regions[&stay.region].distance_from(position);
            if outside > context.settings.goal_tolerance + OFF_REGION {
                let why =
                    format!("{} has left {} (line {})", stay.vehicle, stay.region, self.line(id));
                self.fail(context, id, why);
            }
        }
        for name in Vec::from_iter(context.fleet.keys().cloned()) {
            self.check_drive(context, &name);
        }
    }

    fn check_drive(&mut self, context: &mut Context, name: &str) {
        let (has_arrived, settled) =
            (context.has_arrived(&context.fleet[name]), self.settled(context));
        let Some(Tracked { pose, drive: Some(drive), is_heard, is_silent, .. }) =
            context.fleet.get_mut(name)
        else {
            return;
        };
        if drive.silent_from.take_if(|from| *from <= context.uptime).is_some() {
            let mut reason =
                format!("{name} has been silent for {} s", context.settings.pose_timeout);
            *is_silent = *is_heard;
            match is_heard {
                true => self.wish(Aim::Without(name.to_owned()), reason.clone()),
                false => reason += ", and has never given a pose; without one it cannot arrive",
            }
            context.output.effects.push(Effect::Warn(reason));
        }
        let (place, timeout) = (drive.track.place(*pose), context.settings.stall_timeout);
        if has_arrived {
            drive.progress = (-Time::INFINITY, Time::INFINITY);
        } else if place.time > drive.progress.0 + Time::new(HEADWAY) {
            drive.progress = (place.time, context.uptime + timeout);
        } else if drive.progress.1 <= context.uptime {
            let why = format!("{name} has got no nearer to {} for {timeout} s", drive.destination);
            let stay = drive.stay;
            return self.fail_leg(context, stay, why);
        }
        let Some(slot) = drive.arrival.and_then(|event| self.agenda.slot_of(event)) else { return };
        let window = self.agenda.window(slot);
        let left = if has_arrived { Time::ZERO } else { drive.track.duration() - place.time };
        let is_early = has_arrived
            && self.now + Time::new(EARLY) < window.lower
            && (place.offset > context.settings.goal_tolerance
                || self.now + drive.track.duration() - place.time + Time::new(EARLY)
                    < window.lower);
        let is_late = settled + left >= window.upper + Time::new(LATE);
        if place.offset > OFF_LEG && !has_arrived {
            self.repair(format!(
                "{name} has strayed {:.1} m from its leg to {}",
                place.offset, drive.destination
            ));
        } else if (is_early || is_late) && !std::mem::replace(&mut drive.is_off_schedule, true) {
            let reason = match is_early {
                true => format!("{name} has reached {} early", drive.destination),
                false => format!(
                    "{name} is delayed, and will not reach {} by {} s",
                    drive.destination,
                    seconds(window.upper)
                ),
            };
            self.wish(Aim::Fresh, reason);
        }
    }

    pub(in crate::executive) fn halt(&mut self, context: &mut Context, name: &str, why: &str) {
        let vehicle = context.fleet.get(name).filter(|it| !context.has_arrived(it));
        if let Some(drive) = vehicle.and_then(|it| it.drive.as_ref()) {
            let (stay, why) =
                (drive.stay, format!("{name} did not reach {}: {why}", drive.destination));
            self.fail_leg(context, stay, why);
        }
    }

    fn fail_leg(&mut self, context: &mut Context, stay: EpisodeId, why: String) {
        context.stop(|drive| drive.is_some_and(|drive| drive.stay == stay));
        self.fail(context, stay, why);
    }

    /// When each vehicle will be too late, if it gets no farther.
    pub(super) fn delay_alarms(&self, context: &Context) -> impl Iterator<Item = Time> {
        let lag = self.now - self.settled(context);
        context.fleet.values().filter_map(move |Tracked { pose, drive, .. }| {
            let drive = drive.as_ref().filter(|drive| !drive.is_off_schedule)?;
            let deadline = self.agenda.window(self.agenda.slot_of(drive.arrival?)?).upper;
            let left = drive.track.duration() - drive.track.place(*pose).time;
            Some(deadline + Time::new(LATE) + lag - left)
        })
    }

    pub(in crate::executive) fn map_changed(&mut self, context: &mut Context, before: &Arc<World>) {
        let blocked = self.withhold_blocked_legs(context, before);
        self.suspects.extend(blocked);
    }

    /// Keeps each leg that the map has blocked since `before` from being driven, asks for new legs,
    /// and returns the stays that they led to. All else in the plan can still be dispatched.
    pub(in crate::executive) fn withhold_blocked_legs(
        &mut self,
        context: &mut Context,
        before: &Arc<World>,
    ) -> Vec<EpisodeId> {
        let blocked: Vec<_> = context.blocked_legs(&self.agenda, before).cloned().collect();
        for leg in &blocked {
            context.stop(|drive| drive.is_some_and(|drive| drive.stay == leg.episode));
            leg.events.into_iter().for_each(|event| self.agenda.strike(event));
            self.reroute(
                format!("the map blocks the way of {} to {}", leg.vehicle, leg.destination()),
                before,
            );
        }
        if !blocked.is_empty() || context.world.terrain.has_room_that(&before.terrain) {
            let wish = Wish { aim: Aim::Shorter, reason: "the map has changed".into() };
            self.changes.note(Change::Map, wish, context.uptime);
        }
        blocked.iter().map(|leg| leg.episode).collect()
    }
}
