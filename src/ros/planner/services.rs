//! The services: `replan` and `cancel_mission`, which the executive answers, and `plan_mission`.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;
use std::thread::{self, JoinHandle};

use r2r::rmpl_planner::msg;
use r2r::rmpl_planner::srv::{CancelMission, PlanMission, Replan};
use r2r::{ServiceRequest, WrappedServiceTypeSupport};

use super::convert;
use crate::executive::{Executive, Input, Job, MAX_WAITING, Planned, Published, Ticket};
use crate::plan::{Explanation, Plan, Status};
use crate::ros::host::{Host, Inbox, answer_call, drain, serve};

type Query = ServiceRequest<PlanMission::Service>;
type Answer = Result<(Published, String), String>;

/// The calls of one service: those that are coming, and those that the executive has.
struct Calls<Service: WrappedServiceTypeSupport> {
    inbox: Inbox<ServiceRequest<Service>>,
    open: BTreeMap<Ticket, ServiceRequest<Service>>,
}

impl<Service: WrappedServiceTypeSupport + Clone + 'static> Calls<Service> {
    fn new(host: &mut Host, name: &str) -> r2r::Result<Self> {
        Ok(Calls { inbox: serve(&mut host.node, name)?, open: BTreeMap::new() })
    }

    fn take(&mut self, tickets: &mut Ticket) -> Vec<(Ticket, Service::Request)> {
        let open = |call: ServiceRequest<Service>| {
            *tickets += 1;
            let request = call.message.clone();
            self.open.insert(*tickets, call);
            (*tickets, request)
        };
        drain(&mut self.inbox).map(open).collect()
    }

    fn respond(&mut self, ticket: Ticket, response: Service::Response) {
        self.open.remove(&ticket).into_iter().for_each(|call| answer_call(&call, &response));
    }
}

pub(super) struct Services {
    replans: Calls<Replan::Service>,
    cancels: Calls<CancelMission::Service>,
    queries: Inbox<Query>,
    /// Calls of `plan_mission` have a thread of their own, so they never hold up the mission.
    waiting: VecDeque<(Query, Job)>,
    planning: Option<(Query, JoinHandle<Planned>)>,
}

impl Services {
    pub(super) fn new(host: &mut Host) -> r2r::Result<Services> {
        Ok(Services {
            replans: Calls::new(host, "replan")?,
            cancels: Calls::new(host, "cancel_mission")?,
            queries: serve(&mut host.node, "plan_mission")?,
            waiting: VecDeque::new(),
            planning: None,
        })
    }

    pub(super) fn is_busy(&self) -> bool {
        self.planning.is_some()
    }

    pub(super) fn take(&mut self, tickets: &mut Ticket) -> Vec<Input> {
        let replan =
            |(ticket, Replan::Request { mission_id, planner, observations })| Input::Replan {
                ticket,
                mission_id,
                planner,
                observations: convert::assignments(&observations),
            };
        let cancel =
            |(ticket, CancelMission::Request { mission_id })| Input::Cancel { ticket, mission_id };
        let replans = self.replans.take(tickets).into_iter().map(replan);
        replans.chain(self.cancels.take(tickets).into_iter().map(cancel)).collect()
    }

    pub(super) fn answer(&mut self, host: &Host, ticket: Ticket, answer: Answer) {
        let (success, message, plan) = reply(host, answer);
        self.replans.respond(ticket, Replan::Response { success, message, plan });
    }

    pub(super) fn acknowledge(&mut self, ticket: Ticket, receipt: Result<String, String>) {
        let (success, Ok(message) | Err(message)) = (receipt.is_ok(), receipt);
        self.cancels.respond(ticket, CancelMission::Response { success, message });
    }

    /// Takes in calls of `plan_mission`, answers one that is planned, and starts on the next.
    pub(super) fn serve_queries(&mut self, executive: &mut Executive, host: &Host) {
        let respond = |query: Query, answer| {
            let (success, message, plan) = reply(host, answer);
            answer_call(&query, &PlanMission::Response { success, message, plan });
        };
        for query in drain(&mut self.queries) {
            match executive.what_if(&convert::submission(query.message.mission.clone())) {
                Ok(job) if self.waiting.len() < MAX_WAITING => self.waiting.push_back((query, job)),
                Ok(_) => respond(query, Err(format!("{MAX_WAITING} calls are waiting already"))),
                Err(why) => respond(query, Err(why)),
            }
        }
        if let Some((query, thread)) = self.planning.take_if(|(_, thread)| thread.is_finished()) {
            let mission_id = query.message.mission.id.clone();
            let answer = thread.join().map(|Planned { plan, summary, .. }| {
                (Published { mission_id, revision: 0, plan: Arc::new(plan), past: None }, summary)
            });
            respond(query, answer.map_err(|_| "the planner crashed".into()));
        }
        if self.planning.is_none() {
            self.planning = self
                .waiting
                .pop_front()
                .map(|(query, job)| (query, thread::spawn(move || job.run())));
        }
    }
}

/// The `success`, `message` and `plan` that both planning services answer with.
fn reply(host: &Host, answer: Answer) -> (bool, String, msg::Plan) {
    let (published, message) = answer.unwrap_or_else(|why| {
        let plan = Arc::new(Plan::none(Status::Error, Explanation::general(why.clone())));
        (Published { mission_id: String::new(), revision: 0, plan, past: None }, why)
    });
    (published.plan.status.has_plan(), message, convert::plan(&host.header(), &published))
}
