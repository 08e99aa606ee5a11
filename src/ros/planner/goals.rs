//! The `execute_mission` action. Each goal is accepted, and gets exactly one result.

use std::collections::BTreeMap;

use futures::StreamExt;
use r2r::rmpl_planner::action::ExecuteMission::{self, Action, Feedback};
use r2r::{ActionServerCancelRequest, ActionServerGoal, ActionServerGoalRequest};

use super::convert;
use crate::executive::{Happening, Input, Phase, Report, Ticket};
use crate::ros::host::{Host, Inbox, drain};

struct Goal {
    handle: ActionServerGoal<Action>,
    cancels: Inbox<ActionServerCancelRequest>,
    is_cancelled: bool,
    last: Option<Report>,
}

pub(super) struct Goals {
    requests: Inbox<ActionServerGoalRequest<Action>>,
    open: BTreeMap<Ticket, Goal>,
}

impl Goal {
    fn is_in(&self, is_meant: fn(Phase) -> bool) -> bool {
        self.last.as_ref().is_some_and(|report| is_meant(report.phase))
    }

    fn feed_back(&self, report: &Report) {
        log_failure(self.handle.publish_feedback(Feedback { status: convert::status(report) }));
    }
}

impl Goals {
    pub(super) fn new(host: &mut Host) -> r2r::Result<Goals> {
        let requests = host.node.create_action_server("execute_mission")?.boxed_local();
        Ok(Goals { requests, open: BTreeMap::new() })
    }

    /// Whether a result is waiting to be sent.
    pub(super) fn is_busy(&self) -> bool {
        self.open.values().any(|goal| goal.is_in(Phase::is_final))
    }

    /// New goals, and cancels.
    pub(super) fn take(&mut self, tickets: &mut Ticket) -> Vec<Input> {
        let mut inputs = Vec::new();
        for request in drain(&mut self.requests) {
            match request.accept() {
                Ok((handle, cancels)) => {
                    *tickets += 1;
                    inputs.push(Input::Mission(
                        Some(*tickets),
                        convert::submission(handle.goal.mission.clone()),
                    ));
                    let goal = Goal {
                        handle,
                        cancels: cancels.boxed_local(),
                        is_cancelled: false,
                        last: None,
                    };
                    self.open.insert(*tickets, goal);
                }
                Err(error) => log_failure(Err(error)),
            }
        }
        for (&ticket, goal) in &mut self.open {
            for cancel in drain(&mut goal.cancels) {
                cancel.accept();
                goal.is_cancelled = true;
                inputs.push(Input::Withdraw(ticket));
            }
        }
        inputs
    }

    pub(super) fn report(&mut self, report: Report) {
        if let Some(goal) = report.ticket.and_then(|ticket| self.open.get_mut(&ticket)) {
            goal.feed_back(&report);
            goal.last = Some(report);
        }
    }

    /// Tells the goal that is executing what has happened. A replan has a report of its own.
    pub(super) fn inform(&self, happening: &Happening) {
        let executing =
            self.open.values().filter(|goal| goal.is_in(|phase| phase == Phase::Executing));
        for goal in executing.filter(|_| !matches!(happening, Happening::Replan(_))) {
            if let Some(last) = &goal.last {
                goal.feed_back(&Report { detail: happening.to_string(), ..last.clone() });
            }
        }
    }

    /// Sends the results that are due. Call it right after a spin, which is when r2r has put a
    /// goal whose cancel was accepted in the state from which it can end as cancelled.
    pub(super) fn conclude(&mut self) {
        self.open.retain(|_, goal| {
            let Some(Report { phase, detail, .. }) = goal.last.take_if(|it| it.phase.is_final())
            else {
                return true;
            };
            drain(&mut goal.cancels).for_each(ActionServerCancelRequest::reject);
            let result =
                ExecuteMission::Result { success: phase == Phase::Succeeded, message: detail };
            log_failure(match (goal.is_cancelled, result.success) {
                (true, _) => goal.handle.cancel(result),
                (false, true) => goal.handle.succeed(result),
                (false, false) => goal.handle.abort(result),
            });
            false
        });
    }
}

fn log_failure(answered: r2r::Result<()>) {
    if let Err(error) = answered {
        tracing::warn!("cannot answer the client of a goal: {error}");
    }
}
