//! From a tree of drafts to a numbered network.

use std::collections::HashMap;

use super::order::Order;
use super::{Constraint, Decision, Episode, EpisodeId, Kind, Network, Stay};
use crate::model::Names;
use crate::source::Span;
use crate::temporal::{Bounds, Cost, EventId};

/// Stands for the start or the end of a draft until its events have numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Label {
    Start(usize),
    End(usize),
}

/// An episode that owns its children.
#[derive(Debug)]
pub(crate) struct Draft {
    pub(crate) kind: Kind,
    pub(crate) bounds: Bounds,
    pub(crate) cost: Cost,
    pub(crate) span: Span,
    pub(crate) bounds_span: Span,
    pub(crate) bounds_written: usize,
    pub(crate) is_uncertain: bool,
    pub(crate) children: Vec<Draft>,
    /// The numbers in the [`Label`]s that refer to it.
    pub(crate) labels: Vec<usize>,
}

impl Draft {
    pub(crate) fn new(kind: Kind, span: Span, children: Vec<Draft>) -> Draft {
        let (bounds, cost) = (Bounds::ANY, Cost::ZERO);
        Draft {
            kind,
            bounds,
            cost,
            span,
            bounds_span: span,
            bounds_written: 0,
            is_uncertain: false,
            children,
            labels: Vec::new(),
        }
    }

    pub(crate) fn wait(span: Span) -> Draft {
        Draft::new(Kind::Wait, span, Vec::new())
    }

    pub(crate) fn instant(kind: Kind, span: Span) -> Draft {
        Draft { bounds: Bounds::INSTANT, ..Draft::new(kind, span, Vec::new()) }
    }
}

impl Network {
    /// Numbers the episodes, and puts a wait for its vehicle before each stay that needs one.
    /// A constraint on a label that no draft has is left out.
    pub(crate) fn new(
        name: String,
        root: Draft,
        constraints: &[Constraint<Label>],
        names: Names,
    ) -> Network {
        let mut builder = Builder::default();
        builder.add(root, None, EventId::ORIGIN);
        let Builder { episodes, labels, mut located, .. } = builder;
        located.sort_unstable();

        let resolve = |&Constraint { from, to, bounds, span }: &Constraint<Label>| {
            Some(Constraint { from: *labels.get(&from)?, to: *labels.get(&to)?, bounds, span })
        };
        let mut tells = vec![Vec::new(); names.variables().len()];
        let (mut stays, mut exclusions) = (Vec::new(), Vec::new());
        for (index, episode) in episodes.iter().enumerate() {
            stays.extend(episode.stay().map(|_| EpisodeId(index as u32)));
            exclusions.extend(episode.exclusion().map(|_| EpisodeId(index as u32)));
            if let Some(tell) = episode.tell() {
                tells[tell.variable.index()].push(EpisodeId(index as u32));
            }
        }
        let constraints = constraints.iter().filter_map(resolve).collect();
        Network {
            name,
            names,
            constraints,
            additions: None,
            ends_last: false,
            distances: Vec::new(),
            has_uncertain: episodes.iter().any(|it| it.is_uncertain),
            order: Order::new(&episodes),
            episodes,
            tells,
            stays,
            located,
            exclusions,
        }
    }
}

#[derive(Default)]
struct Builder {
    episodes: Vec<Episode>,
    labels: HashMap<Label, EventId>,
    /// The stays around the draft being added, the innermost last.
    stays: Vec<(EpisodeId, Stay)>,
    /// Each located command, after the stay that it holds a vehicle in.
    located: Vec<(EpisodeId, EpisodeId)>,
}

impl Builder {
    fn add(
        &mut self,
        mut draft: Draft,
        parent: Option<EpisodeId>,
        released_by: EventId,
    ) -> EpisodeId {
        let Kind::Stay(stay) = &mut draft.kind else {
            return self.number(draft, parent, released_by);
        };
        if !stay.is_site
            && self
                .stays
                .iter()
                .any(|(_, around)| around.vehicle == stay.vehicle && around.region == stay.region)
        {
            return self.number(Draft { kind: Kind::Sequence, ..draft }, parent, released_by);
        }
        stay.released_by = released_by;
        let stay = stay.clone();
        let approach = Draft::new(Kind::Sequence, draft.span, vec![Draft::wait(draft.span)]);
        let id = self.number(approach, parent, released_by);
        self.stays.push((EpisodeId(self.episodes.len() as u32), stay));
        let stay = self.number(draft, Some(id), released_by);
        self.episodes[id.index()].children.push(stay);
        self.stays.pop();
        id
    }

    /// Notes which vehicles a command holds still: its agent, or with none, each that the stays
    /// around it are about.
    fn locate(&mut self, command: EpisodeId, agent: &str) {
        let mut held: Vec<&str> = Vec::new();
        for (id, Stay { vehicle, .. }) in self.stays.iter().rev() {
            if (agent.is_empty() || agent == vehicle) && !held.contains(&vehicle.as_str()) {
                held.push(vehicle);
                self.located.push((*id, command));
            }
        }
    }

    fn number(
        &mut self,
        draft: Draft,
        parent: Option<EpisodeId>,
        mut released_by: EventId,
    ) -> EpisodeId {
        let Draft {
            kind,
            bounds,
            cost,
            span,
            bounds_span,
            bounds_written,
            is_uncertain,
            children,
            labels,
        } = draft;
        let id = EpisodeId(self.episodes.len() as u32);
        if let Kind::Command(command) = &kind {
            self.locate(id, &command.agent);
        }
        for label in labels {
            self.labels.extend([(Label::Start(label), id.start()), (Label::End(label), id.end())]);
        }
        self.episodes.push(Episode {
            kind,
            bounds,
            cost,
            span,
            bounds_span,
            bounds_written,
            is_uncertain,
            parent,
            children: Vec::new(),
        });
        for child in children {
            let child = self.add(child, Some(id), released_by);
            self.episodes[id.index()].children.push(child);
            // A `when` decision is always followed, in its sequence, by what it triggers.
            if matches!(self.episodes[child.index()].kind, Kind::Decision(Decision::When)) {
                released_by = child.end();
            }
        }
        id
    }
}
