//! From a complete candidate to a plan with a dispatchable network.

use std::collections::HashMap;
use std::rc::Rc;

use super::ordering::Ordering;
use super::{Budget, Candidate};
use crate::motion::Leg;
use crate::plan::{
    Activity, CausalLink, Choice, Observation, Plan, Problem, Status, Trajectory, Waypoint,
};
use crate::temporal::{Bounds, Cost, Dispatchable, Edge, EventId, Stn, Time};
use crate::tpn::{EpisodeId, Kind};

/// Everything that a search decides.
pub(crate) struct Selection {
    /// In program order.
    episodes: Vec<EpisodeId>,
    /// Each leg's stay, and its departure and arrival.
    legs: Vec<(EpisodeId, Rc<Leg>, [EventId; 2])>,
    links: Vec<CausalLink>,
    orderings: Vec<Ordering>,
    /// All the events, in an order that the episodes and the orderings allow.
    events: Vec<EventId>,
}

impl Selection {
    pub(crate) fn contains(&self, id: EpisodeId) -> bool {
        self.episodes.binary_search(&id).is_ok()
    }
}

impl Candidate<'_> {
    /// The candidate must be complete.
    pub(crate) fn selection(&self) -> Selection {
        let (links, mut orderings) = self.causal_links();
        orderings.extend(self.visits.iter().flat_map(|visit| &visit.orderings));
        let legs: Vec<_> = self
            .visits
            .iter()
            .filter_map(|visit| visit.leg.clone().map(|(leg, events)| (visit.stay, leg, events)))
            .collect();
        let mut events: Vec<_> = self.opened.iter().flat_map(|id| [id.start(), id.end()]).collect();
        events.extend(legs.iter().flat_map(|&(_, _, events)| events));
        events.sort_by_key(|&event| self.moment(event));
        Selection { episodes: self.opened.clone(), legs, links, orderings, events }
    }
}

/// `None` if the budget is overdrawn first, or if the selection is not consistent after all, which
/// would be a fault of the search.
pub(crate) fn assemble(
    problem: Problem,
    selection: Selection,
    status: Status,
    budget: &Budget,
) -> Option<Plan> {
    let network = problem.network;
    let edges = distance_graph(problem, &selection);
    let dispatchable =
        Dispatchable::new(&earliest_schedule(&selection.events, &edges)?, &edges, &|| {
            budget.is_overdrawn()
        })?;
    let windows: HashMap<_, _> = dispatchable
        .instants
        .iter()
        .flat_map(|i| i.events.iter().map(|&event| (event, i.window)))
        .collect();
    let line = |id: EpisodeId| problem.source.line_of(network[id].span);

    let mut plan = Plan::new(status);
    for &id in &selection.episodes {
        let (episode, start) = (&network[id], windows[&id.start()]);
        match &episode.kind {
            Kind::Command(command) => plan.activities.push(Activity {
                id: command.activity_id(id),
                agent: command.agent.clone(),
                command: command.name.clone(),
                args: command.args.clone(),
                cost: episode.cost,
                start,
                end: windows[&id.end()],
                region: network
                    .ancestry(id)
                    .find_map(|around| network[around].stay())
                    .map(|stay| stay.region.clone()),
                line: line(id),
                episode: id,
            }),
            &Kind::Decision(kind) => {
                let branch =
                    episode.children.iter().position(|&branch| selection.contains(branch))?;
                plan.choices.push(Choice {
                    kind,
                    branch,
                    line: line(episode.children[branch]),
                    episode: id,
                    cut_short: problem.history.cut.contains(&episode.children[branch]),
                });
            }
            _ => plan.observations.extend(network.awaited_condition(id).map(|condition| {
                Observation {
                    condition: network.names.condition(condition),
                    window: start,
                    line: line(id),
                    episode: id,
                }
            })),
        }
    }
    plan.activities.sort_by_key(|activity| activity.start.lower);

    for (id, leg, events) in selection.legs {
        let (stay, [start, end]) = (network[id].stay()?, events.map(|event| windows[&event]));
        let points = leg
            .waypoints
            .iter()
            .map(|&(time, pose)| Waypoint::new(start.lower + time, pose))
            .collect();
        let (vehicle, to) = (stay.vehicle.clone(), stay.region.clone());
        plan.trajectories.push(Trajectory {
            vehicle,
            to,
            length: leg.length,
            cost: leg.cost,
            start,
            end,
            events,
            episode: id,
            points,
        });
    }
    plan.trajectories.sort_by_key(|leg| leg.start.lower);

    let travel: Cost = plan.trajectories.iter().map(|leg| leg.cost).sum();
    plan.cost = travel + selection.episodes.iter().map(|&id| network[id].cost).sum();
    plan.makespan = windows[&EpisodeId::ROOT.end()].lower;
    plan.links = selection.links;
    plan.network = dispatchable;
    Some(plan)
}

fn distance_graph(problem: Problem, selection: &Selection) -> Vec<Edge<EventId>> {
    let network = problem.network;
    let mut constraints = Vec::new();
    for &id in &selection.episodes {
        constraints.push((id.start(), id.end(), problem.bounds(id)));
        let joints = network.joints(id, |branch| selection.contains(branch));
        constraints.extend(joints.into_iter().map(|(from, to)| (from, to, problem.joint(from))));
    }
    let applying = network.constraints.iter().filter(|c| {
        selection.contains(EpisodeId::of(c.from)) && selection.contains(EpisodeId::of(c.to))
    });
    constraints
        .extend(applying.map(|constraint| (constraint.from, constraint.to, constraint.bounds)));
    constraints.extend(
        selection
            .legs
            .iter()
            .map(|(_, leg, [from, to])| (*from, *to, Bounds::at_least(leg.duration))),
    );
    constraints.extend(selection.orderings.iter().map(|ordering| ordering.parts()));
    let history =
        selection.events.iter().map(|&event| (EventId::ORIGIN, event, problem.window(event)));
    constraints.extend(history.filter(|&(_, _, window)| window != Bounds::ANY));

    let edges = |(from, to, bounds): (_, _, Bounds)| {
        [Edge { from, to, max: bounds.upper }, Edge { from: to, to: from, max: -bounds.lower }]
    };
    constraints.into_iter().flat_map(edges).filter(|edge| edge.max.is_finite()).collect()
}

fn earliest_schedule(events: &[EventId], edges: &[Edge<EventId>]) -> Option<Vec<(EventId, Time)>> {
    let mut position = vec![0; events.iter().max()?.index() + 1];
    events.iter().zip(0..).for_each(|(event, index)| position[event.index()] = index);
    // Lower bounds from first to last, then upper bounds from last to first, so that few times
    // change twice.
    let mut edges = edges.to_vec();
    edges.sort_by_cached_key(|edge| {
        let (from, to): (i64, i64) = (position[edge.from.index()], position[edge.to.index()]);
        if to < from { (0, to) } else { (1, -to) }
    });
    let mut stn = Stn::new(position.len());
    for Edge { from, to, max } in edges {
        stn.constrain(to, from, Bounds::at_least(-max), ()).ok()?;
    }
    Some(events.iter().map(|&event| (event, stn.earliest(event))).collect())
}
