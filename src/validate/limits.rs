//! That a vehicle can drive through the points of a trajectory.

use nalgebra::Vector2;

use crate::plan::{Trajectory, Waypoint};
use crate::temporal::Time;
use crate::world::{Model, Vehicle, turn};

/// What rounding may do to a length or an angle, and to the time between two waypoints.
pub(super) const ROUNDING: f64 = 1e-6;
const TIME_ROUNDING: f64 = 2e-6;

pub(super) fn displacement(from: Waypoint, to: Waypoint) -> Vector2<f64> {
    to.pose().position - from.pose().position
}

pub(super) fn follows_controls(Trajectory { points, controls, .. }: &Trajectory) -> bool {
    let leads_on = |(pair, &[forwards, left, rate]): (&[Waypoint], &[f64; 3])| {
        let (from, seconds) = (pair[0].pose(), (pair[1].time() - pair[0].time()).to_f64());
        let (sin, cos) = (from.yaw + rate * seconds / 2.0).sin_cos();
        let step = Vector2::new(forwards * cos - left * sin, forwards * sin + left * cos) * seconds;
        (step - displacement(pair[0], pair[1])).norm() <= ROUNDING * (1.0 + step.norm())
            && turn(from.yaw + rate * seconds, pair[1].pose().yaw).abs() <= ROUNDING
    };
    controls.len() == points.len()
        && controls.last() == Some(&[0.0; 3])
        && points.windows(2).zip(controls).all(leads_on)
}

/// Speed, turn rate, acceleration from `velocity` to rest, and the way that the model can move.
pub(super) fn keeps_limits(
    vehicle: &Vehicle,
    mut velocity: Vector2<f64>,
    points: &[Waypoint],
) -> Result<(), String> {
    // How wrong the mean velocity since the last waypoint may be, and the time since.
    let (mut doubt, mut interval) = (0.0, 0.0);
    let rest = points.last().map(|&last| Waypoint::new(last.time() + Time::TICK, last.pose()));
    for (&from, &to) in points.iter().zip(points[1..].iter().chain(&rest)) {
        let require = |holds: bool, what| {
            if holds { Ok(()) } else { Err(format!("{what} at {} s", from.time())) }
        };
        require(to.time() > from.time() && to.time().is_finite(), "does not go forward in time")?;
        let (step, rotation) = (displacement(from, to), turn(from.pose().yaw, to.pose().yaw));
        let seconds = (to.time() - from.time()).to_f64();
        require(step.norm() <= vehicle.max_speed * (seconds + TIME_ROUNDING), "is too fast")?;
        require(
            rotation.abs() <= vehicle.max_turn_rate * (seconds + TIME_ROUNDING) + ROUNDING,
            "turns too fast",
        )?;

        let new_doubt =
            if step.norm() > 0.0 { vehicle.max_speed * TIME_ROUNDING / seconds } else { 0.0 };
        let allowed =
            1.01 * vehicle.max_acceleration * (interval + seconds) / 2.0 + doubt + new_doubt;
        require((step / seconds - velocity).norm() <= allowed, "accelerates too hard")?;
        (velocity, doubt, interval) = (step / seconds, new_doubt, seconds);

        if vehicle.model != Model::Holonomic {
            let heading = from.pose().yaw + rotation / 2.0;
            let drift = (step - Vector2::new(heading.cos(), heading.sin()) * step.norm()).norm();
            require(drift <= 1e-3 * step.norm() + ROUNDING, "does not move the way it faces")?;
            let chord = 2.0 * vehicle.turning_radius * (rotation.abs() / 2.0).sin();
            require(
                step.norm() >= chord - 2.0 * ROUNDING * (1.0 + vehicle.turning_radius),
                "turns too tightly",
            )?;
        }
    }
    Ok(())
}
