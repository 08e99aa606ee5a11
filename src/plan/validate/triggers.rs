//! That an activity which is added only for the body of a `when` waits for that `when`.
//!
//! An activity serves each ask that one of its tells could meet, and through the asks of another
//! added activity, all that this one serves. That errs on the side of finding a use for it.

use std::collections::{BTreeMap, BTreeSet};

use super::{Check, Verdict};
use crate::temporal::{Bounds, EventId};
use crate::tpn::{Condition, EpisodeId, Tell, Variable};

/// An added activity that has yet to start, by its first episode; or `None` for the mission's own
/// steps and the activities that are under way.
type Owner = Option<EpisodeId>;

impl Check<'_> {
    pub(super) fn triggers(&self) -> Verdict {
        let network = self.problem.network;
        let triggers = self.open_triggers();
        if triggers.is_empty() {
            return Ok(());
        }
        let usage = Usage::new(self);
        for (addition, entry) in network.added().iter().zip(self.plan.added.iter().flatten()) {
            if self.owner(addition.taken).is_none()
                || !self.is_selected(addition.taken)
                || entry.ahead_of_trigger
            {
                continue;
            }
            let start = addition.taken.start();
            let waits_for = |&trigger: &EventId| {
                self.schedule.is_before(trigger, start)
                    || self.schedule.keeps(start, trigger, Bounds::ANY)
            };
            // For each ask that it serves, the triggers that come before that ask.
            let before = |ask: EpisodeId| {
                BTreeSet::from_iter(
                    triggers.iter().copied().filter(|&it| network.precedes(it, ask.start())),
                )
            };
            let lists = Vec::from_iter(usage.served_by(addition.taken).into_iter().map(before));
            if lists.is_empty() || lists.iter().any(BTreeSet::is_empty) {
                continue;
            }
            let common = lists[0].iter().filter(|it| lists.iter().all(|list| list.contains(it)));
            let missed = common.copied().find(|it| !waits_for(it));
            let waits_for_any = lists.iter().flatten().any(waits_for);
            if let Some(trigger) = missed.or(lists[0].first().copied().filter(|_| !waits_for_any)) {
                return self.require(false, &[EpisodeId::of(trigger)], || {
                    format!("{} serves only what follows this `when`, and may start before it is triggered", addition.call)
                });
            }
        }
        Ok(())
    }

    /// The event that triggers each `when` whose condition has yet to come true.
    fn open_triggers(&self) -> BTreeSet<EventId> {
        let (problem, network) = (self.problem, self.problem.network);
        let is_open = |&id: &EpisodeId| {
            let mut conditions = network[id].ask().into_iter().flat_map(|ask| &ask.conditions);
            problem.matters_from(id).is_some()
                && self.owner(id).is_none()
                && (network.awaited_condition(id).is_some()
                    || conditions.any(|it| !it.accepts(problem.value_now(it.variable))))
        };
        let steps = self.selected.iter().copied().filter(|_| !network.added().is_empty());
        steps.filter(is_open).filter_map(|id| network.trigger_event(id)).collect()
    }

    fn owner(&self, id: EpisodeId) -> Owner {
        let (network, added) = (self.problem.network, self.problem.network.added());
        let addition = added[..added.partition_point(|it| it.taken <= id)].last()?;
        let is_to_come = !self.problem.history.executed.has(addition.taken.start());
        (is_to_come && network.within(addition.taken).contains(&id)).then_some(addition.taken)
    }
}

/// The selected asks and tells that still matter, by variable.
struct Usage {
    asks: BTreeMap<Variable, Vec<(Owner, EpisodeId, Condition)>>,
    tells: BTreeMap<Variable, Vec<(Owner, EpisodeId, Tell)>>,
    /// The conditions that no activity needs another for, as all that break one also mend it.
    locks: Vec<Condition>,
}

impl Usage {
    fn new(check: &Check) -> Usage {
        let (problem, network) = (check.problem, check.problem.network);
        let mut usage = Usage { asks: BTreeMap::new(), tells: BTreeMap::new(), locks: Vec::new() };
        for &id in check.selected.iter().filter(|&&id| problem.matters_from(id).is_some()) {
            let owner = check.owner(id);
            for &condition in network[id].ask().iter().flat_map(|ask| &ask.conditions) {
                usage.asks.entry(condition.variable).or_default().push((owner, id, condition));
            }
            if let Some(&tell) = network[id].tell() {
                usage.tells.entry(tell.variable).or_default().push((owner, id, tell));
            }
        }
        let conditions = usage.asks.values().flatten().map(|it| it.2);
        usage.locks = conditions.filter(|&it| usage.is_lock(check, it)).collect();
        usage
    }

    /// Whether each activity that touches the variable asks for `condition` before all its tells,
    /// and leaves it true with the last of them.
    fn is_lock(&self, check: &Check, condition: Condition) -> bool {
        let network = check.problem.network;
        let tells = self.tells.get(&condition.variable).map_or(&[][..], Vec::as_slice);
        tells.chunk_by(|a, b| a.0 == b.0).all(|own| {
            let (owner, last, last_tell) = own[own.len() - 1];
            let is_before_all =
                |ask: EpisodeId| own.iter().all(|it| network.precedes(ask.start(), it.1.start()));
            let mut asks = self.asks[&condition.variable].iter();
            owner.is_some()
                && last_tell.lasts()
                && condition.accepts(Some(last_tell.value))
                && own.iter().all(|it| it.1 == last || network.precedes(it.1.end(), last.start()))
                && asks.any(|it| (it.0, it.2) == (owner, condition) && is_before_all(it.1))
        })
    }

    /// The asks of the mission that an added activity may serve, directly or through others.
    fn served_by(&self, activity: EpisodeId) -> BTreeSet<EpisodeId> {
        let (mut served, mut reached) = (BTreeSet::new(), BTreeSet::from([activity]));
        let mut open = vec![activity];
        while let Some(giver) = open.pop() {
            for (_, _, tell) in self.tells.values().flatten().filter(|it| it.0 == Some(giver)) {
                let asks = self.asks.get(&tell.variable).into_iter().flatten();
                for &(owner, ask, _) in
                    asks.filter(|it| tell.can_bring_about(it.2) && !self.locks.contains(&it.2))
                {
                    match owner {
                        Some(other) => open.extend(reached.insert(other).then_some(other)),
                        None => _ = served.insert(ask),
                    }
                }
            }
        }
        served
    }
}
