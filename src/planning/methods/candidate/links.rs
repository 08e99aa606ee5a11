//! Causal links: what makes a flawless earliest schedule hold for every other schedule too.
//!
//! The orderings that the search tried on its way are dropped, and only those that a variable's
//! final timeline needs are kept.

use super::timeline::{Consumer, Producer, Timeline};
use crate::plan::{CausalLink, Supporter};
use crate::planning::selection::Ordering;
use crate::planning::selection::Ordering::{Before, Earlier, NoLater};
use crate::temporal::EventId;
use crate::tpn::Network;

/// The links of a complete candidate that has these timelines, and the orderings that protect them.
pub(super) fn causal_links<'c>(
    network: &Network,
    timelines: impl Iterator<Item = Timeline<'c>>,
) -> (Vec<CausalLink>, Vec<Ordering>) {
    let (mut links, mut orderings) = (Vec::new(), Vec::new());
    for timeline in timelines {
        let timeline = &timeline;
        let mut linker = Linker { timeline, orderings: &mut orderings };
        linker.separate_values();
        for &consumer in &timeline.consumers {
            let supporters = if consumer.condition.negated {
                linker.withhold(consumer)
            } else {
                linker.give(consumer)
            };
            linker.protect(consumer);
            links.push(CausalLink {
                ask: consumer.id,
                condition: network.names.condition(consumer.condition),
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

struct Linker<'c> {
    timeline: &'c Timeline<'c>,
    orderings: &'c mut Vec<Ordering>,
}

fn same_value(a: &Producer, b: &Producer) -> bool {
    a.tell.value == b.tell.value
}

impl Linker<'_> {
    fn separate_values(&mut self) {
        let network = self.timeline.network;
        let runs: Vec<_> = self.timeline.producers.chunk_by(same_value).collect();
        for pair in runs.windows(2) {
            let starts = network.first_of(pair[1].iter().map(|producer| producer.start));
            for end in network.last_of(pair[0].iter().map(|producer| producer.end)) {
                self.orderings.extend(starts.iter().map(|&start| Before(end, start)));
            }
        }
    }

    /// Links `x = v` to a source of the value, and to those that take over from it.
    fn give(&mut self, consumer: Consumer) -> Vec<Supporter> {
        let (schedule, network) = (self.timeline.schedule, self.timeline.network);
        let time = |event| schedule.earliest(event);
        let agrees = |producer: &&Producer| producer.tell.value == consumer.condition.value;
        let (earlier, later) = self.timeline.split_at(consumer.start);
        let (begun, coming) =
            (earlier.iter().rev().take_while(agrees), later.iter().take_while(agrees));
        // A set beats any tell, and one that the program puts first needs no ordering.
        let merit = |producer: &&Producer| match producer.tell.lasts() {
            true => (1 + u8::from(network.precedes(producer.start, consumer.start)), None),
            false => (0, Some(schedule.moment(producer.end))),
        };
        let ends_of =
            |producer: &Producer| Vec::from_iter((!producer.tell.lasts()).then_some(producer.end));

        let first = begun.clone().max_by_key(merit);
        let mut ends = match first {
            Some(producer) => ends_of(producer),
            None => network.first_of(
                coming
                    .clone()
                    .filter(|producer| !producer.tell.lasts())
                    .map(|producer| producer.end),
            ),
        };
        let mut supporters = vec![first.and_then(|producer| producer.id)];
        self.orderings.extend(first.map(|producer| Before(producer.start, consumer.start)));
        self.orderings.extend(ends.iter().map(|&end| Before(consumer.start, end)));

        while let Some(gap) =
            ends.iter().map(|&end| time(end)).min().filter(|&gap| gap < time(consumer.end))
        {
            let ready = coming.clone().take_while(|producer| time(producer.start) <= gap);
            let Some(next) = ready
                .filter(|producer| producer.tell.lasts() || time(producer.end) > gap)
                .max_by_key(merit)
            else {
                break;
            };
            self.orderings.extend(ends.iter().map(|&end| NoLater(next.start, end)));
            supporters.push(next.id);
            ends = ends_of(next);
        }
        self.orderings.extend(ends.into_iter().map(|end| NoLater(consumer.end, end)));
        supporters
    }

    /// Links `x != v` to what replaces the last v, or has the tells of v end first.
    fn withhold(&mut self, consumer: Consumer) -> Vec<Supporter> {
        let network = self.timeline.network;
        let (earlier, _) = self.timeline.split_at(consumer.start);
        let last =
            earlier.iter().rposition(|producer| producer.tell.value == consumer.condition.value);
        if last.is_none() && self.timeline.initial != Some(consumer.condition.value) {
            return Vec::new();
        }
        let since = &earlier[last.map_or(0, |last| last + 1)..];
        let mut replacer = since
            .iter()
            .rfind(|producer| network.precedes(producer.start, consumer.start))
            .or(since.first());
        if replacer.is_none() {
            let run = earlier.chunk_by(same_value).next_back().unwrap_or_default();
            let ends = network.last_of(run.iter().map(|producer| producer.end));
            self.orderings.extend(ends.into_iter().map(|end| Before(end, consumer.start)));
            replacer = earlier[..earlier.len() - run.len()].last();
        }
        self.orderings.extend(replacer.map(|producer| Before(producer.start, consumer.start)));
        Vec::from_iter(replacer.and_then(|producer| producer.id).map(Some))
    }

    /// Keeps whatever would next break the condition until after the consumer.
    fn protect(&mut self, consumer: Consumer) {
        let network = self.timeline.network;
        let (_, later) = self.timeline.split_at(consumer.start);
        let breaks = |producer: &Producer| !consumer.condition.accepts(Some(producer.tell.value));
        let next_run = later.chunk_by(same_value).find(|run| breaks(&run[0])).unwrap_or_default();
        let first_starts = |producers: &mut dyn Iterator<Item = &Producer>| -> Vec<EventId> {
            network.first_of(producers.map(|producer| producer.start))
        };
        self.orderings.extend(
            first_starts(&mut next_run.iter()).into_iter().map(|start| Before(consumer.end, start)),
        );
        let cutter = next_run.first().filter(|_| consumer.is_cut);
        self.orderings.extend(
            cutter
                .into_iter()
                .flat_map(|it| [Before(consumer.end, it.start), NoLater(it.start, consumer.end)]),
        );
        if consumer.is_guard
            && network.tells_beside(consumer.condition.variable, consumer.id).next().is_some()
        {
            let mut rivals = later.iter().filter(|producer| {
                breaks(producer) && network.are_concurrent(consumer.start, producer.start)
            });
            self.orderings.extend(
                first_starts(&mut rivals).into_iter().map(|start| Earlier(consumer.start, start)),
            );
        }
    }
}
