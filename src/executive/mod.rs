//! Keeps the current mission's plan true to the state.
//!
//! A pure state machine: inputs in, effects out, and no clock, thread or I/O. Planning is an
//! effect, whose result comes back as an input. It dispatches no commands yet, so every replan
//! starts from an empty history.

mod conclude;
mod io;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;
use std::sync::Arc;

pub(crate) use io::{Assignments, Effect, Input, Job, Phase, Planned, Published, Submission};

use crate::lang::Mission;
use crate::planners::{Options, Planner};
use crate::tpn::Network;
use crate::world::{State, World};

/// How many requests may wait for the planner.
pub(crate) const MAX_WAITING: usize = 64;

/// `Caller` is whatever the driver needs to answer a request to replan.
pub(crate) struct Executive<Caller> {
    world: Arc<World>,
    options: Options,
    state: State,
    current: Option<Current>,
    /// Served in order, one at a time.
    waiting: VecDeque<Request<Caller>>,
    /// The request being planned for, and the state that the planner was given.
    planning: Option<(Request<Caller>, State)>,
    /// How often that request has been planned again because the state had moved on.
    retries: u32,
    unnamed_missions: u64,
    effects: Vec<Effect<Caller>>,
}

/// A mission that parses, and who plans it.
#[derive(Clone)]
struct Accepted {
    id: String,
    mission: Arc<Mission>,
    planner: Planner,
}

struct Current {
    accepted: Accepted,
    network: Network,
    published: Published,
    /// Whether vehicles were told to stop since that plan was published.
    is_withdrawn: bool,
}

enum Request<Caller> {
    Start(Accepted),
    Replan {
        caller: Caller,
        mission_id: String,
        planner: Option<Planner>,
    },
    /// A variable of the current mission has changed.
    Review,
}

impl<Caller> Executive<Caller> {
    pub(crate) fn new(world: Arc<World>, options: Options) -> Self {
        let state = world.state.clone();
        let (current, waiting, planning, effects) = Default::default();
        Executive {
            world,
            options,
            state,
            current,
            waiting,
            planning,
            retries: 0,
            unnamed_missions: 0,
            effects,
        }
    }

    pub(crate) fn handle(&mut self, input: Input<Caller>) -> Vec<Effect<Caller>> {
        match input {
            Input::Mission(submission) => self.submit(submission),
            Input::Estimate(assignments) => self.observe(&assignments),
            Input::Replan { caller, mission_id, planner, observations } => {
                match self.admit_replan(&mission_id, &planner, &observations) {
                    Ok(planner) => {
                        self.waiting.push_back(Request::Replan { caller, mission_id, planner });
                        self.observe(&observations);
                    }
                    Err(why) => self.effects.push(Effect::Answer(caller, Err(why))),
                }
            }
            Input::Planned(planned) => self.conclude(*planned),
        }
        while self.planning.is_none()
            && let Some(request) = self.waiting.pop_front()
        {
            self.begin(request);
        }
        std::mem::take(&mut self.effects)
    }

    /// The planning of a mission on the present state, which leaves the executive as it is.
    pub(crate) fn what_if(&self, submission: Submission) -> Result<Job, String> {
        self.accept(submission).map(|accepted| self.job(&accepted))
    }

    fn accept(
        &self,
        Submission { id, source, planner, name }: Submission,
    ) -> Result<Accepted, String> {
        let planner = parse_planner(&planner)?.unwrap_or(self.options.planner);
        let mission = Mission::parse(if id.is_empty() { "mission" } else { &id }, &source)
            .map_err(|error| error.to_string())?;
        let mission = Arc::new(if name.is_empty() { mission } else { mission.named(&name) });
        Ok(Accepted { id, mission, planner })
    }

    fn job(&self, accepted: &Accepted) -> Job {
        let options = Options { planner: accepted.planner, ..self.options.clone() };
        Job {
            mission: accepted.mission.clone(),
            world: self.world.clone(),
            state: self.state.clone(),
            options,
        }
    }

    fn submit(&mut self, mut submission: Submission) {
        if submission.id.is_empty() {
            self.unnamed_missions += 1;
            submission.id = format!("mission-{}", self.unnamed_missions);
        }
        let id = submission.id.clone();
        match self.check_room().and_then(|()| self.accept(submission)) {
            Ok(accepted) => {
                let warnings = accepted.mission.warnings().iter();
                self.effects
                    .extend(warnings.map(|warning| Effect::Warn(warning.message().to_owned())));
                self.waiting.push_back(Request::Start(accepted));
            }
            Err(why) => self.report(&id, Phase::Failed, why),
        }
    }

    fn check_room(&self) -> Result<(), String> {
        if self.waiting.len() < MAX_WAITING {
            Ok(())
        } else {
            Err(format!("{MAX_WAITING} requests are waiting already"))
        }
    }

    /// A request that is refused here changes nothing.
    fn admit_replan(
        &self,
        mission_id: &str,
        planner: &str,
        observations: &Assignments,
    ) -> Result<Option<Planner>, String> {
        self.check_room()?;
        let requests = self.waiting.iter().chain(self.planning.iter().map(|(request, _)| request));
        let mut starting = requests.filter_map(|request| {
            if let Request::Start(accepted) = request { Some(accepted) } else { None }
        });
        if !starting.any(|accepted| mission_id.is_empty() || accepted.id == mission_id) {
            self.find(mission_id)?;
        }
        let mut scratch = State::default();
        observations
            .iter()
            .try_for_each(|(variable, value)| scratch.observe(variable, value).map(|_| ()))?;
        parse_planner(planner)
    }

    fn find(&self, mission_id: &str) -> Result<&Accepted, String> {
        match self.current.as_ref().map(|current| &current.accepted) {
            Some(accepted) if mission_id.is_empty() || accepted.id == mission_id => Ok(accepted),
            Some(accepted) => {
                Err(format!("the current mission is `{}`, not `{mission_id}`", accepted.id))
            }
            None => Err("there is no current mission".into()),
        }
    }

    fn observe(&mut self, assignments: &Assignments) {
        for (variable, value) in assignments {
            match self.state.observe(variable, value) {
                Ok(Some(changed))
                    if self
                        .current
                        .as_ref()
                        .is_some_and(|c| c.network.names.has_variable(&changed)) =>
                {
                    self.review()
                }
                Ok(_) => {}
                Err(why) => {
                    self.effects.push(Effect::Warn(format!("an observation is ignored: {why}")))
                }
            }
        }
    }

    fn review(&mut self) {
        if !self.waiting.iter().any(|request| matches!(request, Request::Review)) {
            self.waiting.push_back(Request::Review);
        }
    }

    fn begin(&mut self, request: Request<Caller>) {
        let accepted = match &request {
            Request::Start(accepted) => {
                self.report(&accepted.id, Phase::Planning, String::new());
                Ok(accepted.clone())
            }
            Request::Replan { mission_id, planner, .. } => self.find(mission_id).map(|current| {
                Accepted { planner: planner.unwrap_or(current.planner), ..current.clone() }
            }),
            Request::Review => self.find("").cloned(),
        };
        match (accepted, request) {
            (Ok(accepted), request) => {
                self.effects.push(Effect::Plan(self.job(&accepted)));
                self.planning = Some((request, self.state.clone()));
            }
            (Err(why), Request::Replan { caller, .. }) => {
                self.effects.push(Effect::Answer(caller, Err(why)))
            }
            (Err(_), _) => {}
        }
    }

    fn report(&mut self, mission_id: &str, phase: Phase, detail: String) {
        self.effects.push(Effect::Report { mission_id: mission_id.to_owned(), phase, detail });
    }
}

/// An empty name leaves the choice to the default.
fn parse_planner(name: &str) -> Result<Option<Planner>, String> {
    (!name.is_empty())
        .then(|| name.parse::<Planner>())
        .transpose()
        .map_err(|error| error.to_string())
}
