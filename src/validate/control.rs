//! That a plan keeps its bounds whatever durations the world picks.
//!
//! Unlike the other checks this is a trial, and no proof: the plan is dispatched with every
//! duration at one end of its bounds, with each in turn at the other end, and with mixtures.

use std::collections::HashMap;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use super::{Check, Verdict};
use crate::plan::Trajectory;
use crate::temporal::{Bounds, Edge, EventId, Time, Wait};

/// How many durations are singled out, and how many mixtures are tried.
const TRIALS: usize = 24;

/// The instants at its start and end, and its bounds.
type Link = ([usize; 2], Bounds);

impl Check<'_> {
    pub(super) fn control(&self) -> Verdict {
        let network = &self.plan.network;
        let instant = |event: EventId| self.schedule.place(event).map(|it| it.0);
        let is_sound = |it: &Wait| {
            it.since < it.instant
                && it.instant < network.instants.len()
                && instant(it.until).is_some()
        };
        self.require(network.waits.iter().all(is_sound), &[], || {
            "a wait is not between the network's instants".into()
        })?;

        let commands = self
            .selected
            .iter()
            .filter_map(|&id| Some(([id.start(), id.end()], self.problem.contingency(id)?)));
        let parts = self.plan.trajectories.iter().flat_map(Trajectory::parts);
        let links = commands.chain(parts.flat_map(|part| self.stretches(&part)));
        let links: Vec<Link> = links
            .filter_map(|([start, end], bounds)| Some(([instant(start)?, instant(end)?], bounds)))
            .collect();
        if links.is_empty() {
            return Ok(());
        }
        let (rng, count) = (&mut Pcg64::seed_from_u64(0), links.len());
        let singled = (0..count).step_by(count.div_ceil(TRIALS)).chain([count]);
        let alone = singled.flat_map(|one| {
            [true, false].map(|rest| Vec::from_iter((0..count).map(|it| (it == one) != rest)))
        });
        let mixed = (0..TRIALS).map(|_| Vec::from_iter((0..count).map(|_| rng.random())));
        let is_kept = alone.chain(mixed).all(|are_long: Vec<bool>| self.is_kept(&links, &are_long));
        self.require(is_kept, &[], || {
            "the plan breaks a bound for some durations that the world may pick".into()
        })
    }

    /// Those of a leg whose vehicle's travel time is uncertain.
    fn stretches(&self, part: &Trajectory) -> Vec<([EventId; 2], Bounds)> {
        let vehicle = &self.problem.world.vehicles[&part.vehicle];
        let mut marks: Vec<_> = part.passes.iter().map(|it| (it.point, it.event)).collect();
        marks.sort_unstable();
        let marks =
            [&[(0, part.events[0])], &marks[..], &[(part.points.len() - 1, part.events[1])]]
                .concat();
        let stretch = |pair: &[(usize, EventId)]| {
            (
                [pair[0].1, pair[1].1],
                vehicle
                    .travel_bounds(part.points[pair[1].0].time() - part.points[pair[0].0].time()),
            )
        };
        marks.windows(2).map(stretch).filter(|it| it.1.lower < it.1.upper).collect()
    }

    /// Whether every edge holds if each instant happens as soon as its edges and waits allow.
    fn is_kept(&self, links: &[Link], are_long: &[bool]) -> bool {
        let network = &self.plan.network;
        let picks = links.iter().zip(are_long).map(|(&([start, end], it), &is_long)| {
            (end, (start, if is_long { it.upper } else { it.lower }))
        });
        let ends: HashMap<_, _> = picks.clone().collect();
        let (mut edges, mut waits) =
            (vec![Vec::new(); network.instants.len()], vec![Vec::new(); network.instants.len()]);
        network
            .edges
            .iter()
            .filter(|it| it.max <= Time::ZERO)
            .for_each(|it| edges[it.from].push(it));
        network.waits.iter().for_each(|it| waits[it.instant].push(it));

        // An end that is waited for may be listed later, so this goes on until nothing moves.
        let mut times = vec![Time::ZERO; network.instants.len()];
        for _ in 0..=links.len() + 1 {
            let before = times.clone();
            for index in 0..times.len() {
                let seen = |it: &Wait| {
                    self.schedule.place(it.until).map_or(Time::INFINITY, |at| times[at.0])
                };
                let held = waits[index].iter().map(|it| seen(it).min(times[it.since] + it.max));
                let soonest = edges[index]
                    .iter()
                    .map(|it| times[it.to] - it.max)
                    .chain(held)
                    .fold(Time::ZERO, Time::max);
                times[index] =
                    ends.get(&index).map_or(soonest, |&(start, duration)| times[start] + duration);
            }
            if times == before {
                break;
            }
        }
        picks.into_iter().all(|(end, (start, duration))| times[end] - times[start] == duration)
            && network.edges.iter().all(|&Edge { from, to, max }| times[to] - times[from] <= max)
    }
}
