//! A mission as a series-parallel tree of its open choices. All else is folded into ranges.

use std::collections::HashMap;
use std::ops::Range;

use super::Curve;
use super::implied::{self, Run};
use crate::plan::Problem;
use crate::planning::methods::Relaxation;
use crate::temporal::{Bounds, Cost, Time};
use crate::tpn::{EpisodeId, Kind};

/// How deep the runs of one sequence may lie in each other.
const NESTED_RUNS: usize = 8;

/// Ranges of durations, over all the ways of taking some branches.
#[derive(Clone, Copy, Debug)]
pub(super) struct Reach {
    /// What some way allows.
    pub(super) possible: Bounds,
    /// From the highest lower end that any way has to the lowest upper end. It may be empty.
    pub(super) certain: Bounds,
}

impl Reach {
    pub(super) fn of(bounds: Bounds) -> Reach {
        Reach { possible: bounds, certain: bounds }
    }

    /// Whether some way of each has no duration in common with the other.
    fn may_miss(self, other: Reach) -> bool {
        self.certain.lower > other.certain.upper || other.certain.lower > self.certain.upper
    }

    pub(super) fn with(self, other: Reach, combine: impl Fn(Bounds, Bounds) -> Bounds) -> Reach {
        Reach {
            possible: combine(self.possible, other.possible),
            certain: combine(self.certain, other.certain),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Shape {
    Series,
    Together,
    Choice,
}

impl Shape {
    /// The duration of two parts of a series, or of two threads.
    pub(super) fn join(self, a: Bounds, b: Bounds) -> Bounds {
        if self == Shape::Series { a.then(b) } else { a.intersect(b) }
    }

    /// What is left of `whole` for one part, beside another that takes `taken`.
    pub(super) fn leave(self, whole: Bounds, taken: Bounds) -> Bounds {
        if self == Shape::Series { whole.then(taken.mirrored()) } else { whole.intersect(taken) }
    }

    /// The duration of no parts.
    pub(super) fn nothing(self) -> Bounds {
        if self == Shape::Series { Bounds::INSTANT } else { Bounds::ANY }
    }
}

pub(super) struct Part {
    pub(super) shape: Shape,
    /// Those that have choices; for a choice, its branches.
    pub(super) parts: Vec<Part>,
    /// The duration of the steps or threads that have none.
    pub(super) fixed: Bounds,
    pub(super) bounds: Bounds,
    pub(super) reach: Reach,
    /// Whether some way through it breaks a bound inside it.
    pub(super) is_tense: bool,
    /// How many branches there are in it.
    pub(super) size: usize,
    /// If it is a branch: which, and how much more it costs than the cheapest.
    pub(super) branch: (EpisodeId, Cost),
    /// For each duration, how much more it costs than at its cheapest.
    pub(super) curve: Curve,
    /// The same for the parts that follow it in its series, or the later threads beside it.
    pub(super) rest: Curve,
    /// The least cost of the ways through this series that its parts' `rest` curves leave out.
    pub(super) left_out: Cost,
}

impl Part {
    /// The whole mission, with no curves yet.
    pub(super) fn root(problem: Problem, relaxation: &Relaxation) -> Part {
        Builder { problem, relaxation, runs: implied::runs(problem) }.part(EpisodeId::ROOT)
    }

    fn plain(fixed: Bounds) -> Part {
        Part {
            shape: Shape::Series,
            parts: Vec::new(),
            fixed,
            bounds: Bounds::ANY,
            reach: Reach::of(fixed),
            is_tense: fixed.is_empty(),
            size: 0,
            branch: (EpisodeId::ROOT, Cost::ZERO),
            curve: Curve::default(),
            rest: Curve::default(),
            left_out: Cost::INFINITY,
        }
    }

    fn impossible() -> Part {
        Part::plain(Bounds { lower: Time::TICK, upper: Time::ZERO })
    }

    /// Members of the same shape that have no bounds of their own are merged in.
    fn joined(shape: Shape, members: impl IntoIterator<Item = Part>) -> Part {
        let mut whole = Part { shape, ..Part::plain(shape.nothing()) };
        for member in members {
            if member.reach.possible.is_empty() {
                return Part::impossible();
            }
            whole.is_tense |=
                member.is_tense || (shape == Shape::Together && whole.reach.may_miss(member.reach));
            whole.reach = whole.reach.with(member.reach, |a, b| shape.join(a, b));
            whole.size += member.size;
            if member.parts.is_empty() || (member.shape, member.bounds) == (shape, Bounds::ANY) {
                whole.fixed = shape.join(whole.fixed, member.fixed);
                whole.parts.extend(member.parts);
            } else {
                whole.parts.push(member);
            }
        }
        match whole.parts.len() {
            0 => Part::plain(whole.fixed),
            1 if whole.fixed == shape.nothing() => whole.parts.remove(0),
            _ => whole,
        }
    }

    fn choice(mut branches: Vec<Part>) -> Part {
        if branches.len() == 1 {
            return branches.remove(0);
        }
        let reaches = branches.iter().map(|it| it.reach).filter(|it| !it.possible.is_empty());
        let either = |a: Reach, b: Reach| Reach {
            possible: a.possible.hull(b.possible),
            certain: a.certain.intersect(b.certain),
        };
        let Some(reach) = reaches.reduce(either) else { return Part::impossible() };
        let size = branches.iter().map(|branch| 1 + branch.size).sum();
        Part {
            is_tense: branches.iter().any(|branch| branch.is_tense),
            shape: Shape::Choice,
            parts: branches,
            reach,
            size,
            ..Part::plain(Bounds::ANY)
        }
    }

    fn bounded(mut self, bounds: Bounds) -> Part {
        let possible = self.reach.possible;
        if self.parts.is_empty() {
            return Part::plain(self.fixed.intersect(bounds));
        } else if possible.intersect(bounds) != possible {
            self.is_tense |= self.reach.may_miss(Reach::of(bounds));
            self.bounds = self.bounds.intersect(bounds);
            self.reach = self.reach.with(Reach::of(bounds), Bounds::intersect);
        }
        self
    }
}

struct Builder<'a> {
    problem: Problem<'a>,
    relaxation: &'a Relaxation,
    runs: HashMap<EpisodeId, Vec<Run>>,
}

impl Builder<'_> {
    fn part(&self, id: EpisodeId) -> Part {
        let (problem, episode) = (self.problem, &self.problem.network[id]);
        let (children, bounds) = (episode.children.iter().copied(), problem.bounds_now(id));
        let content = match episode.kind {
            _ if episode.children.is_empty() => Part::plain(implied::of_ask(problem, id)),
            Kind::Parallel => Part::joined(Shape::Together, children.map(|it| self.part(it))),
            Kind::Decision(_) => {
                let possible = children.filter(|&it| !self.relaxation.rules_out(it));
                Part::choice(possible.map(|branch| self.branch(id, branch)).collect())
            }
            _ => {
                let runs = self.runs.get(&id).map_or(&[][..], Vec::as_slice);
                self.series(&episode.children, 0..episode.children.len(), runs, NESTED_RUNS)
            }
        };
        content.bounded(bounds)
    }

    fn branch(&self, decision: EpisodeId, branch: EpisodeId) -> Part {
        let (from, to) = (decision.start(), branch.start());
        let before = self.problem.joint(from).intersect(self.problem.lapse(from, to));
        let part = match before.then(self.problem.joint(branch.end())) {
            Bounds::INSTANT => self.part(branch),
            delay => Part::joined(Shape::Series, [Part::plain(delay), self.part(branch)]),
        };
        Part { branch: (branch, self.relaxation[branch].excess), ..part }
    }

    /// Some `steps`, with those of the `runs` that nest. One that straddles another is left out.
    fn series(
        &self,
        steps: &[EpisodeId],
        mut places: Range<usize>,
        mut runs: &[Run],
        depth: usize,
    ) -> Part {
        let member = || {
            let first = places.next()?;
            runs = &runs[runs
                .partition_point(|(run, _)| (run.start, run.end <= places.end) < (first, true))..];
            let Some(((run, bounds), inner)) =
                runs.split_first().filter(|it| it.0.0.start == first && depth > 0)
            else {
                return Some(self.part(steps[first]));
            };
            places.start = run.end;
            Some(self.series(steps, run.clone(), inner, depth - 1).bounded(*bounds))
        };
        Part::joined(Shape::Series, std::iter::from_fn(member))
    }
}
