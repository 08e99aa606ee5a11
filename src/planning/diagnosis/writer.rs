//! Puts sentences and the lines that they blame together into one explanation.

use super::bound_relaxation::BoundRelaxation;
use crate::model::Condition;
use crate::plan::{Change, Explanation, Problem, Side};
use crate::planning::methods::Relaxation;
use crate::source::Span;
use crate::temporal::{EventId, Time};
use crate::tpn::EpisodeId;

/// How many reasons are spelled out.
const TOLD: usize = 3;

/// What some reasons concern.
#[derive(Default)]
pub(super) struct Blame {
    pub(super) spans: Vec<Span>,
    pub(super) episodes: Vec<EpisodeId>,
    pub(super) constraints: Vec<u32>,
}

struct Sentence {
    words: String,
    spans: Vec<Span>,
    topic: Topic,
}

/// What a sentence is about.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Topic {
    /// One cycle of constraints in a partial plan.
    Cycle,
    /// Something else that other times would do away with.
    Time,
    Other,
}

pub(super) struct Writer<'a> {
    pub(super) problem: Problem<'a>,
    pub(super) relaxation: &'a Relaxation,
    sentences: Vec<Sentence>,
    /// Whether the sentences are about different ways, rather than all about the same.
    pub(super) has_alternatives: bool,
    /// Its spans are those of the sentence that is being written.
    pub(super) blame: Blame,
    /// The tests that did not hold. They are reported only if there is no other reason to give.
    pub(super) unmet_tests: Vec<(EpisodeId, Condition)>,
}

impl<'a> Writer<'a> {
    pub(super) fn new(problem: Problem<'a>, relaxation: &'a Relaxation) -> Self {
        Writer {
            problem,
            relaxation,
            sentences: Vec::new(),
            has_alternatives: false,
            blame: Blame::default(),
            unmet_tests: Vec::new(),
        }
    }

    /// The plan that `mend` allows stands for all the partial plans that ran out of time.
    pub(super) fn finish(mut self, is_whole: bool, mend: Option<BoundRelaxation>) -> Explanation {
        if self.sentences.is_empty() {
            for (ask, condition) in std::mem::take(&mut self.unmet_tests) {
                let words = self.unsupported(ask, condition);
                self.say(words, Topic::Other);
            }
        }
        let count = |topic| self.sentences.iter().filter(|it| it.topic == topic).count();
        let (cycles, others) = (count(Topic::Cycle), count(Topic::Time));
        let is_one_of_many = !is_whole || (self.has_alternatives && cycles + others > 1);
        let nearest = mend.as_ref().filter(|_| is_one_of_many || cycles > 0);
        if let Some(mend) = nearest {
            self.sentences.retain(|it| it.topic == Topic::Other);
            let which = match (is_one_of_many, mend.is_least) {
                (false, _) => "",
                (true, true) => "in the one that comes nearest, ",
                (true, false) => "in one that comes near, ",
            };
            let words = which.to_owned() + &self.clash(&mend.clash);
            self.say(words, Topic::Cycle);
            self.sentences.rotate_right(1);
        }
        let words: Vec<_> = self.sentences.iter().take(TOLD).map(|it| it.words.as_str()).collect();
        let is_all = (is_whole || nearest.is_some()) && self.sentences.len() <= TOLD;
        let more = if is_all { "" } else { "; and more" };
        let mut message = match words.len() {
            0 if is_whole => "no branch is left to take".to_owned(),
            0 => "no choice of branches and order meets all the bounds and conditions".to_owned(),
            count if is_one_of_many || (self.has_alternatives && count > 1) => {
                format!("every alternative fails: {}{more}", words.join("; "))
            }
            _ => words.join("; also, ") + more,
        };
        let mut spans: Vec<_> = self.sentences.iter().flat_map(|it| &it.spans).copied().collect();
        let change = mend.map(|mend| {
            let (suspect, line) = (mend.suspect, self.problem.source.line_of(mend.suspect.span));
            let what =
                if suspect.side == Side::Upper { "raising the upper" } else { "cutting the lower" };
            let doubt = if mend.is_least { "" } else { ", and less may do" };
            message += &format!(
                "; {what} bound on line {} to {} s would mend it{doubt}",
                self.problem.source.cite(suspect.span),
                mend.value()
            );
            spans.push(suspect.span);
            Change { line, bound: suspect.side, from: suspect.value(Time::ZERO), to: mend.value() }
        });
        Explanation::new(message, self.problem.source, spans).mended_by(change)
    }

    /// Ends a sentence, which is about all that has been blamed since the last.
    pub(super) fn say(&mut self, words: String, topic: Topic) {
        let spans = std::mem::take(&mut self.blame.spans);
        match self.sentences.iter().take(4 * TOLD).position(|it| it.words == words) {
            Some(same) => self.sentences[same].spans.extend(spans),
            None => self.sentences.push(Sentence { words, spans, topic }),
        }
    }

    /// Blames an episode, and returns its line.
    pub(super) fn line(&mut self, id: EpisodeId) -> String {
        self.blame.episodes.push(id);
        self.blame.spans.push(self.problem.network[id].span);
        self.problem.source.cite(self.problem.network[id].span)
    }

    /// Blames the episodes of those events that are the mission's own.
    pub(super) fn events(&mut self, events: [EventId; 2]) {
        for id in events.into_iter().filter(|&event| event != EventId::ORIGIN).map(EpisodeId::of) {
            if self.problem.network.get(id).is_some() {
                self.line(id);
            }
        }
    }
}
