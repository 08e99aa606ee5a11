//! Chooses the controls that take a vehicle towards a target, and integrates them while they keep
//! it clear of the walls. This is the step by which a tree is extended.

use nalgebra::Vector2;

use super::{Query, contact};
use crate::motion::dynamics::{BRAKING_STEPS, State};
use crate::motion::space::{bearing, direction};
use crate::world::{Point, Pose};

/// The most straight runs in one extension. Each run along the mouth of a narrow passage ends much
/// nearer to its throat than the last, so a few are enough.
const RUNS: u32 = 6;

impl Query<'_> {
    /// Brakes from the state `from` and steers for `target`, until the vehicle is at rest or the
    /// state `is_enough`. Returns the states on the way, or `None` if a wall is in the way.
    pub(super) fn brake(
        &self,
        from: State,
        target: Point,
        is_enough: impl Fn(State) -> bool,
    ) -> Option<Vec<State>> {
        let step = from.stopping_distance(self.vehicle) / BRAKING_STEPS;
        let (mut states, mut state) = (Vec::new(), from);
        // A vehicle that is inside its margin may get no nearer to a wall than it is.
        let mut room = self.space.room_at(from.position());
        while state.speed > 0.0 && !is_enough(state) {
            let next = state.brake_towards(self.vehicle, target, step);
            if !(next.speed < state.speed
                && self.space.keeps(state.position(), next.position(), room))
            {
                return None;
            } else if room < self.space.clearance && self.has_clearance(next) {
                room = self.space.clearance;
            }
            states.push(next);
            state = next;
        }
        Some(states)
    }

    /// Whether the vehicle has its whole margin in this state.
    pub(super) fn has_clearance(&self, state: State) -> bool {
        self.space.connects(state.position(), state.position())
    }

    /// The states through which a vehicle that can turn on the spot drives from `from` towards
    /// `target`, where it would like to have this `speed`.
    ///
    /// It steers until it faces the target, and then drives straight. Where a wall is in the way it
    /// stops, and goes on along the wall for as long as that brings it nearer to the target.
    pub(super) fn extend(&self, from: State, target: Point, speed: f64) -> Vec<State> {
        let (mut states, mut state, mut aim) = (Vec::new(), from, target);
        for _ in 0..RUNS {
            if state.speed > 0.0 {
                let Some(turn) = self.turn_towards(state, aim) else { break };
                state = turn.last().copied().unwrap_or(state);
                states.extend(turn);
            }
            if state.position() == aim {
                break;
            }
            let (run, wall) = self.run(state, aim, if aim == target { speed } else { 0.0 });
            let Some(&end) = run.last() else { break };
            let is_wedged = end.position() == state.position() && aim != target;
            states.extend(run);
            state = end;
            aim = match wall {
                None if aim == target && speed > 0.0 => break,
                None => target,
                Some(_) if is_wedged => break,
                Some(along) => end.position() + along * along.dot(&(target - end.position())),
            };
        }
        states
    }

    /// The states through which a moving vehicle comes to face `target`, or else to rest. It has its
    /// whole margin in the last of them.
    fn turn_towards(&self, from: State, target: Point) -> Option<Vec<State>> {
        let mut states =
            self.brake(from, target, |it| it.faces(target) && self.has_clearance(it))?;
        if let Some(&last) = states.last().filter(|last| last.speed == 0.0) {
            states.extend(drive_to(last, self.space.way_out(last.position())?));
        }
        Some(states)
    }

    /// One straight run towards `aim`, and the direction of the wall that ends it early, if one
    /// does. There are no states if the vehicle is too fast to stop before that wall.
    fn run(&self, from: State, aim: Point, speed: f64) -> (Vec<State>, Option<Vector2<f64>>) {
        let (position, is_moving) = (from.position(), from.speed > 0.0);
        let yaw = if is_moving { from.pose.yaw } else { bearing(position, aim) };
        let (turned, heading) = (State { pose: Pose { position, yaw }, ..from }, direction(yaw));
        let length = (aim - position).norm();
        let contact = contact::first(self.space, position, heading, length);
        let (length, speed) = contact.as_ref().map_or((length, speed), |it| (it.distance, 0.0));
        let end = State {
            pose: match contact {
                None if !is_moving => Pose { position: aim, yaw },
                _ => turned.pose_after(length, 0.0),
            },
            speed: turned.speed_after(self.vehicle, length, speed),
        };
        let Some(contact) = contact else { return (vec![turned, end], None) };
        let outwards = end.position() - contact.wall.nearest(end.position());
        match Vector2::new(-outwards.y, outwards.x).try_normalize(0.0) {
            Some(along) if end.speed == 0.0 => (vec![turned, end], Some(along)),
            _ => (Vec::new(), None),
        }
    }
}

/// The states in which a vehicle at rest has turned to face `target`, and has stopped there. There
/// are none if it is there already.
pub(super) fn drive_to(from: State, target: Point) -> Vec<State> {
    let yaw = bearing(from.position(), target);
    let states = [from.position(), target].map(|position| State::at_rest(Pose { position, yaw }));
    if from.position() == target { Vec::new() } else { states.into() }
}
