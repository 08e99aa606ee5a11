//! Carries bounds and constraints into a network that no longer has the events they count from.

use super::layout::{Layout, Place};
use super::{Mark, Standing};
use crate::temporal::{Bounds, EventId, Time};
use crate::tpn::{Constraint, EpisodeId, Kind};

impl Layout<'_> {
    /// The bounds of a step that was suspended count from its first start, at `started`. A wait
    /// whose time ran out meanwhile just ends.
    pub(super) fn carry_bounds(&mut self, id: EpisodeId, started: Option<Time>) {
        let episode = &mut self.episodes[id.index()];
        if let Some(started) = started.filter(|_| episode.bounds != Bounds::ANY) {
            let mut window =
                Bounds::exactly(started).then(std::mem::replace(&mut episode.bounds, Bounds::ANY));
            if matches!(episode.kind, Kind::Wait) {
                window.upper = Time::INFINITY;
            }
            self.limits.windows.insert(id, window);
        }
    }

    /// Adds the written constraints that start or end at `step`, which is laid out as `id`.
    pub(super) fn constrain(&mut self, place: Place, step: EpisodeId, id: EpisodeId, mark: &Mark) {
        let template = place.source.template;
        for number in template.constraints_at(step) {
            let constraint = template.constraints[number as usize];
            let is_from = EpisodeId::of(constraint.from) == step;
            let (own, other) = if is_from {
                (constraint.from, constraint.to)
            } else {
                (constraint.to, constraint.from)
            };
            let event = |event: EventId, id: EpisodeId| {
                if event == EpisodeId::of(event).start() { id.start() } else { id.end() }
            };
            let other_step = EpisodeId::of(other);
            self.notes.constrained.push((event(own, id), place.id(other_step), number));
            let is_given_up = template
                .ancestry(other_step)
                .any(|it| self.mark(&place.id(it)).standing == Standing::Failed);
            let twin = if other_step == step {
                Some(id)
            } else {
                self.half_laid.remove(&(place.id(other_step), number))
            };
            let was_suspended =
                self.mark(&place.id(other_step)).started.is_some() || mark.started.is_some();
            match (twin, mark.carried.get(&number)) {
                (Some(twin), carried) if carried.is_none() || !was_suspended => {
                    let (own, other) = (event(own, id), event(other, twin));
                    let (from, to) = if is_from { (own, other) } else { (other, own) };
                    self.constraints.push(Constraint { from, to, ..constraint });
                }
                (_, Some(&time)) if !is_given_up => {
                    let since =
                        if is_from { constraint.bounds.mirrored() } else { constraint.bounds };
                    let bounds = Bounds::exactly(time).then(since);
                    self.constraints.push(Constraint {
                        from: EventId::ORIGIN,
                        to: event(own, id),
                        bounds,
                        ..constraint
                    });
                }
                _ => _ = self.half_laid.insert((place.id(step), number), id),
            }
        }
    }
}
