//! Keeps one stray pose from counting as an arrival, or as leaving a region.
//!
//! A localiser now and then reports a pose that is far off, and is right again with the next. It
//! may also correct itself for good. So a pose that the vehicle cannot have reached since the last
//! one is doubted, and is believed only once it persists.

use crate::temporal::Time;
use crate::world::{Pose, Vehicle, turn};

/// How many times its limits a vehicle may seem to move at.
const SPEED_MARGIN: f64 = 2.0;
/// What noise may add to a move, in metres and in radians.
const POSITION_NOISE: f64 = 0.3;
const YAW_NOISE: f64 = 0.5;
/// For how many seconds a vehicle that has no leg may have been moving all the same.
const COASTING: f64 = 1.0;
/// In seconds: how long other poses must agree with a doubted one for it to be believed, and how
/// long it must stand where no other comes at all.
pub(crate) const CONFIRMED_AFTER: f64 = 1.0;
pub(crate) const UNCONTESTED_AFTER: f64 = 3.0;

/// The poses of one vehicle.
#[derive(Default)]
pub(crate) struct PoseFilter {
    /// The last pose that was believed, and when it came.
    believed: Option<(Pose, Time)>,
    doubt: Option<Doubt>,
}

/// A run of poses that agree with each other, and not with the one that is believed.
struct Doubt {
    since: Time,
    latest: (Pose, Time),
}

/// What is made of a pose.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Verdict {
    Believed,
    /// It is believed, which shows that the doubted ones before it were strays.
    BelievedAfterStray,
    Doubted,
}

impl PoseFilter {
    /// Judges a pose that comes `now`. `driving_since` is when the vehicle set out, if it has a leg.
    pub(crate) fn judge(
        &mut self,
        vehicle: &Vehicle,
        pose: Pose,
        now: Time,
        driving_since: Option<Time>,
    ) -> Verdict {
        let moving_since = driving_since.unwrap_or(now) - Time::new(COASTING);
        let is_reachable = |(from, at): (Pose, Time)| {
            let seconds = SPEED_MARGIN * (now - at.max(moving_since)).to_f64().max(1e-3);
            (pose.position - from.position).norm() <= vehicle.max_speed * seconds + POSITION_NOISE
                && turn(from.yaw, pose.yaw).abs() <= vehicle.max_turn_rate * seconds + YAW_NOISE
        };
        let agreeing = self.doubt.as_ref().filter(|doubt| is_reachable(doubt.latest));
        let (agrees, since) = (agreeing.is_some(), agreeing.map_or(now, |doubt| doubt.since));
        // A clock that has gone back says nothing of how long the vehicle has had.
        let is_plausible = self.believed.is_none_or(|last| last.1 > now || is_reachable(last));
        if !is_plausible && now - since < Time::new(CONFIRMED_AFTER) {
            self.doubt = Some(Doubt { since, latest: (pose, now) });
            return Verdict::Doubted;
        }
        let had_stray = self.doubt.is_some() && !agrees;
        self.believe(pose, now);
        if had_stray { Verdict::BelievedAfterStray } else { Verdict::Believed }
    }

    /// Takes the vehicle to be at `pose`, whatever came before.
    pub(crate) fn believe(&mut self, pose: Pose, now: Time) {
        *self = PoseFilter { believed: Some((pose, now)), doubt: None };
    }

    /// When the last pose that was believed came.
    pub(crate) fn last_heard(&self) -> Option<Time> {
        self.believed.map(|(_, at)| at)
    }

    /// When the doubted pose will be believed, if nothing contests it.
    pub(crate) fn next_due(&self) -> Option<Time> {
        self.doubt.as_ref().map(|doubt| doubt.since + Time::new(UNCONTESTED_AFTER))
    }

    /// The doubted pose, once it has stood for long enough. It is then believed.
    pub(crate) fn take_uncontested(&mut self, now: Time) -> Option<Pose> {
        self.next_due().filter(|&due| due <= now)?;
        let (pose, _) = self.doubt.as_ref()?.latest;
        self.believe(pose, now);
        Some(pose)
    }
}
