//! Follows a leg, and goes round what the laser shows on it (Kala III-E).
//!
//! The goal is the farthest point of the leg that can be driven to in a straight line. Where the
//! scan shows something in the way, the vehicle takes the direction, in a cone about the goal,
//! that is free for longest; of several gaps the one nearest the goal, where Kala takes the widest.
//! It is never faster than lets it stop short of what the scan shows.

use std::f64::consts::TAU;

use nalgebra::{Rotation2, Vector2};

use super::Velocity;
use super::space::{bearing, direction};
use super::track::{Place, Track};
use crate::temporal::Time;
use crate::world::{Model, Point, Pose, Vehicle, World, turn};

/// In metres: the goal is at most this far along the leg, or a way round is sought this far on.
const LOOKAHEAD: f64 = 1.2;
const REACH: f64 = 4.0;
const STEP: f64 = 0.1;
/// How much more room than its margin a vehicle gives what is not on the map, where it can.
const BERTH: f64 = 0.1;
/// In metres and radians: how near to its end a leg is driven. It goes on again at thrice that.
const SETTLED: f64 = 0.02;
/// The cone is this many directions to each side, this far apart. The vehicle aims at the middle
/// of a gap, or so many directions into it.
const CONE: i32 = 40;
const SPACING: f64 = 0.05;
const INTO_GAP: i32 = 4;
/// The share of an error that is mended each second.
const GAIN: f64 = 3.0;
/// How long a velocity may take to have its effect, in seconds.
const REACTION: f64 = 0.15;
/// A differential vehicle that faces farther from its course than this turns on the spot.
const SPIN: f64 = 0.5;
const BEHIND: f64 = 2.6;
/// For a vehicle that has no limit of its own, in radians a second and in seconds to full speed.
const TURN_RATE: f64 = 3.0;
const RUN_UP: f64 = 0.3;

pub(crate) struct Navigator {
    vehicle: Vehicle,
    track: Track,
    /// The side on which it is passing something: 1 for the left, -1 for the right.
    side: i32,
    is_at_end: bool,
}

/// What the laser has hit, as seen from where the vehicle is.
struct View<'a> {
    from: Point,
    hits: &'a [Point],
    nearest: f64,
    /// The room that the vehicle never gives up.
    least: f64,
}

impl View<'_> {
    /// How far the vehicle can go that way and keep `width` from every hit, or what it has now.
    fn free(&self, angle: f64, width: f64) -> f64 {
        let (way, width) = (direction(angle), width.min(0.995 * self.nearest).max(self.least));
        let stop = |hit: &Point| {
            let (along, aside) = (way.dot(&(hit - self.from)), way.perp(&(hit - self.from)));
            (along > 0.0 && aside.abs() < width)
                .then(|| along - (width * width - aside * aside).sqrt())
        };
        self.hits.iter().filter_map(stop).fold(f64::INFINITY, f64::min).max(0.0)
    }

    fn distance(&self, point: Point) -> f64 {
        (point - self.from).norm()
    }
}

impl Navigator {
    pub(crate) fn new(vehicle: &Vehicle, track: Track) -> Navigator {
        let or = |limit: f64, default: f64| if limit.is_finite() { limit } else { default };
        let vehicle = Vehicle {
            max_turn_rate: or(vehicle.max_turn_rate, TURN_RATE),
            max_acceleration: or(vehicle.max_acceleration, vehicle.max_speed / RUN_UP),
            ..vehicle.clone()
        };
        Navigator { vehicle, track, side: 0, is_at_end: false }
    }

    /// For a laser that does not see all round: a holonomic vehicle then faces the way it goes.
    pub(crate) fn face_forwards(&mut self) {
        if self.vehicle.model == Model::Holonomic {
            self.vehicle.model = Model::Differential;
        }
    }

    /// Whether the last velocity was the last of the leg.
    pub(crate) fn is_done(&self, last: Velocity) -> bool {
        self.is_at_end && last == Velocity::default()
    }

    /// What to do for the next `seconds`, given how it is `moving`. Zero at the leg's end, and
    /// where there is no way on. `hits` are in the map's frame.
    pub(crate) fn steer(
        &mut self,
        world: &World,
        pose: Pose,
        hits: &[Point],
        (moving, seconds): (Velocity, f64),
    ) -> Velocity {
        let place = self.track.place(pose);
        let left = self.track.rest(pose).length();
        self.is_at_end = left < SETTLED * if self.is_at_end { 3.0 } else { 1.0 }
            || (self.vehicle.model == Model::Car && place.time >= self.track.duration());
        if self.is_at_end {
            let error = turn(pose.yaw, self.track.end().yaw);
            let may_turn = error.abs() > SETTLED && self.vehicle.model != Model::Car;
            return Velocity {
                turn: if may_turn { self.turn_by(error) } else { 0.0 },
                ..Velocity::default()
            };
        }

        let nearest =
            hits.iter().map(|hit| (hit - pose.position).norm()).fold(f64::INFINITY, f64::min);
        let view = View {
            from: pose.position,
            hits,
            nearest,
            least: self.vehicle.radius + self.vehicle.margin / 4.0,
        };
        let (course, is_detour) = self.course(world, &view, place);
        let mut error = turn(pose.yaw, course);
        // Either way round will do for a course that lies behind, so it keeps to the way it began.
        if error.abs() > BEHIND && error * moving.turn < 0.0 {
            error -= TAU.copysign(error);
        }
        let heading = if self.vehicle.model == Model::Holonomic { course } else { pose.yaw };
        let Vehicle { max_speed, max_acceleration, max_turn_rate, turning_radius, .. } =
            self.vehicle;
        let room = left.min(view.free(heading, self.width()));
        let speed = max_speed
            .min(0.9 * (2.0 * max_acceleration * room).sqrt())
            .min(GAIN * room)
            .min(moving.linear.norm() + max_acceleration * seconds);
        let velocity = match self.vehicle.model {
            Model::Holonomic => Velocity {
                linear: Rotation2::new(error) * Vector2::new(speed, 0.0),
                turn: self.turn_by(turn(pose.yaw, place.pose.yaw)),
            },
            Model::Differential => Velocity {
                linear: Vector2::new(
                    speed.min(max_speed * (1.0 - (error / SPIN).powi(2)).max(0.0)),
                    0.0,
                ),
                turn: self.turn_by(error),
            },
            Model::Car => {
                let bend =
                    if is_detour { GAIN * error / turning_radius } else { self.bend(pose, place) };
                let bend = bend.clamp(-1.0 / turning_radius, 1.0 / turning_radius);
                let speed = speed.min(max_turn_rate / bend.abs());
                Velocity { linear: Vector2::new(speed, 0.0), turn: speed * bend }
            }
        };
        match self.is_rash(&view, pose, moving, velocity) {
            true => Velocity::default(),
            false => velocity,
        }
    }

    /// Whether `wanted` would soon have the vehicle heading for something that it is too fast to
    /// stop short of. It then does better to brake in a straight line.
    fn is_rash(&self, view: &View, pose: Pose, moving: Velocity, wanted: Velocity) -> bool {
        let soon = moving.towards(wanted, &self.vehicle, REACTION);
        let (speed, width) = (moving.linear.norm(), self.width());
        let needed = speed * speed / (2.0 * self.vehicle.max_acceleration);
        let way = |velocity: Velocity| pose.yaw + velocity.linear.y.atan2(velocity.linear.x);
        match self.vehicle.model {
            Model::Holonomic => view.free(way(soon), width) < needed + speed * REACTION,
            Model::Differential | Model::Car => {
                view.free(pose.yaw + soon.turn * 2.0 * REACTION, width)
                    < needed.min(view.free(pose.yaw, width))
            }
        }
    }

    /// The room that it keeps while it drives: its body, and half of its margin.
    fn width(&self) -> f64 {
        self.vehicle.radius + self.vehicle.margin / 2.0
    }

    fn turn_by(&self, error: f64) -> f64 {
        (GAIN * error).clamp(-self.vehicle.max_turn_rate, self.vehicle.max_turn_rate)
    }

    /// The way to go, and whether that is to get round something.
    fn course(&mut self, world: &World, view: &View, place: Place) -> (f64, bool) {
        let ahead = self.points_ahead(place);
        let is_taken =
            |point: &Point| view.hits.iter().any(|hit| (hit - point).norm() < self.width());
        let near = &ahead[..ahead.len().min((LOOKAHEAD / STEP) as usize)];
        let Some(taken) = near.iter().position(is_taken) else {
            let room = world.clearance.at(view.from, self.vehicle.clearance()) - 1e-3;
            let is_open = |point: &&Point| {
                view.free(bearing(view.from, **point), self.width()) >= view.distance(**point)
            };
            let is_clear =
                |point: &&Point| room <= 0.0 || world.clearance.keeps(view.from, **point, room);
            let mut open = near.iter().rev().filter(is_open);
            let goal = open
                .clone()
                .find(is_clear)
                .or_else(|| open.nth_back(1).or(near.last().filter(is_open)));
            return match goal {
                Some(&goal) => {
                    self.side = 0;
                    (bearing(view.from, goal), false)
                }
                None => (self.way_round(view, near[near.len() - 1]), true),
            };
        };
        match ahead[taken..].iter().find(|point| !is_taken(point)) {
            Some(&beyond) => (self.way_round(view, beyond), true),
            // The leg ends in what is in the way, so the vehicle goes up to it and waits.
            None => (bearing(view.from, ahead[taken]), true),
        }
    }

    /// Points of the leg from `place` on, a step apart, and never none.
    fn points_ahead(&self, place: Place) -> Vec<Point> {
        let (mut points, mut at, mut owed) = (Vec::new(), place.pose.position, STEP);
        for &(_, Pose { position: next, .. }) in &self.track.0[place.next..] {
            while (next - at).norm() >= owed {
                if points.len() as f64 >= REACH / STEP {
                    return points;
                }
                at += (next - at).normalize() * std::mem::replace(&mut owed, STEP);
                points.push(at);
            }
            (owed, at) = (owed - (next - at).norm(), next);
        }
        points.push(at);
        points
    }

    fn way_round(&mut self, view: &View, goal: Point) -> f64 {
        let (straight, enough) =
            (bearing(view.from, goal), view.distance(goal).min(2.0 * LOOKAHEAD));
        let angle = |index: i32| straight + SPACING * f64::from(index);
        let cone = |width| {
            Vec::from_iter((-CONE..=CONE).map(|i| (i, view.free(angle(i), width).min(enough))))
        };
        let wide = cone(self.vehicle.clearance() + BERTH);
        let ranges =
            if wide.iter().any(|&(_, free)| free >= enough) { wide } else { cone(self.width()) };
        let longest = ranges.iter().map(|&(_, free)| free).fold(0.0, f64::max);
        let gaps = ranges.chunk_by(|a, b| (a.1 >= longest) == (b.1 >= longest));
        let aims = gaps.filter(|gap| gap[0].1 >= longest).map(|gap| {
            let (first, last) = (gap[0].0, gap[gap.len() - 1].0);
            let inset = INTO_GAP.min((last - first) / 2);
            0.clamp(first + inset, last - inset)
        });
        // Having set out on one side, it keeps to that side.
        let aim = aims.min_by_key(|&aim| (aim * self.side < 0, aim.abs())).unwrap_or(0);
        self.side = aim.signum();
        angle(aim)
    }

    /// The curvature that keeps a car on its leg: the leg's own, and what mends the errors.
    fn bend(&self, pose: Pose, place: Place) -> f64 {
        let soon = self.track.pose_at(place.time + Time::new(0.5 / GAIN));
        let own =
            turn(place.pose.yaw, soon.yaw) / (soon.position - place.pose.position).norm().max(1e-6);
        let aside = direction(place.pose.yaw).perp(&(pose.position - place.pose.position));
        let scale = self.vehicle.turning_radius.max(self.vehicle.max_speed) / 2.0;
        own + 2.0 * turn(pose.yaw, place.pose.yaw) / scale - aside / (scale * scale)
    }
}
