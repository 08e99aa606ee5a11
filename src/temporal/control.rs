//! Dynamic controllability: whether bounds can be kept whatever durations the world picks, by an
//! executive that reacts at the instant an end is seen (Morris, 2014). It takes cubic time.
//!
//! From each event that others must wait for, the distance graph is searched backwards along edges
//! that are not negative, until the sum is no wait any more. A search that meets another such event
//! has that done first. If it comes back to one that is under way, there is a cycle.
//!
//! A search also leaves out the events that must wait for one which it has already met, since the
//! edges derived for that one say all there is to say of them. So the rounds of a long mission each
//! look only at their neighbours, and the time is then linear.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap, HashMap, HashSet};

use super::{Bounds, Edge, EventId, Time};

/// The world picks the time from `start` to `end`, within finite bounds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Contingent {
    pub(crate) start: EventId,
    pub(crate) end: EventId,
    pub(crate) bounds: Bounds,
}

/// What an executive must keep to, beyond the bounds.
#[derive(Default)]
pub(crate) struct Strategy {
    pub(crate) edges: Vec<Edge<EventId>>,
    /// The event waits for the end of the contingent link with that number, or for so long after
    /// its start.
    pub(crate) waits: Vec<(EventId, usize, Time)>,
}

/// The edges and the contingent links, by their numbers, that between them cannot be controlled.
#[derive(Debug, Default)]
pub(crate) struct Uncontrollable {
    pub(crate) edges: BTreeSet<usize>,
    pub(crate) links: BTreeSet<usize>,
}

#[derive(Clone, Copy, PartialEq)]
enum Origin {
    Given(usize),
    /// The part of a link that is certain, and the rest if it is least or most.
    Certain(usize),
    LowerCase(usize),
    UpperCase(usize),
    Derived(PathId),
}

#[derive(Clone, Copy)]
struct Arc {
    from: usize,
    max: Time,
    origin: Origin,
}

type PathId = usize;

/// A search backwards from one event.
struct Search {
    source: usize,
    distances: HashMap<usize, Time>,
    /// Of equally near events, the one that was reached first is taken first.
    queue: BinaryHeap<Reverse<(Time, PathId, usize)>>,
    /// The events that wait for one which has been searched from, and which this search has met.
    covered: HashSet<usize>,
    /// The event that it has got to and that is being searched from first.
    paused_at: Option<(Time, PathId, usize)>,
}

#[derive(Clone, Copy, PartialEq)]
enum Progress {
    Untouched,
    UnderWay,
    Done,
}

/// Each link has a node of its own after the events, at the least time after its start.
struct Graph<'a> {
    links: &'a [Contingent],
    events: usize,
    incoming: Vec<Vec<Arc>>,
    progress: Vec<Progress>,
    /// For each node, those that its search has found to wait for it.
    waiting: Vec<Vec<usize>>,
    /// The first arc of each path, and the rest.
    paths: Vec<(Origin, Option<PathId>)>,
    strategy: Strategy,
}

/// `None` if it is interrupted.
pub(crate) fn control(
    events: usize,
    edges: &[Edge<EventId>],
    links: &[Contingent],
    is_interrupted: &dyn Fn() -> bool,
) -> Option<Result<Strategy, Uncontrollable>> {
    let mut graph = Graph::new(events, edges, links);
    for source in (0..graph.incoming.len()).rev() {
        let mut stack = Vec::from_iter(graph.begin(source));
        while let Some(search) = stack.last_mut() {
            match graph.go_on(search) {
                None if is_interrupted() => return None,
                None => graph.progress[stack.pop()?.source] = Progress::Done,
                Some(first) if graph.progress[first] == Progress::Untouched => {
                    stack.extend(graph.begin(first))
                }
                Some(first) => {
                    let cycle = stack.iter().skip_while(|it| it.source != first);
                    return Some(Err(
                        graph.blame(cycle.filter_map(|it| Some(it.paused_at?.1)).collect())
                    ));
                }
            }
        }
    }
    Some(Ok(graph.strategy))
}

impl<'a> Graph<'a> {
    fn new(events: usize, edges: &[Edge<EventId>], links: &'a [Contingent]) -> Self {
        let mut incoming = vec![Vec::new(); events + links.len()];
        let mut add = |from, to: usize, max, origin| incoming[to].push(Arc { from, max, origin });
        for (index, edge) in edges.iter().enumerate().filter(|it| it.1.max.is_finite()) {
            add(edge.from.index(), edge.to.index(), edge.max, Origin::Given(index));
        }
        for (index, &Contingent { start, end, bounds }) in links.iter().enumerate() {
            let (start, soonest, end) = (start.index(), events + index, end.index());
            add(start, soonest, bounds.lower, Origin::Certain(index));
            add(soonest, start, -bounds.lower, Origin::Certain(index));
            add(soonest, end, Time::ZERO, Origin::LowerCase(index));
            add(end, soonest, bounds.lower - bounds.upper, Origin::UpperCase(index));
        }
        let progress = |arcs: &Vec<Arc>| match arcs.iter().any(|it| it.max < Time::ZERO) {
            true => Progress::Untouched,
            false => Progress::Done,
        };
        let progress = incoming.iter().map(progress).collect();
        Graph {
            links,
            events,
            waiting: vec![Vec::new(); incoming.len()],
            incoming,
            progress,
            paths: Vec::new(),
            strategy: Strategy::default(),
        }
    }

    fn begin(&mut self, source: usize) -> Option<Search> {
        (self.progress[source] == Progress::Untouched).then_some(())?;
        self.progress[source] = Progress::UnderWay;
        let distances = HashMap::from([(source, Time::ZERO)]);
        let mut search = Search {
            source,
            distances,
            queue: BinaryHeap::new(),
            covered: HashSet::new(),
            paused_at: None,
        };
        for arc in self.incoming[source].clone().into_iter().filter(|it| it.max < Time::ZERO) {
            self.relax(&mut search, arc, Time::ZERO, None);
        }
        Some(search)
    }

    fn relax(&mut self, search: &mut Search, arc: Arc, so_far: Time, rest: Option<PathId>) {
        let (distance, known) =
            (so_far + arc.max, search.distances.entry(arc.from).or_insert(Time::INFINITY));
        if distance < *known {
            *known = distance;
            self.paths.push((arc.origin, rest));
            search.queue.push(Reverse((distance, self.paths.len() - 1, arc.from)));
        }
    }

    /// Searches until it is over, or must have the node that it returns done first.
    fn go_on(&mut self, search: &mut Search) -> Option<usize> {
        loop {
            let next = search.paused_at.take().or_else(|| search.queue.pop().map(|it| it.0));
            let (distance, path, node) = next?;
            if distance > search.distances[&node] {
                continue;
            } else if distance < Time::ZERO && self.progress[node] != Progress::Done {
                search.paused_at = next;
                return Some(node);
            }
            if distance < Time::ZERO {
                // What waits for the least end of a link waits for its start too.
                let of_link = if node >= self.events && search.source < self.events {
                    self.waiting[node].clone()
                } else {
                    Vec::new()
                };
                self.waiting[search.source].extend(of_link.into_iter().chain([node]));
                let is_covered = search.covered.contains(&node);
                search.covered.extend(&self.waiting[node]);
                if is_covered {
                    continue;
                }
            }
            self.derive(node, search.source, distance, path);
            if distance >= Time::ZERO {
                self.incoming[search.source].push(Arc {
                    from: node,
                    max: distance,
                    origin: Origin::Derived(path),
                });
                continue;
            }
            // A duration cannot be both the most and the least.
            let own = search.source.checked_sub(self.events).map(Origin::LowerCase);
            for index in 0..self.incoming[node].len() {
                let arc = self.incoming[node][index];
                if arc.max >= Time::ZERO && Some(arc.origin) != own {
                    self.relax(search, arc, distance, Some(path));
                }
            }
        }
    }

    /// Notes what a path says that the bounds alone do not.
    fn derive(&mut self, from: usize, to: usize, distance: Time, path: PathId) {
        let link = to.checked_sub(self.events);
        if link.is_none() && !matches!(self.paths[path].0, Origin::LowerCase(_)) {
            return;
        }
        let event = |node: usize| match node.checked_sub(self.events) {
            Some(link) => (self.links[link].start, self.links[link].bounds.lower),
            None => (EventId(node as u32), Time::ZERO),
        };
        let ((first, early), (second, late)) = (event(from), event(to));
        let max = if link.is_some() { distance.max(Time::ZERO) } else { distance };
        self.strategy.edges.push(Edge { from: first, to: second, max: max + early - late });
        if let Some(link) = link.filter(|_| distance < Time::ZERO && from < self.events) {
            self.strategy.waits.push((first, link, late - distance));
        }
    }

    fn blame(&self, mut open: Vec<PathId>) -> Uncontrollable {
        let (mut blamed, mut seen) = (Uncontrollable::default(), BTreeSet::new());
        while let Some(path) = open.pop() {
            let (origin, rest) = self.paths[path];
            if seen.insert(path) {
                open.extend(rest);
                match origin {
                    Origin::Given(edge) => _ = blamed.edges.insert(edge),
                    Origin::Derived(inner) => open.push(inner),
                    Origin::Certain(link) | Origin::LowerCase(link) | Origin::UpperCase(link) => {
                        _ = blamed.links.insert(link)
                    }
                }
            }
        }
        blamed
    }
}
