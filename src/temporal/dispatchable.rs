//! The dispatchable form of a consistent network: one that an executive can run by telling only
//! an event's neighbours when it happened.
//!
//! A network is dispatchable when every shortest path can be had as waits (edges of zero or less)
//! followed by deadlines (positive edges) (Morris, 2016). So only a deadline followed by a wait
//! needs a shortcut. Adding just those, and never the all-pairs graph, keeps both the work and the
//! result close to linear in the length of a mission.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap, HashSet};

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use serde::{Deserialize, Serialize};

use super::{Bounds, Contingent, EventId, Strategy, Time, counting_sort};

/// How many instants are searched for proof that a shortcut is needless, before it is kept.
const PROOF_EFFORT: usize = 24;

/// Events that always happen at the same time, in the order listed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Instant {
    pub(crate) events: Vec<EventId>,
    pub(crate) window: Bounds,
}

/// `to` is at most `max` after `from`. With `max` zero or less, `from` waits for `to`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Edge<Node = usize> {
    pub(crate) from: Node,
    pub(crate) to: Node,
    pub(crate) max: Time,
}

/// `instant` waits until the end `until` is seen, or else for `max` after the instant `since`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Wait {
    pub(crate) instant: usize,
    pub(crate) until: EventId,
    pub(crate) since: usize,
    pub(crate) max: Time,
}

/// A distance graph over instants, each listed after all that it waits for.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Dispatchable {
    pub(crate) instants: Vec<Instant>,
    pub(crate) edges: Vec<Edge>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) waits: Vec<Wait>,
}

impl Dispatchable {
    /// `schedule` is every event, the origin first, with its earliest time under `edges`. Events
    /// that share an instant keep the order they have there. No event may precede the origin.
    /// `None` if it is interrupted: the work is quadratic in the threads that end together.
    pub(crate) fn new(
        schedule: &[(EventId, Time)],
        edges: &[Edge<EventId>],
        is_interrupted: &dyn Fn() -> bool,
    ) -> Option<Dispatchable> {
        let size = schedule.iter().map(|(event, _)| event.index() + 1).max().unwrap_or(0);
        let mut position = vec![0; size];
        for (index, (event, _)) in schedule.iter().enumerate() {
            position[event.index()] = index;
        }
        let edges: Vec<Edge> = edges
            .iter()
            .map(|e| Edge {
                from: position[e.from.index()],
                to: position[e.to.index()],
                max: e.max,
            })
            .collect();

        let (mut instants, instant_of) = merge_simultaneous(schedule, &edges);
        let merged =
            |edge: Edge| Edge { from: instant_of[edge.from], to: instant_of[edge.to], ..edge };
        let mut graph = Graph::new(instants.len(), edges.into_iter().map(merged));
        graph.find_chains();
        // A shortcut into an instant builds on the deadlines into those that wait for it.
        for target in (0..instants.len()).rev() {
            if is_interrupted() {
                return None;
            }
            graph.add_shortcuts_into(target);
        }
        let edges = graph.into_edges();
        set_latest_times(&mut instants, &edges);
        Some(Dispatchable { instants, edges, waits: Vec::new() })
    }

    /// Takes in the waits of a strategy for `links`. An instant at which one of those ends has
    /// none: it is not the executive's to delay, and its start has waited instead.
    pub(crate) fn add_waits(&mut self, links: &[Contingent], strategy: &Strategy) {
        let instants = self.instants.iter().enumerate();
        let instant_of: HashMap<_, _> =
            instants.flat_map(|(at, it)| it.events.iter().map(move |&event| (event, at))).collect();
        let ends: HashSet<_> = links.iter().map(|it| instant_of[&it.end]).collect();
        let waits = strategy.waits.iter().map(|&(event, link, max)| {
            let Contingent { start, end, .. } = links[link];
            Wait { instant: instant_of[&event], until: end, since: instant_of[&start], max }
        });
        self.waits = waits.filter(|it| !ends.contains(&it.instant)).collect();
        self.waits.sort_by_key(|it| (it.instant, it.until, Reverse(it.max)));
        self.waits.dedup_by_key(|it| (it.instant, it.until));
    }
}

/// Groups the events that no schedule can part, and says which group each one is in.
fn merge_simultaneous(schedule: &[(EventId, Time)], edges: &[Edge]) -> (Vec<Instant>, Vec<usize>) {
    // Events are rigidly tied exactly when they share a cycle of edges that have no slack.
    let mut tight = DiGraph::<(), ()>::with_capacity(schedule.len(), edges.len());
    for _ in schedule {
        tight.add_node(());
    }
    for edge in edges {
        if schedule[edge.from].1 + edge.max == schedule[edge.to].1 {
            tight.add_edge(NodeIndex::new(edge.from), NodeIndex::new(edge.to), ());
        }
    }
    // Components come after those they point to, which settles the order among equal times.
    let mut members: Vec<_> =
        schedule.iter().zip(0..).map(|(it, index)| (it.1, 0, index)).collect();
    for (rank, component) in kosaraju_scc(&tight).into_iter().enumerate() {
        component.into_iter().for_each(|node| members[node.index()].1 = rank);
    }
    // A schedule is mostly in order already, which this sort makes use of.
    members.sort();

    let mut instants = Vec::new();
    let mut instant_of = vec![0; schedule.len()];
    for group in members.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
        for &(_, _, index) in group {
            instant_of[index] = instants.len();
        }
        let events = group.iter().map(|&(_, _, index)| schedule[index].0).collect();
        instants.push(Instant { events, window: Bounds::at_least(group[0].0) });
    }
    (instants, instant_of)
}

/// Dijkstra's algorithm from the origin, on the slack that edges have in the earliest schedule.
fn set_latest_times(instants: &mut [Instant], edges: &[Edge]) {
    let mut queue = BinaryHeap::from([Reverse((Time::ZERO, 0))]);
    while let Some(Reverse((slack, from))) = queue.pop() {
        let Some(Instant { window, .. }) = instants.get_mut(from) else { continue };
        if window.upper.is_finite() || !slack.is_finite() {
            continue;
        }
        window.upper = window.lower + slack;
        let latest = window.upper;
        let first = edges.partition_point(|edge| edge.from < from);
        for edge in edges[first..].iter().take_while(|edge| edge.from == from) {
            queue.push(Reverse((latest + edge.max - instants[edge.to].window.lower, edge.to)));
        }
    }
}

struct Graph {
    /// For each instant, the edges into it by their source.
    incoming: Vec<Vec<(usize, Time)>>,
    /// For each instant, those it waits for, and the edge to each.
    awaited: Vec<Vec<(usize, Time)>>,
    /// For each instant, the first instant of a chain of waits that it is on, and the way there.
    chain: Vec<(usize, Time)>,
    /// From each instant, the edge into the one that shortcuts are being added into.
    to_target: Vec<Time>,
    /// For each instant, the last target whose search has settled it.
    settled_for: Vec<usize>,
    queue: BinaryHeap<Reverse<(Time, usize)>>,
    nearest: BinaryHeap<Reverse<(usize, Time)>>,
}

impl Graph {
    fn new(size: usize, edges: impl Iterator<Item = Edge>) -> Graph {
        let mut edges: Vec<_> = edges.filter(|it| it.from != it.to && it.max.is_finite()).collect();
        edges.sort_unstable_by_key(|edge| (edge.to, edge.from, edge.max));
        edges.dedup_by_key(|edge| (edge.to, edge.from));
        let (mut incoming, mut awaited) = (vec![Vec::new(); size], vec![Vec::new(); size]);
        for Edge { from, to, max } in edges {
            debug_assert!(max > Time::ZERO || to < from, "an instant comes after those it awaits");
            incoming[to].push((from, max));
            awaited[from].extend((max <= Time::ZERO).then_some((to, max)));
        }
        Graph {
            incoming,
            awaited,
            chain: Vec::with_capacity(size),
            to_target: vec![Time::INFINITY; size],
            settled_for: vec![usize::MAX; size],
            queue: BinaryHeap::new(),
            nearest: BinaryHeap::new(),
        }
    }

    /// Each instant goes on from the oldest chain that ends in one it waits for, so chains are long.
    fn find_chains(&mut self) {
        let mut is_continued = vec![false; self.awaited.len()];
        for (instant, awaited) in self.awaited.iter().enumerate() {
            let tails = awaited.iter().filter(|&&(tail, _)| !is_continued[tail]);
            let Some(&(tail, max)) = tails.min_by_key(|&&(tail, max)| (self.chain[tail].0, max))
            else {
                self.chain.push((instant, Time::ZERO));
                continue;
            };
            is_continued[tail] = true;
            self.chain.push((self.chain[tail].0, self.chain[tail].1 + max));
        }
    }

    /// Follows deadlines backwards from each wait for `target`, for as long as the sum is a wait.
    fn add_shortcuts_into(&mut self, target: usize) {
        let mut edges = std::mem::take(&mut self.incoming[target]);
        for &(from, max) in &edges {
            self.to_target[from] = max;
            self.queue.extend((max <= Time::ZERO).then_some(Reverse((max, from))));
        }
        self.settled_for[target] = target;
        while let Some(Reverse((distance, instant))) = self.queue.pop() {
            let known = self.to_target[instant];
            if std::mem::replace(&mut self.settled_for[instant], target) == target
                || (known != distance && self.is_implied(instant, target, distance))
            {
                continue;
            }
            if distance < known {
                self.to_target[instant] = distance;
                edges.extend((!known.is_finite()).then_some((instant, distance)));
                self.awaited[instant]
                    .extend((distance <= Time::ZERO).then_some((target, distance)));
            }
            for &(from, max) in self.incoming[instant].iter().filter(|_| distance <= Time::ZERO) {
                if max > Time::ZERO
                    && self.settled_for[from] != target
                    && distance + max <= self.to_target[from]
                {
                    self.queue.push(Reverse((distance + max, from)));
                }
            }
        }
        for (from, max) in &mut edges {
            *max = std::mem::replace(&mut self.to_target[*from], Time::INFINITY);
        }
        self.incoming[target] = edges;
    }

    /// Whether a short search finds a way from `from` to `to`, no longer than `max`, that an
    /// executive follows anyway: a wait and one edge, or waits alone. Such a shortcut says nothing
    /// new, and would breed others like it for all that comes before `to`.
    fn is_implied(&mut self, from: usize, to: usize, max: Time) -> bool {
        let via_wait = |&(next, wait): &(usize, Time)| wait + self.to_target[next] <= max;
        if self.awaited[from].iter().take(PROOF_EFFORT).any(via_wait) {
            return true;
        } else if from < to {
            return false;
        }
        let (chain, to_first) = self.chain[to];
        let nearest = &mut self.nearest;
        nearest.clear();
        nearest.push(Reverse((from, Time::ZERO)));
        for _ in 0..PROOF_EFFORT {
            let Some(Reverse((instant, so_far))) = nearest.pop() else { break };
            for &(next, wait) in self.awaited[instant].iter().filter(|&&(next, _)| next >= to) {
                if self.chain[next].0 == chain
                    && so_far + wait + self.chain[next].1 - to_first <= max
                {
                    return true;
                }
                nearest.push(Reverse((next, so_far + wait)));
            }
        }
        false
    }

    /// By their sources, and then their targets.
    fn into_edges(self) -> Vec<Edge> {
        let into = |(to, incoming): (_, Vec<_>)| {
            incoming.into_iter().map(move |(from, max)| Edge { from, to, max })
        };
        let edges = self.incoming.into_iter().enumerate().flat_map(into);
        counting_sort(edges.collect(), self.awaited.len(), |edge| edge.from)
    }
}
