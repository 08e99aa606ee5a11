//! What the windows suggest branching on: what is tightest and has most often failed.

use super::Windows;
use super::model::Point;
use super::windows::{BACKWARDS, FORWARDS, Verdict};
use crate::temporal::Time;
use crate::tpn::EpisodeId;

/// How many of the turns that start after one are looked at for an overlap with it.
const NEIGHBOURS: usize = 16;

/// A turn that is in the plan.
struct Booking {
    turn: usize,
    id: EpisodeId,
    ends: [Point; 2],
    start: Time,
}

impl Windows<'_> {
    /// The open branches of the decision to make next, the most promising first.
    pub(crate) fn next_choice(&self) -> Option<Vec<EpisodeId>> {
        let open = |choice: usize| {
            let branches = self.model.choices[choice].branches.clone();
            branches.filter(|&scope| self.verdicts[scope] == Verdict::Open)
        };
        let turns = |scope: usize| self.model.scopes[scope].turns.iter().copied();
        let urgency = |choice: usize| {
            let weight = |scope| -> f64 {
                turns(scope)
                    .map(|it| self.troubles[it] * self.turns.all[it].duration.to_f64())
                    .sum()
            };
            let [start, end] = self.model.choices[choice].ends;
            let room =
                (self.latest(FORWARDS, end) - self.earliest(FORWARDS, start) + Time::TICK).to_f64();
            open(choice).map(weight).sum::<f64>() / (room * open(choice).count().pow(2) as f64)
        };
        let undecided = (0..self.model.choices.len())
            .filter(|&it| self.is_undecided(it) && open(it).next().is_some());
        let (_, choice) =
            undecided.map(|it| (urgency(it), it)).rev().max_by(|a, b| a.0.total_cmp(&b.0))?;

        let load = |turn: usize| {
            let rivals = self.turns.machines[self.turns.all[turn].machine].iter();
            let certain =
                rivals.filter_map(|&it| self.job(it, FORWARDS)).filter(|job| job.is_certain);
            certain.map(|job| job.length).sum::<i64>()
        };
        let mut branches: Vec<_> = open(choice).collect();
        branches.sort_by_cached_key(|&scope| {
            let squeeze = self.finish(scope, FORWARDS) + self.finish(scope, BACKWARDS);
            squeeze.ticks() + turns(scope).map(load).max().unwrap_or(0)
        });
        Some(branches.into_iter().map(|scope| self.model.scopes[scope].branch).collect())
    }

    /// Two turns that overlap if all is as early as it can be, in the order that leaves more room.
    pub(crate) fn next_clash(&self) -> Option<[EpisodeId; 2]> {
        let mut best = None;
        for machine in 0..self.turns.machines.len() {
            let bookings = self.bookings(machine);
            for (index, a) in bookings.iter().enumerate() {
                let end = self.earliest(FORWARDS, a.ends[1]);
                for b in bookings[index + 1..].iter().take(NEIGHBOURS).take_while(|b| b.start < end)
                {
                    let rooms = [self.room(a, b), self.room(b, a)];
                    let room =
                        (rooms[0].max(Time::ZERO) + rooms[1].max(Time::ZERO) + Time::TICK).to_f64();
                    let urgency = (self.troubles[a.turn] + self.troubles[b.turn]) / room;
                    if best.is_none_or(|(most, _)| urgency > most) {
                        best = Some((
                            urgency,
                            if rooms[0] >= rooms[1] { [a.id, b.id] } else { [b.id, a.id] },
                        ));
                    }
                }
            }
        }
        best.map(|(_, pair)| pair)
    }

    /// Pairs of turns that can come in one order only, by when the second starts.
    pub(crate) fn forced_pairs(&self) -> Vec<[EpisodeId; 2]> {
        let mut pairs = Vec::new();
        for machine in 0..self.turns.machines.len() {
            let bookings = self.bookings(machine);
            for (index, b) in bookings.iter().enumerate() {
                let earlier = bookings[..index].iter().rev().take(NEIGHBOURS);
                let forced = earlier.filter(|a| self.room(b, a) < Time::ZERO);
                pairs.extend(forced.map(|a| (b.start, [a.id, b.id])));
            }
        }
        pairs.sort_by_key(|&(start, _)| start);
        pairs.into_iter().map(|(_, pair)| pair).collect()
    }

    /// The time to spare if `first` comes before `second`.
    fn room(&self, first: &Booking, second: &Booking) -> Time {
        self.latest(FORWARDS, second.ends[0]) - self.earliest(FORWARDS, first.ends[1])
    }

    /// By their earliest starts.
    fn bookings(&self, machine: usize) -> Vec<Booking> {
        let book = |&turn: &usize| {
            let id = self.turns.all[turn].id;
            let ends = self.model.ends(id);
            let booking = Booking { turn, id, ends, start: self.earliest(FORWARDS, ends[0]) };
            (self.verdicts[self.model.scope(id)] == Verdict::Taken).then_some(booking)
        };
        let mut bookings: Vec<_> = self.turns.machines[machine].iter().filter_map(book).collect();
        bookings.sort_by_key(|booking| booking.start);
        bookings
    }
}
