//! The two rules of propagation: one for a choice, and one for a machine.

use super::edge_finding::{Job, MOST_JOBS, raise_starts};
use super::model::Model;
use super::windows::{BACKWARDS, FORWARDS, Overrun, Propagated, Verdict, Windows};
use crate::temporal::Time;

impl Windows<'_> {
    /// Refuses the branches that do not fit, and bounds the decision by those that do.
    pub(super) fn review(&mut self, index: usize) -> Propagated {
        if !self.is_undecided(index) {
            return Ok(());
        }
        let (ends, branches) =
            (self.model.choices[index].ends, self.model.choices[index].branches.clone());
        let (mut left, mut finishes) = (Vec::new(), [Time::INFINITY; 2]);
        for scope in branches {
            let finish = [FORWARDS, BACKWARDS].map(|side| self.finish(scope, side));
            let is_late = |side: usize| finish[side] > self.latest(side, ends[1 - side]);
            if is_late(FORWARDS) || is_late(BACKWARDS) {
                self.judge(scope, Verdict::Refused);
            } else if self.verdicts[scope] == Verdict::Open {
                left.push(scope);
                finishes = [FORWARDS, BACKWARDS].map(|side| finishes[side].min(finish[side]));
            }
        }
        match left[..] {
            [] => {
                let Model { scopes, choices, .. } = &self.model;
                let turns = scopes[choices[index].branches.clone()].iter().flat_map(|it| &it.turns);
                turns.for_each(|&turn| self.troubles[turn] += 1.0);
                Err(Overrun)
            }
            [only] => self.take_scope(only),
            _ => (FORWARDS..=BACKWARDS)
                .try_for_each(|side| self.raise(side, ends[1 - side], finishes[side])),
        }
    }

    /// How soon a decision can be over by way of an open branch.
    pub(super) fn finish(&self, scope: usize, side: usize) -> Time {
        let choice = &self.model.choices[self.model.scopes[scope].choice];
        let own = self.earliest(side, choice.ends[side])
            + choice.durations[scope - choice.branches.start].lower;
        let turns = self.model.scopes[scope].turns.iter();
        turns
            .map(|&turn| self.releases[turn][side] + self.turns.all[turn].duration)
            .fold(own, Time::max)
    }

    /// Holds the turns at a machine to the earliest starts that the others leave them.
    pub(super) fn take_turns(&mut self, machine: usize, side: usize) -> Propagated {
        let mut jobs = std::mem::take(&mut self.jobs);
        jobs.clear();
        jobs.extend(self.turns.machines[machine].iter().filter_map(|&turn| self.job(turn, side)));
        self.looks += (20
            + jobs.len() * jobs.iter().filter(|job| job.is_certain).take(MOST_JOBS).count())
            as u64;
        let outcome = match raise_starts(&mut jobs) {
            Ok(()) => jobs.iter().try_for_each(|job| self.start_no_sooner(job, side)),
            Err([from, until]) => {
                let crowded =
                    jobs.iter().filter(|it| it.is_certain && from <= it.release && it.due <= until);
                crowded.for_each(|job| self.troubles[job.turn] += 1.0);
                Err(Overrun)
            }
        };
        self.jobs = jobs;
        outcome
    }

    fn start_no_sooner(&mut self, job: &Job, side: usize) -> Propagated {
        let (turn, start, id) =
            (job.turn, Time::from_ticks(job.start), self.turns.all[job.turn].id);
        if job.is_certain && job.start + job.length > job.due {
            self.troubles[turn] += 1.0;
            return Err(Overrun);
        } else if job.is_certain {
            return self.raise(side, self.model.ends(id)[side], start);
        } else if job.start > job.release {
            self.release(turn, side, start);
            if job.start + job.length > job.due {
                self.judge(self.model.scope(id), Verdict::Refused);
            }
        }
        Ok(())
    }
}
