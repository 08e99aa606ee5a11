//! Keeps odometry from confirming a stray estimate of the localiser that places it.
//!
//! Odometry comes many times for each of a localiser's estimates. After one stray estimate, all of
//! it would agree on the wrong place, and so seem to show that the jump persists.

use nalgebra::Isometry3;

use super::geometry;
use crate::executive::{CONFIRMED_AFTER, UNCONTESTED_AFTER};
use crate::temporal::Time;
use crate::world::{Pose, turn};

/// A new transform that moves the vehicle farther than this, in metres or radians, is a jump.
const JUMP: f64 = 0.5;

/// The transform from the odometry's frame to the map's.
#[derive(Default)]
pub(super) struct Placement {
    believed: Option<Isometry3<f64>>,
    /// A transform that is a jump from that, and when it first came.
    doubted: Option<(Isometry3<f64>, Time)>,
}

impl Placement {
    /// The odometry's `pose` in the map's frame, or `None` while `transform` is in doubt.
    pub(super) fn place(
        &mut self,
        transform: Isometry3<f64>,
        pose: Pose,
        now: Time,
    ) -> Option<Pose> {
        let placed = geometry::moved(&transform, pose);
        let agrees = |other: &Isometry3<f64>| {
            let other = geometry::moved(other, pose);
            (other.position - placed.position).norm().max(turn(other.yaw, placed.yaw).abs()) <= JUMP
        };
        if !self.believed.as_ref().is_none_or(agrees) {
            let known = self.doubted.filter(|(first, since)| agrees(first) && *since <= now);
            let (first, since) = *self.doubted.insert(known.unwrap_or((transform, now)));
            let is_new_estimate = transform != first;
            if now - since
                < Time::new(if is_new_estimate { CONFIRMED_AFTER } else { UNCONTESTED_AFTER })
            {
                return None;
            }
        }
        *self = Placement { believed: Some(transform), doubted: None };
        Some(placed)
    }
}
