//! The topics that the node publishes.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use r2r::diagnostic_msgs::msg::{DiagnosticArray, DiagnosticStatus, KeyValue};
use r2r::nav_msgs::msg::Path;
use r2r::rmpl_planner::msg;
use r2r::std_msgs::msg::Header;
use r2r::trajectory_msgs::msg::MultiDOFJointTrajectory;
use r2r::visualization_msgs::msg::MarkerArray;
use r2r::{Publisher, QosProfile};

use super::convert;
use super::markers::Scene;
use crate::executive::{Input, Order, Phase, Published, Report};
use crate::motion::Track;
use crate::ros::geometry;
use crate::ros::host::{DEEP, Host, LATCHED, publish, topic};
use crate::source::printable;
use crate::world::World;

const BEAT: Duration = Duration::from_millis(200);
/// How many warnings the diagnostics repeat.
const SHOWN_WARNINGS: usize = 10;

struct Vehicle {
    path: Publisher<Path>,
    trajectory: Publisher<MultiDOFJointTrajectory>,
    heartbeat: Publisher<Header>,
    /// That of the last leg or stop that it was sent.
    leg: Option<Header>,
}

impl Vehicle {
    fn new(node: &mut r2r::Node, name: &str) -> r2r::Result<Vehicle> {
        Ok(Vehicle {
            path: node.create_publisher(&topic(name, "path"), LATCHED)?,
            trajectory: node.create_publisher(&topic(name, "trajectory"), LATCHED)?,
            heartbeat: node
                .create_publisher(&topic(name, "heartbeat"), QosProfile::default().keep_last(1))?,
            leg: None,
        })
    }
}

pub(super) struct Outputs {
    pub(super) scene: Scene,
    beat_at: Instant,
    plan: Publisher<msg::Plan>,
    status: Publisher<msg::MissionStatus>,
    command: Publisher<msg::Command>,
    vehicles: BTreeMap<String, Vehicle>,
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
            match Vehicle::new(node, name) {
                Ok(vehicle) => drop(vehicles.insert(name.clone(), vehicle)),
                Err(error) => {
                    tracing::warn!("`{name}` cannot name a topic ({error}), so it cannot be driven")
                }
            }
        }
        Ok(Outputs {
            scene: Scene::new(world.clone()),
            beat_at: Instant::now(),
            plan: node.create_publisher("plan", LATCHED)?,
            status: node.create_publisher("status", LATCHED)?,
            command: node.create_publisher("command", DEEP)?,
            vehicles,
            markers: node.create_publisher("markers", LATCHED)?,
            diagnostics: node.create_publisher("/diagnostics", QosProfile::default())?,
            last_report: None,
            listeners: (0, 0),
        })
    }

    pub(super) fn plan(&mut self, host: &Host, published: &Published) {
        publish(&self.plan, &convert::plan(&host.header(), published));
        self.scene.show(&published.plan);
    }

    pub(super) fn status(&mut self, report: &Report) {
        publish(&self.status, &convert::status(report));
        self.last_report = Some(report.clone());
    }

    pub(super) fn command(&self, order: Order, is_start: bool) {
        publish(&self.command, &convert::command(order, is_start));
    }

    pub(super) fn drive(&mut self, host: &Host, name: &str, track: Option<&Track>) {
        if let Some(vehicle) = self.vehicles.get_mut(name) {
            let header = vehicle.leg.insert(host.header());
            publish(&vehicle.path, &geometry::path(header, track));
            publish(&vehicle.trajectory, &geometry::trajectory(header, name, track));
            publish(&vehicle.heartbeat, header);
        }
        if track.is_none() {
            self.scene.stop(name);
        }
    }

    /// Tells each vehicle that its leg still stands, and brings the markers up to date.
    pub(super) fn beat(&mut self, host: &Host) {
        if self.beat_at.elapsed() >= BEAT {
            self.beat_at = Instant::now();
            for Vehicle { heartbeat, leg, .. } in self.vehicles.values() {
                leg.iter().for_each(|header| publish(heartbeat, header));
            }
            self.scene.take(&host.header()).iter().for_each(|it| publish(&self.markers, it));
        }
    }

    pub(super) fn has_listeners(&self) -> bool {
        self.listeners.0 > 0
    }

    /// DDS delivers a command only to those that it had found when the command was sent.
    pub(super) fn new_listener(&mut self) -> Option<Input> {
        let (count, (last, most)) =
            (self.command.get_inter_process_subscription_count().ok()?, self.listeners);
        self.listeners = (count, most.max(count));
        (count > last).then_some(Input::Listener { is_back: last < most })
    }

    /// An error where the node has `faults`, and a warning where the last mission has failed or
    /// one has just been logged.
    pub(super) fn diagnostics(&self, host: &Host, faults: &[String]) {
        let (mut level, mut message, mut values) =
            (DiagnosticStatus::OK as u8, "idle".to_owned(), Vec::new());
        if let Some(report @ Report { mission_id, phase, .. }) = &self.last_report {
            level = if *phase == Phase::Failed { DiagnosticStatus::WARN as u8 } else { level };
            message = format!("{phase:?}").to_lowercase();
            let pair = |(key, value): (&str, &str)| KeyValue {
                key: key.into(),
                value: printable(value).into_owned(),
            };
            values = [("mission_id", mission_id.as_str()), ("detail", &report.one_line())]
                .map(pair)
                .into();
        }
        for warning in host.recent_warnings().take(SHOWN_WARNINGS) {
            level = DiagnosticStatus::WARN as u8;
            values.push(KeyValue { key: "warning".into(), value: warning.clone() });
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
