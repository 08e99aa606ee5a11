//! The topics that the node publishes.

use std::collections::BTreeMap;
use std::sync::Arc;

use r2r::diagnostic_msgs::msg::{DiagnosticArray, DiagnosticStatus, KeyValue};
use r2r::nav_msgs::msg::Path;
use r2r::rmpl_planner::msg;
use r2r::trajectory_msgs::msg::MultiDOFJointTrajectory;
use r2r::visualization_msgs::msg::MarkerArray;
use r2r::{Publisher, QosProfile};

use super::convert;
use super::markers::markers;
use crate::executive::{Input, Order, Phase, Published, Report};
use crate::motion::Track;
use crate::ros::geometry;
use crate::ros::host::{DEEP, Host, LATCHED, publish, topic};
use crate::world::World;

pub(super) struct Outputs {
    world: Arc<World>,
    plan: Publisher<msg::Plan>,
    status: Publisher<msg::MissionStatus>,
    command: Publisher<msg::Command>,
    vehicles: BTreeMap<String, (Publisher<Path>, Publisher<MultiDOFJointTrajectory>)>,
    markers: Publisher<MarkerArray>,
    diagnostics: Publisher<DiagnosticArray>,
    last_report: Option<Report>,
    /// How many listen to commands, and the most that ever did.
    listeners: (usize, usize),
}

impl Outputs {
    pub(super) fn new(host: &mut Host, world: &Arc<World>) -> r2r::Result<Outputs> {
        let (node, mut vehicles) = (&mut host.node, BTreeMap::new());
        for name in world.vehicles.keys() {
            let path = node.create_publisher(&topic(name, "path"), LATCHED);
            match path.and_then(|path| {
                Ok((path, node.create_publisher(&topic(name, "trajectory"), LATCHED)?))
            }) {
                Ok(publishers) => drop(vehicles.insert(name.clone(), publishers)),
                Err(error) => {
                    tracing::warn!("`{name}` cannot name a topic ({error}), so it cannot be driven")
                }
            }
        }
        let outputs = Outputs {
            world: world.clone(),
            plan: node.create_publisher("plan", LATCHED)?,
            status: node.create_publisher("status", LATCHED)?,
            command: node.create_publisher("command", DEEP)?,
            vehicles,
            markers: node.create_publisher("markers", LATCHED)?,
            diagnostics: node.create_publisher("/diagnostics", QosProfile::default())?,
            last_report: None,
            listeners: (0, 0),
        };
        publish(&outputs.markers, &markers(&host.header(), world, &[]));
        Ok(outputs)
    }

    pub(super) fn plan(&self, host: &Host, published: &Published) {
        publish(&self.plan, &convert::plan(&host.header(), published));
        publish(&self.markers, &markers(&host.header(), &self.world, &published.plan.trajectories));
    }

    pub(super) fn status(&mut self, report: &Report) {
        publish(&self.status, &convert::status(report));
        self.last_report = Some(report.clone());
    }

    pub(super) fn command(&self, order: Order, is_start: bool) {
        publish(&self.command, &convert::command(order, is_start));
    }

    pub(super) fn drive(&self, host: &Host, vehicle: &str, track: Option<&Track>) {
        if let Some((path, trajectory)) = self.vehicles.get(vehicle) {
            publish(path, &geometry::path(&host.header(), track));
            publish(trajectory, &geometry::trajectory(&host.header(), vehicle, track));
        }
    }

    /// DDS delivers a command only to those that it had found when the command was sent.
    pub(super) fn new_listener(&mut self) -> Option<Input> {
        let (count, (last, most)) =
            (self.command.get_inter_process_subscription_count().ok()?, self.listeners);
        self.listeners = (count, most.max(count));
        (count > last).then_some(Input::Listener { is_back: last < most })
    }

    /// An error where the node has `faults`, and a warning where the last mission has failed.
    pub(super) fn diagnostics(&self, host: &Host, faults: &[String]) {
        let (mut level, mut message, mut values) =
            (DiagnosticStatus::OK as u8, "idle".to_owned(), Vec::new());
        if let Some(Report { mission_id, phase, detail, .. }) = &self.last_report {
            level = if *phase == Phase::Failed { DiagnosticStatus::WARN as u8 } else { level };
            message = format!("{phase:?}").to_lowercase();
            let pair =
                |(key, value): (&str, &String)| KeyValue { key: key.into(), value: value.clone() };
            values = [("mission_id", mission_id), ("detail", detail)].map(pair).into();
        }
        if !faults.is_empty() {
            (level, message) = (DiagnosticStatus::ERROR as u8, faults.join("; "));
        }
        let name = host.node.fully_qualified_name().unwrap_or_default();
        let status =
            vec![DiagnosticStatus { level, name, message, values, hardware_id: String::new() }];
        publish(&self.diagnostics, &DiagnosticArray { header: host.header(), status });
    }
}
