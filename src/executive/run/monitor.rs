//! Watches the conditions: those of the steps under way, and those that the plan counts on.

use super::Run;
use super::replan::{Aim, Change, Wish};
use crate::executive::Fact;
use crate::executive::context::Context;
use crate::executive::monitor::projection::{Breach, StateProjection};
use crate::model::Condition;
use crate::temporal::EventId;
use crate::tpn::{EpisodeId, Purpose};
use crate::world::Reading;

impl Run {
    /// Takes note of an observation before the state does, and says whether the state should: one
    /// that agrees with a tell under way changes nothing.
    pub(in crate::executive) fn observe(
        &mut self,
        context: &mut Context,
        reading: &Reading,
    ) -> bool {
        self.warn_of_near_miss(context, reading);
        let names = &self.network.names;
        let reason = || match &reading.value {
            Some(value) => format!("`{}` is now `{value}`", reading.variable),
            None => format!("`{}` now has no value", reading.variable),
        };
        let Some(variable) = names.find_variable(&reading.variable) else {
            // It may make an activity possible that the plan does not have.
            if self.network.additions.is_some()
                && context.memory.state.get(&reading.variable) != reading.value.as_deref()
                && self.accepted.mission.may_read(&reading.variable)
            {
                self.changes.note(
                    Change::Library,
                    Wish { aim: Aim::Better, reason: reason() },
                    context.uptime,
                );
            }
            return true;
        };
        let projection = self.projection(context);
        let tells: Vec<_> = projection.tells_of(variable).map(|&(id, _)| id).collect();
        if projection.value(variable)
            == reading.value.as_deref().map(|value| names.find_value(value))
        {
            return tells.is_empty();
        }
        self.latch_triggers(context);
        self.changes.note(
            Change::Of(variable),
            Wish { aim: Aim::Better, reason: reason() },
            context.uptime,
        );
        self.hastened.clear();
        self.renewed_waits = 0;
        self.is_changed = true;
        if !tells.is_empty() {
            tells.into_iter().for_each(|id| context.note(Fact::Overridden(id)));
            // The planner may be counting on those tells.
            self.call_off();
        }
        true
    }

    /// A `when` that has seen its conditions hold waits for them no more, though its body may
    /// not be able to start yet.
    pub(super) fn latch_triggers(&self, context: &mut Context) {
        let (network, projection) = (&*self.network, self.projection(context));
        let progress = &context.memory.progress;
        let whens = progress.running.iter().filter_map(|&wait| network.tests_after(wait));
        let met = whens.filter(|tests| projection.breach_of(network.trigger(tests[0])).is_none());
        let is_live =
            |id: &EpisodeId| network[*id].children.is_empty() && !progress.overridden.contains(id);
        for id in Vec::from_iter(met.flatten().filter(is_live)) {
            context.note(Fact::Overridden(id));
        }
    }

    pub(super) fn check_conditions(&mut self, context: &mut Context) {
        // A branch that is stopped takes its tells with it, so one breach may bring another.
        while std::mem::take(&mut self.is_changed) && !self.is_over(context) {
            let projection = self.projection(context);
            let (triggered, breach) =
                (self.triggered_watch(context, &projection), projection.breaches().next());
            if let Some(watching) = triggered {
                self.interrupt(context, watching);
            } else if let Some(breach) = breach {
                self.breach(context, breach);
            } else if self.damage.is_none() {
                self.suspects =
                    projection.forecast(&self.agenda).iter().map(|it| it.episode).collect();
            }
        }
    }

    /// A body may make its own condition true in the instant at which the plan has it end, and
    /// then wait for a command.
    pub(super) fn check_watches(&mut self, context: &mut Context) {
        if !self.is_over(context)
            && self.triggered_watch(context, &self.projection(context)).is_some()
        {
            self.is_changed = true;
            self.check_conditions(context);
        }
    }

    /// The outermost `watching` whose body runs though its conditions hold.
    pub(super) fn triggered_watch(
        &self,
        context: &Context,
        projection: &StateProjection,
    ) -> Option<EpisodeId> {
        let running = &context.memory.progress.running;
        running.iter().copied().find(|&id| {
            self.network.watch(id).is_some_and(|watch| {
                running.contains(&watch.body) && projection.breach_of(watch.guard).is_none()
            })
        })
    }

    /// Stops the body of a `watching`, and goes on as if it had been skipped from here.
    fn interrupt(&mut self, context: &mut Context, watching: EpisodeId) {
        let Some(watch) = self.network.watch(watching) else { return };
        let time = self.booking_time(context);
        self.drop_branch(context, watch.body, self.came_true(watch.guard));
        let events =
            [watch.skip.start(), watch.guard.start(), watch.guard.end(), watch.rest.start()];
        context.note(Fact::Happened(time, events.into()));
    }

    fn breach(&mut self, context: &mut Context, breach: Breach) {
        let (id, why) = (breach.episode, self.describe(context, breach));
        if self.purpose(id) == Some(Purpose::Watch) {
            // Of several conditions that are watched, the plan keeps one false. Another still is.
            self.undo(context, id, &why);
            self.call_off();
            self.repair(why);
        } else {
            self.fail(context, id, why);
        }
    }

    /// What will go wrong with the plan as things stand.
    pub(super) fn forecast(&self, context: &Context) -> Vec<Breach> {
        self.projection(context).forecast(&self.agenda)
    }

    /// Whether a breach dooms the plan. An `if` or a `watching` that is not yet reached does not:
    /// it is decided then, and by then the state may have changed back.
    pub(super) fn is_fatal(&self, breach: &Breach) -> bool {
        !matches!(self.purpose(breach.episode), Some(Purpose::Guard | Purpose::Watch))
    }

    fn purpose(&self, id: EpisodeId) -> Option<Purpose> {
        self.network[id].ask().map(|ask| ask.purpose)
    }

    pub(super) fn describe(
        &self,
        context: &Context,
        Breach { episode, condition }: Breach,
    ) -> String {
        let (names, line) = (&self.network.names, self.line(episode));
        let Some(condition) = condition else {
            return format!("the step on line {line} would clash with another that is under way");
        };
        let name = names.variable(condition.variable);
        let cause = match context.memory.state.get(name) {
            _ if self.projection(context).holds(condition) => String::new(),
            Some(value) => format!(": `{name}` is `{value}`"),
            None => String::new(),
        };
        let tense = match context.memory.progress.running.contains(&episode) {
            true => "no longer holds",
            false => "will not hold",
        };
        format!("`{}` on line {line} {tense}{cause}", names.condition(condition))
    }

    pub(super) fn came_true(&self, ask: EpisodeId) -> String {
        let spell = |&condition: &Condition| self.network.names.condition(condition);
        let conditions = self.network[ask].ask().into_iter().flat_map(|ask| &ask.conditions);
        let text = Vec::from_iter(conditions.map(spell)).join(" and ");
        format!("`{text}` on line {} has come true", self.line(ask))
    }

    pub(super) fn name_event(&self, event: EventId) -> String {
        if let Some(leg) = self.agenda.leg(event) {
            let (what, to) = match leg.events.iter().position(|&it| it == event) {
                Some(0) => ("departure", "for"),
                Some(_) => ("arrival", "at"),
                None => ("progress", "towards"),
            };
            return format!("the {what} of {} {to} {}", leg.vehicle, leg.destination());
        }
        let id = EpisodeId::of(event);
        let (line, side) = (self.line(id), if event == id.start() { "start" } else { "end" });
        match (self.network[id].command(), self.network.awaited_condition(id)) {
            (Some(command), _) => format!("the {side} of {command} on line {line}"),
            (_, Some(awaited)) => {
                format!("`{}` on line {line}", self.network.names.condition(awaited))
            }
            _ => format!("the {side} of the step on line {line}"),
        }
    }
}
