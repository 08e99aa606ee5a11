//! A mission as a series-parallel tree of its open choices. All else is folded into ranges.

use super::Curve;
use crate::plan::Problem;
use crate::planners::shared::Relaxation;
use crate::temporal::{Bounds, Cost, Time};
use crate::tpn::{EpisodeId, Kind};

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
    Choice(EpisodeId),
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
    /// With no curves yet.
    pub(super) fn new(problem: Problem, relaxation: &Relaxation, id: EpisodeId) -> Part {
        let episode = &problem.network[id];
        let part_of = |child| Part::new(problem, relaxation, child);
        let children = episode.children.iter().copied();
        let bounds = problem.bounds_now(id);
        let content = match episode.kind {
            _ if episode.children.is_empty() => return Part::plain(bounds),
            Kind::Parallel => Part::joined(Shape::Together, children.map(part_of)),
            Kind::Decision(_) => {
                let branch = |branch: EpisodeId| {
                    let delay = problem
                        .joint(id.start())
                        .intersect(problem.lapse(id.start(), branch.start()));
                    let part = match delay {
                        Bounds::INSTANT => part_of(branch),
                        _ => Part::joined(Shape::Series, [Part::plain(delay), part_of(branch)]),
                    };
                    Part { branch: (branch, relaxation[branch].excess), ..part }
                };
                Part::choice(
                    id,
                    children.filter(|&it| !relaxation.rules_out(it)).map(branch).collect(),
                )
            }
            _ => Part::joined(Shape::Series, children.map(part_of)),
        };
        content.bounded(bounds)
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

    fn choice(decision: EpisodeId, mut branches: Vec<Part>) -> Part {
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
            shape: Shape::Choice(decision),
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
