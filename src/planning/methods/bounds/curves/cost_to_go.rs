//! The bound that the curves give while choices are made, in program order.

use std::rc::Rc;

use super::Curve;
use super::part::{Part, Shape};
use crate::temporal::{Bounds, Cost};
use crate::tpn::EpisodeId;

/// Bounds the work of putting two curves in sequence during the search, at some loss of detail.
const MOST_PAIRS: usize = 1 << 17;

/// For each duration of a part, the least that all after and beside it come to.
#[derive(Clone, Default)]
struct Outside<'a> {
    /// The same for the part together with `rest`.
    room: Curve,
    /// What follows it in its series. It is kept apart, as most branches have far smaller curves.
    rest: Option<&'a Curve>,
}

/// A part in which some choices have been made.
struct Frame<'a> {
    part: &'a Part,
    outside: Outside<'a>,
    /// The least cost of any way that the curves of this part, and those around it, leave out.
    left_out: Cost,
    around: Option<Place<'a>>,
}

/// A member of a series or of some threads, and how long those before it take.
#[derive(Clone)]
struct Place<'a> {
    frame: Rc<Frame<'a>>,
    index: usize,
    so_far: Bounds,
}

/// What the choices that are left must cost, beyond each one's cheapest branch.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Surcharge {
    /// Never too high; infinite if there is no way.
    pub(crate) least: Cost,
    /// By the ways that the curves have kept, which is the better guide.
    pub(crate) likely: Cost,
}

/// Cheap to clone, so a search goes back by keeping a copy.
#[derive(Clone, Default)]
pub(crate) struct CostToGo<'a> {
    /// The next choice; `None` if none is left.
    next: Option<Rc<Frame<'a>>>,
    counts_cost: bool,
    /// The excess of the branches taken so far.
    spent: Cost,
    pub(crate) surcharge: Surcharge,
}

impl<'a> CostToGo<'a> {
    /// `outside` is what each duration of the whole mission costs.
    pub(super) fn new(root: &'a Part, outside: Curve, counts_cost: bool) -> CostToGo<'a> {
        let least = outside.least_with(&root.curve);
        let surcharge = Surcharge { least, likely: least };
        let mut outlook = CostToGo { next: None, counts_cost, spent: Cost::ZERO, surcharge };
        outlook.enter(root, Outside { room: outside, rest: None }, None);
        outlook
    }

    /// The branch of the next choice by which the rest costs least. Of equals, one that
    /// `is_preferred`, then the cheapest in itself.
    pub(super) fn best(&self, is_preferred: impl Fn(EpisodeId) -> bool) -> Option<EpisodeId> {
        let frame = self.next.as_ref()?;
        let merit = |part: &&Part| {
            let (branch, excess) = part.branch;
            (self.price(frame, part).likely + self.excess(part), !is_preferred(branch), excess)
        };
        Some(frame.part.parts.iter().min_by_key(merit)?.branch.0)
    }

    /// The surcharge once `branch` is taken.
    pub(crate) fn after(&self, branch: EpisodeId) -> Surcharge {
        self.find(branch).map_or(self.surcharge, |(frame, part)| self.price(frame, part))
    }

    /// Goes on to the choice after that of `branch`. A decision with one way is no choice.
    pub(crate) fn take(&mut self, branch: EpisodeId) {
        let Some((frame, part)) = self.find(branch) else { return };
        let (surcharge, frame) = (self.price(frame, part), frame.clone());
        (self.surcharge, self.spent) = (surcharge, self.spent + self.excess(part));
        let outside =
            if part.parts.is_empty() { Outside::default() } else { frame.outside.clone() };
        self.enter(part, outside, Some(Place { frame, index: 0, so_far: Bounds::ANY }));
    }

    /// The cost of the branches taken, with the surcharge.
    pub(super) fn total(&self) -> Cost {
        self.spent + self.surcharge.likely
    }

    fn find(&self, branch: EpisodeId) -> Option<(&Rc<Frame<'a>>, &'a Part)> {
        let frame = self.next.as_ref()?;
        let index = frame.part.parts.binary_search_by_key(&branch, |part| part.branch.0).ok()?;
        Some((frame, &frame.part.parts[index]))
    }

    fn excess(&self, branch: &Part) -> Cost {
        if self.counts_cost { branch.branch.1 } else { Cost::ZERO }
    }

    fn price(&self, frame: &Frame, branch: &Part) -> Surcharge {
        let likely = frame.outside.least_with(&branch.curve);
        let otherwise = (frame.left_out - self.spent - self.excess(branch)).max(Cost::ZERO);
        Surcharge { least: likely.min(otherwise), likely }
    }

    /// Moves to the first choice in `part`, or else the first after it.
    fn enter(
        &mut self,
        mut part: &'a Part,
        mut outside: Outside<'a>,
        mut around: Option<Place<'a>>,
    ) {
        self.next = loop {
            let place = if part.parts.is_empty() {
                let Some(place) = leave(around, part.fixed) else { break None };
                place
            } else {
                let mut left_out = around.as_ref().map_or(Cost::INFINITY, |it| it.frame.left_out);
                let outside = outside.entering(part);
                if part.left_out.is_finite() {
                    left_out = left_out.min(part.left_out + self.spent + outside.room.least());
                }
                let frame = Rc::new(Frame { part, outside, left_out, around });
                if part.shape == Shape::Choice {
                    break Some(frame);
                }
                Place { frame, index: 0, so_far: part.fixed }
            };
            part = &place.frame.part.parts[place.index];
            (outside, around) = (place.outside(), Some(place));
        };
    }
}

impl<'a> Place<'a> {
    fn outside(&self) -> Outside<'a> {
        let Frame { part: whole, ref outside, .. } = *self.frame;
        let rest = &whole.parts[self.index].rest;
        match whole.shape {
            Shape::Together => {
                Outside { room: outside.room.within(self.so_far).and(rest), rest: None }
            }
            _ => Outside {
                room: outside.room.shifted(self.so_far.mirrored(), Cost::ZERO),
                rest: Some(rest),
            },
        }
    }
}

impl Outside<'_> {
    /// The least that a part with this curve comes to, with all outside it.
    fn least_with(&self, curve: &Curve) -> Cost {
        match self.rest {
            Some(rest) => less(&self.room, curve).least_with(rest),
            None => self.room.least_with(curve),
        }
    }

    /// As the members or the branches of `part` need it.
    fn entering(self, part: &Part) -> Self {
        let is_plain_choice = part.shape == Shape::Choice && part.bounds == Bounds::ANY;
        let room = match self.rest {
            _ if is_plain_choice => return self,
            Some(rest) => less(&self.room, rest),
            None => self.room,
        };
        Outside { room: room.within(part.reach.possible), rest: None }
    }
}

/// What is left of `room` for something else, beside what has the curve `taken`.
fn less(room: &Curve, taken: &Curve) -> Curve {
    if let [piece] = *taken.pieces() {
        return room.shifted(piece.range.mirrored(), piece.cost);
    }
    let size = (MOST_PAIRS / room.pieces().len().max(1)).max(8);
    taken.mirrored().coarsened(size).then(room)
}

/// The next member to enter, once the one at `place` has come to `duration`.
fn leave(mut place: Option<Place>, mut duration: Bounds) -> Option<Place> {
    loop {
        let Place { frame, index, so_far } = place?;
        let Part { shape, parts, bounds, .. } = frame.part;
        let so_far = shape.join(so_far, duration);
        if index + 1 < parts.len() && *shape != Shape::Choice {
            return Some(Place { frame, index: index + 1, so_far });
        }
        (place, duration) = (frame.around.clone(), so_far.intersect(*bounds));
    }
}
