//! The revision of a finite mission's plan, as clients get it.
//!
//! The planner sees only what remains, numbered afresh. But the revisions of a finite mission list
//! all its steps, done or not, under the numbers that they have in the first plan. So the past is
//! put back here, and only for a plan that leaves the process. A mission with loops has no whole
//! to list, and its revisions have just what remains.

use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;

use super::context::Context;
use super::course::Course;
use crate::lang::Mission;
use crate::plan::{Activity, Choice, Observation, Plan};
use crate::temporal::{Bounds, Edge, EventId, Instant, Time};
use crate::tpn::{EpisodeId, Kind, Network, Renumbering, Trace};

/// What it takes to put the past back into a plan.
#[derive(Clone)]
pub(crate) struct Past {
    mission: Arc<Mission>,
    template: Arc<Network>,
    network: Arc<Network>,
    retired: Arc<Vec<(u64, Time)>>,
}

/// The events that have happened and that the new network leaves out, by their stable numbers.
pub(super) fn retired_events(map: Renumbering, trace: &Trace) -> Vec<(u64, Time)> {
    let gone = trace
        .executed
        .iter()
        .filter(|(event, _)| !map.new.is_dynamic && map.event(**event).is_none());
    gone.filter_map(|(&event, &time)| Some((stable_event(map.old, event)?, time))).collect()
}

/// `None` for the event of an episode that no template has.
fn stable_event(network: &Network, event: EventId) -> Option<u64> {
    let first_leg = network.event_count() as u64;
    match u64::from(event.0).checked_sub(first_leg) {
        Some(offset) => Some(network.next_number().saturating_mul(2).saturating_add(offset)),
        None => Some(
            network.step_id(EpisodeId::of(event)).template_number()?.saturating_mul(2)
                | u64::from(event.0 % 2),
        ),
    }
}

impl Past {
    /// `None` if the plan is to be published as it is.
    pub(super) fn of(course: &Course, context: &Context) -> Option<Past> {
        let Course { mission, template, network, .. } = course;
        let retired = context.memory.progress.retired.clone();
        let is_whole =
            retired.is_empty() && network.next_number() == network.episodes().len() as u64;
        (!network.is_dynamic && !is_whole).then(|| Past {
            mission: mission.clone(),
            template: template.clone(),
            network: network.clone(),
            retired,
        })
    }

    pub(super) fn restored(&self, remaining: &Plan) -> Plan {
        let mut plan = remaining.clone();
        self.renumber(&mut plan);
        let times: BTreeMap<_, _> =
            self.retired.iter().map(|&(event, time)| (EventId(event as u32), time)).collect();
        let times = self.without_failed_branches(times, &plan);
        self.list_steps(&mut plan, &times);
        add_instants(&mut plan, &times);
        plan
    }

    fn renumber(&self, plan: &mut Plan) {
        let stable =
            |event: EventId| stable_event(&self.network, event).map(|it| EventId(it as u32));
        let event = |it: &mut EventId| *it = stable(*it).unwrap_or(*it);
        let episode = |it: &mut EpisodeId| *it = stable(it.start()).map_or(*it, EpisodeId::of);
        plan.activities.iter_mut().for_each(|it| episode(&mut it.episode));
        plan.observations.iter_mut().for_each(|it| episode(&mut it.episode));
        plan.choices.iter_mut().for_each(|it| episode(&mut it.episode));
        for link in &mut plan.links {
            link.supporters.iter_mut().flatten().chain([&mut link.ask]).for_each(episode);
        }
        for leg in &mut plan.trajectories {
            episode(&mut leg.episode);
            let on_the_way = leg
                .holds
                .iter_mut()
                .flat_map(|it| &mut it.events)
                .chain(leg.passes.iter_mut().map(|it| &mut it.event));
            leg.events.iter_mut().chain(on_the_way).for_each(event);
        }
        plan.network.waits.iter_mut().for_each(|it| event(&mut it.until));
        for instant in &mut plan.network.instants {
            instant.events = instant.events.iter().filter_map(|&it| stable(it)).collect();
        }
    }

    /// Leaves out what was let go of a branch that has been given up since. Such a step lies in no
    /// step that the plan has or that is retired itself.
    fn without_failed_branches(
        &self,
        times: BTreeMap<EventId, Time>,
        plan: &Plan,
    ) -> BTreeMap<EventId, Time> {
        let mut present: HashSet<_> =
            plan.network.instants.iter().flat_map(|it| it.events.iter().copied()).collect();
        let is_kept = |&(event, _): &(EventId, Time)| {
            let id = EpisodeId::of(event);
            let written = self.network.written(&self.template, id.0.into());
            let parent = written.and_then(|(template, own)| {
                Some(EpisodeId(id.0 - own.0 + template[own].parent?.0))
            });
            parent.is_some_and(|it| present.contains(&it.start())) && present.insert(event)
        };
        times.into_iter().filter(is_kept).collect()
    }

    fn list_steps(&self, plan: &mut Plan, times: &BTreeMap<EventId, Time>) {
        let (source, mut activities) = (&self.mission.source, Vec::new());
        for (&event, &time) in times.iter().filter(|(it, _)| **it == EpisodeId::of(**it).start()) {
            let episode = EpisodeId::of(event);
            let Some((template, id)) = self.network.written(&self.template, episode.0.into())
            else {
                continue;
            };
            let (start, end) = (
                Bounds::exactly(time),
                Bounds::exactly(times.get(&episode.end()).copied().unwrap_or(time)),
            );
            plan.cost += template[id].cost;
            if let Some(activity) = Activity::of(template, source, id, [start, end]) {
                activities.push(Activity {
                    id: format!("{}#{}", activity.command, episode.0),
                    episode,
                    ..activity
                });
            } else if let Some(condition) = template.awaited_condition(id) {
                let (condition, line) =
                    (template.names.condition(condition), source.line_of(template[id].span));
                plan.observations.push(Observation { condition, window: start, line, episode });
            } else if let Kind::Decision(kind) = template[id].kind {
                let mut branches = template[id].children.iter().enumerate();
                let taken = branches.find(|(_, it)| {
                    times.contains_key(&EpisodeId(episode.0 + it.0 - id.0).start())
                });
                plan.choices.extend(taken.map(|(branch, &it)| Choice {
                    kind,
                    branch,
                    line: source.line_of(template[it].span),
                    episode,
                    cut_short: false,
                }));
            }
        }
        plan.activities.extend(activities);
        plan.activities.sort_by_key(|it| (it.start.lower, it.episode));
        plan.observations.sort_by_key(|it| it.episode);
        plan.choices.sort_by_key(|it| it.episode);
    }
}

/// Puts an instant for each time of the past after the first instant, which is the mission's start.
fn add_instants(plan: &mut Plan, times: &BTreeMap<EventId, Time>) {
    let mut by_time = BTreeMap::<_, Vec<_>>::new();
    times.iter().for_each(|(&event, &time)| by_time.entry(time).or_default().push(event));
    let network = &mut plan.network;
    network.instants[0].events.extend(by_time.remove(&Time::ZERO).unwrap_or_default());
    let shift = |instant: &mut usize| *instant += if *instant == 0 { 0 } else { by_time.len() };
    network.edges.iter_mut().flat_map(|it| [&mut it.from, &mut it.to]).for_each(shift);
    network.waits.iter_mut().flat_map(|it| [&mut it.instant, &mut it.since]).for_each(shift);
    for (&time, instant) in by_time.keys().zip(1..) {
        network.edges.extend([
            Edge { from: 0, to: instant, max: time },
            Edge { from: instant, to: 0, max: -time },
        ]);
    }
    network.edges.sort_by_key(|edge| (edge.from, edge.to));
    let instants =
        by_time.into_iter().map(|(time, events)| Instant { events, window: Bounds::exactly(time) });
    network.instants.splice(1..1, instants);
}
