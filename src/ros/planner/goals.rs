//! The `execute_mission` action. Each goal is accepted, and gets exactly one result.

use std::collections::BTreeMap;

use r2r::rmpl_planner::action::ExecuteMission::{self, Feedback};

use super::action_server::ActionServer;
use super::convert;
use crate::executive::{Happening, Input, Phase, Report, Ticket};
use crate::ros::host::Host;

pub(super) struct Goals {
    server: ActionServer,
    /// The goals that have no result yet, each with the last report on its mission.
    open: BTreeMap<Ticket, Option<Report>>,
}

impl Goals {
    pub(super) fn new(host: &mut Host) -> r2r::Result<Goals> {
        Ok(Goals { server: ActionServer::new(host, "execute_mission")?, open: BTreeMap::new() })
    }

    /// Whether a result is waiting to be sent.
    pub(super) fn is_busy(&self) -> bool {
        self.open.values().flatten().any(|report| report.phase.is_final())
    }

    /// New goals, and cancels.
    pub(super) fn take(&mut self, host: &Host, tickets: &mut Ticket) -> Vec<Input> {
        let mut inputs = Vec::new();
        for (ticket, goal) in self.server.accept(host, tickets) {
            self.open.insert(ticket, None);
            inputs.push(Input::Mission(Some(ticket), convert::submission(goal.mission)));
        }
        inputs.extend(self.server.take_cancels().into_iter().map(Input::Withdraw));
        inputs
    }

    pub(super) fn report(&mut self, report: Report) {
        if let Some(ticket) = report.ticket.filter(|ticket| self.open.contains_key(ticket)) {
            self.server.feed_back(ticket, Feedback { status: convert::status(&report) });
            self.open.insert(ticket, Some(report));
        }
    }

    /// Tells the goal that is executing what has happened. A replan has a report of its own.
    pub(super) fn inform(&self, happening: &Happening) {
        for (&ticket, last) in
            self.open.iter().filter(|_| !matches!(happening, Happening::Replan(_)))
        {
            if let Some(mut report) = last.clone().filter(|it| it.phase == Phase::Executing) {
                report.detail = happening.to_string();
                self.server.feed_back(ticket, Feedback { status: convert::status(&report) });
            }
        }
    }

    /// Sends the results that are due.
    pub(super) fn conclude(&mut self) {
        self.open.retain(|&ticket, last| {
            let Some(Report { phase, detail, .. }) = last.take_if(|it| it.phase.is_final()) else {
                return true;
            };
            let success = phase == Phase::Succeeded;
            self.server.end(ticket, ExecuteMission::Result { success, message: detail });
            false
        });
        self.server.serve_results();
    }
}
