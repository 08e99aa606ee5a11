//! What each node needs of ROS: a loop on one thread, a clock, parameters and a log.

use std::collections::VecDeque;
use std::error::Error;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use futures::stream::LocalBoxStream;
use futures::{FutureExt, Stream, StreamExt};
use r2r::std_msgs::msg::Header;
use r2r::{
    Context, Node, Publisher, QosProfile, ServiceRequest, WrappedServiceTypeSupport,
    WrappedTypesupport,
};
use signal_hook::consts::{SIGINT, SIGTERM, SIGXFSZ};

use super::parameter_services::{Apply, ParameterServices};
use super::parameters::Parameters;
use super::{geometry, rosout};
use crate::source::printable;
use crate::temporal::Time;

pub(super) const LATCHED: QosProfile =
    QosProfile::default().keep_last(1).reliable().transient_local();
/// Deep enough for a burst, of messages none of which may be lost.
pub(super) const DEEP: QosProfile = QosProfile::default().keep_last(1000);
/// The latest alone, from reliable and best-effort publishers alike.
pub(super) const LATEST: QosProfile = QosProfile::default().keep_last(1).best_effort();

/// How long a node outlives its last word to the vehicles. What DDS has not delivered when a
/// process ends is lost, and r2r cannot wait for acknowledgements.
pub(super) const LINGER: Duration = Duration::from_millis(500);
/// How long a warning is not repeated for, and how many are logged in that time.
const QUIET: Duration = Duration::from_secs(10);
const MAX_WARNINGS: usize = 200;
/// How often an answer is sent again.
const RETRIES: usize = 9;

pub(super) type Fallible<T = ()> = Result<T, Box<dyn Error>>;
pub(super) type Inbox<T> = LocalBoxStream<'static, T>;
pub(super) type Calls<Service> = Inbox<ServiceRequest<Service>>;

pub(super) struct Host {
    pub(super) node: Node,
    pub(super) parameters: Parameters,
    /// The frame of the world's coordinates.
    pub(super) frame_id: String,
    pub(super) uses_sim_time: bool,
    services: ParameterServices,
    is_stopped: Arc<AtomicBool>,
    warned: VecDeque<(Instant, String)>,
}

impl Host {
    pub(super) fn new(name: &str) -> Fallible<Host> {
        let is_stopped = Arc::<AtomicBool>::default();
        for signal in [SIGINT, SIGTERM] {
            signal_hook::flag::register(signal, is_stopped.clone())?;
        }
        // A file that may grow no more is then an error to report, like a full disk.
        signal_hook::flag::register(SIGXFSZ, Arc::default())?;
        let mut node = Node::create(Context::create()?, name, "")?;
        let mut parameters = Parameters::of(&node);
        rosout::connect(&mut node)?;
        let services = ParameterServices::new(&mut node)?;
        let frame_id = parameters
            .text("frame_id", "The frame of the world's coordinates.", "map")?
            .unwrap_or_default();
        let uses_sim_time = parameters.flag("use_sim_time", "Take the time from /clock.", false)?;
        if uses_sim_time {
            node.get_time_source().enable_sim_time(&mut node)?;
        }
        let warned = VecDeque::new();
        Ok(Host { node, parameters, frame_id, uses_sim_time, services, is_stopped, warned })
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
    pub(super) fn spin(&mut self, timeout: Duration) -> bool {
        self.spin_and_apply(timeout, &mut |_| Ok(()))
    }

    /// The same, for a node that has parameters which may change.
    pub(super) fn spin_and_apply(&mut self, timeout: Duration, apply: Apply) -> bool {
        self.node.spin_once(timeout);
        self.services.answer(&mut self.parameters, apply);
        !self.is_stopped.load(Ordering::Relaxed)
    }

    /// Forgets that a signal has asked the node to stop.
    pub(super) fn await_another_signal(&self) {
        self.is_stopped.store(false, Ordering::Relaxed);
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
        let warning = printable(&warning).into_owned();
        while self.warned.front().is_some_and(|it| it.0.elapsed() > QUIET) {
            self.warned.pop_front();
        }
        if self.warned.len() < MAX_WARNINGS && self.warned.iter().all(|it| it.1 != warning) {
            tracing::warn!("{warning}");
            self.warned.push_back((Instant::now(), warning));
        }
    }

    pub(super) fn recent_warnings(&self) -> impl Iterator<Item = &String> {
        self.warned.iter().filter(|it| it.0.elapsed() <= QUIET).map(|it| &it.1)
    }

    pub(super) fn listen<T: WrappedTypesupport + 'static>(
        &mut self,
        topic: &str,
        qos: QosProfile,
    ) -> r2r::Result<Inbox<T>> {
        Ok(self.node.subscribe(topic, qos)?.boxed_local())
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

pub(super) fn serve<Service: WrappedServiceTypeSupport + 'static>(
    node: &mut Node,
    name: &str,
) -> r2r::Result<Calls<Service>> {
    Ok(node.create_service(name, DEEP)?.boxed_local())
}

pub(super) fn answer_each<Service: WrappedServiceTypeSupport + Clone + 'static>(
    calls: &mut Calls<Service>,
    mut answer: impl FnMut(&Service::Request) -> Service::Response,
) {
    drain(calls).for_each(|call| answer_call(&call, &answer(&call.message)));
}

/// Fast DDS gives a new client a tenth of a second to be discovered, which a busy machine may miss.
pub(super) fn answer_call<Service>(call: &ServiceRequest<Service>, response: &Service::Response)
where
    Service: WrappedServiceTypeSupport + Clone + 'static,
{
    let mut tries = std::iter::repeat_with(|| call.clone().respond(response.clone()));
    let answered =
        tries.by_ref().take(RETRIES).find(|it| !matches!(it, Err(r2r::Error::RCL_RET_TIMEOUT)));
    if let Some(Err(error)) = answered.or_else(|| tries.next()) {
        tracing::warn!("cannot answer a call: {error}");
    }
}
