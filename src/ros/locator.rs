//! Where a vehicle is in the map's frame, from its `odom` and `pose` topics.
//!
//! Odometry has a frame of its own, which drifts. It is placed by `tf` where that links the two,
//! and else by the last message on `pose`. What can be placed by neither is refused.

use std::collections::VecDeque;

use nalgebra::{Isometry3, Vector2};
use r2r::geometry_msgs::msg::PoseWithCovarianceStamped;
use r2r::nav_msgs::msg::Odometry;
use r2r::std_msgs::msg::Header;

use super::frames::Frames;
use super::geometry;
use super::host::{Host, Inbox, LATEST, drain, topic};
use super::placement::Placement;
use crate::temporal::Time;
use crate::world::Pose;

/// How much odometry is kept, in seconds and in messages, for a localiser's pose to be matched with.
const MEMORY: f64 = 2.0;
const MAX_KEPT: usize = 1000;

pub(super) struct Fix {
    pub(super) pose: Pose,
    pub(super) stamp: Option<Time>,
    /// Forwards and to the left.
    pub(super) velocity: Option<Vector2<f64>>,
}

pub(super) struct Locator {
    vehicle: String,
    odom: Inbox<Odometry>,
    poses: Inbox<PoseWithCovarianceStamped>,
    /// Nav2's fleets have a `tf` for each robot, in which all use the same names.
    frames: Frames,
    /// The odometry's own frame and the vehicle's, and its latest poses if it is not the map's.
    odom_frame: String,
    base_frame: String,
    trail: VecDeque<(Time, Pose)>,
    /// The last localised pose, until odometry has been matched with it; and what that came to.
    anchor: Option<(Time, Pose)>,
    correction: Option<Isometry3<f64>>,
    placement: Placement,
}

impl Locator {
    pub(super) fn new(host: &mut Host, vehicle: &str) -> r2r::Result<Locator> {
        Ok(Locator {
            odom: host.listen(&topic(vehicle, "odom"), LATEST)?,
            poses: host.listen(&topic(vehicle, "pose"), LATEST)?,
            frames: Frames::new(host, &topic(vehicle, "")),
            vehicle: vehicle.to_owned(),
            odom_frame: String::new(),
            base_frame: String::new(),
            trail: VecDeque::new(),
            anchor: None,
            correction: None,
            placement: Placement::default(),
        })
    }

    /// What has been heard since the last call. `shared` is the `tf` of all vehicles.
    pub(super) fn fixes(&mut self, host: &mut Host, shared: &Frames) -> Vec<Fix> {
        self.frames.hear(host);
        let mut fixes = Vec::new();
        for message in Vec::from_iter(drain(&mut self.poses)) {
            fixes.push(("pose", self.localised(host, shared, &message)));
        }
        for message in Vec::from_iter(drain(&mut self.odom)) {
            fixes.push(("odom", self.reckoned(host, shared, &message)));
        }
        let mut report = |name, why| {
            host.warn(format!("a pose on `{}` is ignored: {why}", topic(&self.vehicle, name)))
        };
        fixes
            .into_iter()
            .filter_map(|(name, fix)| fix.map_err(|why| report(name, why)).ok()?)
            .collect()
    }

    /// Where a sensor sits on the vehicle. With no word of that, it is at the centre.
    pub(super) fn mount(&self, shared: &Frames, sensor: &Header) -> Isometry3<f64> {
        let base = if self.base_frame.is_empty() { "base_link" } else { &self.base_frame };
        self.between(shared, sensor, base).unwrap_or_default()
    }

    fn between(&self, shared: &Frames, from: &Header, to: &str) -> Option<Isometry3<f64>> {
        [&self.frames, shared]
            .into_iter()
            .find_map(|it| it.between(&from.frame_id, to, geometry::time(&from.stamp)))
    }

    /// `None` if it only corrects the odometry, which is more recent.
    fn localised(
        &mut self,
        host: &Host,
        shared: &Frames,
        message: &PoseWithCovarianceStamped,
    ) -> Result<Option<Fix>, String> {
        let (header, mut pose) = (&message.header, geometry::pose(&message.pose.pose)?);
        if let Err(why) = geometry::check_frame(header, &host.frame_id) {
            let transform = self.between(shared, header, &host.frame_id);
            pose = geometry::moved(
                &transform.ok_or(why + ", and no recent transform on `tf` links the two")?,
                pose,
            );
        }
        let stamp = geometry::time(&header.stamp);
        let time = stamp.or(host.now()).unwrap_or_default();
        self.anchor = Some((time, pose));
        let is_overtaken =
            self.trail.back().is_some_and(|it| (0.0..MEMORY).contains(&(it.0 - time).to_f64()));
        Ok((!is_overtaken).then_some(Fix { pose, stamp, velocity: None }))
    }

    /// `None` while the localiser that places it has jumped, and that is in doubt.
    fn reckoned(
        &mut self,
        host: &Host,
        shared: &Frames,
        message: &Odometry,
    ) -> Result<Option<Fix>, String> {
        let (header, mut pose) = (&message.header, geometry::pose(&message.pose.pose)?);
        let stamp = geometry::time(&header.stamp);
        self.base_frame.clone_from(&message.child_frame_id);
        if let Err(why) = geometry::check_frame(header, &host.frame_id) {
            let time = stamp.or(host.now()).unwrap_or_default();
            self.remember(&header.frame_id, time, pose);
            let transform = self.between(shared, header, &host.frame_id).or(self.correction);
            let lack = || {
                format!(
                    "{why}; that takes a recent transform on `tf`, or a pose on `{}`",
                    topic(&self.vehicle, "pose")
                )
            };
            let transform = transform.ok_or_else(lack)?;
            let Some(placed) = self.placement.place(transform, pose, time) else { return Ok(None) };
            pose = placed;
        }
        let velocity = geometry::velocity(&message.twist.twist).ok().map(|it| it.linear);
        Ok(Some(Fix { pose, stamp, velocity }))
    }

    fn remember(&mut self, frame: &str, time: Time, pose: Pose) {
        // Another frame, or a clock that has gone back, is odometry that has started afresh.
        if self.odom_frame != frame
            || self.trail.back().is_some_and(|it| it.0 > time + Time::new(MEMORY))
        {
            (self.odom_frame, self.trail, self.correction) =
                (frame.to_owned(), VecDeque::new(), None);
            self.placement = Placement::default();
        }
        self.trail.push_back((time, pose));
        while self.trail.len() > MAX_KEPT || self.trail[0].0 + Time::new(MEMORY) < time {
            self.trail.pop_front();
        }
        if let Some((then, localised)) = self.anchor.take() {
            let apart = |it: &&(Time, Pose)| (it.0 - then).ticks().abs();
            let matched = self
                .trail
                .iter()
                .min_by_key(apart)
                .filter(|it| apart(it) <= Time::new(MEMORY).ticks());
            let correction =
                matched.map(|it| geometry::placing(localised) * geometry::placing(it.1).inverse());
            self.correction = correction.or(self.correction);
        }
    }
}
