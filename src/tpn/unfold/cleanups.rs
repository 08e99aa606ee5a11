//! Lays out a step that is being stopped: only the cleanups that it owes, and then a horizon.
//!
//! Cleanups on different threads run side by side. Of nested ones only the innermost is laid out,
//! and the next when that is over. Each keeps the places and the resources of the steps around it.

use super::layout::{Layout, Place};
use super::step_id::{FORK, HOLDER, LEAD, TAIL, THREAD};
use super::{Source, StepId};
use crate::model::Effect;
use crate::tpn::{Episode, EpisodeId, Kind, Role};

/// A cleanup that is owed, and the stays and `using` steps around it, the outermost first.
struct Owed {
    step: EpisodeId,
    rounds: Vec<u64>,
    holders: Vec<EpisodeId>,
}

impl<'a> Layout<'a> {
    /// Fills `id`, which stands for the step `scope`.
    pub(super) fn cleanups(&mut self, place: Place<'a, '_>, scope: EpisodeId, id: EpisodeId) {
        let (source, first) = (place.source, place.id(scope));
        let marks = self.given.marks_within(&first, source.last_number(&first));
        let owed = marks.filter(|&(step, mark)| mark.is_owed && *step != first);
        let owed: Vec<_> = owed.filter_map(|(step, _)| Owed::new(source, scope, step)).collect();
        let (later, due): (Vec<_>, Vec<_>) =
            owed.iter().partition(|it| owed.iter().any(|other| it.waits_for(other, source)));
        for waiting in
            later.into_iter().filter(|it| !owed.iter().any(|other| it.lies_in(other, source)))
        {
            self.keep_marks(Place { rounds: &waiting.rounds, ..place }, waiting.step, waiting.step);
        }
        self.side_by_side(place, &due, 0, id);
        self.push_wait(id, TAIL, Role::Horizon, source.template[scope].span);
        self.limits.unbounded.insert(id);
    }

    /// Lays out cleanups that share their first `depth` holders, of which `parent` is the last.
    fn side_by_side(
        &mut self,
        place: Place<'a, '_>,
        cleanups: &[&Owed],
        depth: usize,
        parent: EpisodeId,
    ) {
        let (template, span) = (place.source.template, self.episodes[parent.index()].span);
        let fork = Episode::new(Kind::Parallel, Role::Plain, span);
        let fork = self.push(fork, self.ids[parent.index()].with_part(FORK), Some(parent));
        let share_a_holder = |a: &&Owed, b: &&Owed| {
            a.holders.get(depth).is_some_and(|it| Some(it) == b.holders.get(depth))
        };
        for group in cleanups.chunk_by(share_a_holder) {
            let Owed { step, rounds, holders } = group[0];
            let inner = holders.get(depth).copied().unwrap_or(*step);
            let numbered = template.ancestry(inner).filter(|&it| template[it].role.is_numbered());
            let place = Place { rounds: &rounds[..numbered.count().min(rounds.len())], ..place };
            let thread = Episode::new(Kind::Sequence, Role::Plain, span);
            let thread = self.push(thread, place.id(inner).with_part(THREAD), Some(fork));
            self.push_wait(thread, LEAD, Role::Past, span);
            if inner == *step {
                self.step(place, inner, Some(thread));
            } else {
                let mut holder = self.copy(template, inner);
                if let Kind::Stay(stay) = &mut holder.kind {
                    stay.is_site = false;
                }
                let holder = Episode::new(holder.kind, Role::Plain, holder.span);
                let holder = self.push(holder, place.id(inner).with_part(HOLDER), Some(thread));
                self.side_by_side(place, group, depth + 1, holder);
            }
            self.push_wait(thread, TAIL, Role::Plain, span);
        }
    }
}

impl Owed {
    fn new(source: Source, scope: EpisodeId, id: &StepId) -> Option<Owed> {
        let (template, step) = (source.template, source.episode(id.number)?);
        let is_holder = |&it: &EpisodeId| {
            template[it].stay().is_some()
                || template[it].tell().is_some_and(|tell| tell.effect == Effect::Use)
        };
        let around = template.ancestry(step).take_while(|&it| it >= scope);
        let mut holders = Vec::from_iter(around.filter(is_holder));
        holders.reverse();
        (template[step].role == Role::Cleanup).then(|| Owed {
            step,
            rounds: id.rounds.clone(),
            holders,
        })
    }

    /// Whether `other` lies in the step that this cleanup follows, or this one lies in `other`.
    fn waits_for(&self, other: &Owed, source @ Source { template, .. }: Source) -> bool {
        let follows =
            template[self.step].parent.is_some_and(|it| (it..self.step).contains(&other.step));
        follows || self.lies_in(other, source)
    }

    fn lies_in(&self, other: &Owed, source: Source) -> bool {
        self.step != other.step && source.template.within(other.step).contains(&self.step)
    }
}
