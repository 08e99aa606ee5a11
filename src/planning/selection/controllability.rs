//! Durations that the world picks: a selection counts only if it is dynamically controllable.

use std::collections::BTreeSet;

use super::Selection;
use crate::plan::{DurationAssumption, Problem};
use crate::planning::methods::Reason;
use crate::planning::routing::itinerary::Part;
use crate::temporal::{self, Contingent, Edge, Lag, Strategy, Time};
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
    /// The same with its strategy. If it is interrupted, the error blames nothing.
    pub(crate) fn controlled(
        mut self,
        problem: Problem,
        is_interrupted: &dyn Fn() -> bool,
    ) -> Result<Selection, OutOfControl> {
        if !problem.has_uncertainty() {
            return Ok(self);
        }
        let assumptions = &problem.assumptions.with_durations(DurationAssumption::Unknown);
        let problem = Problem { assumptions, ..problem };
        let (links, timed): (Vec<_>, Vec<_>) = self.contingents(problem).into_iter().unzip();
        self.control = Control { links, strategy: Strategy::default() };
        let (lags, links) = (self.lags(problem), &self.control.links);
        let edges: Vec<_> =
            lags.iter().map(|it| Edge { from: it.to, to: it.from, max: -it.delay }).collect();
        let outcome = temporal::control(self.event_count(), &edges, links, is_interrupted);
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
            .flat_map(|it| it.driven().into_iter().map(move |part| (it, part)))
            .collect();
        for (visit, Part { leg, events, .. }) in &parts {
            // Where others wait for it to pass, each stretch is timed on its own.
            let passes = parts.iter().flat_map(|it| &it.1.passes).filter(|it| it.events == *events);
            let mut marks: Vec<_> =
                passes.map(|it| (leg.waypoints[it.point].0, it.event)).collect();
            marks.sort_unstable();
            marks.insert(0, (Time::ZERO, events[0]));
            marks.push((leg.duration, events[1]));
            let vehicle = &problem.world.vehicles[visit.vehicle(problem)];
            for pair in marks.windows(2).filter(|_| vehicle.travel_uncertainty > 0.0) {
                let bounds = vehicle.travel_bounds(pair[1].0 - pair[0].0);
                links.push((Contingent { start: pair[0].1, end: pair[1].1, bounds }, visit.stay));
            }
        }
        links
    }
}
