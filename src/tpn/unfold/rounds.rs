//! Lays out the steps whose course the executive decides: attempts, rounds and monitored bodies.

use super::layout::{Layout, Place};
use super::step_id::{LEAD, TAIL};
use super::{Expectation, Mark, Standing};
use crate::tpn::{Episode, EpisodeId, Kind, Reaction, Role};

/// No round that is not yet due is unfolded into a network that has this many episodes already.
const LOOKAHEAD_EPISODES: usize = 2_000;
/// The same for a network that is made again from a file, which may ask for any number of rounds.
const MAX_EPISODES: usize = 4_000_000;

impl<'a> Layout<'a> {
    /// The current attempt of a `retry`. Once that has begun, the next is there to replace it.
    pub(super) fn attempts(
        &mut self,
        place: Place<'a, '_>,
        step: EpisodeId,
        id: EpisodeId,
        mark: &Mark,
    ) -> bool {
        let written = &place.source.template[step];
        let Role::Retry { attempts } = written.role else { return false };
        let (attempts, attempt) = (u64::from(attempts), written.children[0]);
        let current = mark.count.saturating_add(1).min(attempts);
        let has_begun =
            self.mark(&Place { rounds: &place.next_rounds(current), ..place }.id(attempt)).standing
                == Standing::Begun;
        let lay = |layout: &mut Self, round: u64| {
            let laid = layout.next_id();
            let is_open = layout.step(
                Place { rounds: &place.next_rounds(round), ..place },
                attempt,
                Some(id),
            );
            if let Role::Attempt { is_last } = &mut layout.episodes[laid.index()].role {
                *is_last = round == attempts;
            }
            is_open
        };
        let before = self.forecast.clone();
        self.notes.resumed.extend((has_begun && mark.started.is_some()).then_some(self.next_id()));
        let is_open = lay(self, current);
        if has_begun && current < attempts {
            let after = std::mem::replace(&mut self.forecast, before);
            lay(self, current + 1);
            self.forecast = after;
        }
        is_open
    }

    /// The rounds of a loop, from the first that is not over to a horizon or to its expected end.
    pub(super) fn rounds(
        &mut self,
        place: Place<'a, '_>,
        step: EpisodeId,
        id: EpisodeId,
        mark: &Mark,
        has_goals: bool,
    ) -> bool {
        let (written, span) =
            (place.source.template[step].children[0], place.source.template[step].span);
        if mark.count > 0 {
            self.push_wait(id, LEAD, Role::Past, span);
        }
        for ahead in 0.. {
            let rounds = &place.next_rounds(mark.count.saturating_add(ahead + 1));
            let place = Place { rounds, ..place };
            let expectation = self.expect_of_round(place, written, ahead, has_goals);
            self.result.expectations.insert(place.id(written), expectation);
            if expectation != Expectation::Runs {
                let round = self.push(
                    Episode::new(Kind::Sequence, Role::Round, span),
                    place.id(written),
                    Some(id),
                );
                self.opening(place, written, round, expectation);
                return expectation == Expectation::Horizon;
            }
            // The rounds after one that has a horizon inside it are beyond that horizon.
            if self.step(place, written, Some(id)) {
                break;
            }
        }
        self.push_wait(id, TAIL, Role::Horizon, span);
        true
    }

    /// Lays out only the gap of a round or of a monitored step, and its test unless the gap is a
    /// horizon. The test then expects the outcome with which the body does not run.
    fn opening(
        &mut self,
        place: Place<'a, '_>,
        step: EpisodeId,
        id: EpisodeId,
        expectation: Expectation,
    ) {
        let (parts, gap) = (&place.source.template[step].children, self.next_id());
        self.step(place, parts[0], Some(id));
        if expectation == Expectation::Horizon {
            return self.episodes[gap.index()].role = Role::Horizon;
        }
        let test = self.next_id();
        self.step(place, parts[1], Some(id));
        if let Kind::Test(test) = &mut self.episodes[test.index()].kind {
            test.is_expected = !test.is_expected;
        }
    }

    /// `ahead` counts the rounds that have been laid out before this one.
    fn expect_of_round(
        &self,
        place: Place,
        round: EpisodeId,
        ahead: u64,
        has_goals: bool,
    ) -> Expectation {
        let (template, step) = (place.source.template, place.id(round));
        let (mark, test) = (self.mark(&step), template[round].children[1]);
        let conditions =
            if let Kind::Test(test) = &template[test].kind { &test.conditions[..] } else { &[] };
        let (is_due, is_endless) = (mark.standing == Standing::Begun, conditions.is_empty());
        let runs_if = |it: bool, otherwise| if it { Expectation::Runs } else { otherwise };
        if mark.done_until.is_some() || (is_endless && ahead == 0) {
            return Expectation::Runs;
        }
        let last_time = self.given.expectations.get(&step).copied();
        let last_time = last_time.filter(|&it| {
            self.episodes.len() < MAX_EPISODES && !(is_endless && it == Expectation::Ends)
        });
        let Some(lookahead) = self.lookahead else {
            return last_time.unwrap_or(Expectation::Horizon);
        };
        if is_due {
            return runs_if(lookahead.holds_now(template, conditions), Expectation::Ends);
        } else if lookahead.is_unchanged {
            return last_time.unwrap_or(Expectation::Horizon);
        }
        // An activity that is added for a goal starts as soon as it can, which might be rounds too
        // soon. So a round with goals is unfolded only when it is due.
        let most = if has_goals { 0 } else { lookahead.rounds };
        let has_room = ahead <= most && self.episodes.len() < LOOKAHEAD_EPISODES;
        match self.forecast.outcome(lookahead, template, round, conditions) {
            Some(false) if ahead == 0 || lookahead.rounds > 0 => Expectation::Ends,
            Some(true) => runs_if(ahead == 0 || has_room, Expectation::Horizon),
            _ => runs_if(has_room && most > 0, Expectation::Horizon),
        }
    }

    /// A `watching` that the executive monitors, or an `interrupted by`.
    pub(super) fn monitored(
        &mut self,
        place: Place<'a, '_>,
        step: EpisodeId,
        id: EpisodeId,
        mark: &Mark,
        reaction: Reaction,
    ) -> bool {
        let written = &place.source.template[step];
        let body = written.children[2];
        if let (Standing::Suspended, Some(&handler)) = (mark.standing, written.children.get(3)) {
            self.keep_marks(place, body, body);
            self.push_wait(id, LEAD, Role::Past, written.span);
            self.step(Place { rounds: &place.next_rounds(mark.count), ..place }, handler, Some(id));
            self.push_wait(id, TAIL, Role::Horizon, written.span);
            return true;
        } else if reaction == Reaction::Abort && self.is_skipped(place, step) {
            self.opening(place, step, id, Expectation::Ends);
            return false;
        }
        // A body that is being stopped is not tested again, even after an interruption.
        let is_stopping = self.given.is_stopping(&place.id(body));
        let done_until =
            is_stopping.then(|| place.source.number(written.children[1])).or(mark.done_until);
        let is_open =
            self.series(place, &written.children[..3], id, &Mark { done_until, ..Mark::default() });
        if is_open && reaction == Reaction::Abort {
            self.limits.unbounded.insert(id);
        }
        is_open
    }

    /// Whether the condition of a monitored `watching` is expected to hold before its body starts.
    fn is_skipped(&mut self, place: Place, step: EpisodeId) -> bool {
        let (template, step_id) = (place.source.template, place.id(step));
        let was_skipped = self.given.expectations.contains_key(&step_id);
        let (conditions, last) =
            (template[step].tested_conditions(), place.source.last_number(&step_id));
        let has_begun = self.given.marks_within(&step_id, last).next().is_some();
        let is_skipped = !has_begun
            && self.lookahead.filter(|it| !it.is_unchanged).map_or(was_skipped, |it| {
                self.forecast.outcome(it, template, step, conditions) == Some(true)
            });
        self.result.expectations.extend(is_skipped.then_some((step_id, Expectation::Ends)));
        is_skipped
    }
}
