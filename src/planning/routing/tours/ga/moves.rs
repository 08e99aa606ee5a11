//! Local search on the order of the sites, and the kicks that get it out of a hollow.

use rand::RngExt;
use rand_pcg::Pcg64;

use super::genome::Genome;

/// How many reversals a Lin-Kernighan move may chain, and how many first ones it tries.
const DEPTH: usize = 6;
const BREADTH: usize = 3;
/// The longest run that Or-opt moves, and that a kick does; and the most sites that one takes out.
const OR_RUN: usize = 3;
const KICK_RUN: usize = 30;
const RUIN: usize = 10;

impl Genome<'_> {
    /// Makes improving moves until there is none near an unsettled site.
    pub(super) fn settle(&mut self) {
        while let Some(site) = self.unsettled.pop() {
            let Some(position) = self.position(site).filter(|it| (1..=self.len()).contains(it))
            else {
                continue;
            };
            let [before, after] = [position - 1, position + 1].map(|it| self.at(it));
            if self.lin_kernighan(before, site)
                || self.lin_kernighan(after, site)
                || self.or_opt(position)
            {
                self.unsettled.push(site);
            }
        }
    }

    /// Takes away the edge from `fixed` to `loose`, and mends the order by a chain of reversals.
    fn lin_kernighan(&mut self, fixed: usize, loose: usize) -> bool {
        let (before, mut tried) = (self.cost, [usize::MAX; BREADTH]);
        for attempt in 0..BREADTH {
            let (mut loose, mut turns, mut joined) = (loose, [(0, 0); DEPTH], [usize::MAX; DEPTH]);
            let mut depth = 0;
            while depth < DEPTH {
                let barred = if depth == 0 { &tried[..] } else { &joined[..] };
                let Some((gaps, near, next)) = self.best_link(fixed, loose, before, barred) else {
                    break;
                };
                self.turn(gaps.0, gaps.1);
                (turns[depth], joined[depth], loose) = (gaps, near, next);
                depth += 1;
                if self.cost < before - self.rounding() {
                    self.unsettled.extend(joined[..depth].iter().chain([&fixed, &loose]));
                    return true;
                }
            }
            turns[..depth].iter().rev().for_each(|&(low, high)| self.turn(low, high));
            (self.cost, tried[attempt]) = (before, joined[0]);
            if depth == 0 {
                break;
            }
        }
        false
    }

    /// The gaps of the reversal that joins `loose` to a near site and frees the longest edge; that
    /// site; and the one that it leaves loose. The open order must stay cheaper than `before`.
    fn best_link(
        &self,
        fixed: usize,
        loose: usize,
        before: f64,
        barred: &[usize],
    ) -> Option<((usize, usize), usize, usize)> {
        let (from, at) = self.position(fixed).zip(self.position(loose))?;
        let gain = before - self.cost + self.way(from, at);
        let mut best = (f64::NEG_INFINITY, None);
        for near in self.near(loose).take_while(|&it| self.way(at, it) < gain) {
            let next = (near + from).wrapping_sub(at);
            if next > self.len() + 1
                || near == from
                || next == at
                || barred.contains(&self.at(near))
            {
                continue;
            }
            let (own, other) = (from.min(at), near.min(next));
            let (gaps, merit) =
                ((own.min(other), own.max(other)), self.way(near, next) - self.way(at, near));
            if merit > best.0 && self.stage_at(gaps.0 + 1) == self.stage_at(gaps.1) {
                best = (merit, Some((gaps, self.at(near), self.at(next))));
            }
        }
        best.1
    }

    /// Moves a short run that ends at `position` to beside a site that is near that end.
    fn or_opt(&mut self, position: usize) -> bool {
        let (site, stage) = (self.at(position), self.stage_at(position));
        let runs = (0..OR_RUN).flat_map(|more| {
            [(position, position + more), (position.saturating_sub(more), position)]
        });
        for (first, last) in runs.skip(1) {
            if last > self.len() || self.stage_at(first) != stage || self.stage_at(last) != stage {
                continue;
            }
            let saving = self.way(first - 1, first) + self.way(last, last + 1)
                - self.way(first - 1, last + 1);
            let far_end = first + last - position;
            let sides = self.near(site).take_while(|&it| self.way(position, it) < saving);
            let found = sides
                .flat_map(|near| [(near, near + 1), (near, near.wrapping_sub(1))])
                .find(|&(near, other)| {
                    let gap = near.min(other);
                    other <= self.len() + 1
                        && !(first - 1..=last).contains(&gap)
                        && (self.stage_at(gap)..=self.stage_at(gap + 1)).contains(&stage)
                        && self.way(position, near) + self.way(far_end, other)
                            - self.way(near, other)
                            < saving - self.rounding()
                });
            if let Some((near, other)) = found {
                if (position == first) != (near < other) {
                    self.unsettle(first - 1);
                    self.turn(first - 1, last);
                }
                let mut gaps = [first - 1, last, near.min(other)];
                gaps.sort_unstable();
                self.exchange(gaps);
                return true;
            }
        }
        false
    }

    /// A double bridge; or some sites that are near each other go, and repair chooses afresh.
    pub(super) fn kick(&mut self, rng: &mut Pcg64) {
        if self.len() == 0 {
            return;
        }
        let position = rng.random_range(1..=self.len());
        let (site, stage) = (self.at(position), self.stage_at(position));
        let middle = position + rng.random_range(0..KICK_RUN);
        let high = middle + rng.random_range(1..=KICK_RUN);
        if high <= self.len() && self.stage_at(high) == stage && rng.random_bool(0.5) {
            self.exchange([position - 1, middle, high]);
        } else {
            let (ground, count, mut stages) = (self.ground, rng.random_range(0..RUIN), Vec::new());
            let is_run = rng.random_bool(0.3);
            let others: Vec<_> = match is_run {
                true => (position..=self.len()).skip(1).take(count).map(|it| self.at(it)).collect(),
                false => ground
                    .neighbours(site)
                    .filter(|&it| self.position(it).is_some())
                    .take(count)
                    .collect(),
            };
            for gone in others.into_iter().chain([site]).filter(|it| (1..ground.end).contains(it)) {
                self.position(gone).into_iter().for_each(|position| self.remove(position));
                stages.push(ground.stage[gone]);
            }
            stages.sort_unstable();
            stages.dedup();
            stages.into_iter().for_each(|stage| self.repair(stage, rng));
        }
        self.settle();
    }
}
