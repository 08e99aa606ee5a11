//! Keeps a flickering observation from making the plan flap (Effinger 7.4.1).
//!
//! A change after a calm is acted on at once. One that follows another is acted on when it has
//! lasted twice as long as the value before the last did, so a regular flicker never is.

use std::collections::BTreeMap;

use crate::temporal::Time;

/// In seconds: changes farther apart than this are no flicker.
const CALM: f64 = 5.0;
/// How long a change that follows another must last at least.
const LEAST_HOLD: f64 = 1.0;

struct Change<News> {
    at: Time,
    /// The time since the change before, or zero after a calm.
    gap: Time,
    /// When it will have lasted long enough, until it has been acted on.
    due: Option<(Time, News)>,
}

pub(crate) struct Debouncer<Subject, News>(BTreeMap<Subject, Change<News>>);

impl<Subject, News> Default for Debouncer<Subject, News> {
    fn default() -> Self {
        Debouncer(BTreeMap::new())
    }
}

impl<Subject: Ord, News> Debouncer<Subject, News> {
    pub(crate) fn note(&mut self, subject: Subject, news: News, now: Time) {
        let recent = self.0.get(&subject).filter(|last| now - last.at <= Time::new(CALM));
        let (gap, hold) = recent.map_or((Time::ZERO, Time::ZERO), |last| {
            (now - last.at, (last.gap + last.gap).max(Time::new(LEAST_HOLD)))
        });
        self.0.insert(subject, Change { at: now, gap, due: Some((now + hold, news)) });
    }

    /// The news that has lasted long enough by `now`. Each is given once.
    pub(crate) fn take_steady(&mut self, now: Time) -> Vec<News> {
        self.take(|_, due| due <= now)
    }

    /// The news that has lasted the least hold, or where it `is_pressing` all of it.
    pub(crate) fn take_early(&mut self, now: Time, is_pressing: bool) -> Vec<News> {
        self.take(|at, _| is_pressing || at + Time::new(LEAST_HOLD) <= now)
    }

    fn take(&mut self, is_ripe: impl Fn(Time, Time) -> bool) -> Vec<News> {
        let ripe =
            |change: &mut Change<News>| change.due.take_if(|(due, _)| is_ripe(change.at, *due));
        self.0.values_mut().filter_map(ripe).map(|(_, news)| news).collect()
    }

    pub(crate) fn next_due(&self) -> Option<Time> {
        self.0.values().filter_map(|change| Some(change.due.as_ref()?.0)).min()
    }
}
