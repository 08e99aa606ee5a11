//! The quickest way along a curve within a vehicle's speed, turn rate and acceleration.

use std::f64::consts::SQRT_2;

use super::leg::{Course, Leg};
use crate::temporal::Time;
use crate::world::{Model, Point, Pose, Vehicle, polyline_length, turn};

/// The distance between waypoints on a straight, in metres, and the most that one straight has.
const SPACING: f64 = 0.25;
const MAX_PIECES: f64 = 200.0;

/// What a turn on the spot and any other piece take at least, in seconds, so that time moves on.
const LEAST_TURN: f64 = 1e-3;
const LEAST_STEP: f64 = 2e-6;

/// A point of the curve: the way the vehicle moves there, and the way it faces.
#[derive(Clone, Copy)]
struct Sample {
    position: Point,
    course: f64,
    yaw: f64,
}

/// What lies between two samples.
struct Piece {
    length: f64,
    /// The time it takes at the speed limit.
    least_time: f64,
    speed_limit: f64,
    acceleration: f64,
}

/// Times `course` for a vehicle that starts as `from`. `None` if it starts too fast to keep to it.
pub(super) fn schedule(vehicle: &Vehicle, from: Pose, course: Course) -> Option<Leg> {
    let Course { speed, end_yaw, ref curve } = course;
    let samples = orient(vehicle, (from, speed), end_yaw, subdivide(vehicle, curve));
    let pieces: Vec<_> =
        samples.windows(2).map(|pair| Piece::new(vehicle, pair[0], pair[1])).collect();
    let speeds = speeds(&pieces, speed);
    if speeds[0] < speed * (1.0 - 1e-9) {
        return None;
    }

    let mut waypoints = vec![(Time::ZERO, from)];
    let mut seconds = 0.0;
    for (index, piece) in pieces.iter().enumerate() {
        let taken = piece.duration(speeds[index], speeds[index + 1]);
        if taken > 0.0 {
            seconds += taken.max(LEAST_STEP);
            let Sample { position, yaw, .. } = samples[index + 1];
            let time = Time::new(seconds);
            let yaw = if yaw.abs() <= std::f64::consts::PI { yaw } else { turn(0.0, yaw) };
            waypoints.push((time, Pose { position, yaw }));
        }
    }
    Some(Leg::new(vehicle, waypoints, Some(course)))
}

/// Adds poses along the straights, and where a run-up from rest ends.
fn subdivide(vehicle: &Vehicle, curve: &[Pose]) -> Vec<Pose> {
    let run_up = vehicle.max_speed.powi(2) / (2.0 * vehicle.max_acceleration);
    let mut poses = Vec::from_iter(curve.first().copied());
    for pair in curve.windows(2) {
        let length = (pair[1].position - pair[0].position).norm();
        if length > 0.01 && turn(pair[0].yaw, pair[1].yaw).abs() < 1e-6 {
            let pieces = (length / SPACING).ceil().clamp(2.0, MAX_PIECES);
            let mut fractions: Vec<_> =
                (1..pieces as u32).map(|piece| f64::from(piece) / pieces).collect();
            if run_up > 1e-3 && run_up < 0.9 * length / pieces {
                fractions.insert(0, run_up / length);
                fractions.push(1.0 - run_up / length);
            }
            let along = |fraction| Pose {
                position: pair[0].position.lerp(&pair[1].position, fraction),
                ..pair[0]
            };
            poses.extend(fractions.into_iter().map(along));
        }
        poses.push(pair[1]);
    }
    poses
}

/// A holonomic vehicle turns evenly as it goes, if at all; any other faces along its course.
fn orient(
    vehicle: &Vehicle,
    (from, speed): (Pose, f64),
    end_yaw: Option<f64>,
    curve: Vec<Pose>,
) -> Vec<Sample> {
    let total = polyline_length(curve.iter().map(|it| it.position));
    let turn_per_metre = end_yaw.map_or(0.0, |end| turn(from.yaw, end) / total.max(1e-9));
    // What it cannot turn at the speed that it has, it turns at the end.
    let most = vehicle.max_turn_rate / speed;
    let turn_per_metre = turn_per_metre.clamp(-most, most);
    let mut last = Sample {
        position: from.position,
        course: curve.first().map_or(from.yaw, |first| first.yaw),
        yaw: from.yaw,
    };
    let mut samples = vec![last];
    for Pose { position, yaw: course } in curve {
        let yaw = match vehicle.model {
            Model::Holonomic => last.yaw + turn_per_metre * (position - last.position).norm(),
            Model::Differential | Model::Car => course,
        };
        last = Sample { position, course, yaw };
        samples.push(last);
    }
    samples.extend(end_yaw.map(|yaw| Sample { yaw, ..last }));
    samples
}

impl Piece {
    fn new(vehicle: &Vehicle, from: Sample, to: Sample) -> Piece {
        let length = (to.position - from.position).norm();
        let angle =
            |from, to| Some(turn(from, to).abs()).filter(|&angle| angle > 1e-7).unwrap_or(0.0);
        let (bend, rotation) = (angle(from.course, to.course), angle(from.yaw, to.yaw));
        let turning_time = rotation / vehicle.max_turn_rate;
        // In a bend, half the square of the acceleration goes to the turn and half to the speed.
        let acceleration = vehicle.max_acceleration / if bend > 0.0 { SQRT_2 } else { 1.0 };
        if length == 0.0 {
            let least_time = if rotation > 0.0 { turning_time.max(LEAST_TURN) } else { 0.0 };
            let speed_limit = if rotation + bend > 0.0 { 0.0 } else { vehicle.max_speed };
            return Piece { length, least_time, speed_limit, acceleration };
        }
        let speed_limit =
            vehicle.max_speed.min(length / turning_time).min((acceleration * length / bend).sqrt());
        Piece { length, least_time: length / speed_limit, speed_limit, acceleration }
    }

    /// The most speed at one end, given `speed` at the other.
    fn reachable(&self, speed: f64) -> f64 {
        let gain = if self.length == 0.0 { 0.0 } else { 2.0 * self.acceleration * self.length };
        (speed * speed + gain).sqrt().min(self.speed_limit)
    }

    fn duration(&self, entry: f64, exit: f64) -> f64 {
        if self.length == 0.0 || self.acceleration.is_infinite() {
            self.least_time
        } else if entry + exit > 0.0 {
            2.0 * self.length / (entry + exit)
        } else {
            2.0 * self.least_time.max((self.length / self.acceleration).sqrt())
        }
    }
}

/// The highest speed at each sample from which the vehicle can still keep every limit, and stop.
fn speeds(pieces: &[Piece], first: f64) -> Vec<f64> {
    let mut speeds = vec![0.0; pieces.len() + 1];
    speeds[0] = first;
    for (index, pair) in pieces.windows(2).enumerate() {
        speeds[index + 1] = pair[0].reachable(speeds[index]).min(pair[1].speed_limit);
    }
    for (index, piece) in pieces.iter().enumerate().rev() {
        speeds[index] = speeds[index].min(piece.reachable(speeds[index + 1]));
    }
    speeds
}
