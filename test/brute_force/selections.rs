//! Every way of taking a mission's branches, each written out as events and constraints.

use std::collections::BTreeMap;

use crate::mission::{Bounds, Form, INF, Literal, Mission, Step};

/// Something that lasts from a step's start to its end.
#[derive(Clone)]
pub(crate) enum Mark {
    Ask { condition: Vec<Literal>, is_guard: bool },
    Tell { effect: Literal, lasts: bool },
    Use,
    At(usize),
}

/// Event 0 is the mission's start and event 1 its end.
#[derive(Clone, Default)]
pub(crate) struct Selection {
    pub(crate) events: usize,
    /// Each also puts its first event before its second.
    pub(crate) structure: Vec<(usize, usize, Bounds)>,
    pub(crate) constraints: Vec<(usize, usize, Bounds)>,
    pub(crate) marks: Vec<(Mark, [usize; 2])>,
    pub(crate) cost: i64,
    /// The events of the steps that are in it, by label.
    pub(crate) steps: BTreeMap<usize, [usize; 2]>,
}

const AT_ONCE: Bounds = Bounds(0, 0);
const WAIT: Bounds = Bounds(0, INF);

pub(crate) fn all(mission: &Mission) -> Vec<Selection> {
    let mut selections =
        add(Selection { events: 2, ..Selection::default() }, &mission.root, [0, 1], [AT_ONCE; 2]);
    for selection in &mut selections {
        for (from, to, bounds) in &mission.constraints {
            if let Some((from, to)) = selection.steps.get(from).zip(selection.steps.get(to)) {
                selection.constraints.push((from[1], to[0], *bounds));
            }
        }
    }
    selections
}

impl Selection {
    /// Two new events between the given two, with the gaps before and after them.
    fn inside(
        &mut self,
        [from, to]: [usize; 2],
        [before, after]: [Bounds; 2],
        bounds: Bounds,
    ) -> [usize; 2] {
        let (start, end) = (self.event(), self.event());
        self.structure.extend([(from, start, before), (start, end, bounds), (end, to, after)]);
        [start, end]
    }

    fn event(&mut self) -> usize {
        self.events += 1;
        self.events - 1
    }

    fn ask(&mut self, condition: &[Literal], is_guard: bool, events: [usize; 2]) {
        self.marks.push((Mark::Ask { condition: condition.to_vec(), is_guard }, events));
    }
}

/// All the ways of adding `step` between two events.
fn add(
    mut selection: Selection,
    step: &Step,
    around: [usize; 2],
    mut gaps: [Bounds; 2],
) -> Vec<Selection> {
    if let Form::At(_) = step.form {
        gaps[0] = WAIT;
    }
    let own @ [start, end] = selection.inside(around, gaps, step.bounds);
    selection.steps.insert(step.label, own);
    let each = |selection, steps: &[Step], place: &dyn Fn(usize) -> [usize; 2], gaps| {
        steps.iter().enumerate().fold(vec![selection], |so_far: Vec<_>, (index, step)| {
            so_far
                .into_iter()
                .flat_map(|selection| add(selection, step, place(index), gaps))
                .collect()
        })
    };
    let one_of = |steps: &[Step]| {
        steps.iter().flat_map(|step| add(selection.clone(), step, own, [AT_ONCE; 2])).collect()
    };
    match &step.form {
        Form::Command(cost) => selection.cost += cost,
        Form::Ask(condition) => selection.ask(condition, false, own),
        Form::Achieve(condition) => {
            let instant = selection.inside(own, [WAIT, AT_ONCE], AT_ONCE);
            selection.ask(condition, false, instant);
        }
        &Form::Tell(effect) => selection.marks.push((Mark::Tell { effect, lasts: false }, own)),
        &Form::Set(effect) => selection.marks.push((Mark::Tell { effect, lasts: true }, own)),
        &Form::At(place) => selection.marks.push((Mark::At(place), own)),
        Form::Sequence(steps) => {
            let posts: Vec<_> = [start]
                .into_iter()
                .chain((1..steps.len()).map(|_| selection.event()))
                .chain([end])
                .collect();
            return each(selection, steps, &|index| [posts[index], posts[index + 1]], [AT_ONCE; 2]);
        }
        Form::Parallel(steps) => return each(selection, steps, &|_| own, [AT_ONCE; 2]),
        Form::All(steps) => return each(selection, steps, &|_| own, [AT_ONCE, WAIT]),
        Form::Choose(steps) => return one_of(steps),
        Form::Try(steps) => return one_of(&steps[..]),
        Form::If(condition, steps) => {
            let decided = selection.event();
            let test = selection.inside([start, decided], [AT_ONCE; 2], AT_ONCE);
            let failing = condition.iter().map(|&literal| {
                (vec![Literal { negated: !literal.negated, ..literal }], &steps[1])
            });
            let outcomes = [(condition.clone(), &steps[0])].into_iter().chain(failing);
            return Vec::from_iter(outcomes.flat_map(|(condition, step)| {
                let mut selection = selection.clone();
                selection.ask(&condition, true, test);
                add(selection, step, [decided, end], [AT_ONCE; 2])
            }));
        }
        Form::Maintaining(condition, body) => {
            let beside = selection.inside(own, [AT_ONCE; 2], WAIT);
            selection.ask(condition, false, beside);
            return add(selection, body, own, [AT_ONCE; 2]);
        }
        Form::Using(body) => {
            let held = selection.inside(own, [AT_ONCE; 2], WAIT);
            selection.marks.push((Mark::Use, held));
            return add(selection, body, held, [AT_ONCE; 2]);
        }
    }
    vec![selection]
}

/// The labels of each `try`'s two steps, outer and earlier ones first.
pub(crate) fn tries(step: &Step) -> Vec<[usize; 2]> {
    match &step.form {
        Form::Try(steps) => [[steps[0].label, steps[1].label]]
            .into_iter()
            .chain(steps.iter().flat_map(tries))
            .collect(),
        Form::If(_, steps) => steps.iter().flat_map(tries).collect(),
        Form::Sequence(steps) | Form::Parallel(steps) | Form::All(steps) | Form::Choose(steps) => {
            steps.iter().flat_map(tries).collect()
        }
        Form::Maintaining(_, body) | Form::Using(body) => tries(body),
        _ => Vec::new(),
    }
}
