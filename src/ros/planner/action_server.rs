//! The server side of ROS 2's action protocol, for `execute_mission`: three services and two topics.
//!
//! r2r has an action server, but it never lets a result expire. From ten seconds after the first
//! goal has ended, waiting for a message returns at once for ever, and every result is kept. It
//! also never reports a goal as canceled. So the protocol is spoken here.

use std::time::{Duration, Instant};

use r2r::action_msgs::msg::{GoalInfo, GoalStatus, GoalStatusArray};
use r2r::action_msgs::srv::CancelGoal;
use r2r::builtin_interfaces::msg::Time as Stamp;
use r2r::rmpl_planner::action::ExecuteMission::{
    self, Feedback, FeedbackMessage, GetResult, SendGoal,
};
use r2r::unique_identifier_msgs::msg::UUID;
use r2r::{Publisher, QosProfile, ServiceRequest};

use crate::executive::Ticket;
use crate::ros::host::{Calls, Host, LATCHED, answer_call, drain, publish, serve};

/// How long a goal that has ended stays on the status topic, and its result is kept at least.
const LISTED_FOR: Duration = Duration::from_secs(10);
/// How long a result that nobody has asked for is kept, and how many results are kept at most.
const UNCLAIMED_FOR: Duration = Duration::from_secs(15 * 60);
const MAX_RESULTS: usize = 256;
/// How many requests for the result of one goal may wait.
const MAX_CLAIMS: usize = 64;

/// The states of `action_msgs/GoalStatus` that a goal has here.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum State {
    Executing = 2,
    Canceling = 3,
    Succeeded = 4,
    Canceled = 5,
    Aborted = 6,
}

struct Goal {
    ticket: Ticket,
    info: GoalInfo,
    state: State,
    /// The requests for its result that have had no answer.
    claims: Vec<ServiceRequest<GetResult::Service>>,
    ending: Option<Ending>,
}

struct Ending {
    at: Instant,
    result: ExecuteMission::Result,
    is_claimed: bool,
    is_listed: bool,
}

pub(super) struct ActionServer {
    requests: Calls<SendGoal::Service>,
    cancels: Calls<CancelGoal::Service>,
    claims: Calls<GetResult::Service>,
    feedback: Publisher<FeedbackMessage>,
    status: Publisher<GoalStatusArray>,
    /// In the order in which they came.
    goals: Vec<Goal>,
}

impl ActionServer {
    pub(super) fn new(host: &mut Host, name: &str) -> r2r::Result<ActionServer> {
        let (node, part) = (&mut host.node, |part| format!("{name}/_action/{part}"));
        Ok(ActionServer {
            requests: serve(node, &part("send_goal"))?,
            cancels: serve(node, &part("cancel_goal"))?,
            claims: serve(node, &part("get_result"))?,
            feedback: node
                .create_publisher(&part("feedback"), QosProfile::default().keep_last(100))?,
            status: node.create_publisher(&part("status"), LATCHED)?,
            goals: Vec::new(),
        })
    }

    /// Accepts each new goal under the next of the `tickets`, unless its id is in use.
    pub(super) fn accept(
        &mut self,
        host: &Host,
        tickets: &mut Ticket,
    ) -> Vec<(Ticket, ExecuteMission::Goal)> {
        let mut accepted = Vec::new();
        for call in drain(&mut self.requests) {
            let (SendGoal::Request { goal_id, goal }, stamp) =
                (call.message.clone(), host.header().stamp);
            let is_new = self.goals.iter().all(|it| it.info.goal_id != goal_id);
            answer_call(&call, &SendGoal::Response { accepted: is_new, stamp: stamp.clone() });
            if is_new {
                *tickets += 1;
                let (ticket, info) = (*tickets, GoalInfo { goal_id, stamp });
                self.goals.push(Goal {
                    ticket,
                    info,
                    state: State::Executing,
                    claims: Vec::new(),
                    ending: None,
                });
                accepted.push((ticket, goal));
            }
        }
        if !accepted.is_empty() {
            self.publish_status();
        }
        accepted
    }

    /// Answers the requests to cancel, and returns the goals that are now canceling.
    pub(super) fn take_cancels(&mut self) -> Vec<Ticket> {
        let mut cancelled = Vec::new();
        for call in drain(&mut self.cancels) {
            let wanted = &call.message.goal_info;
            let (mut goals_canceling, mut is_known) = (Vec::new(), false);
            for goal in self.goals.iter_mut().filter(|it| is_meant(wanted, &it.info)) {
                is_known = true;
                if goal.ending.is_none() {
                    cancelled.extend((goal.state == State::Executing).then_some(goal.ticket));
                    goal.state = State::Canceling;
                    goals_canceling.push(goal.info.clone());
                }
            }
            let return_code =
                match (goals_canceling.is_empty() && !is_nil(&wanted.goal_id), is_known) {
                    (false, _) => CancelGoal::Response::ERROR_NONE as i8,
                    (true, true) => CancelGoal::Response::ERROR_GOAL_TERMINATED as i8,
                    (true, false) => CancelGoal::Response::ERROR_UNKNOWN_GOAL_ID as i8,
                };
            answer_call(&call, &CancelGoal::Response { return_code, goals_canceling });
        }
        if !cancelled.is_empty() {
            self.publish_status();
        }
        cancelled
    }

    pub(super) fn feed_back(&self, ticket: Ticket, feedback: Feedback) {
        if let Some(goal) = self.goals.iter().find(|it| it.ticket == ticket) {
            publish(
                &self.feedback,
                &FeedbackMessage { goal_id: goal.info.goal_id.clone(), feedback },
            );
        }
    }

    /// Ends a goal: as canceled if its client asked for that, and otherwise as its result says.
    pub(super) fn end(&mut self, ticket: Ticket, result: ExecuteMission::Result) {
        let Some(goal) = self.goals.iter_mut().find(|it| it.ticket == ticket) else { return };
        goal.state = match (goal.state, result.success) {
            (State::Canceling, _) => State::Canceled,
            (_, true) => State::Succeeded,
            (_, false) => State::Aborted,
        };
        goal.ending =
            Some(Ending { at: Instant::now(), result, is_claimed: false, is_listed: true });
        self.publish_status();
    }

    /// Answers the requests for results that are ready, and forgets the results that have expired.
    pub(super) fn serve_results(&mut self) {
        for call in drain(&mut self.claims) {
            let goal = self.goals.iter_mut().find(|it| it.info.goal_id == call.message.goal_id);
            match goal.filter(|it| it.claims.len() < MAX_CLAIMS) {
                Some(goal) => goal.claims.push(call),
                // The default has the status `UNKNOWN`.
                None => answer_call(&call, &GetResult::Response::default()),
            }
        }
        let mut is_changed = false;
        for Goal { state, claims, ending, .. } in &mut self.goals {
            let Some(ending) = ending else { continue };
            for call in claims.drain(..) {
                answer_call(
                    &call,
                    &GetResult::Response { status: *state as i8, result: ending.result.clone() },
                );
                ending.is_claimed = true;
            }
            if ending.is_listed && ending.at.elapsed() >= LISTED_FOR {
                (ending.is_listed, is_changed) = (false, true);
            }
        }
        let ended = self.goals.iter().filter(|it| it.ending.is_some()).count();
        let mut excess = ended.saturating_sub(MAX_RESULTS);
        self.goals.retain(|goal| {
            let Some(Ending { at, is_claimed, is_listed, .. }) = &goal.ending else { return true };
            let has_expired = !is_listed && (*is_claimed || at.elapsed() >= UNCLAIMED_FOR);
            let is_dropped = has_expired || excess > 0;
            excess = excess.saturating_sub(is_dropped.into());
            !is_dropped
        });
        if is_changed {
            self.publish_status();
        }
    }

    fn publish_status(&self) {
        let listed =
            self.goals.iter().filter(|it| it.ending.as_ref().is_none_or(|it| it.is_listed));
        let status =
            |goal: &Goal| GoalStatus { goal_info: goal.info.clone(), status: goal.state as i8 };
        publish(&self.status, &GoalStatusArray { status_list: listed.map(status).collect() });
    }
}

/// Whether a request to cancel is for `goal`. It names one goal, or all that were accepted by a
/// time, or both; and with neither, it is for every goal.
fn is_meant(wanted: &GoalInfo, goal: &GoalInfo) -> bool {
    let time = |stamp: &Stamp| (stamp.sec, stamp.nanosec);
    match time(&wanted.stamp) {
        (0, 0) => is_nil(&wanted.goal_id) || wanted.goal_id == goal.goal_id,
        until => wanted.goal_id == goal.goal_id || time(&goal.stamp) <= until,
    }
}

fn is_nil(id: &UUID) -> bool {
    id.uuid.iter().all(|&byte| byte == 0)
}
