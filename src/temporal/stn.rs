//! A simple temporal network that stays consistent as constraints come and go.

use std::collections::BinaryHeap;

use super::{Bounds, EventId, Time};

const NONE: u32 = u32::MAX;

/// `to` is at least `delay` after `from`. An upper bound is a negative delay the other way.
#[derive(Clone, Copy, Debug)]
struct Arc<R> {
    from: EventId,
    to: EventId,
    delay: Time,
    reason: R,
    /// The arc added before this one from the same event.
    sibling: u32,
}

/// A cycle of constraints that cannot all hold: each one's delay, and the reason given for it.
/// The delays sum to more than zero.
pub(crate) type Conflict<R> = Vec<(Time, R)>;

/// A state that an [`Stn`] can return to.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Checkpoint {
    arcs: usize,
    trail: usize,
}

/// Keeps the least times, none below zero, that satisfy every constraint so far.
///
/// Adding a constraint visits only the events that it delays, each once (Cotton and Maler, 2006).
/// Every event has a time from the start, so no cycle hides behind an infinite bound, as it can
/// from a check that starts at one source (Walcott 4.4).
#[derive(Clone, Debug)]
pub(crate) struct Stn<R> {
    earliest: Vec<Time>,
    newest_arc: Vec<u32>,
    arcs: Vec<Arc<R>>,
    /// Times that were overwritten, oldest first.
    trail: Vec<(EventId, Time)>,
    /// The arc that last delayed each event; meaningful only during one propagation.
    delayed_by: Vec<u32>,
    queue: BinaryHeap<(Time, u32, Time)>,
}

impl<R: Copy> Stn<R> {
    pub(crate) fn new(events: usize) -> Self {
        Stn {
            earliest: vec![Time::ZERO; events],
            newest_arc: vec![NONE; events],
            arcs: Vec::new(),
            trail: Vec::new(),
            delayed_by: vec![NONE; events],
            queue: BinaryHeap::new(),
        }
    }

    pub(crate) fn earliest(&self, event: EventId) -> Time {
        self.earliest[event.index()]
    }

    /// Requires `to - from` to lie within `bounds`. After a conflict nothing has changed.
    pub(crate) fn constrain(
        &mut self,
        from: EventId,
        to: EventId,
        bounds: Bounds,
        reason: R,
    ) -> Result<(), Conflict<R>> {
        let before = self.checkpoint();
        self.delay(from, to, bounds.lower, reason)
            .and_then(|()| self.delay(to, from, -bounds.upper, reason))
            .inspect_err(|_| self.restore(before))
    }

    pub(crate) fn checkpoint(&self) -> Checkpoint {
        Checkpoint { arcs: self.arcs.len(), trail: self.trail.len() }
    }

    /// Takes back every constraint added since `checkpoint`.
    pub(crate) fn restore(&mut self, checkpoint: Checkpoint) {
        for arc in self.arcs.drain(checkpoint.arcs..).rev() {
            self.newest_arc[arc.from.index()] = arc.sibling;
        }
        for (event, time) in self.trail.drain(checkpoint.trail..).rev() {
            self.earliest[event.index()] = time;
        }
    }

    fn delay(
        &mut self,
        from: EventId,
        to: EventId,
        delay: Time,
        reason: R,
    ) -> Result<(), Conflict<R>> {
        if delay == -Time::INFINITY {
            return Ok(());
        }
        let added = self.arcs.len() as u32;
        let sibling = std::mem::replace(&mut self.newest_arc[from.index()], added);
        self.arcs.push(Arc { from, to, delay, reason, sibling });

        // The old times are a potential, so taking the largest delay first is Dijkstra's algorithm.
        self.queue.clear();
        self.offer(added);
        while let Some((_, arc, time)) = self.queue.pop() {
            let event = self.arcs[arc as usize].to;
            if time <= self.earliest(event) {
                continue;
            }
            self.delayed_by[event.index()] = arc;
            if event == from {
                return Err(self.cycle_through(from));
            }
            self.trail.push((event, std::mem::replace(&mut self.earliest[event.index()], time)));
            let mut next = self.newest_arc[event.index()];
            while next != NONE {
                self.offer(next);
                next = self.arcs[next as usize].sibling;
            }
        }
        Ok(())
    }

    fn offer(&mut self, index: u32) {
        let arc = &self.arcs[index as usize];
        let time = self.earliest(arc.from) + arc.delay;
        if time > self.earliest(arc.to) {
            self.queue.push((time - self.earliest(arc.to), index, time));
        }
    }

    fn cycle_through(&self, start: EventId) -> Conflict<R> {
        let mut cycle = Vec::new();
        let mut event = start;
        loop {
            let arc = &self.arcs[self.delayed_by[event.index()] as usize];
            cycle.push((arc.delay, arc.reason));
            event = arc.from;
            if event == start {
                return cycle;
            }
        }
    }
}
