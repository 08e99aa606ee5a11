//! That no two vehicles come too near, whichever of them is late.

use std::borrow::Cow;
use std::collections::BTreeMap;

use geo::{BoundingRect, Distance, Euclidean, LineString, Rect};

use super::{Check, Verdict};
use crate::plan::{Trajectory, Waypoint};
use crate::world::Point;

/// What rounding may take off a distance, in metres.
const ROUNDING: f64 = 1e-6;

/// Where a vehicle's centre goes, and a box around that.
struct Ground(LineString, Option<Rect>);

impl Ground {
    fn new(points: impl IntoIterator<Item = Point>) -> Ground {
        let line: LineString = points.into_iter().map(|point| (point.x, point.y)).collect();
        let around = line.bounding_rect();
        Ground(line, around)
    }

    fn is_within(&self, distance: f64, other: &Ground) -> bool {
        let is_near = |(a, b): (Rect, Rect)| {
            let gaps = [a.min() - b.max(), b.min() - a.max()];
            gaps.iter().all(|gap| gap.x.max(gap.y) < distance)
        };
        self.1.zip(other.1).is_some_and(is_near)
            && Euclidean.distance(&self.0, &other.0) < distance - ROUNDING
    }
}

/// A part of a leg, and its ground.
type Part<'a> = (Cow<'a, Trajectory>, Ground);

fn ground(points: &[Waypoint]) -> Ground {
    Ground::new(points.iter().map(|point| point.pose().position))
}

impl Check<'_> {
    /// `routes` has each vehicle's legs, which are known to follow one another.
    pub(super) fn traffic(&self, routes: &BTreeMap<&str, Vec<&Trajectory>>) -> Verdict {
        let vehicles = &self.problem.world.vehicles;
        let route = |name: &String| {
            let legs = routes.get(&**name).filter(|_| vehicles.len() > 1).into_iter().flatten();
            let parts = legs.flat_map(|leg| leg.parts()).map(|part| (ground(&part.points), part));
            Vec::from_iter(parts.map(|(ground, part)| (part, ground)))
        };
        let fleet: Vec<_> = vehicles.iter().map(|(name, it)| (name, it, route(name))).collect();
        for (name, vehicle, parts) in &fleet {
            for (other, its_vehicle, its_parts) in fleet.iter().filter(|it| it.0 != *name) {
                let needed = vehicle.separation(its_vehicle);
                for part in parts.iter().filter(|_| needed > 0.0) {
                    self.keeps_apart(part, (other, its_parts), needed)?;
                }
            }
        }
        Ok(())
    }

    fn keeps_apart(
        &self,
        (part, whole): &Part,
        (other, its_parts): (&str, &[Part]),
        needed: f64,
    ) -> Verdict {
        let is_before =
            |a: &Trajectory, b: &Trajectory| self.schedule.orders(a.events[1], b.events[0]);
        let (over, rest) =
            its_parts.split_at(its_parts.partition_point(|it| is_before(&it.0, part)));
        let meanwhile = &rest[..rest.partition_point(|it| !is_before(part, &it.0))];
        let meets = |(its, its_whole): &&Part| {
            whole.is_within(needed, its_whole)
                && self.left_of(part, its).is_within(needed, &self.left_of(its, part))
        };
        // From one that is parked too near when it sets out, it may get no nearer.
        let parked = self.pose_after(other, over.last().map(|it| &*it.0)).position;
        let at_first = (part.points[0].pose().position - parked).norm();
        let is_parked = meanwhile
            .first()
            .is_none_or(|(its, _)| !self.schedule.orders(its.events[0], part.events[0]));
        let clash = match meanwhile.iter().find(meets) {
            Some((its, _)) => Some(format!("{}, and neither waits for the other", its.name())),
            None if is_parked
                && whole.is_within(needed.min(at_first), &Ground::new([parked; 2])) =>
            {
                Some(format!("{other}, which is parked at ({:.2}, {:.2})", parked.x, parked.y))
            }
            None => None,
        };
        self.require(clash.is_none(), &[part.episode], || {
            format!("{} comes within {needed:.3} m of {}", part.name(), clash.unwrap_or_default())
        })
    }

    /// The ground that `part` may have yet to cover when `other` sets out.
    fn left_of(&self, part: &Trajectory, other: &Trajectory) -> Ground {
        let passed =
            part.passes.iter().rfind(|pass| self.schedule.orders(pass.event, other.events[0]));
        ground(&part.points[passed.map_or(0, |pass| pass.point)..])
    }
}
