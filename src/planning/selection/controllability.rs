//! Durations that the world picks: a selection counts only if it is dynamically controllable.

use std::collections::BTreeSet;

use super::Selection;
use crate::plan::{DurationAssumption, Problem};
use crate::planning::Budget;
use crate::planning::methods::{Candidate, DeadEnd, Fork, Move, Reason};
use crate::planning::routing::itinerary::{Part, stay};
use crate::temporal::{self, Contingent, Edge, EventId, Lag, Strategy, Time};
use crate::tpn::EpisodeId;

/// How a selection keeps its bounds, whatever the world picks.
#[derive(Default)]
pub(crate) struct Control {
    pub(super) links: Vec<Contingent>,
    pub(super) strategy: Strategy,
}

/// Why it cannot.
#[derive(Debug, Default, PartialEq)]
pub(crate) struct OutOfControl {
    pub(crate) lags: Vec<Lag<Reason>>,
    /// The commands, and the stays whose legs, that the world times.
    pub(crate) timed: BTreeSet<EpisodeId>,
}

impl Selection {
    /// The same with its strategy. If the budget runs out, the error blames nothing.
    pub(crate) fn controlled(
        mut self,
        problem: Problem,
        budget: &Budget,
    ) -> Result<Selection, OutOfControl> {
        if !problem.has_uncertainty() {
            return Ok(self);
        }
        let history = &problem.history.with_luck(DurationAssumption::Unknown);
        let problem = Problem { history, ..problem };
        let (links, timed): (Vec<_>, Vec<_>) = self.contingents(problem).into_iter().unzip();
        self.control = Control { links, strategy: Strategy::default() };
        let (lags, links) = (self.lags(problem), &self.control.links);
        let edges: Vec<_> =
            lags.iter().map(|it| Edge { from: it.to, to: it.from, max: -it.delay }).collect();
        let outcome = temporal::control(self.event_count(), &edges, links, &|| budget.is_spent());
        self.control.strategy =
            outcome.ok_or_else(OutOfControl::default)?.map_err(|blamed| OutOfControl {
                lags: blamed.edges.into_iter().map(|it| lags[it]).collect(),
                timed: blamed.links.into_iter().map(|it| timed[it]).collect(),
            })?;
        Ok(self)
    }

    fn contingents(&self, problem: Problem) -> Vec<(Contingent, EpisodeId)> {
        let command = |&id: &EpisodeId| {
            Some((
                Contingent { start: id.start(), end: id.end(), bounds: problem.contingency(id)? },
                id,
            ))
        };
        let mut links: Vec<_> = self.episodes.iter().filter_map(command).collect();
        let parts: Vec<_> = self
            .visits
            .iter()
            .flat_map(|it| it.driven().into_iter().map(|part| (it.stay, part)))
            .collect();
        for (id, Part { leg, events, .. }) in &parts {
            // Where others wait for it to pass, each stretch is timed on its own.
            let passes = parts.iter().flat_map(|it| &it.1.passes).filter(|it| it.events == *events);
            let mut marks: Vec<_> =
                passes.map(|it| (leg.waypoints[it.point].0, it.event)).collect();
            marks.sort_unstable();
            marks.insert(0, (Time::ZERO, events[0]));
            marks.push((leg.duration, events[1]));
            let vehicle = &problem.world.vehicles[&stay(problem, *id).vehicle];
            for pair in marks.windows(2).filter(|_| vehicle.travel_uncertainty > 0.0) {
                let bounds = vehicle.travel_bounds(pair[1].0 - pair[0].0);
                links.push((Contingent { start: pair[0].1, end: pair[1].1, bounds }, *id));
            }
        }
        links
    }
}

impl Candidate<'_> {
    /// `None` if a complete candidate can be controlled. Otherwise an ordering at fault may yet
    /// be turned round; and once all are forced, it is a dead end.
    pub(crate) fn regain_control(&mut self) -> Option<Fork> {
        let problem = self.task.problem;
        (problem.history.luck != DurationAssumption::Best && problem.has_uncertainty())
            .then_some(())?;
        let cause = self.selection().controlled(problem, self.task.budget).err()?;
        if cause.timed.is_empty() && cause.lags.is_empty() {
            // Time has run out, which the search will see once it has been offered this.
            return None;
        }
        // Those of a leg's own events follow from the route.
        let is_own = |event: EventId| event.index() < problem.network.event_count();
        let lags = cause.lags.iter().filter(|it| is_own(it.from) && is_own(it.to));
        let free = lags
            .filter_map(|it| if let Reason::Ordering(it) = it.reason { Some(it) } else { None })
            .find(|it| self.probe(Move::Order(it.opposite()), |_| ()).is_ok());
        Some(match free {
            Some(ordering) => self.unprobed([ordering.opposite(), ordering].map(Move::Order)),
            None => Fork::dead(DeadEnd::Uncontrollable(Box::new(cause))),
        })
    }
}
