//! Where the vehicles are, and the legs that they have been told to drive.

use std::collections::BTreeMap;

use super::{Context, Effect, Fact};
use crate::motion::Track;
use crate::temporal::{EventId, Time};
use crate::tpn::EpisodeId;
use crate::world::{Pose, Region, turn};

/// How far a vehicle moves between two notes of its pose, in metres.
const NOTE_EVERY: f64 = 0.5;

pub(super) struct Tracked {
    pub(super) pose: Pose,
    /// When that was heard, by the uptime.
    pub(super) heard: Option<Time>,
    pub(super) drive: Option<Drive>,
}

pub(super) struct Drive {
    pub(super) track: Track,
    pub(super) region: String,
    pub(super) stay: EpisodeId,
    /// Its event in the plan; `None` while a new plan has yet to take the leg over.
    pub(super) arrival: Option<EventId>,
    /// From when the vehicle counts as silent, by the uptime, unless that has been acted on.
    pub(super) silent_from: Option<Time>,
    /// Whether it has been seen to be early or late.
    pub(super) is_off_schedule: bool,
}

pub(super) type Fleet = BTreeMap<String, Tracked>;

impl Context {
    pub(super) fn see(&mut self, name: &str, pose: Pose, is_noted: bool) {
        let Some(vehicle) = self.fleet.get_mut(name) else { return };
        (vehicle.pose, vehicle.heard) = (pose, Some(self.uptime));
        if let Some(drive) = &mut vehicle.drive {
            drive.silent_from = Some(self.uptime + self.settings.pose_timeout);
        }
        let is_near = |(noted, _): &(Pose, _)| (noted.position - pose.position).norm() < NOTE_EVERY;
        if is_noted && !self.memory.poses.get(name).is_some_and(is_near) {
            self.note_pose(name);
        }
    }

    pub(super) fn note_pose(&mut self, name: &str) {
        let vehicle = &self.fleet[name];
        self.note(Fact::pose(name, vehicle.pose, vehicle.drive.is_none()));
    }

    /// Changes what a vehicle is taken to be driving, and tells it nothing.
    pub(super) fn assign(&mut self, name: &str, drive: Option<Drive>) {
        if let Some(vehicle) = self.fleet.get_mut(name) {
            vehicle.drive = drive;
            self.note_pose(name);
        }
    }

    /// Stops the vehicles whose drive, or lack of one, `is_meant`.
    pub(super) fn stop(&mut self, is_meant: impl Fn(Option<&Drive>) -> bool) {
        let meant = self.fleet.iter().filter(|(_, vehicle)| is_meant(vehicle.drive.as_ref()));
        for name in Vec::from_iter(meant.map(|(name, _)| name.clone())) {
            self.assign(&name, None);
            self.emit(Effect::Drive(name, None));
        }
    }

    /// Whether `pose` is in the region, or misses it by no more than vehicles may.
    pub(super) fn is_at(&self, pose: Pose, region: &Region) -> bool {
        region.distance_from(pose.position) <= self.settings.goal_tolerance
            && region.yaw.is_none_or(|yaw| turn(pose.yaw, yaw).abs() <= self.settings.yaw_tolerance)
    }

    /// Whether a vehicle is in the region that it is driving to, or as good as at its leg's end.
    pub(super) fn has_arrived(&self, Tracked { pose, drive, .. }: &Tracked) -> bool {
        drive.as_ref().is_some_and(|drive| {
            let region = &self.world.regions[&drive.region];
            let miss = (drive.track.end().position - pose.position).norm();
            self.is_at(*pose, region)
                && (region.distance_from(pose.position) == 0.0
                    || miss <= self.settings.goal_tolerance)
        })
    }

    /// The poses to plan from. The planner's regions are exact, so a parked vehicle that is as
    /// good as in one is put in it.
    pub(super) fn planning_poses(&self) -> BTreeMap<String, Pose> {
        let snapped = |vehicle: &Tracked| {
            let regions = self.world.regions.values().filter(|_| vehicle.drive.is_none());
            regions.filter(|region| self.is_at(vehicle.pose, region)).fold(
                vehicle.pose,
                |pose, region| if region.holds(pose) { pose } else { region.nearest(pose) },
            )
        };
        self.fleet.iter().map(|(name, vehicle)| (name.clone(), snapped(vehicle))).collect()
    }
}
