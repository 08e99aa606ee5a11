//! Thins the curves of a long series under a deadline, which is a multiple-choice knapsack.
//!
//! Its linear relaxation puts a price on time. At that price, any way through a piece of a curve
//! costs at least so much, and only the pieces for which that is lowest are kept. If the best way
//! through them costs no more than any that was left out could, it is the optimum.

use super::part::Part;
use super::{Curve, Piece};
use crate::temporal::{Cost, Time};

/// A duration and a cost, or a change of both, in ticks.
#[derive(Clone, Copy)]
struct Point {
    time: i128,
    cost: i128,
}

impl Point {
    fn of(piece: &Piece) -> Point {
        Point { time: piece.range.lower.ticks().into(), cost: piece.cost.ticks().into() }
    }

    fn to(self, other: Point) -> Point {
        Point { time: other.time - self.time, cost: other.cost - self.cost }
    }

    /// The cost with the time paid for at the slope of `price`, times the length of that.
    fn at(self, price: Point) -> i128 {
        self.cost * price.time - self.time * price.cost
    }
}

pub(super) struct Beam {
    /// The slowing down at which the time runs out.
    price: Point,
    /// Every cost is a multiple of this.
    grain: i128,
    /// For each part, the least that those before it come to, less the deadline's worth.
    before: Vec<i128>,
    /// For each part, how long it and those after it take in the relaxation's optimum.
    course: Vec<i128>,
}

impl Beam {
    /// `None` if the deadline leaves room for the cheapest way.
    pub(super) fn new(parts: &[Part], deadline: Time) -> Option<Beam> {
        let hulls: Vec<_> = parts.iter().map(|part| lower_hull(&part.curve)).collect();
        let quickest = hulls.iter().map(|hull| Some(hull.first()?.time));
        let mut course: Vec<_> = quickest.collect::<Option<_>>()?;
        let mut slowings = Vec::new();
        for (index, hull) in hulls.iter().enumerate() {
            slowings.extend(hull.windows(2).map(|pair| (pair[0].to(pair[1]), index)));
        }
        slowings.sort_by(|&(a, _), &(b, _)| a.at(b).cmp(&0));

        let deadline = i128::from(deadline.ticks());
        let mut spare = deadline - course.iter().sum::<i128>();
        let (price, _) = slowings.into_iter().find(|&(slowing, index)| {
            spare -= slowing.time;
            course[index] += if spare >= 0 { slowing.time } else { 0 };
            spare < 0
        })?;
        for index in (1..course.len()).rev() {
            course[index - 1] += course[index];
        }
        let mut before = vec![deadline * price.cost];
        for (index, hull) in hulls.iter().enumerate() {
            before.push(before[index] + hull.iter().map(|point| point.at(price)).min()?);
        }
        let costs = parts.iter().flat_map(|part| part.curve.pieces()).map(|it| it.cost.ticks());
        Some(Beam { price, grain: costs.fold(0, gcd).into(), before, course })
    }

    /// The most promising `size` pieces of the curve for the parts from `first` on. `left_out` is
    /// lowered to the least that the series can cost by way of any other.
    pub(super) fn thin(
        &self,
        curve: &Curve,
        first: usize,
        size: usize,
        left_out: &mut Cost,
    ) -> Curve {
        let unit = self.price.time * self.grain;
        let rank = |(index, piece)| {
            let point = Point::of(piece);
            let grains = (self.before[first] + point.at(self.price) + unit - 1).div_euclid(unit);
            (grains, (point.time - self.course[first]).abs(), index)
        };
        let mut ranks: Vec<_> = curve.pieces().iter().enumerate().map(rank).collect();
        let (kept, &mut (grains, ..), _) = ranks.select_nth_unstable(size);
        let least = (grains * self.grain).clamp(0, i128::from(i64::MAX - 1));
        *left_out = Cost::from_ticks(least as i64).min(*left_out);
        let mut is_kept = vec![false; curve.pieces().len()];
        kept.iter().for_each(|&(_, _, index)| is_kept[index] = true);
        curve
            .pieces()
            .iter()
            .zip(is_kept)
            .filter_map(|(&it, is_kept)| is_kept.then_some(it))
            .collect()
    }
}

/// The corners of the convex hull below a curve, from its quickest point to its cheapest.
fn lower_hull(curve: &Curve) -> Vec<Point> {
    let mut hull = Vec::<Point>::new();
    for point in curve.pieces().iter().map(Point::of) {
        if hull.last().is_none_or(|last| point.cost < last.cost) {
            while let [.., a, b] = hull[..]
                && a.to(b).at(b.to(point)) >= 0
            {
                hull.pop();
            }
            hull.push(point);
        }
    }
    hull
}

fn gcd(a: i64, b: i64) -> i64 {
    if b == 0 { a } else { gcd(b, a % b) }
}
