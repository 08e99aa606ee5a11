//! Curves against tables that hold a cost for every tick.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use super::{Curve, Piece};
use crate::temporal::{Bounds, Cost, Time};

const TICKS: i64 = 40;

fn random(rng: &mut Pcg64) -> Curve {
    let piece = |_| {
        let lower = rng.random_range(0..TICKS / 2);
        let upper = if rng.random_bool(0.1) { i64::MAX } else { lower + rng.random_range(0..4) };
        let range = Bounds { lower: Time::from_ticks(lower), upper: Time::from_ticks(upper) };
        Curve::from_iter([Piece { range, cost: Cost::from_ticks(rng.random_range(0..5)) }])
    };
    (0..6).map(piece).fold(Curve::default(), |all, piece| all.or(&piece))
}

fn at(curve: &Curve, tick: i64) -> Cost {
    let holds = |it: &&Piece| (it.range.lower..=it.range.upper).contains(&Time::from_ticks(tick));
    let costs: Vec<_> = curve.pieces().iter().filter(holds).map(|piece| piece.cost).collect();
    assert!(costs.len() <= 1, "the pieces overlap: {curve:?}");
    costs.first().copied().unwrap_or(Cost::INFINITY)
}

#[test]
fn each_operation_agrees_with_its_definition_at_every_tick() {
    let rng = &mut Pcg64::seed_from_u64(0);
    for _ in 0..1000 {
        let (a, b) = (random(rng), random(rng));
        let (either, both, sequence) = (a.or(&b), a.and(&b), a.then(&b));
        let (coarse, mirrored) = (a.clone().coarsened(2), a.mirrored());
        assert!(coarse.pieces().len() <= 2 && a.least_with(&b) == both.least());
        for tick in 0..TICKS {
            let splits = (0..=tick).map(|first| at(&a, first) + at(&b, tick - first));
            assert_eq!(Some(at(&sequence, tick)), splits.min(), "{a:?} {b:?} {tick}");
            assert_eq!(at(&either, tick), at(&a, tick).min(at(&b, tick)), "{a:?} {b:?} {tick}");
            assert_eq!(at(&both, tick), at(&a, tick) + at(&b, tick), "{a:?} {b:?} {tick}");
            assert!(at(&coarse, tick) <= at(&a, tick) && at(&mirrored, -tick) == at(&a, tick));
        }
    }
}
