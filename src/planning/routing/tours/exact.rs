//! The cheapest round, by dynamic programming over the sets of sites visited (Held and Karp).
//!
//! Kala's exact solver searches sequences. All that the rest depends on is the set and the last
//! site, so a stage of n sites takes n² 2ⁿ steps at most, and stages only add to that.

use super::problem::{Round, Stage, TourProblem};

/// A stage of this many sites takes 38 MB.
const MOST_SITES: usize = 18;

/// About how long a stage of so many sites takes. Infinite if it is too large.
pub(super) fn seconds(sites: usize) -> f64 {
    if sites > MOST_SITES { f64::INFINITY } else { 1e-9 * ((sites * sites) << sites) as f64 }
}

/// `None` if a formula cannot hold, or it is interrupted.
pub(super) fn solve(errand: &TourProblem, is_interrupted: &dyn Fn() -> bool) -> Option<Round> {
    let mut rounds = vec![Round::default()];
    for stage in &errand.stages {
        if is_interrupted() {
            return None;
        } else if !stage.formula.holds(&|_| false) {
            rounds = through(errand, stage, &rounds);
        }
    }
    rounds.into_iter().min_by(|a, b| a.cost.total_cmp(&b.cost))
}

fn members(mut set: usize) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let member = (set != 0).then(|| set.trailing_zeros() as usize);
        set &= set.wrapping_sub(1);
        member
    })
}

/// For each site that the stage can end at, the cheapest way to there that follows one of `rounds`.
fn through(errand: &TourProblem, Stage { formula, sites }: &Stage, rounds: &[Round]) -> Vec<Round> {
    let (first, count) = (sites.start, sites.len());
    let step = |from: usize, to: usize| errand.between(from, first + to) + errand.own[first + to];
    let entering =
        |round: &Round, site| round.cost + step(round.sites.last().copied().unwrap_or(0), site);
    let entry = |site| rounds.iter().min_by(|a, b| entering(a, site).total_cmp(&entering(b, site)));

    // By set and last site. A set that makes the formula true leads to no other, so it is left out.
    let mut costs = vec![f64::INFINITY; count << count];
    let mut ends = vec![(f64::INFINITY, 0); count];
    let previous = |costs: &[f64], before: usize, last: usize| {
        let ways =
            members(before).map(|it| (costs[before * count + it] + step(first + it, last), it));
        ways.fold((f64::INFINITY, 0), |best, way| if way.0 < best.0 { way } else { best })
    };
    for set in 1..1_usize << count {
        let is_enough = formula.holds(&|site| set >> (site - first) & 1 == 1);
        for last in members(set) {
            let cost = match set ^ (1 << last) {
                0 => entry(last).map_or(f64::INFINITY, |round| entering(round, last)),
                before => previous(&costs, before, last).0,
            };
            if !is_enough {
                costs[set * count + last] = cost;
            } else if cost < ends[last].0 {
                ends[last] = (cost, set);
            }
        }
    }

    let round = |(mut last, (cost, mut set)): (usize, (f64, usize))| {
        let mut backwards = vec![first + last];
        while set != 1 << last {
            set ^= 1 << last;
            last = previous(&costs, set, last).1;
            backwards.push(first + last);
        }
        let sites = entry(last)?.sites.iter().copied().chain(backwards.into_iter().rev());
        Some(Round { sites: sites.collect(), cost })
    };
    ends.into_iter().enumerate().filter(|(_, end)| end.0.is_finite()).filter_map(round).collect()
}
