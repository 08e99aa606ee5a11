//! How steps are stopped: for a failure, a `watching`, an interruption or a cancel.
//!
//! A failure gives up the innermost branch that another can replace (Effinger 7.4.1), or else the
//! mission. A step that owes cleanups is stopped in two phases. First all else in it is halted and
//! the cleanups run. Then it ends as it would have at once.

use super::Run;
use crate::executive::context::Context;
use crate::executive::{Effect, Fact, Happening, Phase};
use crate::tpn::{EpisodeId, Network, Purpose, Reaction, Renumbering, Role, StepId};

impl Run {
    /// Gives up the innermost branch around `id` that another can replace, or else the mission.
    pub(super) fn fail(&mut self, context: &mut Context, id: EpisodeId, why: String) {
        let network = self.course.network.clone();
        let failed = &context.memory.progress.trace.failed;
        if self.course.is_over(context)
            || network.ancestry(id).any(|around| failed.contains(&around))
        {
            return;
        }
        let is_replaceable = |branch: EpisodeId| {
            network[branch].role != Role::Attempt { is_last: true }
                && network[branch].parent.is_some_and(|up| network[up].has_alternatives())
        };
        let scope = network
            .ancestry(id)
            .find(|&it| is_replaceable(it) || self.course.is_stopping(context, it));
        // A cleanup that fails is not run again.
        let inside = network.ancestry(id).take_while(|&it| Some(it) != scope);
        let cleanups = Vec::from_iter(inside.filter(|&it| network[it].role == Role::Cleanup));
        cleanups.iter().for_each(|&it| context.note(Fact::CutOff(network.step_id(it))));
        match scope {
            Some(scope) if self.course.is_stopping(context, scope) => {
                if cleanups.is_empty() && id != scope {
                    // The place or the resource is gone in which the cleanups inside were to run.
                    let held = network.episodes().filter(|(it, episode)| {
                        network.within(id).contains(it) && episode.role == Role::Cleanup
                    });
                    held.for_each(|(it, _)| context.note(Fact::CutOff(network.step_id(it))));
                }
                self.halt_all_but_cleanups(context, cleanups.last().copied().unwrap_or(id), &why);
                context.emit(Effect::LostCleanup(format!("a cleanup has failed: {why}")));
                self.replanner.start_over(why);
            }
            Some(branch) => {
                let retried = self
                    .attempt_with_a_goal(context)
                    .filter(|_| network.added().iter().any(|it| it.taken == branch));
                // No activity that is added tries the same command or journey again.
                if network.additions.is_some()
                    && network[id].agent().is_some()
                    && retried.is_none()
                    && network[branch].role != (Role::Attempt { is_last: false })
                {
                    context.note(Fact::Failed(id));
                }
                retried
                    .into_iter()
                    .for_each(|attempt| self.stop(context, attempt, Phase::Failed, why.clone()));
                self.stop(context, branch, Phase::Failed, why);
            }
            None => {
                let (source, span) = (&self.course.mission.source, network[id].span);
                self.blamed = Vec::from_iter(
                    source.appendix_of(span).is_none().then(|| source.line_of(span)),
                );
                if self.course.owed_cleanups(context, network.body()).is_empty()
                    && !self.added_work_owes_cleanups(context)
                {
                    self.stop_commands(context, EpisodeId::ROOT, &why);
                }
                self.abort(context, Phase::Failed, why);
            }
        }
    }

    /// The innermost attempt under way that has another after it and waits for a goal. When an
    /// added activity fails, that attempt has failed, so that the next may use the same activity.
    fn attempt_with_a_goal(&self, context: &Context) -> Option<EpisodeId> {
        let (network, progress) = (&self.course.network, &context.memory.progress);
        let is_open_goal = |id: EpisodeId| {
            network[id].ask().is_some_and(|it| it.purpose == Purpose::Goal)
                && !progress.trace.has_happened(id.start())
        };
        let mut attempts = progress
            .running
            .iter()
            .rev()
            .copied()
            .filter(|&it| network[it].role == Role::Attempt { is_last: false });
        attempts.find(|&it| (it.0..=network.last_within(it).0).map(EpisodeId).any(is_open_goal))
    }

    fn added_work_owes_cleanups(&self, context: &Context) -> bool {
        let mut added = self.course.network.added().iter().filter(|it| it.template.is_dynamic);
        added.any(|it| !self.course.owed_cleanups(context, it.taken).is_empty())
    }

    /// Ends the mission, once its cleanups have run. If those are running already, it ends at once,
    /// unless this is the first cancel of a mission that has failed.
    pub(in crate::executive) fn abort(&mut self, context: &mut Context, phase: Phase, why: String) {
        let network = self.course.network.clone();
        let is_first_cancel =
            phase == Phase::Cancelled && !std::mem::replace(&mut self.is_cancelled, true);
        let has_failed =
            self.ending_of(context, network.body()).is_some_and(|it| it.0 == Phase::Failed);
        if has_failed && is_first_cancel {
            return;
        } else if self.course.is_ending(context) {
            context.emit(Effect::LostCleanup(format!("the cleanups are given up: {why}")));
            let (phase, why) = self.ending_of(context, network.body()).unwrap_or((phase, why));
            return self.end(context, phase, why);
        } else if self.course.owed_cleanups(context, network.body()).is_empty()
            && !self.added_work_owes_cleanups(context)
        {
            return self.end(context, phase, why);
        }
        let progress = &context.memory.progress;
        let is_live = |taken: &EpisodeId| {
            !progress.trace.has_happened(taken.end()) && !progress.trace.failed.contains(taken)
        };
        for taken in Vec::from_iter(network.added().iter().map(|it| it.taken).filter(is_live)) {
            self.stop(context, taken, Phase::Failed, why.clone());
        }
        self.begin_stopping(context, network.body(), phase, why.clone());
        self.tell(context, Phase::Executing, format!("{why}; its cleanups run first"));
    }

    /// Stops a branch, or the body of a monitored `watching`, for good.
    pub(super) fn stop(
        &mut self,
        context: &mut Context,
        scope: EpisodeId,
        phase: Phase,
        why: String,
    ) {
        if self.course.is_stopping(context, scope) {
            return;
        }
        match self.course.owed_cleanups(context, scope).is_empty() {
            true => self.finish_stopping(context, scope, why),
            false => self.begin_stopping(context, scope, phase, why),
        }
    }

    fn begin_stopping(
        &mut self,
        context: &mut Context,
        scope: EpisodeId,
        phase: Phase,
        why: String,
    ) {
        self.halt_all_but_cleanups(context, scope, &why);
        context.note(Fact::Stopping(scope));
        context.note(Fact::Ending(self.course.network.step_id(scope), phase, why.clone()));
        self.replanner.start_over(why);
    }

    /// The cleanups of `scope` that were unfolded are over. More may be owed around those.
    pub(super) fn go_on_stopping(&mut self, context: &mut Context, scope: EpisodeId) {
        let network = self.course.network.clone();
        let (phase, why) =
            self.ending_of(context, scope).unwrap_or((Phase::Failed, "a step was stopped".into()));
        if !self.course.owed_cleanups(context, scope).is_empty() {
            self.replanner.unfold_more(format!("the next cleanup is due, as {why}"));
        } else if scope != network.body() {
            self.finish_stopping(context, scope, why);
        } else if !self.added_work_owes_cleanups(context) {
            self.end(context, phase, why);
        }
    }

    fn ending_of(&self, context: &Context, scope: EpisodeId) -> Option<(Phase, String)> {
        context.memory.progress.endings.get(&self.course.network.step_id(scope)).cloned()
    }

    fn finish_stopping(&mut self, context: &mut Context, scope: EpisodeId, why: String) {
        let network = self.course.network.clone();
        match network[scope].parent.filter(|&it| network[it].monitor().is_some()) {
            Some(watching) => {
                self.halt_within(context, watching, &why, &|_| false);
                context.note(Fact::CutOff(network.step_id(watching)));
            }
            None => {
                context.note(Fact::Failed(scope));
                self.undo(context, scope, &why);
                context
                    .stop(|drive| drive.is_some_and(|it| network.within(scope).contains(&it.stay)));
            }
        }
        self.replanner.start_over(why);
    }

    /// There is no plan for what remains. Whatever can be given up is, so that the rest may have one.
    /// `lines` are those that the planner blames.
    pub(super) fn give_way(
        &mut self,
        context: &mut Context,
        why: String,
        lines: Vec<usize>,
        blames_cleanups: bool,
    ) {
        let network = self.course.network.clone();
        let stopping =
            network.episodes().map(|(id, _)| id).filter(|&id| self.course.is_stopping(context, id));
        let owed =
            Vec::from_iter(stopping.flat_map(|scope| self.course.owed_cleanups(context, scope)));
        if let Some(first) =
            owed.first().filter(|_| blames_cleanups || self.course.is_ending(context))
        {
            let cleanup = owed.iter().find(|it| self.is_on_lines(it, &lines)).unwrap_or(first);
            context.note(Fact::CutOff(cleanup.clone()));
            network
                .find(cleanup)
                .into_iter()
                .for_each(|id| self.halt_all_but_cleanups(context, id, &why));
            return context.emit(Effect::LostCleanup(format!("a cleanup is left out: {why}")));
        }
        // The other branch may have a plan only after a cleanup of the one that is under way.
        let branches = context.memory.progress.running.iter().rev().copied();
        let mut branches = branches.filter(|&it| {
            network.is_dynamic
                && network.decision_of(it).is_some_and(|up| network[up].has_alternatives())
        });
        match branches.find(|&it| {
            !self.course.is_stopping(context, it)
                && !self.course.owed_cleanups(context, it).is_empty()
        }) {
            Some(branch) => self.stop(context, branch, Phase::Failed, why),
            None => {
                self.blamed = lines;
                self.abort(context, Phase::Failed, why);
            }
        }
    }

    fn is_on_lines(&self, step: &StepId, lines: &[usize]) -> bool {
        let source = &self.course.mission.source;
        self.course.network.written(&self.course.template, step.number()).is_some_and(
            |(template, id)| {
                (id.0..=template.last_within(id).0)
                    .any(|it| lines.contains(&source.line_of(template[EpisodeId(it)].span)))
            },
        )
    }

    /// Stops the body of a `watching` or an `interrupted by` whose conditions have come true.
    pub(super) fn react(&mut self, context: &mut Context, id: EpisodeId) {
        let network = self.course.network.clone();
        if let Some(watch) = network.watch(id) {
            // It goes on as if its body had been skipped from here.
            let time = self.course.booking_time(context);
            let why = self.course.came_true(watch.guard);
            self.stop_added_work(context, id, &why);
            self.finish_stopping(context, watch.body, why);
            let events =
                [watch.skip.start(), watch.guard.start(), watch.guard.end(), watch.rest.start()];
            return context.note(Fact::Happened(time, events.into()));
        }
        let Some((monitor, &body)) = network[id].monitor().zip(network[id].children.last()) else {
            return;
        };
        let why = self.course.came_true(id);
        self.stop_added_work(context, id, &why);
        if monitor.reaction == Reaction::Abort {
            return self.stop(context, body, Phase::Cancelled, why);
        }
        context.note(Fact::Suspended(id));
        self.halt_within(context, id, &why, &|it| it == id);
        self.course.agenda.strike(id.end());
        context.note(Fact::Armed(network.step_id(id), false));
        self.replanner.start_over(why);
    }

    /// Cancels what runs, stops the vehicles, and says how the mission ended.
    pub(in crate::executive) fn end(
        &mut self,
        context: &mut Context,
        phase: Phase,
        detail: String,
    ) {
        self.replanner.call_off();
        let why = if phase == Phase::Failed { "the mission has failed" } else { &detail };
        self.stop_commands(context, EpisodeId::ROOT, why);
        context.stop(|_| true);
        context.note(Fact::Ended(phase, detail.clone()));
        for caller in self.replanner.callers.drain(..) {
            context
                .emit(Effect::Answer(caller.ticket, Err(format!("the mission is over: {detail}"))));
        }
        self.tell(context, phase, detail);
    }

    /// Stops what runs in `branch`, which then counts as never started. What it has `set` stays.
    pub(super) fn undo(&mut self, context: &mut Context, branch: EpisodeId, why: &str) {
        let (network, trace) = (self.course.network.clone(), &context.memory.progress.trace);
        let is_spent = trace.has_acted_in(&network, branch)
            || matches!(network[branch].role, Role::Attempt { .. });
        if is_spent && !trace.failed.contains(&branch) {
            context.note(Fact::Failed(branch));
        }
        self.stop_commands(context, branch, why);
        context.note(Fact::Undone(branch, network.last_within(branch)));
        self.strike(branch, &|_| false);
    }

    fn halt_all_but_cleanups(&mut self, context: &mut Context, scope: EpisodeId, why: &str) {
        let (network, progress) = (self.course.network.clone(), &context.memory.progress);
        let is_live = |id: &EpisodeId| {
            network[*id].role == Role::Cleanup
                && !progress.trace.cut_off.contains(&network.step_id(*id))
        };
        let cleanups =
            Vec::from_iter(progress.running.range(network.within(scope)).copied().filter(is_live));
        self.halt_within(context, scope, why, &|id| {
            cleanups.iter().any(|&it| network.within(it).contains(&id))
        });
    }

    /// Stops the commands and the vehicles in `scope`, but for the steps that are `spared`. What has
    /// happened in it stays on record.
    fn halt_within(
        &mut self,
        context: &mut Context,
        scope: EpisodeId,
        why: &str,
        spared: &dyn Fn(EpisodeId) -> bool,
    ) {
        let within = self.course.network.within(scope);
        let running = context.memory.progress.running.range(within.clone()).copied();
        let halted = Vec::from_iter(running.filter(|&id| !spared(id)));
        halted.iter().for_each(|&id| self.cancel_command(context, id, why));
        context.note(Fact::Halted(halted));
        context.stop(|drive| drive.is_some_and(|it| within.contains(&it.stay) && !spared(it.stay)));
        self.strike(scope, spared);
    }

    /// Takes the events and the legs of `scope` off the agenda, but for the steps that are `spared`.
    fn strike(&mut self, scope: EpisodeId, spared: &dyn Fn(EpisodeId) -> bool) {
        let (within, agenda) = (self.course.network.within(scope), &mut self.course.agenda);
        let legs = agenda
            .remaining_legs()
            .filter(|leg| within.contains(&leg.episode) && !spared(leg.episode));
        let legs: Vec<_> = legs.flat_map(|leg| leg.events).collect();
        let episodes = (scope.0..=within.end().0).map(EpisodeId).filter(|&id| !spared(id));
        episodes
            .flat_map(|id| [id.start(), id.end()])
            .chain(legs)
            .for_each(|event| agenda.strike(event));
        self.monitor.is_changed = true;
    }

    /// Cancels the commands in `scope`, which then count as never started.
    fn stop_commands(&mut self, context: &mut Context, scope: EpisodeId, why: &str) {
        let running =
            context.memory.progress.running.range(self.course.network.within(scope)).copied();
        for id in Vec::from_iter(running.filter(|&id| self.course.network[id].command().is_some()))
        {
            self.cancel_command(context, id, why);
            context.note(Fact::Undone(id, id));
        }
    }

    /// Cancels the running commands that the `next` network does not have at all.
    pub(super) fn cancel_commands_left_out(
        &mut self,
        context: &mut Context,
        next: &Network,
        why: &str,
    ) {
        let old = self.course.network.clone();
        let map = Renumbering { old: &old, new: next };
        let running = context.memory.progress.running.iter().copied();
        for id in Vec::from_iter(
            running.filter(|&id| old[id].command().is_some() && map.episode(id).is_none()),
        ) {
            self.stop_commands(context, id, why);
        }
    }

    /// Cancels `id` if it is a command. One that its agent has finished needs no cancel.
    fn cancel_command(&mut self, context: &mut Context, id: EpisodeId, why: &str) {
        let Some(order) = self.course.order(context, id) else { return };
        let lasted = self.course.now - context.memory.progress.trace.executed[&id.start()];
        // Work that is finished is not done again after an interruption.
        let suspended = &context.memory.progress.trace.suspended;
        let is_kept = self.course.network.ancestry(id).any(|it| suspended.contains(&it));
        if context.close_order(&order.id) {
            context.cancel_order(order.clone());
            self.dispatcher.await_cancel(&self.course, id);
        } else if lasted >= order.least || is_kept {
            return self.course.log(context, Happening::Release(order));
        }
        self.course.log(context, Happening::Cancel(order, headline(why)));
    }
}

/// A reason without the lines of source that it quotes.
pub(super) fn headline(why: &str) -> String {
    why.lines().next().unwrap_or_default().to_owned()
}
