//! How a vehicle moves, and how quickly that can change.

use nalgebra::Vector2;

use crate::world::{Model, Vehicle};

/// In the vehicle's own frame: x is forwards, and a positive turn is to the left.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Velocity {
    pub(crate) linear: Vector2<f64>,
    pub(crate) turn: f64,
}

impl Velocity {
    /// As near to `wanted` as the vehicle's model and limits let it get in `seconds`.
    pub(crate) fn towards(self, mut wanted: Velocity, vehicle: &Vehicle, seconds: f64) -> Velocity {
        if vehicle.model != Model::Holonomic {
            wanted.linear.y = 0.0;
        }
        let change = wanted.linear.cap_magnitude(vehicle.max_speed) - self.linear;
        let linear =
            self.linear + change.cap_magnitude(vehicle.max_acceleration * seconds.max(1e-9));
        let most = match vehicle.model {
            Model::Car => vehicle.max_turn_rate.min(linear.norm() / vehicle.turning_radius),
            Model::Holonomic | Model::Differential => vehicle.max_turn_rate,
        };
        Velocity { linear, turn: wanted.turn.clamp(-most, most) }
    }
}
