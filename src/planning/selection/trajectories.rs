//! From the visits of a selection to the trajectories of its plan.

use std::collections::HashMap;

use nalgebra::Rotation2;

use crate::plan::{Hold, Pass, Problem, Trajectory, Waypoint};
use crate::planning::routing::itinerary::{Visit, stay};
use crate::temporal::{Bounds, EventId};
use crate::world::turn;

/// In the order driven, and timed for the earliest schedule.
pub(super) fn trajectories(
    problem: Problem,
    visits: &[Visit],
    window: impl Fn(EventId) -> Bounds,
) -> Vec<Trajectory> {
    // By the departure of the part that they lie on.
    let mut awaited = HashMap::<_, Vec<_>>::new();
    for pass in visits.iter().flat_map(|visit| &visit.parts).flat_map(|part| &part.passes) {
        awaited.entry(pass.events[0]).or_default().push(pass);
    }
    let trajectory = |visit: &Visit| {
        let (leg, events) = visit.leg.clone()?;
        let (mut points, mut holds, mut passes, mut stop) =
            (Vec::new(), Vec::new(), Vec::new(), None);
        for part in visit.driven() {
            let ([go, next_stop], first) = (part.events, points.len());
            holds.extend(
                stop.replace(next_stop).map(|stop| Hold { point: first - 1, events: [stop, go] }),
            );
            let on_it = awaited.get(&go).into_iter().flatten();
            passes.extend(on_it.map(|it| Pass { point: first + it.point, event: it.event }));
            let timed = |&(time, pose): &(_, _)| Waypoint::new(window(go).lower + time, pose);
            points.extend(part.leg.waypoints.iter().map(timed));
        }
        passes.sort_by_key(|pass| pass.point);
        let own = stay(problem, visit.stay);
        let makes_way_for = visit.mover.as_ref().map(|_| own.vehicle.clone());
        Some(Trajectory {
            vehicle: visit.vehicle(problem).to_owned(),
            to: if makes_way_for.is_none() { own.region.clone() } else { String::new() },
            length: leg.length,
            cost: leg.cost,
            start: window(events[0]),
            end: window(events[1]),
            events,
            episode: visit.stay,
            makes_way_for,
            router: leg.source,
            controls: controls(&points),
            points,
            holds,
            passes,
            ends_at_hold: false,
        })
    };
    let mut trajectories: Vec<_> = visits.iter().filter_map(trajectory).collect();
    trajectories.sort_by_key(|leg| leg.start.lower);
    trajectories
}

fn controls(points: &[Waypoint]) -> Vec<[f64; 3]> {
    let control = |pair: &[Waypoint]| {
        let (from, to, seconds) =
            (pair[0].pose(), pair[1].pose(), (pair[1].time() - pair[0].time()).to_f64());
        let rotation = turn(from.yaw, to.yaw);
        let step = Rotation2::new(-from.yaw - rotation / 2.0) * (to.position - from.position);
        // Rounding would otherwise have a vehicle that cannot go sideways told to.
        [step.x, step.y, rotation]
            .map(|it| if it.abs() < 1e-9 || seconds == 0.0 { 0.0 } else { it / seconds })
    };
    points.windows(2).map(control).chain([[0.0; 3]]).collect()
}
