//! Whether the program's structure and its `constraint`s put one step after another.

use crate::plan::Problem;
use crate::temporal::{EventId, Time};
use crate::tpn::{EpisodeId, Network};

/// How many constraints may be looked at in all. After that, steps are taken to be unordered.
const EFFORT: usize = 1 << 22;

pub(super) struct Precedence<'a> {
    network: &'a Network,
    /// Events that are in every plan, the second never sooner than the first.
    links: Vec<[EventId; 2]>,
    effort: usize,
}

impl<'a> Precedence<'a> {
    pub(super) fn new(problem: Problem<'a>) -> Self {
        let network = problem.network;
        let is_certain = |event: &EventId| network.branch_around(EpisodeId::of(*event)).is_none();
        let forwards =
            network.constraints.iter().filter(|it| problem.bounds_of(it).lower >= Time::ZERO);
        let links = forwards.map(|it| [it.from, it.to]).filter(|it| it.iter().all(is_certain));
        Precedence { network, links: links.collect(), effort: EFFORT }
    }

    /// Whether `id` can overlap none of some `earlier` steps, of which no two can.
    pub(super) fn keeps_apart(&mut self, earlier: &[EpisodeId], id: EpisodeId) -> bool {
        // With structure alone, the last is beside `id` if any of them is.
        let count = if self.links.is_empty() { 1 } else { earlier.len() };
        earlier.iter().rev().take(count).all(|&other| {
            self.spend(1)
                && (!self.network.are_concurrent(other.start(), id.start())
                    || self.leads(other.end(), id.start())
                    || self.leads(id.end(), other.start()))
        })
    }

    fn leads(&mut self, from: EventId, to: EventId) -> bool {
        let network = self.network;
        let is_before = |a, b| a == b || network.precedes(a, b);
        let (mut reached, mut unused) = (vec![from], self.links.clone());
        while let Some(event) = reached.pop().filter(|_| self.spend(unused.len())) {
            if is_before(event, to) {
                return true;
            }
            reached.extend(unused.extract_if(.., |link| is_before(event, link[0])).map(|it| it[1]));
        }
        false
    }

    fn spend(&mut self, work: usize) -> bool {
        self.effort = self.effort.saturating_sub(work);
        self.effort > 0
    }
}
