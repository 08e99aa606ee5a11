//! Works out the curves, from the leaves up, with only as much detail as can matter further up.

use super::beam::Beam;
use super::part::{Part, Reach, Shape};
use super::{Curve, Piece};
use crate::planning::Budget;
use crate::temporal::{Bounds, Cost, Time};

/// No curve is cut to fewer pieces.
const FEWEST_PIECES: usize = 32;
/// Two large curves in sequence may make this many pairs for each piece that is kept.
const PAIRS_PER_PIECE: usize = 8;

pub(super) struct Pricing<'a> {
    /// How many pieces there may be for each branch in a part, over all its `rest` curves.
    pub(super) detail: usize,
    pub(super) counts_cost: bool,
    pub(super) budget: &'a Budget,
    /// Whether nothing has been coarsened or left out.
    pub(super) is_exact: bool,
}

/// The curve as far as it matters, where `room` is what the rest of the mission allows it.
///
/// A duration that is never allowed goes. One that is short enough whatever the rest does is as
/// good as any shorter, and likewise for long ones. So with no bounds around it a curve is a single
/// piece, and under a deadline it is a Pareto front.
fn fit(curve: &Curve, room: Reach) -> Curve {
    curve.map(|Piece { range, cost }| {
        let mut range = range.intersect(room.possible);
        if !range.is_empty() {
            range.lower = if range.lower <= room.certain.upper { Time::ZERO } else { range.lower };
            range.upper =
                if range.upper >= room.certain.lower { Time::INFINITY } else { range.upper };
        }
        Piece { range, cost }
    })
}

impl Pricing<'_> {
    /// `None` if the time runs out.
    pub(super) fn price(&mut self, part: &mut Part, room: Reach) -> Option<()> {
        let inside = room.with(Reach::of(part.bounds), Bounds::intersect);
        let limit = (self.detail * part.size / part.parts.len().max(1)).max(FEWEST_PIECES);
        let content = match part.shape {
            _ if part.parts.is_empty() => Curve::free(part.fixed),
            Shape::Choice => {
                part.parts.iter_mut().try_for_each(|branch| self.price(branch, inside))?;
                self.cheapest_of(&part.parts)
            }
            Shape::Series | Shape::Together => self.price_members(part, inside, limit)?,
        };
        part.curve = self.coarsen(fit(&content.within(part.bounds), room), limit);
        Some(())
    }

    fn cheapest_of(&self, branches: &[Part]) -> Curve {
        if let [Part { curve, branch: (_, excess), .. }] = branches {
            return curve
                .shifted(Bounds::INSTANT, if self.counts_cost { *excess } else { Cost::ZERO });
        }
        let (first, second) = branches.split_at(branches.len() / 2);
        self.cheapest_of(first).or(&self.cheapest_of(second))
    }

    fn price_members(&mut self, whole: &mut Part, room: Reach, limit: usize) -> Option<Curve> {
        let Part { shape, fixed, ref mut parts, .. } = *whole;
        let leave = |room: Reach, taken| room.with(taken, |a, b| shape.leave(a, b));
        // What is left for each part and those after it.
        let mut rooms = vec![leave(room, Reach::of(fixed))];
        for (index, part) in parts.iter().enumerate() {
            rooms.push(leave(rooms[index], part.reach));
        }
        let mut later = Reach::of(shape.nothing());
        for (part, &room) in parts.iter_mut().zip(&rooms).rev() {
            self.price(part, leave(room, later))?;
            later = later.with(part.reach, |a, b| shape.join(a, b));
        }

        let mut beam = None;
        whole.left_out = Cost::INFINITY;
        let mut rest = Curve::free(shape.nothing());
        for index in (0..parts.len()).rev() {
            if rest.pieces().len() > 1 && self.budget.is_spent() {
                return None;
            }
            let both = match shape {
                Shape::Series => self.in_sequence(&parts[index].curve, &rest, limit),
                _ => parts[index].curve.and(&rest),
            };
            parts[index].rest = std::mem::replace(&mut rest, fit(&both, rooms[index]));
            if rest.pieces().len() > limit {
                self.is_exact = false;
                // Where something else may gain from its being quicker, no one price of time fits.
                let deadline = rooms[0].possible.upper;
                let is_knapsack = shape == Shape::Series && rooms[0].certain.upper >= deadline;
                let make = || is_knapsack.then(|| Beam::new(parts, deadline))?;
                rest = match beam.get_or_insert_with(make) {
                    Some(beam) => beam.thin(&rest, index, limit, &mut whole.left_out),
                    None => rest.coarsened(limit),
                };
            }
        }
        if whole.left_out.is_finite() {
            rest =
                rest.or(&Curve::free(rooms[0].possible).shifted(Bounds::INSTANT, whole.left_out));
        }
        Some(if shape == Shape::Series {
            rest.shifted(fixed, Cost::ZERO)
        } else {
            rest.within(fixed)
        })
    }

    fn in_sequence(&mut self, a: &Curve, b: &Curve, limit: usize) -> Curve {
        let (few, many) = if a.pieces().len() < b.pieces().len() { (a, b) } else { (b, a) };
        if few.pieces().len() <= FEWEST_PIECES {
            return few.then(many);
        }
        let pairs = PAIRS_PER_PIECE * limit;
        let few = self.coarsen(few.clone(), pairs.isqrt());
        few.then(&self.coarsen(many.clone(), pairs / few.pieces().len()))
    }

    fn coarsen(&mut self, curve: Curve, limit: usize) -> Curve {
        self.is_exact &= curve.pieces().len() <= limit;
        curve.coarsened(limit)
    }
}
