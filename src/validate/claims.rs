//! That no two added activities pass a test of one value at one instant and then both change it.
//! A vehicle could otherwise set out from its place twice.

use super::{Check, Verdict};
use crate::model::Variable;
use crate::temporal::{EventId, Time};
use crate::tpn::EpisodeId;

impl Check<'_> {
    pub(super) fn claims(&self) -> Verdict {
        let network = self.problem.network;
        let mut claims: Vec<(Variable, [EpisodeId; 2])> = Vec::new();
        for added in network.added() {
            let within = network.within(added.taken);
            let first = self.selected.partition_point(|id| id < within.start());
            let steps = self.selected[first..].iter().copied().take_while(|id| within.contains(id));
            let steps: Vec<_> =
                steps.filter(|&id| self.problem.matters_from(id) == Some(id.start())).collect();
            for (&tell, told) in steps.iter().filter_map(|id| Some((id, network[*id].tell()?))) {
                let is_claimed = |&ask: &EpisodeId| {
                    let mut conditions =
                        network[ask].ask().into_iter().flat_map(|it| &it.conditions);
                    conditions
                        .any(|it| it.variable == told.variable && !it.accepts(Some(told.value)))
                        && self.is_at_once(ask.start(), tell.start())
                };
                claims.extend(
                    steps
                        .iter()
                        .copied()
                        .filter(is_claimed)
                        .map(|ask| (told.variable, [ask, tell])),
                );
            }
        }
        claims.sort_by_key(|&(variable, [ask, _])| (variable, self.schedule.place(ask.start())));
        for pair in claims.windows(2).filter(|it| it[0].0 == it[1].0) {
            let [(variable, [first, tell]), (_, [second, _])] = [pair[0], pair[1]];
            let is_apart = network.thread_of(first) == network.thread_of(second)
                || self.schedule.is_before(tell.start(), second.start());
            self.require(is_apart, &[first, second], || {
                format!(
                    "two added activities both count on one value of `{}`, and change it",
                    network.names.variable(variable)
                )
            })?;
        }
        Ok(())
    }

    /// Whether nothing that may take time lies between two events of one thread.
    fn is_at_once(&self, from: EventId, mut to: EventId) -> bool {
        let network = self.problem.network;
        while to != from {
            let id = EpisodeId::of(to);
            let is_step = to == id.end() && network[id].children.is_empty();
            let is_instant = |it: EpisodeId| network[it].bounds.upper == Time::ZERO;
            let mut before =
                network.just_before(to).filter(|&it| self.is_selected(EpisodeId::of(it)));
            match before.find(|&it| it == from || network.precedes(from, it)) {
                Some(event) if !is_step || network.ancestry(id).any(is_instant) => to = event,
                _ => return false,
            }
        }
        true
    }
}
