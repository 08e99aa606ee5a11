//! What follows when a step goes wrong (Effinger 7.4.1): its branch is stopped and never taken
//! again, and the planner looks for another.

use std::collections::BTreeSet;

use super::Run;
use crate::executive::context::Context;
use crate::executive::{CommandState, Fact, Happening, Phase};
use crate::model::Effect;
use crate::plan::seconds;
use crate::temporal::EventId;
use crate::tpn::{EpisodeId, Kind};

impl Run {
    pub(in crate::executive) fn command_ended(
        &mut self,
        context: &mut Context,
        id: EpisodeId,
        state: CommandState,
        detail: &str,
    ) {
        match (state, detail.trim()) {
            (CommandState::Succeeded, _) => context.note(Fact::Done(id)),
            (CommandState::Cancelled, "") => {
                self.command_failed(context, id, "its agent cancelled it")
            }
            (_, "") => self.command_failed(context, id, "its agent gave no reason"),
            (_, detail) => self.command_failed(context, id, detail),
        }
    }

    fn command_failed(&mut self, context: &mut Context, id: EpisodeId, detail: &str) {
        let Some(order) = self.order(context, id) else { return };
        let why = format!("{} on line {} failed: {detail}", order.command, self.line(id));
        context.close_order(&order.id);
        context.note(Fact::Undone(id, id));
        self.log(context, Happening::Fail(order, detail.to_owned()));
        self.fail(context, id, why);
    }

    /// Everything that `agent` is doing fails, and it is given nothing more.
    pub(in crate::executive) fn lose(&mut self, context: &mut Context, agent: &str) {
        let (steps, why) = (self.steps_of(context, agent), format!("{agent} is lost"));
        // All its commands fail before any is cancelled for the failure of another.
        let running: Vec<_> =
            steps.intersection(&context.memory.progress.running).copied().collect();
        for &id in &running {
            if let Some(order) = self.order(context, id) {
                context.close_order(&order.id);
                context.note(Fact::Undone(id, id));
                self.log(context, Happening::Fail(order, why.clone()));
            }
        }
        for id in running {
            self.fail(context, id, why.clone());
        }
        let mut planned: Vec<_> =
            steps.into_iter().filter(|id| self.agenda.has(id.start())).collect();
        // Those that it was to make way for.
        planned.extend(
            self.agenda.remaining_legs().filter(|leg| leg.vehicle == agent).map(|leg| leg.episode),
        );
        if !planned.is_empty() && !self.is_over(context) {
            context.stop(|drive| drive.is_some_and(|drive| planned.contains(&drive.stay)));
            self.suspects.extend(planned);
            self.call_off();
            self.repair(why);
        }
    }

    /// The commands and stays that `agent` has not got through.
    pub(super) fn steps_of(&self, context: &Context, agent: &str) -> BTreeSet<EpisodeId> {
        let progress = &context.memory.progress;
        let steps = self.network.episodes().filter(|(id, episode)| match &episode.kind {
            Kind::Command(command) => command.agent == agent && !progress.done.contains(id),
            Kind::Stay(stay) => stay.vehicle == agent && !progress.has_happened(id.end()),
            _ => false,
        });
        steps.map(|(id, _)| id).collect()
    }

    /// Gives up the innermost branch around `id` that another can replace, or else the mission.
    pub(super) fn fail(&mut self, context: &mut Context, id: EpisodeId, why: String) {
        let network = self.network.clone();
        let failed = &context.memory.progress.failed;
        if self.is_over(context) || network.ancestry(id).any(|around| failed.contains(&around)) {
            return;
        }
        let is_replaceable = |&branch: &EpisodeId| {
            network[branch].parent.is_some_and(|up| network[up].has_alternatives())
        };
        match network.ancestry(id).find(is_replaceable) {
            Some(branch) => {
                // No activity that is added tries the same command or journey again.
                if network.additions.is_some()
                    && (network[id].command().is_some() || network[id].stay().is_some())
                {
                    context.note(Fact::Failed(id));
                }
                self.drop_branch(context, branch, why)
            }
            None => {
                self.stop_commands(context, EpisodeId::ROOT, &why);
                let (source, span) = (&self.accepted.mission.source, network[id].span);
                self.blamed = Vec::from_iter(
                    source.appendix_of(span).is_none().then(|| source.line_of(span)),
                );
                self.end(context, Phase::Failed, why)
            }
        }
    }

    /// Stops a branch for good, and asks for a plan without it.
    pub(super) fn drop_branch(&mut self, context: &mut Context, branch: EpisodeId, why: String) {
        context.note(Fact::Failed(branch));
        self.undo(context, branch, &why);
        context.stop(|drive| {
            drive.is_some_and(|drive| self.network.within(branch).contains(&drive.stay))
        });
        self.call_off();
        self.repair(why);
    }

    /// Stops what runs in `branch`, which then counts as never started. What it has `set` stays.
    pub(super) fn undo(&mut self, context: &mut Context, branch: EpisodeId, why: &str) {
        if self.has_left_its_mark(context, branch)
            && !context.memory.progress.failed.contains(&branch)
        {
            context.note(Fact::Failed(branch));
        }
        self.stop_commands(context, branch, why);
        let within = self.network.within(branch);
        context.note(Fact::Undone(branch, *within.end()));
        let legs = self.agenda.remaining_legs().filter(|leg| within.contains(&leg.episode));
        let legs: Vec<_> = legs.flat_map(|leg| leg.events).collect();
        let episodes = (branch.0..=within.end().0).map(EpisodeId);
        for event in episodes.flat_map(|id| [id.start(), id.end()]).chain(legs) {
            self.agenda.strike(event);
        }
        self.is_changed = true;
    }

    /// Whether a command or a `set` has started in `branch`, or a site has been reached. Until
    /// then, it costs nothing to leave.
    pub(super) fn has_left_its_mark(&self, context: &Context, branch: EpisodeId) -> bool {
        let events = branch.start()..=self.network.last_within(branch).end();
        context.memory.progress.executed.range(events).any(|(&event, _)| {
            let episode = &self.network[EpisodeId::of(event)];
            episode.command().is_some()
                || self.network.tour_of(EpisodeId::of(event)).is_some()
                || episode.tell().is_some_and(|tell| tell.effect == Effect::Set)
        })
    }

    pub(super) fn stop_commands(&mut self, context: &mut Context, scope: EpisodeId, why: &str) {
        let running = context.memory.progress.running.range(self.network.within(scope));
        for id in Vec::from_iter(running.copied()) {
            let Some(order) = self.order(context, id) else { continue };
            let lasted = self.now - context.memory.progress.executed[&id.start()];
            context.note(Fact::Undone(id, id));
            if context.close_order(&order.id) {
                context.cancel_order(order.clone());
                self.revoked.push(id);
            } else if lasted >= order.least {
                self.log(context, Happening::Finish(order));
                continue;
            }
            self.log(context, Happening::Cancel(order, why.to_owned()));
        }
    }

    /// Fails each command that has outlasted its own bound, and asks for a plan that can wait for
    /// whatever has outlasted its window.
    pub(super) fn check_deadlines(&mut self, context: &mut Context) {
        if context.clock.and(context.memory.progress.origin).is_none() {
            return;
        }
        let settled = self.settled(context);
        for id in context.memory.progress.running.clone() {
            let upper = self.network[id].bounds.upper;
            if let Some(command) = self.network[id].command().filter(|_| self.is_out(context, id))
                && context.memory.progress.executed[&id.start()] + upper <= settled
            {
                let why =
                    format!("{command} on line {} has outlasted its {upper} s", self.line(id));
                self.fail(context, id, why);
            }
        }
        let is_late = |&slot: &usize| self.agenda.window(slot).upper <= settled;
        for slot in Vec::from_iter(self.agenda.enabled().filter(is_late)) {
            let (projection, events) = (self.projection(context), self.agenda.pending(slot));
            let is_cause = |&event: &_| {
                self.is_awaited(context, &projection, event) || self.is_held(context, event)
            };
            let causes: Vec<_> = events.iter().copied().filter(is_cause).collect();
            let (first, deadline) = (events[0], self.agenda.window(slot).upper);
            let what = self.name_event(causes.first().copied().unwrap_or(first));
            // What is only in doubt is not late: the plan that is being made may have it now.
            let causes = causes
                .into_iter()
                .filter(|&event| self.agenda.leg(event).is_none() && !self.starts_suspect(event));
            let causes = Vec::from_iter(causes);
            self.renewed_waits += u32::from(causes.iter().any(|&it| self.may_wait_for_ever(it)));
            self.overdue.extend(causes);
            self.agenda.strike(first);
            self.repair(format!("{what} is late: it was due by {} s", seconds(deadline)));
        }
    }

    /// Whether `event` is an observation that no step around it puts a deadline on.
    fn may_wait_for_ever(&self, event: EventId) -> bool {
        let (network, id) = (&self.network, EpisodeId::of(event));
        network.awaited_condition(id).is_some()
            && network.ancestry(id).skip(1).all(|it| !network[it].bounds.upper.is_finite())
    }

    /// Nothing more will be heard, so what is awaited never comes.
    pub(in crate::executive) fn give_up(&mut self, context: &mut Context) {
        let projection = self.projection(context);
        let events = self.agenda.enabled().flat_map(|slot| self.agenda.pending(slot));
        // An observation that is overdue is still awaited, though its slot is no longer enabled.
        let progress = &context.memory.progress;
        let is_to_come =
            |event: &&EventId| self.agenda.has(**event) && !progress.has_happened(**event);
        let events = BTreeSet::from_iter(events.chain(self.overdue.iter().filter(is_to_come)));
        let awaited =
            events.into_iter().filter(|&&event| self.is_awaited(context, &projection, event));
        let names: Vec<_> = awaited.map(|&event| self.name_event(event)).collect();
        let why =
            format!("nothing more can happen, and the mission waits for {}", names.join(" and "));
        self.end(context, Phase::Failed, why);
    }
}
