//! Duplicate detection: all of a candidate that its completions depend on.
//!
//! Two candidates with one key have the same moves open to them for ever. What is inserted later
//! is ordered after a few *frontier* points, and can delay only a few *anchors*, by way of upper
//! bounds. If no path from an anchor to the frontier is longer in one than in the other, then
//! every completion of the other completes the one too, and no later.

use super::{Candidate, Instance, Point, Status};
use crate::planning::goals::model::MISSION;
use crate::temporal::{EventId, Time};

/// Of two with one key, one that is nowhere greater is at least as good.
pub(crate) struct Signature(Box<[i64]>);

impl Signature {
    pub(crate) fn dominates(&self, other: &Signature) -> bool {
        self.0.iter().zip(&other.0).all(|(own, other)| own <= other)
    }

    pub(crate) fn bytes(&self) -> usize {
        size_of_val(&*self.0)
    }
}

/// 128 bits, so that a collision is too unlikely to matter.
#[derive(Default)]
struct Digest(u128);

impl Digest {
    fn add(&mut self, number: usize) {
        const ODD: u128 = 0x2360_ed05_1fc6_5da4_4385_df64_9fcc_f645;
        self.0 = (self.0 ^ (self.0 >> 64) ^ number as u128).wrapping_add(1).wrapping_mul(ODD);
    }
}

impl Candidate<'_, '_> {
    /// The same for candidates that differ only in times and costs.
    pub(crate) fn key(&mut self) -> u128 {
        let mut digest = Digest::default();
        self.work += self.model.variables.len() as u64 / 16;
        for &variable in &self.model.variables {
            let cell = &self.cells[variable.index()];
            let is_kept = cell.state.is_set() && self.model.usage(variable).lapses;
            let flags = [is_kept, cell.is_added, cell.gap.is_some(), cell.observation.is_some()];
            let value = cell.state.value().map_or(0, |it| it.key() + 1);
            digest.add(flags.into_iter().fold(value, |bits, flag| bits << 1 | usize::from(flag)));
        }
        for (instance, snap) in self.ready_in_order() {
            digest.add(instance.process << 32 | snap);
        }
        self.front.vehicles.iter().for_each(|it| digest.add(it.pose));
        digest.add(self.front.is_steered.into());
        // Past choices matter only to a `visit` that is not over.
        let mission = &self.model.processes[MISSION];
        if mission.tours.iter().any(|it| self.status[it.end] == Status::Pending) {
            mission.scopes.iter().for_each(|it| digest.add(self.status[it.snaps.start] as usize));
        }
        digest.0
    }

    fn ready_in_order(&self) -> Vec<(Instance, usize)> {
        let mut ready = self.front.ready.clone();
        ready.sort_unstable_by_key(|&(instance, snap)| instance.step(snap));
        ready
    }

    /// Its key, and what is to be compared under that. No completion of use ends after `horizon`.
    pub(crate) fn signature(&mut self, minds_cost: bool, horizon: Time) -> (u128, Signature) {
        let mut digest = Digest(self.key());
        let (frontier, anchors) = self.frontier(&mut digest);
        let cost = if minds_cost { self.front.cost.ticks() } else { 0 };
        let mut entries = vec![self.front.fallbacks as i64, cost];
        entries.extend(frontier.iter().map(|&it| self.earliest(it).ticks()));
        for anchor in anchors {
            let lags = self.time.lags_from(anchor);
            self.work += (frontier.len() + lags.len() / 8) as u64;
            let latest = horizon.min(-lags[EventId::ORIGIN.index()]);
            let lag = |&point: &Point| lags[point.index()].max(self.earliest(point) - latest);
            entries.extend(frontier.iter().map(|point| lag(point).ticks()));
        }
        (digest.0, Signature(entries.into()))
    }

    fn frontier(&self, digest: &mut Digest) -> (Vec<Point>, Vec<Point>) {
        let (mut frontier, mut anchors) = (vec![EventId::ORIGIN, self.end()], Vec::new());
        for &variable in &self.model.variables {
            let (cell, usage) = (&self.cells[variable.index()], self.model.usage(variable));
            if !usage.is_final {
                frontier.extend([cell.since, cell.release]);
                frontier.extend(usage.lapses.then_some(cell.floor).into_iter().chain(cell.gap));
                anchors.extend(cell.gap);
            }
        }
        frontier.extend(self.front.vehicles.iter().flat_map(|it| [it.arrival, it.release]));

        let mut instances: Vec<Instance> = Vec::new();
        for (instance, _) in self.ready_in_order() {
            instances.extend((!instances.contains(&instance)).then_some(instance));
        }
        for instance in instances {
            let process = &self.model.processes[instance.process];
            for tie in process.scopes.iter().flat_map(|it| &it.ties) {
                let (past, is_anchor) = match [tie.from, tie.to]
                    .map(|it| self.status(instance.point(it)))
                {
                    [Status::Inserted, Status::Pending] => (tie.from, tie.bounds.upper.is_finite()),
                    [Status::Pending, Status::Inserted] => (tie.to, tie.bounds.lower.is_finite()),
                    _ => continue,
                };
                digest.add(tie.from << 32 | tie.to);
                let point = instance.point(past);
                if !process.snaps[past].is_pinned {
                    frontier.push(point);
                    anchors.extend(is_anchor.then_some(point));
                }
            }
        }
        (frontier, anchors)
    }
}
