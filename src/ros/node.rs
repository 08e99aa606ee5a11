//! The node's loop: messages to the executive, and its effects to topics and to the planner.

use std::collections::VecDeque;
use std::error::Error;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use futures::{FutureExt, Stream, StreamExt};
use r2r::rmpl_planner::msg;
use r2r::rmpl_planner::srv::{PlanMission, Replan};
use r2r::{Context, Node, QosProfile, ServiceRequest};
use tokio::signal::unix::{SignalKind, signal};
use tokio::task::{JoinHandle, spawn_blocking, yield_now};

use super::convert;
use super::outputs::Outputs;
use super::parameters::Parameters;
use crate::executive::{Effect, Executive, Input, Job, MAX_WAITING, Phase, Planned, Published};
use crate::plan::{Explanation, Plan, Status};

/// How long a spin may wait for a message. Only a message wakes it, not a finished plan.
const IDLE_SPIN: Duration = Duration::from_millis(50);
const PLANNING_SPIN: Duration = Duration::from_millis(1);

/// How long the node outlives its last word to the vehicles. What DDS has not delivered when a
/// process ends is lost, and r2r cannot wait for acknowledgements.
const LINGER: Duration = Duration::from_millis(500);

/// Deep enough for a burst: an estimate lists only what changed, so none may be lost.
const INCOMING: QosProfile = QosProfile::default().keep_last(1000);

type Caller = ServiceRequest<Replan::Service>;
type Query = ServiceRequest<PlanMission::Service>;

pub(super) async fn run() -> Result<(), Box<dyn Error>> {
    let mut node = Node::create(Context::create()?, "mission_planner", "")?;
    let mut stops = [signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?];
    let Parameters { world, options, frame_id, use_sim_time } = Parameters::read(&node)?;
    world.warnings().iter().for_each(|warning| tracing::warn!("{}", warning.message()));
    if use_sim_time {
        node.get_time_source().enable_sim_time(&mut node)?;
    }

    let cancel = options.cancel.clone();
    let outputs = Outputs::new(&mut node, &world, frame_id)?;
    let executive = Executive::new(Arc::new(world), options);
    let mut driver =
        Driver { executive, outputs, job: None, queries: VecDeque::new(), query_job: None };
    let mut estimates = node.subscribe::<msg::StateEstimate>("state_estimate", INCOMING)?;
    let mut missions = node.subscribe::<msg::Mission>("mission", INCOMING)?;
    let mut replans = node.create_service::<Replan::Service>("replan", INCOMING)?;
    let mut queries = node.create_service::<PlanMission::Service>("plan_mission", INCOMING)?;
    tracing::info!("{} is ready", node.fully_qualified_name()?);

    // r2r drops what does not fit in its small channels. A spin adds one message to each at most,
    // so taking from them after every spin loses nothing.
    while stops.iter_mut().all(|stop| stop.recv().now_or_never().is_none()) {
        node.spin_once(if driver.job.is_some() || driver.query_job.is_some() {
            PLANNING_SPIN
        } else {
            IDLE_SPIN
        });
        if let Some(estimate) = take(&mut estimates) {
            driver.handle(Input::Estimate(convert::assignments(&estimate.assignments)));
        }
        if let Some(mission) = take(&mut missions) {
            driver.handle(Input::Mission(convert::submission(mission)));
        }
        if let Some(caller) = take(&mut replans) {
            let Replan::Request { mission_id, planner, observations } = caller.message.clone();
            driver.handle(Input::Replan {
                caller,
                mission_id,
                planner,
                observations: convert::assignments(&observations),
            });
        }
        if let Some(query) = take(&mut queries) {
            driver.ask(query);
        }
        driver.collect()?;
        yield_now().await;
    }
    cancel.store(true, Ordering::Relaxed);
    driver.outputs.drive(None);
    std::thread::sleep(LINGER);
    Ok(())
}

fn take<T>(stream: &mut (impl Stream<Item = T> + Unpin)) -> Option<T> {
    stream.next().now_or_never().flatten()
}

struct Driver {
    executive: Executive<Caller>,
    outputs: Outputs,
    job: Option<JoinHandle<Planned>>,
    /// Calls of `plan_mission` have a thread of their own, so they never hold up the mission.
    queries: VecDeque<(Query, Job)>,
    query_job: Option<(Query, JoinHandle<Planned>)>,
}

impl Driver {
    fn handle(&mut self, input: Input<Caller>) {
        for effect in self.executive.handle(input) {
            match effect {
                Effect::Plan(job) => self.job = Some(spawn_blocking(|| job.run())),
                Effect::Publish(published) => {
                    published
                        .plan
                        .warnings()
                        .iter()
                        .for_each(|warning| tracing::warn!("{warning}"));
                    self.outputs.plan(&published);
                }
                Effect::Withdraw => self.outputs.drive(None),
                Effect::Report { mission_id, phase, detail } => {
                    match phase {
                        Phase::Failed => tracing::warn!("{mission_id}: failed: {detail}"),
                        Phase::Planning => tracing::info!("{mission_id}: planning"),
                        Phase::Executing | Phase::Cancelled => {
                            tracing::info!("{mission_id}: {detail}")
                        }
                    }
                    self.outputs.status(&convert::status(mission_id, phase, detail));
                }
                Effect::Answer(caller, answer) => {
                    let (success, message, plan) = self.reply(answer);
                    log_failure(caller.respond(Replan::Response { success, message, plan }));
                }
                Effect::Warn(warning) => tracing::warn!("{warning}"),
            }
        }
    }

    fn ask(&mut self, query: Query) {
        match self.executive.what_if(convert::submission(query.message.mission.clone())) {
            Ok(job) if self.queries.len() < MAX_WAITING => self.queries.push_back((query, job)),
            Ok(_) => self.answer(query, Err(format!("{MAX_WAITING} calls are waiting already"))),
            Err(why) => self.answer(query, Err(why)),
        }
    }

    /// Takes in the plans that are finished, and starts on the next query.
    fn collect(&mut self) -> Result<(), Box<dyn Error>> {
        if let Some(planned) = self.job.as_mut().and_then(FutureExt::now_or_never) {
            self.job = None;
            self.handle(Input::Planned(Box::new(planned?)));
        }
        if let Some(planned) = self.query_job.as_mut().and_then(|(_, job)| job.now_or_never())
            && let Some((query, _)) = self.query_job.take()
        {
            let Planned { plan, summary, .. } = planned?;
            let published = Published {
                mission_id: query.message.mission.id.clone(),
                revision: 0,
                plan: Arc::new(plan),
            };
            self.answer(query, Ok((published, summary)));
        }
        if self.query_job.is_none() {
            self.query_job =
                self.queries.pop_front().map(|(query, job)| (query, spawn_blocking(|| job.run())));
        }
        Ok(())
    }

    fn answer(&self, query: Query, answer: Result<(Published, String), String>) {
        let (success, message, plan) = self.reply(answer);
        log_failure(query.respond(PlanMission::Response { success, message, plan }));
    }

    /// The `success`, `message` and `plan` that both services answer with.
    fn reply(&self, answer: Result<(Published, String), String>) -> (bool, String, msg::Plan) {
        let (published, message) = answer.unwrap_or_else(|why| {
            let plan = Arc::new(Plan::none(Status::Error, Explanation::general(why.clone())));
            (Published { mission_id: String::new(), revision: 0, plan }, why)
        });
        (
            published.plan.status.has_plan(),
            message,
            convert::plan(&self.outputs.header(), &published),
        )
    }
}

fn log_failure(responded: r2r::Result<()>) {
    if let Err(error) = responded {
        tracing::warn!("cannot answer a call: {error}");
    }
}
