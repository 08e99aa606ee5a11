//! The regions, the legs of the plan and the steps under way, for RViz.

use std::collections::BTreeMap;
use std::sync::Arc;

use r2r::geometry_msgs::msg::Vector3;
use r2r::std_msgs::msg::{ColorRGBA, Header};
use r2r::visualization_msgs::msg::{Marker, MarkerArray};

use crate::executive::Happening;
use crate::plan::{Plan, Waypoint};
use crate::ros::geometry::pose_message;
use crate::world::{Point, Pose, World};

/// In metres: how wide a line is drawn, and how high a letter or how wide a point.
const LINE: f64 = 0.05;
const MARK: f64 = 0.3;

pub(super) struct Scene {
    world: Arc<World>,
    plan: Option<Arc<Plan>>,
    /// By agent, and by command id or none for a leg: what it is doing.
    steps: BTreeMap<String, BTreeMap<Option<String>, String>>,
    places: BTreeMap<String, Point>,
    is_changed: bool,
}

impl Scene {
    pub(super) fn new(world: Arc<World>) -> Scene {
        let places =
            world.vehicles.iter().map(|(name, it)| (name.clone(), it.start.position)).collect();
        Scene { world, plan: None, steps: BTreeMap::new(), places, is_changed: true }
    }

    pub(super) fn show(&mut self, plan: &Arc<Plan>) {
        (self.plan, self.is_changed) = (Some(plan.clone()), true);
    }

    pub(super) fn see(&mut self, vehicle: &str, pose: Pose) {
        self.places.get_mut(vehicle).into_iter().for_each(|place| *place = pose.position);
    }

    pub(super) fn note(&mut self, happening: &Happening) {
        match happening {
            Happening::Start(order) => {
                self.put(&order.command.agent, Some(&order.id), Some(order.command.to_string()))
            }
            Happening::Finish(order)
            | Happening::Release(order)
            | Happening::Fail(order, _)
            | Happening::Cancel(order, _) => self.put(&order.command.agent, Some(&order.id), None),
            Happening::Depart(vehicle, to) => {
                self.put(vehicle, None, Some(format!("{vehicle} -> {to}")))
            }
            Happening::Arrive(vehicle, _) => self.stop(vehicle),
            Happening::Replan(_) => {}
        }
    }

    pub(super) fn stop(&mut self, vehicle: &str) {
        self.put(vehicle, None, None);
    }

    fn put(&mut self, agent: &str, id: Option<&String>, text: Option<String>) {
        let steps = self.steps.entry(agent.to_owned()).or_default();
        match text {
            Some(text) => steps.insert(id.cloned(), text),
            None => steps.remove(&id.cloned()),
        };
        self.steps.retain(|_, steps| !steps.is_empty());
        self.is_changed = true;
    }

    /// All its markers, if any has changed since the last call.
    pub(super) fn take(&mut self, header: &Header) -> Option<MarkerArray> {
        if !std::mem::take(&mut self.is_changed) {
            return None;
        }
        let marker =
            |ns: &str, id, type_, position, [x, y, z]: [f64; 3], [r, g, b, a]: [f32; 4]| Marker {
                header: header.clone(),
                ns: ns.to_owned(),
                id,
                type_,
                pose: pose_message(Pose { position, yaw: 0.0 }),
                scale: Vector3 { x, y, z },
                color: ColorRGBA { r, g, b, a },
                ..Marker::default()
            };
        let label = |ns, id, at, text: &str, colour| Marker {
            text: text.replace('\0', ""),
            ..marker(ns, id, Marker::TEXT_VIEW_FACING as i32, at, [0.0, 0.0, MARK], colour)
        };
        let clear = Marker {
            header: header.clone(),
            action: Marker::DELETEALL as i32,
            ..Marker::default()
        };
        let mut markers = vec![clear];
        for (id, (name, region)) in (0..).zip(&self.world.regions) {
            let (at, width) = (region.centre, (2.0 * region.radius).max(MARK));
            markers.push(marker(
                "regions",
                id,
                Marker::CYLINDER as i32,
                at,
                [width, width, 0.01],
                [0.2, 0.5, 0.9, 0.4],
            ));
            markers.push(label("names", id, at, name, [0.1, 0.1, 0.1, 1.0]));
        }
        for (id, (agent, steps)) in (0..).zip(&self.steps) {
            // Agents that are no vehicles are listed below the origin.
            let at =
                self.places.get(agent).map_or(Point::new(0.0, -MARK * f64::from(id + 1)), |it| {
                    Point::new(it.x, it.y + 2.0 * MARK)
                });
            let text = Vec::from_iter(steps.values().map(String::as_str)).join("\n");
            markers.push(label("steps", id, at, &text, [0.0, 0.5, 0.1, 1.0]));
        }
        for (id, leg) in (0..).zip(self.plan.iter().flat_map(|plan| &plan.trajectories)) {
            let line = marker(
                "legs",
                id,
                Marker::LINE_STRIP as i32,
                Point::origin(),
                [LINE, 0.0, 0.0],
                [0.9, 0.5, 0.1, 1.0],
            );
            let point = |point: &Waypoint| pose_message(point.pose()).position;
            markers.push(Marker { points: leg.points.iter().map(point).collect(), ..line });
        }
        Some(MarkerArray { markers })
    }
}
