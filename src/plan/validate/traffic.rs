//! That no two vehicles come too near, whichever of them is late.

use std::collections::BTreeMap;

use geo::{BoundingRect, Distance, Euclidean, LineString, Rect};

use super::{Check, Verdict};
use crate::plan::Trajectory;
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

impl<'a> Check<'a> {
    /// `routes` has each vehicle's legs, which are known to follow one another.
    pub(super) fn traffic(&self, routes: &BTreeMap<&str, Vec<&'a Trajectory>>) -> Verdict {
        let vehicles = &self.problem.world.vehicles;
        let with_ground = |&leg: &&'a Trajectory| {
            (leg, Ground::new(leg.points.iter().map(|it| it.pose().position)))
        };
        let route = |name: &String| {
            Vec::from_iter(routes.get(&**name).into_iter().flatten().map(with_ground))
        };
        let fleet: Vec<_> = vehicles.iter().map(|(name, it)| (name, it, route(name))).collect();
        for (name, vehicle, legs) in &fleet {
            for (other, its_vehicle, its_legs) in fleet.iter().filter(|it| it.0 != *name) {
                let needed = vehicle.separation(its_vehicle);
                for leg in legs.iter().filter(|_| needed > 0.0) {
                    self.keeps_apart(leg, (other, its_legs), needed)?;
                }
            }
        }
        Ok(())
    }

    fn keeps_apart(
        &self,
        (leg, ground): &(&Trajectory, Ground),
        (other, its_legs): (&str, &[(&Trajectory, Ground)]),
        needed: f64,
    ) -> Verdict {
        let is_before =
            |a: &Trajectory, b: &Trajectory| self.schedule.orders(a.events[1], b.events[0]);
        let (over, rest) = its_legs.split_at(its_legs.partition_point(|it| is_before(it.0, leg)));
        let meanwhile = &rest[..rest.partition_point(|it| !is_before(leg, it.0))];
        // From one that is parked too near when it sets out, it may get no nearer.
        let parked = self.pose_after(other, over.last().map(|it| it.0)).position;
        let at_first = (leg.points[0].pose().position - parked).norm();
        let clash = match meanwhile.iter().find(|it| ground.is_within(needed, &it.1)) {
            Some((it, _)) => Some(format!("{}, and neither waits for the other", it.name())),
            None => ground
                .is_within(needed.min(at_first), &Ground::new([parked; 2]))
                .then(|| format!("{other}, which is parked at ({:.2}, {:.2})", parked.x, parked.y)),
        };
        self.require(clash.is_none(), &[leg.episode], || {
            format!("{} comes within {needed:.3} m of {}", leg.name(), clash.unwrap_or_default())
        })
    }
}
