//! That trajectories can be driven, and have each vehicle where its steps need it.

use std::collections::BTreeMap;

use nalgebra::Vector2;

use super::collision::Obstacles;
use super::{Check, Verdict};
use crate::plan::{Explanation, Trajectory, Waypoint};
use crate::temporal::{Bounds, Cost, Time};
use crate::world::{Model, Pose, Vehicle, turn};

/// What rounding may do to a length or an angle, and to the time between two waypoints.
const ROUNDING: f64 = 1e-6;
const TIME_ROUNDING: f64 = 2e-6;

impl Check<'_> {
    pub(super) fn travel(&self) -> Verdict {
        let obstacles = Obstacles::new(&self.problem.world.terrain);
        let mut routes = BTreeMap::<&str, Vec<&Trajectory>>::new();
        for leg in &self.plan.trajectories {
            let route = routes.entry(&leg.vehicle).or_default();
            self.leg(leg, route.last().copied(), &obstacles)?;
            route.push(leg);
        }
        for &id in &self.selected {
            let Some(stay) =
                self.problem.network[id].stay().filter(|_| self.problem.matters_from(id).is_some())
            else {
                continue;
            };
            let region = self.problem.world.regions[&stay.region];
            let route = routes.get(stay.vehicle.as_str()).map_or(&[][..], Vec::as_slice);
            let arrived = route.partition_point(|leg| {
                self.schedule.place(leg.events[1]) < self.schedule.place(id.start())
            });
            // A leg within the region may be driven before the step, during it or after.
            let leaves =
                |leg: &&Trajectory| !leg.points.iter().all(|point| region.holds(point.pose()));
            let (before, after) = route
                .split_at(route[..arrived].iter().rposition(leaves).map_or(0, |last| last + 1));
            let is_there = region.holds(self.pose_after(&stay.vehicle, before.last().copied()))
                && before
                    .last()
                    .is_none_or(|leg| self.schedule.is_before(leg.events[1], id.start()));
            let leaving = after.iter().copied().find(|leg| leaves(leg));
            let remains =
                leaving.is_none_or(|leg| self.schedule.is_before(id.end(), leg.events[0]));
            self.require(is_there && remains, &[id], || {
                format!("{} is not in {} throughout this step", stay.vehicle, stay.region)
            })?;
        }
        self.traffic(&routes)
    }

    pub(super) fn pose_after(&self, vehicle: &str, leg: Option<&Trajectory>) -> Pose {
        leg.and_then(|leg| leg.points.last())
            .map_or_else(|| self.problem.pose_now(vehicle), |point| point.pose())
    }

    fn leg(
        &self,
        leg: &Trajectory,
        previous: Option<&Trajectory>,
        obstacles: &Obstacles,
    ) -> Verdict {
        let (world, schedule, [departure, arrival]) =
            (self.problem.world, &self.schedule, leg.events);
        let name = leg.name();
        let stay = self.problem.network.get(leg.episode).and_then(|episode| episode.stay());
        let Some(stay) = stay.filter(|stay| {
            self.is_selected(leg.episode)
                && match &leg.makes_way_for {
                    None => stay.vehicle == leg.vehicle && stay.region == leg.to,
                    Some(other) => {
                        stay.vehicle == *other && leg.to.is_empty() && self.may_move(&leg.vehicle)
                    }
                }
        }) else {
            return Err(Explanation::general(format!("no step of the plan calls for {name}")));
        };
        let require =
            |holds, what: &str| self.require(holds, &[leg.episode], || format!("{name} {what}"));
        let [first, .., last] = leg.points[..] else {
            return require(false, "has fewer than two points");
        };
        let vehicle = &world.vehicles[&leg.vehicle];

        let from = self.pose_after(&leg.vehicle, previous);
        let jump =
            (first.pose().position - from.position).norm() + turn(first.pose().yaw, from.yaw).abs();
        require(jump <= ROUNDING, "does not start where the vehicle is")?;
        let region = world.regions.get(&leg.to).filter(|_| leg.makes_way_for.is_none());
        require(region.is_none_or(|it| it.holds(last.pose())), "does not end in its region")?;
        // The rest of a leg that is being driven does not start from rest, and was checked whole.
        let driven = self.problem.history.legs.get(&leg.vehicle);
        if driven.is_none_or(|(_, rest)| *rest != leg.track()) {
            // A vehicle that is moving may also be stopped first.
            let velocity =
                self.problem.history.velocities.get(&leg.vehicle).filter(|_| previous.is_none());
            let from = |velocity| keeps_limits(vehicle, velocity, &leg.points);
            let is_driveable = || match velocity {
                Some(&velocity) => from(velocity).or_else(|_| from(Vector2::zeros())),
                None => from(Vector2::zeros()),
            };
            obstacles
                .clear(vehicle, &leg.points)
                .and_then(|()| is_driveable())
                .or_else(|what| require(false, &what))?;
        }

        require(
            [leg.start, leg.end] == leg.events.map(|event| schedule.window(event)),
            "has other windows than its events",
        )?;
        require(first.time() == leg.start.lower, "is not timed from its earliest departure")?;
        let has_time =
            schedule.keeps(departure, arrival, Bounds::at_least(last.time() - first.time()));
        require(has_time, "is given less time than it takes")?;
        let mut awaited =
            region.map(|_| stay.released_by).into_iter().chain(previous.map(|leg| leg.events[1]));
        require(
            awaited.all(|event| schedule.is_before(event, departure)),
            "may start before it is due",
        )?;
        require(
            schedule.is_before(arrival, leg.episode.start()),
            "may end after its step has started",
        )?;

        let length: f64 =
            leg.points.windows(2).map(|pair| displacement(pair[0], pair[1]).norm()).sum();
        require(
            (length - leg.length).abs() <= ROUNDING * (1.0 + length),
            &format!("is {length} m long, not {}", leg.length),
        )?;
        let cost = Cost::new(leg.length * vehicle.cost_per_metre);
        require(cost == leg.cost, &format!("costs {cost}, not {}", leg.cost))?;
        require(
            leg.controls.is_empty() || follows_controls(leg),
            "has controls that do not lead through its points",
        )
    }

    /// Only a vehicle that the mission sends somewhere is sent aside.
    fn may_move(&self, vehicle: &str) -> bool {
        let network = self.problem.network;
        network.stays().iter().any(|&id| network[id].stay().is_some_and(|it| it.vehicle == vehicle))
            && !self.problem.history.stranded.contains(vehicle)
    }
}

fn displacement(from: Waypoint, to: Waypoint) -> Vector2<f64> {
    to.pose().position - from.pose().position
}

fn follows_controls(Trajectory { points, controls, .. }: &Trajectory) -> bool {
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
fn keeps_limits(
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
