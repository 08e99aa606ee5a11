//! What each node needs of ROS: a loop on one thread, a clock, and vehicles' topics.

use std::collections::HashSet;
use std::error::Error;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use futures::stream::{LocalBoxStream, select_all};
use futures::{FutureExt, Stream, StreamExt};
use nalgebra::Vector2;
use r2r::geometry_msgs::msg::PoseWithCovarianceStamped;
use r2r::nav_msgs::msg::Odometry;
use r2r::std_msgs::msg::Header;
use r2r::{Context, Node, Publisher, QosProfile, WrappedTypesupport};
use signal_hook::consts::{SIGINT, SIGTERM};

use super::geometry;
use super::parameters::Parameters;
use crate::motion::Velocity;
use crate::temporal::Time;
use crate::world::Pose;

pub(super) const LATCHED: QosProfile =
    QosProfile::default().keep_last(1).reliable().transient_local();
/// Deep enough for a burst, of messages none of which may be lost.
pub(super) const DEEP: QosProfile = QosProfile::default().keep_last(1000);
/// The latest alone, from reliable and best-effort publishers alike.
pub(super) const LATEST: QosProfile = QosProfile::default().keep_last(1).best_effort();

/// How long a node outlives its last word to the vehicles. What DDS has not delivered when a
/// process ends is lost, and r2r cannot wait for acknowledgements.
pub(super) const LINGER: Duration = Duration::from_millis(500);
/// How long a warning is not repeated for.
const QUIET: Duration = Duration::from_secs(10);

pub(super) type Fallible<T = ()> = Result<T, Box<dyn Error>>;
pub(super) type Inbox<T> = LocalBoxStream<'static, T>;
/// A pose, its stamp and the speeds forwards and to the left; or why a message is ignored.
pub(super) type Fix = Result<(Pose, Option<Time>, Option<Vector2<f64>>), String>;

pub(super) struct Host {
    pub(super) node: Node,
    pub(super) parameters: Parameters,
    /// The frame of the world's coordinates.
    pub(super) frame_id: String,
    pub(super) uses_sim_time: bool,
    is_stopped: Arc<AtomicBool>,
    warned: (Instant, HashSet<String>),
}

impl Host {
    pub(super) fn new(name: &str) -> Fallible<Host> {
        let is_stopped = Arc::<AtomicBool>::default();
        for signal in [SIGINT, SIGTERM] {
            signal_hook::flag::register(signal, is_stopped.clone())?;
        }
        let mut node = Node::create(Context::create()?, name, "")?;
        let mut parameters = Parameters::of(&node);
        let frame_id = parameters.text("frame_id")?.unwrap_or_else(|| "map".into());
        let uses_sim_time = parameters.flag("use_sim_time")?.unwrap_or(false);
        if uses_sim_time {
            node.get_time_source().enable_sim_time(&mut node)?;
        }
        let warned = (Instant::now(), HashSet::new());
        Ok(Host { node, parameters, frame_id, uses_sim_time, is_stopped, warned })
    }

    pub(super) fn announce(&self) -> Fallible {
        self.parameters.warn_of_strangers();
        tracing::info!("{} is ready", self.node.fully_qualified_name()?);
        Ok(())
    }

    /// Waits for a message, and says whether the node is to go on.
    ///
    /// r2r drops what does not fit in its small channels. A spin adds one message to each at most,
    /// so emptying them after every spin loses nothing.
    pub(super) fn spin(&mut self, patience: Duration) -> bool {
        self.node.spin_once(patience);
        !self.is_stopped.load(Ordering::Relaxed)
    }

    /// `None` while simulated time is zero, which is how it reads until `/clock` is heard.
    pub(super) fn now(&self) -> Option<Time> {
        let now = self.node.get_ros_clock().lock().ok()?.get_now().ok()?;
        Some(Time::new(now.as_secs_f64())).filter(|&now| now > Time::ZERO)
    }

    pub(super) fn header(&self) -> Header {
        Header {
            stamp: geometry::stamp(self.now().unwrap_or_default()),
            frame_id: self.frame_id.clone(),
        }
    }

    /// Logs a warning, unless it has just been logged.
    pub(super) fn warn(&mut self, warning: String) {
        if self.warned.0.elapsed() > QUIET {
            self.warned = (Instant::now(), HashSet::new());
        }
        if !self.warned.1.contains(&warning) {
            tracing::warn!("{warning}");
            self.warned.1.insert(warning);
        }
    }

    pub(super) fn listen<T: WrappedTypesupport + 'static>(
        &mut self,
        topic: &str,
        qos: QosProfile,
    ) -> r2r::Result<Inbox<T>> {
        Ok(self.node.subscribe(topic, qos)?.boxed_local())
    }

    /// Hears a topic as `qos` does, and also what was latched before. A message may come twice.
    pub(super) fn listen_with_latch<T: WrappedTypesupport + 'static>(
        &mut self,
        topic: &str,
        qos: QosProfile,
    ) -> r2r::Result<Inbox<T>> {
        Ok(select_all([self.listen(topic, LATCHED)?, self.listen(topic, qos)?]).boxed_local())
    }

    /// A vehicle's poses, from both of its topics.
    pub(super) fn poses(&mut self, vehicle: &str) -> r2r::Result<Inbox<Fix>> {
        let convert = |topic: &str| {
            let (topic, frame_id) = (topic.to_owned(), self.frame_id.clone());
            move |(header, pose, velocity): (Header, _, Option<Velocity>)| {
                let pose =
                    geometry::check_frame(&header, &frame_id).and_then(|()| geometry::pose(&pose));
                let pose = pose.map_err(|why| format!("a pose on `{topic}` is ignored: {why}"))?;
                Ok((pose, geometry::time(&header.stamp), velocity.map(|it| it.linear)))
            }
        };
        let (odom, pose) = (topic(vehicle, "odom"), topic(vehicle, "pose"));
        let (from_odom, from_pose) = (convert(&odom), convert(&pose));
        let odom = self
            .listen::<Odometry>(&odom, LATEST)?
            .map(|it| (it.header, it.pose.pose, geometry::velocity(&it.twist.twist).ok()));
        let pose = self
            .listen::<PoseWithCovarianceStamped>(&pose, LATEST)?
            .map(|it| (it.header, it.pose.pose, None));
        Ok(select_all([odom.map(from_odom).boxed_local(), pose.map(from_pose).boxed_local()])
            .boxed_local())
    }
}

/// RMPL names may have hyphens, and topics may not.
pub(super) fn topic(vehicle: &str, name: &str) -> String {
    format!("{}/{name}", vehicle.replace('-', "_"))
}

/// The messages that have come.
pub(super) fn drain<T>(stream: &mut (impl Stream<Item = T> + Unpin)) -> impl Iterator<Item = T> {
    std::iter::from_fn(|| stream.next().now_or_never().flatten())
}

pub(super) fn publish<T: WrappedTypesupport + 'static>(publisher: &Publisher<T>, message: &T) {
    if let Err(error) = publisher.publish(message) {
        tracing::error!("cannot publish: {error}");
    }
}
