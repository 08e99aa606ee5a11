//! The topics that the node publishes. All are latched.

use std::sync::{Arc, Mutex};

use r2r::nav_msgs::msg::Path;
use r2r::rmpl_planner::msg;
use r2r::std_msgs::msg::Header;
use r2r::trajectory_msgs::msg::MultiDOFJointTrajectory;
use r2r::{Clock, Node, Publisher, QosProfile, WrappedTypesupport};

use super::convert;
use crate::executive::Published;
use crate::plan::Plan;
use crate::world::World;

const LATCHED: QosProfile = QosProfile::default().keep_last(1).reliable().transient_local();

struct Vehicle {
    name: String,
    path: Publisher<Path>,
    trajectory: Publisher<MultiDOFJointTrajectory>,
}

pub(super) struct Outputs {
    plan: Publisher<msg::Plan>,
    status: Publisher<msg::MissionStatus>,
    vehicles: Vec<Vehicle>,
    clock: Arc<Mutex<Clock>>,
    frame_id: String,
}

impl Outputs {
    pub(super) fn new(node: &mut Node, world: &World, frame_id: String) -> r2r::Result<Outputs> {
        let mut vehicles = Vec::new();
        for name in world.vehicles.keys() {
            // RMPL names may have hyphens, and topics may not.
            let prefix = name.replace('-', "_");
            let path = node.create_publisher(&format!("{prefix}/path"), LATCHED);
            match path.and_then(|path| {
                Ok((path, node.create_publisher(&format!("{prefix}/trajectory"), LATCHED)?))
            }) {
                Ok((path, trajectory)) => {
                    vehicles.push(Vehicle { name: name.clone(), path, trajectory })
                }
                Err(error) => tracing::warn!(
                    "`{name}` cannot name a topic ({error}), so its legs are only in `plan`"
                ),
            }
        }
        let (plan, status) =
            (node.create_publisher("plan", LATCHED)?, node.create_publisher("status", LATCHED)?);
        Ok(Outputs { plan, status, vehicles, clock: node.get_ros_clock(), frame_id })
    }

    pub(super) fn header(&self) -> Header {
        let now =
            self.clock.lock().ok().and_then(|mut clock| clock.get_now().ok()).unwrap_or_default();
        Header { stamp: Clock::to_builtin_time(&now), frame_id: self.frame_id.clone() }
    }

    pub(super) fn plan(&self, published: &Published) {
        publish(&self.plan, &convert::plan(&self.header(), published));
        self.drive(Some(&published.plan));
    }

    pub(super) fn status(&self, status: &msg::MissionStatus) {
        publish(&self.status, status);
    }

    /// Gives each vehicle the leg that is due at the plan's start. With none, it is to stop.
    pub(super) fn drive(&self, plan: Option<&Plan>) {
        let header = self.header();
        for vehicle in &self.vehicles {
            let points = plan
                .and_then(|plan| plan.opening_leg(&vehicle.name))
                .map_or(&[][..], |leg| &leg.points);
            publish(&vehicle.path, &convert::path(&header, points));
            publish(&vehicle.trajectory, &convert::trajectory(&header, &vehicle.name, points));
        }
    }
}

fn publish<T: WrappedTypesupport + 'static>(publisher: &Publisher<T>, message: &T) {
    if let Err(error) = publisher.publish(message) {
        tracing::error!("cannot publish: {error}");
    }
}
