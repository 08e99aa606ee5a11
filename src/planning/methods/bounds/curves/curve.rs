//! A cost for each duration, as a step function.

use crate::temporal::{Bounds, Cost, Time};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Piece {
    pub(crate) range: Bounds,
    pub(crate) cost: Cost,
}

/// Disjoint pieces, in order. A duration that none of them holds cannot be had.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Curve(Vec<Piece>);

impl Curve {
    /// No cost within `range`.
    pub(crate) fn free(range: Bounds) -> Curve {
        Curve::from_iter([Piece { range, cost: Cost::ZERO }])
    }

    pub(crate) fn pieces(&self) -> &[Piece] {
        &self.0
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Infinite if it is empty.
    pub(super) fn least(&self) -> Cost {
        self.0.iter().map(|piece| piece.cost).min().unwrap_or(Cost::INFINITY)
    }

    /// `change` must keep the order of the lower ends, and that of the upper ends.
    pub(super) fn map(&self, change: impl Fn(Piece) -> Piece) -> Curve {
        self.0.iter().copied().map(change).collect()
    }

    pub(crate) fn within(&self, range: Bounds) -> Curve {
        self.map(|piece| Piece { range: piece.range.intersect(range), ..piece })
    }

    /// This, followed by something that takes any time within `range` and costs `cost`.
    pub(crate) fn shifted(&self, range: Bounds, cost: Cost) -> Curve {
        self.map(|piece| Piece { range: piece.range.then(range), cost: piece.cost + cost })
    }

    /// The same costs for the negatives of the durations.
    pub(crate) fn mirrored(&self) -> Curve {
        self.0.iter().rev().map(|&it| Piece { range: it.range.mirrored(), ..it }).collect()
    }

    /// The cheaper of the two at each duration.
    pub(crate) fn or(&self, other: &Curve) -> Curve {
        let (mut ours, mut theirs) = (self.pieces(), other.pieces());
        let mut result = Curve(Vec::with_capacity(ours.len().max(theirs.len()) + 2));
        let mut left = Bounds::at_least(-Time::INFINITY);
        loop {
            let head = |pieces: &[Piece]| {
                pieces.first().map(|&it| Piece { range: it.range.intersect(left), ..it })
            };
            let (mut first, second) = match (head(ours), head(theirs)) {
                (Some(a), Some(b)) if (b.range.lower, b.cost) < (a.range.lower, a.cost) => {
                    (b, Some(a))
                }
                (Some(a), b) | (b @ None, Some(a)) => (a, b),
                (None, None) => return result,
            };
            if let Some(Piece { range, cost }) = second {
                let until = if cost < first.cost { range.lower - Time::TICK } else { range.upper };
                first.range.upper = first.range.upper.min(until);
            }
            result.append(first);
            left.lower = first.range.upper + Time::TICK;
            for pieces in [&mut ours, &mut theirs] {
                if pieces.first().is_some_and(|head| head.range.upper <= first.range.upper) {
                    *pieces = &pieces[1..];
                }
            }
            if !left.lower.is_finite() {
                return result;
            }
        }
    }

    /// The two side by side, ending together.
    pub(crate) fn and(&self, other: &Curve) -> Curve {
        self.overlaps(other).collect()
    }

    /// `self.and(other).least()`, without making the curve.
    pub(super) fn least_with(&self, other: &Curve) -> Cost {
        self.overlaps(other).map(|piece| piece.cost).min().unwrap_or(Cost::INFINITY)
    }

    fn overlaps<'c>(&'c self, other: &'c Curve) -> impl Iterator<Item = Piece> {
        let (mut ours, mut theirs) = (self.pieces(), other.pieces());
        let pairs = std::iter::from_fn(move || {
            let (a, b) = (ours.first()?, theirs.first()?);
            let done = if a.range.upper < b.range.upper { &mut ours } else { &mut theirs };
            *done = &done[1..];
            Some(Piece { range: a.range.intersect(b.range), cost: a.cost + b.cost })
        });
        pairs.filter(|piece| !piece.range.is_empty())
    }

    /// The two in sequence. The work is about the product of their sizes.
    pub(crate) fn then(&self, other: &Curve) -> Curve {
        fn each(few: &[Piece], many: &Curve) -> Curve {
            match *few {
                [] => Curve::default(),
                [Piece { range, cost }] => many.shifted(range, cost),
                _ => {
                    let (first, second) = few.split_at(few.len() / 2);
                    each(first, many).or(&each(second, many))
                }
            }
        }
        if self.0.len() < other.0.len() { each(&self.0, other) } else { each(&other.0, self) }
    }

    /// At most `size` pieces, and nowhere above this: neighbours are joined at their least cost.
    pub(crate) fn coarsened(self, size: usize) -> Curve {
        if self.0.len() <= size {
            return self;
        }
        let join =
            |a: Piece, b: Piece| Piece { range: a.range.hull(b.range), cost: a.cost.min(b.cost) };
        let runs = self.0.chunks(self.0.len().div_ceil(size));
        runs.filter_map(|run| run.iter().copied().reduce(join)).collect()
    }

    /// Lays a piece over the end of the curve; where they overlap, the cheaper counts. Neither end
    /// of it may be lower than that of one laid before, so the costs that it overlaps only rise.
    fn append(&mut self, mut piece: Piece) {
        if piece.range.is_empty() {
            return;
        }
        while let Some(last) = self.0.last_mut()
            && last.cost >= piece.cost
            && last.range.upper >= piece.range.lower
        {
            if last.range.lower < piece.range.lower {
                last.range.upper = piece.range.lower - Time::TICK;
            } else {
                self.0.pop();
            }
        }
        if let Some(last) = self.0.last_mut() {
            let next = last.range.upper + Time::TICK;
            if last.range.upper >= piece.range.upper {
                return;
            } else if last.cost == piece.cost && next == piece.range.lower {
                last.range.upper = piece.range.upper;
                return;
            }
            piece.range.lower = piece.range.lower.max(next);
        }
        self.0.push(piece);
    }
}

/// The least cost of the pieces at each duration. They must be in order by both ends.
impl FromIterator<Piece> for Curve {
    fn from_iter<I: IntoIterator<Item = Piece>>(pieces: I) -> Curve {
        let pieces = pieces.into_iter();
        let mut curve = Curve(Vec::with_capacity(pieces.size_hint().0));
        pieces.for_each(|piece| curve.append(piece));
        curve
    }
}
