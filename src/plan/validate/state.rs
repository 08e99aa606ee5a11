//! That no variable has two values at once, and that every ask holds throughout.

use std::collections::HashMap;

use super::{Check, Verdict, fault};
use crate::plan::Supporter;
use crate::temporal::{Bounds, EventId, Time};
use crate::tpn::{Condition, EpisodeId, Purpose, Tell};

/// A selected tell that still matters.
#[derive(Clone, Copy)]
struct Giver {
    id: EpisodeId,
    start: EventId,
    tell: Tell,
}

/// One condition of a selected ask that still matters.
#[derive(Clone, Copy)]
struct Need {
    start: EventId,
    end: EventId,
    condition: Condition,
}

impl Check<'_> {
    pub(super) fn state(&self) -> Verdict {
        let network = self.problem.network;
        let mut givers = vec![Vec::new(); network.names.variables().len()];
        for &id in &self.selected {
            if let Some((&tell, start)) = network[id].tell().zip(self.problem.matters_from(id)) {
                givers[tell.variable.index()].push(Giver { id, start, tell });
            }
        }
        for givers in &mut givers {
            givers.sort_by_key(|giver| self.schedule.place(giver.start));
            self.take_turns(givers)?;
        }

        let links: HashMap<_, _> = self
            .plan
            .links
            .iter()
            .map(|link| ((link.ask, link.condition.as_str()), &link.supporters))
            .collect();
        for &id in &self.selected {
            let Some((ask, start)) = network[id].ask().zip(self.problem.matters_from(id)) else {
                continue;
            };
            for &condition in &ask.conditions {
                let (text, givers) =
                    (network.names.condition(condition), &givers[condition.variable.index()]);
                let need = Need { start, end: id.end(), condition };
                let holds =
                    links.get(&(id, &text)).is_some_and(|supporters| match condition.negated {
                        false => self.is_given(need, supporters, givers),
                        true => self.is_withheld(need, supporters, givers),
                    });
                self.require(holds, &[id], || format!("the plan does not ensure `{text}` here"))?;
                let body = network.watched_by(id).filter(|_| start == id.start());
                let is_hidden = |giver: &Giver| {
                    body.is_some_and(|it| {
                        network.within(it).contains(&giver.id)
                            && !self.problem.history.executed.has(it.start())
                    }) && !self.schedule.is_before(start, giver.start)
                };
                self.require(body.is_none() || !givers.iter().any(is_hidden), &[id], || {
                    "the body of this `watching` changes what it watches for before that is tested"
                        .into()
                })?;
                let is_ended = || {
                    givers.iter().any(|giver| {
                        !condition.accepts(Some(giver.tell.value))
                            && self.schedule.keeps(need.end, giver.start, Bounds::INSTANT)
                    })
                };
                self.require(!self.problem.is_cut(id) || is_ended(), &[id], || {
                    "this step is cut short, but not by what it watches for".into()
                })?;
                self.require(
                    ask.purpose != Purpose::Guard || self.sees_its_instant(need, givers),
                    &[id],
                    || {
                        format!(
                            "another thread may end `{text}` at the very instant that it is tested"
                        )
                    },
                )?;
            }
        }
        Ok(())
    }

    /// Each run of tells of one value is over before the next run begins.
    fn take_turns(&self, givers: &[Giver]) -> Verdict {
        let network = self.problem.network;
        let runs: Vec<_> = givers.chunk_by(|a, b| a.tell.value == b.tell.value).collect();
        for pair in runs.windows(2) {
            let starts = network.first_of(pair[1].iter().map(|giver| giver.id.start()));
            for end in network.last_of(pair[0].iter().map(|giver| giver.id.end())) {
                if let Some(&start) =
                    starts.iter().find(|&&start| !self.schedule.is_before(end, start))
                {
                    let name = network.names.variable(pair[0][0].tell.variable);
                    let message =
                        format!("these steps may overlap, and both need `{name}` to themselves");
                    return Err(fault(self.problem, &[end, start].map(EpisodeId::of), message));
                }
            }
        }
        Ok(())
    }

    fn has_begun(&self, giver: &Giver, event: EventId) -> bool {
        giver.start == EventId::ORIGIN || self.schedule.is_before(giver.start, event)
    }

    fn all_start_after<'g>(&self, event: EventId, givers: impl Iterator<Item = &'g Giver>) -> bool {
        let starts = self.problem.network.first_of(givers.map(|giver| giver.start));
        starts.into_iter().all(|start| self.schedule.is_before(event, start))
    }

    /// How many of `givers` are listed as starting by `event`.
    fn begun_by(&self, givers: &[Giver], event: EventId) -> usize {
        givers
            .partition_point(|giver| self.schedule.place(giver.start) <= self.schedule.place(event))
    }

    /// Whether the supporters, one after another, give the value for all of the need.
    fn is_given(&self, need: Need, supporters: &[Supporter], givers: &[Giver]) -> bool {
        let agrees = |giver: &&Giver| giver.tell.value == need.condition.value;
        let no_later = |first, second| self.schedule.keeps(first, second, Bounds::ANY);
        let begun = &givers[..self.begun_by(givers, need.start)];
        // `first` is where the run that gives the value begins; at any of `ends` the value may go.
        let (first, mut ends) = match supporters.first() {
            Some(None)
                if self.problem.value_now(need.condition.variable)
                    == Some(need.condition.value) =>
            {
                let is_set = self.problem.value_set(need.condition.variable).is_some();
                let tells =
                    givers.iter().take_while(agrees).filter(|giver| !is_set && !giver.tell.lasts());
                (0, self.problem.network.first_of(tells.map(|giver| giver.id.end())))
            }
            Some(&Some(id)) => match begun.iter().rposition(|giver| giver.id == id) {
                Some(at) if agrees(&&givers[at]) && self.has_begun(&givers[at], need.start) => {
                    (at, ending(&givers[at]))
                }
                _ => return false,
            },
            _ => return false,
        };
        if !ends.iter().all(|&end| self.schedule.is_before(need.start, end)) {
            return false;
        }
        let after = first + givers[first..].iter().take_while(agrees).count();
        for &supporter in &supporters[1..] {
            match givers[..after]
                .iter()
                .rev()
                .take_while(agrees)
                .find(|giver| Some(giver.id) == supporter)
            {
                Some(next) if ends.iter().all(|&end| no_later(next.start, end)) => {
                    ends = ending(next)
                }
                _ => return false,
            }
        }
        let next_run = givers[after..]
            .chunk_by(|a, b| a.tell.value == b.tell.value)
            .next()
            .unwrap_or_default();
        ends.iter().all(|&end| no_later(need.end, end))
            && self.all_start_after(need.end, next_run.iter())
    }

    /// Whether the value is gone before the need starts, and does not come back until it ends.
    fn is_withheld(&self, need: Need, supporters: &[Supporter], givers: &[Giver]) -> bool {
        let gives_it = |giver: &&Giver| giver.tell.value == need.condition.value;
        let (earlier, later) = givers.split_at(self.begun_by(givers, need.start));
        let since = match supporters {
            [] => earlier,
            &[Some(id)] => match earlier.iter().rposition(|giver| giver.id == id) {
                Some(at)
                    if !gives_it(&&earlier[at]) && self.has_begun(&earlier[at], need.start) =>
                {
                    &earlier[at..]
                }
                _ => return false,
            },
            _ => return false,
        };
        let ends =
            self.problem.network.last_of(since.iter().filter(gives_it).map(|giver| giver.id.end()));
        let had_it = self.problem.value_now(need.condition.variable) == Some(need.condition.value);
        let is_set = self.problem.value_set(need.condition.variable).is_some();
        let lingers = (had_it && supporters.is_empty() && (is_set || ends.is_empty()))
            || since.iter().filter(gives_it).any(|giver| giver.tell.lasts());
        // Runs take turns, so it is enough that the first to bring the value back is late enough.
        let mut runs = later.chunk_by(|a, b| a.tell.value == b.tell.value);
        let comeback = runs.find(|run| gives_it(&&run[0])).unwrap_or_default();
        !lingers
            && ends.into_iter().all(|end| self.schedule.is_before(end, need.start))
            && self.all_start_after(need.end, comeback.iter())
    }

    /// Whether every other thread that ends the condition after the test does so at a later time.
    fn sees_its_instant(&self, need: Need, givers: &[Giver]) -> bool {
        let network = self.problem.network;
        if network.tells_beside(need.condition.variable, EpisodeId::of(need.end)).next().is_none() {
            return true;
        }
        let later = givers[self.begun_by(givers, need.start)..].iter();
        let rivals = later.filter(|giver| {
            !need.condition.accepts(Some(giver.tell.value))
                && network.are_concurrent(need.start, giver.start)
        });
        let starts = network.first_of(rivals.map(|giver| giver.start));
        starts
            .into_iter()
            .all(|start| self.schedule.keeps(need.start, start, Bounds::at_least(Time::TICK)))
    }
}

/// The event at which a giver's value goes, unless it lasts.
fn ending(giver: &Giver) -> Vec<EventId> {
    Vec::from_iter((!giver.tell.lasts()).then(|| giver.id.end()))
}
