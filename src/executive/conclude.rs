//! What becomes of a planner's result: it is published, kept back, made again, or ends the mission.

use std::sync::Arc;

use super::{Current, Effect, Executive, Phase, Planned, Published, Request};
use crate::lang::Mission;
use crate::plan::{self, History, Objective, Plan, Problem};
use crate::tpn::Network;

/// How often in a row one request is planned before it gives way to the others.
pub(super) const MAX_ATTEMPTS: u32 = 8;

impl<Caller> Executive<Caller> {
    pub(super) fn conclude(&mut self, Planned { mission, plan, network, summary }: Planned) {
        let Some((request, assumed)) = self.planning.take() else { return };
        let is_stale = network.as_ref().is_some_and(|network| {
            let mut names =
                network.names.variables().map(|variable| network.names.variable(variable));
            names.any(|name| assumed.get(name) != self.state.get(name))
        });
        if is_stale && !network.as_ref().is_some_and(|network| self.holds(&mission, network, &plan))
        {
            return self.retry(request);
        } else if is_stale {
            self.review();
        }
        self.retries = 0;
        match (request, network.filter(|_| plan.status.has_plan())) {
            (Request::Start(accepted), Some(network)) => {
                if let Some(replaced) = self.current.take() {
                    self.report(
                        &replaced.accepted.id,
                        Phase::Cancelled,
                        format!("replaced by `{}`", accepted.id),
                    );
                }
                let published = Published {
                    mission_id: accepted.id.clone(),
                    revision: 1,
                    plan: Arc::new(plan),
                };
                self.announce(&published, summary);
                self.current = Some(Current { accepted, network, published, is_withdrawn: false });
            }
            (Request::Start(accepted), None) => self.report(&accepted.id, Phase::Failed, summary),
            (Request::Replan { caller, .. }, Some(_)) => {
                // Its own observations queued a review, which this plan has made needless.
                self.waiting.retain(|other| is_stale || !matches!(other, Request::Review));
                let answer =
                    self.revise(plan, summary.clone()).map(|published| (published, summary));
                self.effects.push(Effect::Answer(caller, answer));
            }
            (Request::Review, Some(_)) => {
                let is_no_better = self
                    .current
                    .as_ref()
                    .is_some_and(|current| score(&current.published.plan) <= score(&plan));
                if !(is_no_better && self.current_holds()) {
                    let _ = self.revise(plan, summary);
                }
            }
            (request, None) => {
                if !self.current_holds()
                    && let Some(failed) = self.current.take()
                {
                    self.effects.push(Effect::Withdraw);
                    self.report(&failed.accepted.id, Phase::Failed, summary.clone());
                }
                if let Request::Replan { caller, mission_id, .. } = request {
                    let outcome = Published { mission_id, revision: 0, plan: Arc::new(plan) };
                    self.effects.push(Effect::Answer(caller, Ok((outcome, summary))));
                }
            }
        }
    }

    /// Plans again for a request whose answer the state has overtaken. That never ends the current
    /// mission, but if it goes on, vehicles stop following a broken plan and others get their turn.
    fn retry(&mut self, request: Request<Caller>) {
        self.retries = (self.retries + 1) % MAX_ATTEMPTS;
        if self.retries > 0 {
            return self.waiting.push_front(request);
        }
        if !self.current_holds()
            && let Some(current) = self.current.as_mut().filter(|current| !current.is_withdrawn)
        {
            current.is_withdrawn = true;
            self.effects.push(Effect::Withdraw);
        }
        let why = "the state keeps changing faster than plans can be made for it".to_owned();
        let has_successor = self.waiting.iter().any(|other| matches!(other, Request::Start(_)));
        match request {
            Request::Start(accepted) if has_successor => {
                self.report(&accepted.id, Phase::Failed, why)
            }
            Request::Start(_) => self.waiting.push_back(request),
            Request::Replan { caller, .. } => self.effects.push(Effect::Answer(caller, Err(why))),
            Request::Review => self.review(),
        }
    }

    /// Whether vehicles are following a plan that is valid in the present state.
    fn current_holds(&self) -> bool {
        self.current.as_ref().is_some_and(
            |Current { accepted, network, published, is_withdrawn }| {
                !is_withdrawn && self.holds(&accepted.mission, network, &published.plan)
            },
        )
    }

    /// Whether `plan` is valid in the present state.
    fn holds(&self, mission: &Mission, network: &Network, plan: &Plan) -> bool {
        let (world, state, history) = (&*self.world, &self.state, &History::default());
        plan::validate(
            Problem {
                network,
                source: &mission.source,
                world,
                state,
                history,
                objective: plan.objective,
            },
            plan,
        )
        .is_ok()
    }

    fn revise(&mut self, plan: Plan, summary: String) -> Result<Published, String> {
        let Current { published, is_withdrawn, .. } =
            self.current.as_mut().ok_or("there is no current mission")?;
        *is_withdrawn = false;
        (published.revision, published.plan) =
            (published.revision.saturating_add(1), Arc::new(plan));
        let published = published.clone();
        self.announce(&published, summary);
        Ok(published)
    }

    fn announce(&mut self, published: &Published, summary: String) {
        self.effects.push(Effect::Publish(published.clone()));
        self.report(
            &published.mission_id,
            Phase::Executing,
            format!("revision {}: {summary}", published.revision),
        );
    }
}

fn score(plan: &Plan) -> f64 {
    match plan.objective {
        Objective::Cost => plan.cost(),
        Objective::Makespan => plan.makespan(),
    }
}
