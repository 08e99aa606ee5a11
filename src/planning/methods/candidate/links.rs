//! Causal links: what makes a flawless earliest schedule hold for every other schedule too.
//!
//! The orderings that the search tried on its way are dropped, and only those that a variable's
//! final timeline needs are kept.

use super::timeline::{Consumer, Producer, Timeline};
use crate::plan::{CausalLink, Supporter};
use crate::planning::methods::Candidate;
use crate::planning::selection::Ordering;
use crate::planning::selection::Ordering::{Before, Earlier, NoLater};
use crate::temporal::EventId;

impl Candidate<'_> {
    /// The links of a complete candidate, and the orderings that protect them.
    pub(crate) fn causal_links(&self) -> (Vec<CausalLink>, Vec<Ordering>) {
        let network = self.task.problem.network;
        let (mut links, mut orderings) = (Vec::new(), Vec::new());
        for variable in network.names.variables() {
            let timeline = &self.timeline(variable, usize::MAX);
            let mut linker = Linker { candidate: self, timeline, orderings: &mut orderings };
            linker.separate_values();
            for &need in &timeline.needs {
                let supporters =
                    if need.condition.negated { linker.withhold(need) } else { linker.give(need) };
                linker.protect(need);
                links.push(CausalLink {
                    ask: need.id,
                    condition: network.names.condition(need.condition),
                    supporters,
                });
            }
        }
        links.sort_by_key(|link| link.ask);
        orderings.retain(|ordering| match *ordering {
            Before(a, b) | NoLater(a, b) => a != b && !network.precedes(a, b),
            Earlier(..) => true,
        });
        (links, orderings)
    }
}

struct Linker<'c> {
    candidate: &'c Candidate<'c>,
    timeline: &'c Timeline,
    orderings: &'c mut Vec<Ordering>,
}

fn same_value(a: &Producer, b: &Producer) -> bool {
    a.value == b.value
}

impl Linker<'_> {
    fn separate_values(&mut self) {
        let network = self.candidate.task.problem.network;
        let runs: Vec<_> = self.timeline.producers.chunk_by(same_value).collect();
        for pair in runs.windows(2) {
            let starts = network.first_of(pair[1].iter().map(|producer| producer.start));
            for end in network.last_of(pair[0].iter().map(|producer| producer.end)) {
                self.orderings.extend(starts.iter().map(|&start| Before(end, start)));
            }
        }
    }

    /// Links `x = v` to a source of the value, and to those that take over from it.
    fn give(&mut self, need: Consumer) -> Vec<Supporter> {
        let (candidate, network) = (self.candidate, self.candidate.task.problem.network);
        let time = |event| candidate.time.earliest(event);
        let agrees = |producer: &&Producer| producer.value == need.condition.value;
        let (earlier, later) = candidate.split_at(&self.timeline.producers, need.start);
        let (begun, coming) =
            (earlier.iter().rev().take_while(agrees), later.iter().take_while(agrees));
        // A set beats any tell, and one that the program puts first needs no ordering.
        let merit = |producer: &&Producer| match producer.lasts {
            true => (1 + u8::from(network.precedes(producer.start, need.start)), None),
            false => (0, Some(candidate.moment(producer.end))),
        };
        let ends_of =
            |producer: &Producer| Vec::from_iter((!producer.lasts).then_some(producer.end));

        let first = begun.clone().max_by_key(merit);
        let mut ends = match first {
            Some(producer) => ends_of(producer),
            None => network.first_of(
                coming.clone().filter(|producer| !producer.lasts).map(|producer| producer.end),
            ),
        };
        let mut supporters = vec![first.and_then(|producer| producer.id)];
        self.orderings.extend(first.map(|producer| Before(producer.start, need.start)));
        self.orderings.extend(ends.iter().map(|&end| Before(need.start, end)));

        while let Some(gap) =
            ends.iter().map(|&end| time(end)).min().filter(|&gap| gap < time(need.end))
        {
            let ready = coming.clone().take_while(|producer| time(producer.start) <= gap);
            let Some(next) = ready
                .filter(|producer| producer.lasts || time(producer.end) > gap)
                .max_by_key(merit)
            else {
                break;
            };
            self.orderings.extend(ends.iter().map(|&end| NoLater(next.start, end)));
            supporters.push(next.id);
            ends = ends_of(next);
        }
        self.orderings.extend(ends.into_iter().map(|end| NoLater(need.end, end)));
        supporters
    }

    /// Links `x != v` to what replaces the last v, or has the tells of v end first.
    fn withhold(&mut self, need: Consumer) -> Vec<Supporter> {
        let network = self.candidate.task.problem.network;
        let (earlier, _) = self.candidate.split_at(&self.timeline.producers, need.start);
        let last = earlier.iter().rposition(|producer| producer.value == need.condition.value);
        if last.is_none() && self.timeline.initial != Some(need.condition.value) {
            return Vec::new();
        }
        let since = &earlier[last.map_or(0, |last| last + 1)..];
        let mut replacer = since
            .iter()
            .rfind(|producer| network.precedes(producer.start, need.start))
            .or(since.first());
        if replacer.is_none() {
            let run = earlier.chunk_by(same_value).next_back().unwrap_or_default();
            let ends = network.last_of(run.iter().map(|producer| producer.end));
            self.orderings.extend(ends.into_iter().map(|end| Before(end, need.start)));
            replacer = earlier[..earlier.len() - run.len()].last();
        }
        self.orderings.extend(replacer.map(|producer| Before(producer.start, need.start)));
        Vec::from_iter(replacer.and_then(|producer| producer.id).map(Some))
    }

    /// Keeps whatever would next break the condition until after the need.
    fn protect(&mut self, need: Consumer) {
        let network = self.candidate.task.problem.network;
        let (_, later) = self.candidate.split_at(&self.timeline.producers, need.start);
        let breaks = |producer: &Producer| !need.condition.accepts(Some(producer.value));
        let next_run = later.chunk_by(same_value).find(|run| breaks(&run[0])).unwrap_or_default();
        let first_starts = |producers: &mut dyn Iterator<Item = &Producer>| -> Vec<EventId> {
            network.first_of(producers.map(|producer| producer.start))
        };
        self.orderings.extend(
            first_starts(&mut next_run.iter()).into_iter().map(|start| Before(need.end, start)),
        );
        let cutter = next_run.first().filter(|_| need.is_cut);
        self.orderings.extend(
            cutter
                .into_iter()
                .flat_map(|it| [Before(need.end, it.start), NoLater(it.start, need.end)]),
        );
        if need.is_guard && network.tells_beside(need.condition.variable, need.id).next().is_some()
        {
            let mut rivals = later.iter().filter(|producer| {
                breaks(producer) && network.are_concurrent(need.start, producer.start)
            });
            self.orderings.extend(
                first_starts(&mut rivals).into_iter().map(|start| Earlier(need.start, start)),
            );
        }
    }
}
