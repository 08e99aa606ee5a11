//! The best that a selection can do, by playing out every order of its events that matter.

use crate::mission::{Bounds, INF, Literal, Mission, PLACES, VARIABLES};
use crate::selections::{Mark, Selection};

#[derive(Clone, Copy)]
pub(crate) struct Best {
    pub(crate) cost: i64,
    pub(crate) makespan: i64,
}

/// All shortest distances: `[a][b]` is the most that b can be after a.
#[derive(Clone)]
pub(crate) struct Distances(Vec<Vec<i64>>);

impl Distances {
    pub(crate) fn new(size: usize) -> Distances {
        Distances(
            (0..size).map(|a| (0..size).map(|b| if a == b { 0 } else { INF }).collect()).collect(),
        )
    }

    pub(crate) fn are_simultaneous(&self, a: usize, b: usize) -> bool {
        self.0[a][b] == 0 && self.0[b][a] == 0
    }

    pub(crate) fn constrain(
        &mut self,
        from: usize,
        to: usize,
        Bounds(lower, upper): Bounds,
    ) -> Option<()> {
        for (a, b, most) in [(from, to, upper), (to, from, -lower)] {
            if most + self.0[b][a] < 0 {
                return None;
            } else if most < self.0[a][b] {
                let from_b = self.0[b].clone();
                for row in self.0.iter_mut().filter(|row| row[a] < INF) {
                    let to_b = row[a] + most;
                    row.iter_mut()
                        .zip(&from_b)
                        .filter(|(_, rest)| **rest < INF)
                        .for_each(|(d, rest)| *d = (*d).min(to_b + rest));
                }
            }
        }
        Some(())
    }

    fn only(&self, events: &[usize]) -> Distances {
        Distances(events.iter().map(|&a| events.iter().map(|&b| self.0[a][b]).collect()).collect())
    }
}

/// The least cost and the least makespan, each on its own, if the selection can be carried out.
pub(crate) fn best(mission: &Mission, selection: &Selection) -> Option<Best> {
    let (mut times, mut ranks) =
        (Distances::new(selection.events), Distances::new(selection.events));
    for &(from, to, bounds) in &selection.structure {
        times.constrain(from, to, bounds)?;
        ranks.constrain(from, to, Bounds(1, INF))?;
    }
    for &(from, to, bounds) in &selection.constraints {
        times.constrain(from, to, bounds)?;
    }
    // From here on, mark k starts at event 2 + 2k and ends at the next.
    let events: Vec<_> =
        [0, 1].into_iter().chain(selection.marks.iter().flat_map(|(_, events)| *events)).collect();
    let marks = selection.marks.iter().map(|(mark, _)| mark).collect();
    let atomic_steps = crate::atomic::steps(mission, selection)?;
    let mut oracle = Oracle { marks, atomic_steps, ranks: ranks.only(&events), best: None };
    let (values, kept) = (mission.state, [false; VARIABLES]);
    oracle.explore(&Run {
        times: times.only(&events),
        order: vec![0],
        values,
        kept,
        place: 0,
        cost: selection.cost,
    });
    oracle.best
}

/// An order of events, part played.
#[derive(Clone)]
struct Run {
    times: Distances,
    order: Vec<usize>,
    values: [Option<u8>; VARIABLES],
    /// Whether a `set` gives each value.
    kept: [bool; VARIABLES],
    place: usize,
    cost: i64,
}

impl Run {
    fn meets(&self, condition: &[Literal]) -> bool {
        condition.iter().all(|literal| literal.accepts(self.values[literal.variable]))
    }
}

struct Oracle<'a> {
    marks: Vec<&'a Mark>,
    atomic_steps: Vec<Option<usize>>,
    ranks: Distances,
    best: Option<Best>,
}

impl Oracle<'_> {
    fn precedes(&self, a: usize, b: usize) -> bool {
        self.ranks.0[b][a] < 0
    }

    fn mark(&self, event: usize) -> &Mark {
        self.marks[event / 2 - 1]
    }

    fn running<'s>(&'s self, run: &'s Run) -> impl Iterator<Item = &'s Mark> {
        run.order[1..]
            .iter()
            .filter(|&&e| e % 2 == 0 && !run.order.contains(&(e + 1)))
            .map(|&e| self.mark(e))
    }

    fn explore(&mut self, run: &Run) {
        let (cost, makespan) = (run.cost, -run.times.0[1][0]);
        if self.best.is_some_and(|best| best.cost <= cost && best.makespan <= makespan) {
            return;
        }
        let left: Vec<_> =
            (2..2 + 2 * self.marks.len()).filter(|event| !run.order.contains(event)).collect();
        if left.is_empty() {
            let so_far = self.best.unwrap_or(Best { cost, makespan });
            self.best =
                Some(Best { cost: so_far.cost.min(cost), makespan: so_far.makespan.min(makespan) });
        }
        let step_of = |event: usize| self.atomic_steps[event - 2];
        let half_done = run.order[1..]
            .iter()
            .rev()
            .find_map(|&it| step_of(it))
            .filter(|&step| left.iter().any(|&it| step_of(it) == Some(step)));
        let is_allowed =
            |&&event: &&usize| half_done.zip(step_of(event)).is_none_or(|(step, own)| step == own);
        for &event in Vec::from_iter(left.iter().filter(is_allowed)) {
            if !left.iter().any(|&other| self.precedes(other, event))
                && let Some(next) = self.play(run.clone(), event, &left)
            {
                self.explore(&next);
            }
        }
    }

    fn play(&self, mut run: Run, event: usize, left: &[usize]) -> Option<Run> {
        // While an ask lacks its value, time stands still.
        let is_starved = self
            .running(&run)
            .any(|mark| matches!(mark, Mark::Ask { condition, .. } if !run.meets(condition)));
        run.times.constrain(
            *run.order.last()?,
            event,
            Bounds(0, if is_starved { 0 } else { INF }),
        )?;
        left.iter().try_for_each(|&later| run.times.constrain(event, later, Bounds(0, INF)))?;
        if event.is_multiple_of(2) {
            self.start(&mut run, event)?;
        }
        run.order.push(event);
        if let &Mark::Tell { effect: Literal { variable, .. }, .. } = self.mark(event) {
            let is_told = self.running(&run).any(
                |mark| matches!(mark, Mark::Tell { effect, .. } if effect.variable == variable),
            );
            if !is_told && !run.kept[variable] {
                run.values[variable] = None;
            }
        }
        Some(run)
    }

    fn start(&self, run: &mut Run, event: usize) -> Option<()> {
        let allow = |allowed: bool| allowed.then_some(());
        match *self.mark(event) {
            Mark::Ask { ref condition, .. } => allow(run.meets(condition)),
            Mark::Use => allow(!self.running(run).any(|mark| matches!(mark, Mark::Use))),
            Mark::At(place) if place == run.place => Some(()),
            Mark::At(place) => {
                allow(!self.running(run).any(|mark| matches!(mark, Mark::At(_))))?;
                let distance = (PLACES[place] - PLACES[run.place]).abs();
                let free_since = run.order[1..]
                    .iter()
                    .rfind(|&&e| matches!(self.mark(e), Mark::At(_)))
                    .unwrap_or(&0);
                (run.place, run.cost) = (place, run.cost + distance);
                run.times.constrain(*free_since, event, Bounds(distance, INF))
            }
            Mark::Tell { effect: Literal { variable, value, .. }, lasts } => {
                let breaks = |condition: &[Literal]| {
                    condition
                        .iter()
                        .any(|l| l.variable == variable && (l.value == value) == l.negated)
                };
                allow(!self.running(run).any(|mark| match mark {
                    Mark::Tell { effect, .. } => breaks(&[*effect]),
                    Mark::Ask { condition, .. } => breaks(condition),
                    _ => false,
                }))?;
                for &test in
                    run.order[1..].iter().filter(|&&e| e % 2 == 0 && !self.precedes(e, event))
                {
                    if matches!(self.mark(test), Mark::Ask { condition, is_guard: true } if breaks(condition))
                    {
                        run.times.constrain(test, event, Bounds(1, INF))?;
                    }
                }
                run.kept[variable] =
                    lasts || (run.kept[variable] && run.values[variable] == Some(value));
                run.values[variable] = Some(value);
                Some(())
            }
        }
    }
}
