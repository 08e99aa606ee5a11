//! The queue of missions and replans, and how a mission becomes the current one.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::agenda::Agenda;
use super::ledger::Ledger;
use super::memory::Heading;
use super::run::{Caller, Run};
use super::{
    Assignments, Effect, Executive, Fact, Job, MAX_ATTEMPTS, MAX_WAITING, Phase, Planned, Report,
    Submission, Ticket,
};
use crate::lang::{Library, Mission};
use crate::plan::History;
use crate::planners::Planner;
use crate::world::State;

/// A mission that parses, and who plans it.
pub(super) struct Accepted {
    pub(super) id: String,
    pub(super) ticket: Option<Ticket>,
    pub(super) mission: Arc<Mission>,
    /// `None` leaves it to the settings, as they are when it is planned.
    pub(super) planner: Option<Planner>,
}

impl Accepted {
    /// An empty id means any mission.
    fn answers_to(&self, id: &str) -> bool {
        id.is_empty() || self.id == id
    }

    pub(super) fn report(&self, phase: Phase, detail: String) -> Report {
        Report::new(self.ticket, self.id.clone(), phase, detail)
    }
}

/// A mission on its way to a first plan.
pub(super) struct Admission {
    accepted: Accepted,
    /// Its place in the memory's queue.
    number: u64,
    attempts: u32,
}

pub(super) enum Request {
    Start(Admission),
    Replan(Caller, String),
}

pub(super) const TOO_LIVELY: &str = "the state keeps changing faster than plans can be made for it";

impl Executive {
    /// The planning of a mission from the present state and poses. It changes nothing.
    pub(crate) fn what_if(&mut self, submission: &Submission) -> Result<Job, String> {
        self.accept(None, submission).map(|accepted| self.first_job(&accepted))
    }

    pub(super) fn accept(
        &self,
        ticket: Option<Ticket>,
        submission: &Submission,
    ) -> Result<Accepted, String> {
        self.accept_with(ticket, submission, &self.context.settings.libraries)
    }

    pub(super) fn accept_with(
        &self,
        ticket: Option<Ticket>,
        Submission { id, source, planner, name }: &Submission,
        libraries: &[Library],
    ) -> Result<Accepted, String> {
        let planner = parse_planner(planner)?;
        let mission = Mission::parse(if id.is_empty() { "mission" } else { id }, source)
            .and_then(|mission| mission.with_libraries(libraries))
            .map_err(|error| error.to_string())?;
        let mission =
            if self.context.settings.is_initialised { mission.started() } else { mission };
        let mission = Arc::new(if name.is_empty() { mission } else { mission.named(name) });
        Ok(Accepted { id: id.clone(), ticket, mission, planner })
    }

    pub(super) fn enqueue(&mut self, accepted: Accepted, number: u64) {
        self.waiting.push_back(Request::Start(Admission { accepted, number, attempts: 0 }));
    }

    pub(super) fn submit(&mut self, ticket: Option<Ticket>, mut submission: Submission) {
        while submission.id.is_empty() {
            self.unnamed_missions += 1;
            let id = format!("mission-{}", self.unnamed_missions);
            if self.find(&id).is_none() {
                submission.id = id;
            }
        }
        match self.check_room().and_then(|()| self.accept(ticket, &submission)) {
            Ok(accepted) => {
                for warning in accepted.mission.warnings() {
                    self.context.emit(Effect::Warn(warning.message().to_owned()));
                }
                let number = self.context.serial();
                self.context.note(Fact::Queued(number, submission));
                self.enqueue(accepted, number);
            }
            Err(detail) => {
                let report = Report::new(ticket, submission.id, Phase::Failed, detail);
                self.context.emit(Effect::Report(report));
            }
        }
    }

    /// A request that is refused here changes nothing.
    pub(super) fn ask_replan(
        &mut self,
        ticket: Ticket,
        mission_id: String,
        planner: &str,
        observations: &Assignments,
    ) {
        let check = || {
            self.check_room()?;
            self.find(&mission_id).ok_or_else(|| self.not_current(&mission_id))?;
            for (variable, value) in observations {
                self.reading(variable, value)?;
            }
            parse_planner(planner)
        };
        match check() {
            Ok(planner) => {
                self.estimate(observations, None);
                self.waiting.push_back(Request::Replan(Caller { ticket, planner }, mission_id));
            }
            Err(why) => self.context.emit(Effect::Answer(ticket, Err(why))),
        }
    }

    pub(super) fn cancel_by_id(&mut self, mission_id: &str) -> Result<String, String> {
        let id = self.find(mission_id).ok_or_else(|| self.not_current(mission_id))?.id.clone();
        self.cancel(|accepted| accepted.id == id, "cancelled on request");
        Ok(format!("`{id}` is cancelled"))
    }

    /// Ends every mission that `is_meant`, whatever phase it is in.
    pub(super) fn cancel(&mut self, is_meant: impl Fn(&Accepted) -> bool, why: &str) {
        if let Some((admission, job)) = self.admitting.take_if(|(it, _)| is_meant(&it.accepted)) {
            job.call_off();
            self.dismiss(admission, Phase::Cancelled, why.to_owned());
        }
        for request in std::mem::take(&mut self.waiting) {
            match request {
                Request::Start(admission) if is_meant(&admission.accepted) => {
                    self.dismiss(admission, Phase::Cancelled, why.to_owned())
                }
                other => self.waiting.push_back(other),
            }
        }
        self.with_run(|run, context| {
            if is_meant(&run.accepted) {
                run.end(context, Phase::Cancelled, why.to_owned());
            }
        });
    }

    /// Serves requests until one needs a first plan. That holds up no replan that the current
    /// mission needs of itself.
    pub(super) fn serve(&mut self) {
        while self.admitting.is_none()
            && let Some(request) = self.waiting.pop_front()
        {
            match request {
                Request::Start(admission) => {
                    let job = self.first_job(&admission.accepted);
                    let report = admission.accepted.report(Phase::Planning, String::new());
                    self.context.emit(Effect::Report(report));
                    self.context.emit(Effect::Plan(Box::new(job.clone())));
                    self.admitting = Some((admission, job));
                }
                Request::Replan(caller, mission_id) => match &mut self.run {
                    Some(run) if run.accepted.answers_to(&mission_id) => {
                        run.callers.push_back(caller)
                    }
                    _ => self
                        .context
                        .emit(Effect::Answer(caller.ticket, Err(self.not_current(&mission_id)))),
                },
            }
        }
    }

    /// Makes a mission the current one, if its first plan still holds.
    pub(super) fn admit(&mut self, admission: Admission, job: &Job, planned: Planned) {
        let Planned { network, plan, summary, .. } = planned;
        let Some(network) = network else {
            return self.dismiss(admission, Phase::Failed, summary);
        };
        let context = &mut self.context;
        let is_overtaken = job.is_overtaken(&network, context);
        if !plan.status.has_plan() {
            return match is_overtaken && admission.attempts + 1 < MAX_ATTEMPTS {
                true => self.retry(admission),
                false => self.dismiss(admission, Phase::Failed, summary),
            };
        }
        let agenda = Agenda::new(Arc::new(plan));
        let opening = opening_facts(job, &context.memory.state);
        let is_spoiled = is_overtaken && {
            let mut memory = context.memory.clone();
            opening.iter().for_each(|fact| memory.apply(fact.clone()));
            !Ledger::new(&network, &memory, []).forecast(&agenda).is_empty()
        };
        if is_spoiled || context.is_obstructed(job, &agenda, |_| false) {
            return self.retry(admission);
        }

        let Admission { accepted, number, .. } = admission;
        let replaced = format!("replaced by `{}`", accepted.id);
        self.with_run(|run, context| run.end(context, Phase::Cancelled, replaced));
        let context = &mut self.context;
        let submission = context.memory.queued.get(&number).cloned().unwrap_or_default();
        let mark = format!("{:x}", context.settings.nonce.wrapping_add(number));
        let objective = agenda.plan.objective;
        opening.into_iter().for_each(|fact| context.note(fact));
        context.note(Fact::Dequeued(number));
        context.note(Fact::Began(Heading {
            submission,
            objective,
            distances: network.distances.clone(),
            mark,
            libraries: accepted.mission.files().skip(1).collect(),
            added: network.additions.as_ref().map(|_| network.calls()),
        }));
        context.precedents.note(&accepted.mission, &agenda.plan);
        let mut run = Run::new(accepted, network);
        run.begin(context, agenda, &summary, is_overtaken);
        self.run = Some(run);
        for agent in self.context.lost.clone() {
            self.with_run(|run, context| run.lose(context, &agent));
        }
    }

    /// Plans again for a mission whose plan the state has overtaken. If that goes on, the others
    /// get their turn.
    fn retry(&mut self, mut admission: Admission) {
        admission.attempts += 1;
        if !admission.attempts.is_multiple_of(MAX_ATTEMPTS) {
            self.waiting.push_front(Request::Start(admission));
        } else if self.unplanned().next().is_some() {
            self.dismiss(admission, Phase::Failed, TOO_LIVELY.to_owned());
        } else {
            self.waiting.push_back(Request::Start(admission));
        }
    }

    fn dismiss(&mut self, admission: Admission, phase: Phase, detail: String) {
        self.context.note(Fact::Dequeued(admission.number));
        self.context.emit(Effect::Report(admission.accepted.report(phase, detail)));
    }

    fn first_job(&mut self, accepted: &Accepted) -> Job {
        let precedent = self.context.precedents.of(&accepted.mission);
        let history = History { precedent, ..self.context.fresh_history() };
        self.context.job(&accepted.mission, None, accepted.planner, history)
    }

    /// The missions that have no plan yet, in order.
    fn unplanned(&self) -> impl Iterator<Item = &Accepted> {
        let waiting = self.waiting.iter().filter_map(|request| match request {
            Request::Start(admission) => Some(admission),
            Request::Replan(..) => None,
        });
        let admitting = self.admitting.iter().map(|(admission, _)| admission);
        admitting.chain(waiting).map(|admission| &admission.accepted)
    }

    fn check_room(&self) -> Result<(), String> {
        let callers = self.run.as_ref().map_or(0, |run| run.callers.len());
        match self.waiting.len() + callers < MAX_WAITING {
            true => Ok(()),
            false => Err(format!("{MAX_WAITING} requests are waiting already")),
        }
    }

    /// The current mission if it has that id, or else the first that is waiting.
    fn find(&self, id: &str) -> Option<&Accepted> {
        self.run
            .iter()
            .map(|run| &run.accepted)
            .chain(self.unplanned())
            .find(|it| it.answers_to(id))
    }

    fn not_current(&self, id: &str) -> String {
        match &self.run {
            Some(run) => format!("the current mission is `{}`, not `{id}`", run.accepted.id),
            None => "there is no current mission".into(),
        }
    }
}

/// What puts a PDDL problem's initial state in place, but for what has been observed since `job`.
fn opening_facts(job: &Job, now: &State) -> Vec<Fact> {
    let start = job.mission.start(&job.state);
    let own = start.differences(&job.state).filter(|&it| now.get(it) == job.state.get(it));
    let fact = |variable: &str| Fact::Value {
        variable: variable.into(),
        value: start.get(variable).map(Into::into),
        is_set: false,
    };
    BTreeSet::from_iter(own).into_iter().map(fact).collect()
}

/// An empty name leaves the choice to the default.
fn parse_planner(name: &str) -> Result<Option<Planner>, String> {
    (!name.is_empty())
        .then(|| name.parse::<Planner>())
        .transpose()
        .map_err(|error| error.to_string())
}
