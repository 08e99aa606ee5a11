//! The bound that the curves give while choices are made, in program order.

use std::rc::Rc;

use super::Curve;
use super::part::{Part, Shape};
use crate::temporal::{Bounds, Cost};
use crate::tpn::EpisodeId;

/// A part in which some choices have been made.
struct Frame<'a> {
    part: &'a Part,
    /// For each duration of the part, the least that all after and beside it come to.
    outside: Curve,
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
pub(crate) struct Outlook<'a> {
    /// The next choice; `None` if none is left.
    next: Option<Rc<Frame<'a>>>,
    counts_cost: bool,
    /// The excess of the branches taken so far.
    spent: Cost,
    pub(crate) surcharge: Surcharge,
}

impl<'a> Outlook<'a> {
    /// `outside` is what each duration of the whole mission costs.
    pub(super) fn new(root: &'a Part, outside: Curve, counts_cost: bool) -> Outlook<'a> {
        let least = outside.least_with(&root.curve);
        let surcharge = Surcharge { least, likely: least };
        let mut outlook = Outlook { next: None, counts_cost, spent: Cost::ZERO, surcharge };
        outlook.enter(root, outside, None);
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
        let outside = if part.parts.is_empty() { Curve::default() } else { frame.outside.clone() };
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
    fn enter(&mut self, mut part: &'a Part, mut outside: Curve, mut around: Option<Place<'a>>) {
        self.next = loop {
            let place = if part.parts.is_empty() {
                let Some(place) = leave(around, part.fixed) else { break None };
                place
            } else {
                let outside = outside.within(part.reach.possible);
                let left_out = (part.left_out + self.spent + outside.least())
                    .min(around.as_ref().map_or(Cost::INFINITY, |place| place.frame.left_out));
                let frame = Rc::new(Frame { part, outside, left_out, around });
                if let Shape::Choice(_) = part.shape {
                    break Some(frame);
                }
                Place { frame, index: 0, so_far: part.fixed }
            };
            part = &place.frame.part.parts[place.index];
            (outside, around) = (place.outside(), Some(place));
        };
    }
}

impl Place<'_> {
    fn outside(&self) -> Curve {
        /// Bounds the work for one move, at some loss of detail.
        const MOST_PAIRS: usize = 1 << 18;

        let Frame { part: whole, outside, .. } = &*self.frame;
        let rest = &whole.parts[self.index].rest;
        if whole.shape == Shape::Together {
            return outside.within(self.so_far).and(rest);
        }
        let room = outside.shifted(self.so_far.mirrored(), Cost::ZERO);
        room.coarsened((MOST_PAIRS / rest.pieces().len().max(1)).max(8)).then(&rest.mirrored())
    }
}

/// The next member to enter, once the one at `place` has come to `duration`.
fn leave(mut place: Option<Place>, mut duration: Bounds) -> Option<Place> {
    loop {
        let Place { frame, index, so_far } = place?;
        let Part { shape, parts, bounds, .. } = frame.part;
        let so_far = shape.join(so_far, duration);
        if index + 1 < parts.len() && !matches!(shape, Shape::Choice(_)) {
            return Some(Place { frame, index: index + 1, so_far });
        }
        (place, duration) = (frame.around.clone(), so_far.intersect(*bounds));
    }
}
