//! The activities that planners add to a mission, and how they are laid out.
//!
//! A mission with a goal is wrapped: the root has its bounds, and a first thread of its body and a
//! wait. Each added activity is one more thread: a wait, a `choose` between nothing and the call,
//! and a wait. So episodes keep their numbers as threads are added, and an activity that fails or
//! is no longer wanted is given up like any other branch.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::{Decision, Draft, EpisodeId, Kind, Network};
use crate::temporal::{Bounds, EventId};

/// An activity, with its parameters bound.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Call {
    pub(crate) activity: String,
    pub(crate) args: Vec<String>,
}

impl fmt::Display for Call {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}({})", self.activity, self.args.join(", "))
    }
}

/// The episodes of one added activity.
#[derive(Clone, Debug)]
pub(crate) struct Addition {
    pub(crate) call: Call,
    pub(crate) thread: EpisodeId,
    pub(crate) decision: EpisodeId,
    pub(crate) skipped: EpisodeId,
    pub(crate) taken: EpisodeId,
}

impl Draft {
    /// The mission that has this body, and these `calls` beside it. If it `ends_last`, none of
    /// them outlasts the body.
    pub(crate) fn with_additions(mut self, calls: Vec<Draft>, ends_last: bool) -> Draft {
        let span = self.span;
        // One thread is a sequence, which is less work to plan.
        let kind = if calls.is_empty() { Kind::Sequence } else { Kind::Parallel };
        let slack = if calls.is_empty() || ends_last {
            Draft::instant(Kind::Wait, span)
        } else {
            Draft::wait(span)
        };
        let mut root = Draft {
            bounds: std::mem::replace(&mut self.bounds, Bounds::ANY),
            bounds_span: self.bounds_span,
            bounds_written: std::mem::take(&mut self.bounds_written),
            ..Draft::new(kind, span, Vec::new())
        };
        root.children.push(Draft::new(Kind::Sequence, span, vec![self, slack]));
        root.children.extend(calls.into_iter().map(|call| {
            let span = call.span;
            let branches = vec![Draft::instant(Kind::Wait, span), call];
            let decision = Draft::new(Kind::Decision(Decision::Choose), span, branches);
            Draft::new(Kind::Sequence, span, vec![Draft::wait(span), decision, Draft::wait(span)])
        }));
        root
    }
}

impl Network {
    /// Notes that its root is what [`Draft::with_additions`] made of these calls.
    pub(crate) fn with_additions(self, calls: &[Call], ends_last: bool) -> Network {
        let addition = |(call, &thread): (&Call, &EpisodeId)| {
            let decision = self[thread].children[1];
            let [skipped, taken] = [0, 1].map(|branch| self[decision].children[branch]);
            Addition { call: call.clone(), thread, decision, skipped, taken }
        };
        let threads = &self[EpisodeId::ROOT].children[1..];
        Network {
            additions: Some(calls.iter().zip(threads).map(addition).collect()),
            ends_last,
            ..self
        }
    }

    /// The mission as it is written, without the room for additions around it.
    pub(crate) fn body(&self) -> EpisodeId {
        match self.additions {
            Some(_) => self[self[EpisodeId::ROOT].children[0]].children[0],
            None => EpisodeId::ROOT,
        }
    }

    /// The mission's own thread or that of an added activity, whichever `id` lies in.
    pub(crate) fn thread_of(&self, id: EpisodeId) -> Option<EpisodeId> {
        self.ancestry(id).find(|&it| self[it].parent == Some(EpisodeId::ROOT))
    }

    pub(crate) fn ends_last(&self) -> bool {
        self.ends_last
    }

    pub(crate) fn added(&self) -> &[Addition] {
        self.additions.as_deref().unwrap_or_default()
    }

    pub(crate) fn calls(&self) -> Vec<Call> {
        self.added().iter().map(|it| it.call.clone()).collect()
    }

    /// The events with which those threads begin that `before` does not have.
    pub(crate) fn openings_since(&self, before: &Network) -> impl Iterator<Item = EventId> {
        let threads = self.added().iter().skip(before.added().len()).map(|it| it.thread);
        threads.flat_map(|thread| [thread.start(), self[thread].children[0].start()])
    }
}
