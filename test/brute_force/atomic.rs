//! Which asks and changes are one atomic step: those of one thread that no time can come between.

use crate::mission::{Bounds, Form, Mission, Step};
use crate::oracle::Distances;
use crate::selections::{Mark, Selection};

/// For the start and the end of each mark in turn, a number that its whole atomic step shares.
/// It is `None` for an event that neither asks nor changes anything by the thread's own doing.
pub(crate) fn steps(mission: &Mission, selection: &Selection) -> Option<Vec<Option<usize>>> {
    let (all, events) =
        (mission.root.descendants(), |step: &Step| selection.steps.get(&step.label).copied());
    let forks = all.iter().filter(|it| matches!(it.form, Form::Parallel(_) | Form::All(_)));
    let forks: Vec<_> = forks
        .filter_map(|it| {
            Some((events(it)?, Vec::from_iter(it.members().iter().filter_map(events))))
        })
        .collect();
    let changes_thread = |from, to| {
        forks.iter().any(|(fork, threads)| {
            threads
                .iter()
                .any(|it| [from, to] == [fork[0], it[0]] || [from, to] == [it[1], fork[1]])
        })
    };
    let mut times = Distances::new(selection.events);
    for &(from, to, bounds) in selection.structure.iter().filter(|it| !changes_thread(it.0, it.1)) {
        times.constrain(from, to, bounds)?;
    }
    let instant = all.iter().filter(|it| it.bounds.1 == 0).flat_map(|it| it.descendants());
    for [start, end] in instant.filter_map(events) {
        times.constrain(start, end, Bounds(0, 0))?;
    }

    let accesses = selection.marks.iter().flat_map(|(mark, [start, end])| match mark {
        Mark::Ask { .. } => [Some(*start), Some(*end)],
        Mark::Tell { .. } => [Some(*start), None],
        _ => [None, None],
    });
    let first_at_once = |event| (0..=event).find(|&other| times.are_simultaneous(other, event));
    Some(
        accesses
            .map(|event| first_at_once(event.filter(|it| !selection.incidental.contains(it))?))
            .collect(),
    )
}
