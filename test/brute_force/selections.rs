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
    /// The labels of the `when` steps that wait for an observation.
    pub(crate) awaiting: Vec<usize>,
    /// The events that are in no atomic step: observations, the ends of asks beside a body, and the
    /// test that stops a body.
    pub(crate) incidental: Vec<usize>,
    /// The labels of the `watching` steps whose bodies are stopped before they end.
    pub(crate) cut_short: Vec<usize>,
    /// True while a body that is cut short is being added. Its steps need not last their lower bounds.
    is_in_cut_body: bool,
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
    let lower = if selection.is_in_cut_body { 0 } else { step.bounds.0 };
    let own @ [start, end] = selection.inside(around, gaps, Bounds(lower, step.bounds.1));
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
            let failing = condition.iter().map(|literal| (vec![literal.opposite()], &steps[1]));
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
            selection.incidental.push(beside[1]);
            return add(selection, body, own, [AT_ONCE; 2]);
        }
        Form::Using(body) => {
            let held = selection.inside(own, [AT_ONCE; 2], WAIT);
            selection.marks.push((Mark::Use, held));
            return add(selection, body, held, [AT_ONCE; 2]);
        }
        &Form::When { condition, may_await, ref body } => {
            let (waited, met) = (selection.event(), selection.event());
            let news = selection.inside([start, waited], [WAIT, AT_ONCE], AT_ONCE);
            let test = selection.inside([waited, met], [AT_ONCE; 2], AT_ONCE);
            selection.ask(&[condition], false, test);
            let mut ways = vec![selection.clone()];
            if may_await {
                // An observation acts like a `set`. To meet `x != v`, it gives a value that no step names.
                let value = if condition.negated { u8::MAX } else { condition.value };
                let effect = Literal { value, negated: false, ..condition };
                selection.marks.push((Mark::Tell { effect, lasts: true }, news));
                selection.awaiting.push(step.label);
                selection.incidental.push(news[0]);
                ways.push(selection);
            }
            return ways
                .into_iter()
                .flat_map(|way| add(way, body, [met, end], [AT_ONCE; 2]))
                .collect();
        }
        &Form::Watching(condition, ref body) => {
            return add_watching(selection, step.label, condition, body, own);
        }
    }
    vec![selection]
}

/// A `watching` is skipped, or its body runs to the end, or its body is stopped on the way.
fn add_watching(
    selection: Selection,
    label: usize,
    condition: Literal,
    body: &Step,
    own @ [start, end]: [usize; 2],
) -> Vec<Selection> {
    // The condition is false from before the body starts. It may come true as the body ends.
    let run_body = |mut selection: Selection, [from, to]: [usize; 2]| {
        let watch = selection.inside([from, to], [AT_ONCE; 2], WAIT);
        selection.ask(&[condition.opposite()], false, watch);
        selection.incidental.push(watch[1]);
        add(selection, body, [watch[0], to], [AT_ONCE; 2])
    };
    let mut skipped = selection.clone();
    let test = skipped.inside(own, [AT_ONCE, WAIT], AT_ONCE);
    // Like an `if`, the test sees the values that other threads give at the same instant.
    skipped.ask(&[condition], true, test);
    let mut ways = vec![skipped];
    ways.extend(run_body(selection.clone(), own));

    // The effects of a body that is stopped would depend on how far it gets, which is not modelled.
    if !body.has_effect() {
        let (was_in_cut_body, mut cut) = (selection.is_in_cut_body, selection);
        let stopped = cut.event();
        let test = cut.inside([stopped, end], [AT_ONCE, WAIT], AT_ONCE);
        cut.ask(&[condition], false, test);
        cut.incidental.extend(test);
        cut.cut_short.push(label);
        cut.is_in_cut_body = true;
        let stopped_ways = run_body(cut, [start, stopped]).into_iter();
        ways.extend(stopped_ways.map(|it| Selection { is_in_cut_body: was_in_cut_body, ..it }));
    }
    ways
}
