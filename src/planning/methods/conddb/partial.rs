//! The partial solution, and the eliminating explanations of its variables (Effinger 2.2.4, 5.3).

use std::collections::{BTreeMap, HashMap};
use std::rc::Rc;

use crate::planning::methods::{DeadEnd, Move};
use crate::planning::selection::Ordering;
use crate::tpn::{EpisodeId, Network};

/// How many of its dead ends a conflict remembers.
const CAUSES: usize = 8;

/// Names an assignment. A later one has a higher stamp, even if it has the same value again.
pub(super) type Stamp = u64;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Variable<'a> {
    Choice(EpisodeId),
    /// Whether this holds, or its opposite. A threat or an ask has one for each of its resolvers.
    Order(Ordering),
    /// A vehicle's next stay after this one.
    Route((&'a str, Option<EpisodeId>)),
}

impl Variable<'_> {
    /// That of a choice or an ordering. A visit's depends on the route so far.
    pub(super) fn of(network: &Network, step: Move) -> Option<Self> {
        match step {
            Move::Choose(branch) => network[branch].parent.map(Variable::Choice),
            Move::Order(ordering) => Some(Variable::Order(ordering.min(ordering.opposite()))),
            Move::Proceed | Move::Visit { .. } => None,
        }
    }
}

/// Assignments that no plan which beats the incumbent has all of.
#[derive(Default)]
pub(super) struct Conflict {
    /// In order.
    stamps: Vec<Stamp>,
    pub(super) causes: Vec<Rc<DeadEnd>>,
}

impl Conflict {
    pub(super) fn extend(&mut self, stamps: impl IntoIterator<Item = Stamp>) {
        self.stamps.extend(stamps);
        self.stamps.sort();
        self.stamps.dedup();
    }

    pub(super) fn merge(&mut self, other: &Conflict) {
        self.extend(other.stamps.iter().copied());
        for cause in &other.causes {
            if self.causes.len() < CAUSES && !self.causes.contains(cause) {
                self.causes.push(cause.clone());
            }
        }
    }
}

struct Assignment<'a> {
    variable: Variable<'a>,
    activators: Vec<Stamp>,
}

#[derive(Default)]
struct Domain {
    assigned: Option<(Move, Stamp)>,
    /// An explanation is void once any of its assignments has been taken back.
    eliminated: Vec<(Move, Conflict)>,
}

#[derive(Default)]
pub(super) struct PartialSolution<'a> {
    assignments: BTreeMap<Stamp, Assignment<'a>>,
    domains: HashMap<Variable<'a>, Domain>,
    last_stamp: Stamp,
}

impl<'a> PartialSolution<'a> {
    pub(super) fn assignment(&self, variable: Variable<'a>) -> Option<(Move, Stamp)> {
        self.domains.get(&variable)?.assigned
    }

    /// The assignment that is this choice or ordering, if there is one.
    pub(super) fn stamp_of(&self, network: &Network, step: Move) -> Option<Stamp> {
        let (value, stamp) = self.assignment(Variable::of(network, step)?)?;
        (value == step).then_some(stamp)
    }

    pub(super) fn assign(
        &mut self,
        variable: Variable<'a>,
        value: Move,
        activators: Vec<Stamp>,
    ) -> Stamp {
        self.last_stamp += 1;
        self.assignments.insert(self.last_stamp, Assignment { variable, activators });
        self.domains.entry(variable).or_default().assigned = Some((value, self.last_stamp));
        self.last_stamp
    }

    /// Why `variable` cannot have `value` as things stand.
    pub(super) fn elimination(&self, variable: Variable<'a>, value: Move) -> Option<&Conflict> {
        let (_, why) = self.domains.get(&variable)?.eliminated.iter().find(|it| it.0 == value)?;
        self.are_in_force(&why.stamps).then_some(why)
    }

    fn are_in_force(&self, stamps: &[Stamp]) -> bool {
        stamps.iter().rev().all(|stamp| self.assignments.contains_key(stamp))
    }

    /// Takes back the latest assignment in `conflict`, whose value the others then eliminate.
    pub(super) fn retract(&mut self, mut conflict: Conflict) -> Option<Stamp> {
        let culprit = conflict.stamps.pop()?;
        let Assignment { variable, activators } = self.assignments.remove(&culprit)?;
        if let Variable::Route(_) = variable {
            conflict.extend(activators);
        }
        let domain = self.domains.get_mut(&variable)?;
        let (value, _) = domain.assigned.take()?;
        domain.eliminated.retain(|&(other, _)| other != value);
        domain.eliminated.push((value, conflict));
        self.remove_unsupported_variables(culprit);
        Some(culprit)
    }

    /// Function 5.2. A variable is assigned after those that activate it, so one pass does it.
    fn remove_unsupported_variables(&mut self, after: Stamp) {
        let later: Vec<_> = self.assignments.range(after..).map(|(&stamp, _)| stamp).collect();
        for stamp in later {
            if !self.are_in_force(&self.assignments[&stamp].activators)
                && let Some(Assignment { variable, .. }) = self.assignments.remove(&stamp)
            {
                self.domains.entry(variable).or_default().assigned = None;
            }
        }
    }
}
