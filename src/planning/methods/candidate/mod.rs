//! A partial execution (Walcott 5.2.1), changed by moves and changed back.

pub(super) mod branching;
mod flaws;
mod links;
mod moves;
mod opening;
mod routes;
mod timeline;

pub(crate) use branching::Fork;
pub(crate) use flaws::Trouble;
pub(crate) use moves::Move;

use std::collections::BTreeSet;
use std::rc::Rc;

use self::opening::Fringe;
use self::timeline::VariableUsage;
use super::bounds::curves::{CostToGo, Curves};
use super::local_search::Timetable;
use super::propagators::{self, Turns, Windows};
use super::{DeadEnd, Reason, Relaxation};
use crate::model::Variable;
use crate::planning::Task;
use crate::planning::routing::itinerary::Visit;
use crate::planning::selection::Ordering;
use crate::temporal::{self, Bounds, Cost, EventId, Stn, Time};
use crate::tpn::{EpisodeId, Network, Purpose};

/// Leaves room between the ranks of two events for a leg.
const RANK_GAP: i64 = 4;

/// What is worked out before a search.
#[derive(Clone, Copy)]
pub(crate) struct Aids<'a> {
    pub(crate) relaxation: &'a Relaxation,
    pub(super) curves: Option<&'a Curves>,
    pub(super) turns: Option<&'a Turns>,
}

impl<'a> Aids<'a> {
    /// With only these, every dead end has a cause that can be put in words.
    pub(crate) fn plain(relaxation: &'a Relaxation) -> Self {
        Aids { relaxation, curves: None, turns: None }
    }
}

/// The part of a candidate that is copied rather than undone.
#[derive(Clone)]
pub(super) struct Progress<'a> {
    pub(super) fringe: Option<Rc<Fringe<'a>>>,
    /// The decision at which opening has stopped.
    pub(super) decision: Option<EpisodeId>,
    /// Cost so far, plus the least of the rest.
    pub(super) cost: Cost,
    pub(super) outlook: CostToGo<'a>,
    /// Open stays that are on no route yet.
    pub(super) unrouted: Rc<Vec<EpisodeId>>,
    /// Variables asked or told since flaws were last looked for, with repeats.
    pub(super) unchecked: Rc<Vec<Variable>>,
}

/// A state that a [`Candidate`] can return to.
pub(crate) struct Checkpoint<'a> {
    progress: Progress<'a>,
    time: temporal::Checkpoint,
    order: temporal::Checkpoint,
    windows: Option<propagators::Checkpoint>,
    opened: usize,
    visits: usize,
}

impl Checkpoint<'_> {
    pub(crate) fn cost(&self) -> Cost {
        self.progress.cost
    }
}

pub(crate) struct Candidate<'a> {
    pub(crate) task: Task<'a>,
    pub(crate) aids: Aids<'a>,
    pub(super) progress: Progress<'a>,
    pub(super) time: Stn<Reason>,
    /// Whether there is no tell and no place, so that no ordering will ever be added.
    keeps_program_order: bool,
    /// Ranks that rise along every `Before`: the order of events that share a time.
    pub(super) order: Stn<Reason>,
    pub(super) windows: Option<Windows<'a>>,
    /// A completion is of use only if its measure is below this. Going back does not change it.
    pub(super) ceiling: i64,
    /// Branches to try first, whatever their bounds.
    pub(super) hinted: BTreeSet<EpisodeId>,
    /// The episodes in the candidate so far, in program order.
    pub(crate) opened: Vec<EpisodeId>,
    /// The open asks and tells of each variable.
    pub(super) users: Vec<Vec<EpisodeId>>,
    pub(super) usage: Vec<VariableUsage>,
    pub(crate) visits: Vec<Visit>,
    /// The indices of the mission's constraints, by the later of their two episodes.
    pub(super) constraints: Vec<(EpisodeId, u32)>,
}

impl<'a> Candidate<'a> {
    /// The candidate in which nothing is open.
    pub(crate) fn new(task: Task<'a>, aids: Aids<'a>) -> Result<Self, DeadEnd> {
        let ranks = first_ranks(task.problem.network);
        Candidate::following(task, aids, Timetable { ranks, ..Timetable::default() })
    }

    /// The same, with no event sooner than in `timetable`.
    pub(super) fn following(
        task: Task<'a>,
        aids: Aids<'a>,
        timetable: Timetable,
    ) -> Result<Self, DeadEnd> {
        let (network, relaxation) = (task.problem.network, aids.relaxation);
        if relaxation.rules_out(EpisodeId::ROOT) {
            return Err(DeadEnd::Impossible(EpisodeId::ROOT));
        }
        let events = network.event_count() + 2 * network.stays().len();
        let floored = |mut floors: Vec<Time>| {
            floors.resize(events, Time::ZERO);
            Stn::no_earlier_than(floors)
        };
        let later = network.constraints.iter().map(|c| EpisodeId::of(c.from.max(c.to)));
        let mut constraints: Vec<_> = later.zip(0..).collect();
        constraints.sort_unstable();
        let (unrouted, unchecked) = Default::default();
        let mut candidate = Candidate {
            task,
            aids,
            progress: Progress {
                fringe: None,
                decision: None,
                cost: relaxation[EpisodeId::ROOT].cost,
                outlook: aids.curves.map(Curves::outlook).unwrap_or_default(),
                unrouted,
                unchecked,
            },
            time: floored(timetable.times),
            keeps_program_order: !has_tells(network) && network.stays().is_empty(),
            order: floored(timetable.ranks),
            windows: None,
            ceiling: i64::MAX,
            hinted: timetable.branches,
            opened: Vec::new(),
            users: vec![Vec::new(); network.names.variables().len()],
            usage: VariableUsage::of(network, aids.turns),
            visits: Vec::new(),
            constraints,
        };
        candidate.begin()?;
        task.holds
            .iter()
            .chain(task.orderings)
            .try_for_each(|&it| candidate.add(it, Reason::Structure))?;
        Ok(candidate)
    }

    /// Has every later move followed by propagation. Nothing may be open yet.
    pub(super) fn propagate_over(&mut self, turns: &'a Turns) -> Result<(), DeadEnd> {
        let windows = Windows::new(self.task, self.aids.relaxation, turns);
        self.windows = Some(windows.or(Err(DeadEnd::Contention))?);
        Ok(())
    }

    pub(crate) fn checkpoint(&self) -> Checkpoint<'a> {
        let (time, order) = (self.time.checkpoint(), self.order.checkpoint());
        Checkpoint {
            progress: self.progress.clone(),
            time,
            order,
            windows: self.windows.as_ref().map(Windows::checkpoint),
            opened: self.opened.len(),
            visits: self.visits.len(),
        }
    }

    pub(crate) fn restore(&mut self, checkpoint: &Checkpoint<'a>) {
        self.progress = checkpoint.progress.clone();
        self.time.restore(checkpoint.time);
        self.order.restore(checkpoint.order);
        if let Some((windows, checkpoint)) = self.windows.as_mut().zip(checkpoint.windows) {
            windows.restore(checkpoint);
        }
        self.visits.truncate(checkpoint.visits);
        for id in self.opened.drain(checkpoint.opened..) {
            for variable in self.task.problem.network[id].variables() {
                self.users[variable.index()].pop();
            }
        }
    }

    pub(super) fn place_in_history(&mut self, event: EventId) -> Result<(), DeadEnd> {
        match self.task.problem.window(event) {
            Bounds { lower, upper: Time::INFINITY } if lower <= self.time.earliest(event) => Ok(()),
            window => self
                .time
                .constrain(EventId::ORIGIN, event, window, Reason::History)
                .map_err(DeadEnd::Time),
        }
    }

    pub(super) fn add(&mut self, ordering: Ordering, reason: Reason) -> Result<(), DeadEnd> {
        let (from, to, bounds) = ordering.parts();
        match ordering {
            Ordering::Before(..) => self.precede(from, to, bounds, reason),
            _ => self.time.constrain(from, to, bounds, reason).map_err(DeadEnd::Time),
        }
    }

    /// Puts `from` before `to`, by a time within `bounds`.
    pub(super) fn precede(
        &mut self,
        from: EventId,
        to: EventId,
        bounds: Bounds,
        reason: Reason,
    ) -> Result<(), DeadEnd> {
        self.time.constrain(from, to, bounds, reason).map_err(DeadEnd::Time)?;
        if self.keeps_program_order {
            return Ok(());
        }
        self.order
            .constrain(from, to, Bounds::at_least(Time::TICK), reason)
            .map_err(DeadEnd::Circular)
    }

    /// The open turns, by their earliest starts.
    pub(super) fn turns_in_order(&self, turns: &Turns) -> Vec<usize> {
        let is_open = |&turn: &usize| self.opened.binary_search(&turns.all[turn].id).is_ok();
        let mut open: Vec<_> = (0..turns.all.len()).filter(is_open).collect();
        open.sort_by_key(|&turn| self.moment(turns.all[turn].id.start()));
        open
    }

    /// Sorts events into the order in which they happen if each is as early as it can be.
    pub(crate) fn moment(&self, event: EventId) -> (Time, Time, EventId) {
        (self.time.earliest(event), self.order.earliest(event), event)
    }
}

fn has_tells(network: &Network) -> bool {
    network.names.variables().any(|it| !network.tells_around(it, EpisodeId::ROOT).1.is_empty())
}

/// Ranks in program order, so that the program's own structure delays none. But a `watching` starts
/// to watch before its body starts: what the body does at once then interrupts it.
fn first_ranks(network: &Network) -> Vec<Time> {
    let mut ranks: Vec<_> =
        network.places().map(|it| Time::from_ticks(RANK_GAP * i64::from(it))).collect();
    let has_tells = has_tells(network);
    for (id, episode) in network.episodes().filter(|_| has_tells) {
        if episode.ask().is_some_and(|ask| ask.purpose == Purpose::Watch) {
            let starts = network.decision_of(id).into_iter().chain([id]).map(EpisodeId::start);
            starts.for_each(|start| ranks[start.index()] = Time::ZERO);
        }
    }
    ranks
}
