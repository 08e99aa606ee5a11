//! A sequence of sites that keeps its own cost up to date.

use rand_pcg::Pcg64;

use crate::planning::routing::tours::problem::TourProblem;

const NEIGHBOURS: usize = 8;
/// How many are kept for a site, since those that are not visited count for nothing.
const KEPT_NEIGHBOURS: usize = 40;
const ABSENT: u32 = u32::MAX;

/// What is worked out once for an errand.
pub(super) struct Ground<'a> {
    pub(super) errand: &'a TourProblem,
    /// One more site, after all the others, that costs nothing to reach from anywhere.
    pub(super) end: usize,
    /// For each site. The start has stage 0, and the errand's count from 1.
    pub(super) stage: Vec<usize>,
    pub(super) is_optional: Vec<bool>,
    /// The nearest first.
    neighbours: Vec<Vec<u32>>,
}

impl<'a> Ground<'a> {
    pub(super) fn new(errand: &'a TourProblem) -> Ground<'a> {
        let end = errand.own.len();
        let (mut stage, mut is_optional) = (vec![0; end + 1], vec![false; end + 1]);
        for (index, own) in errand.stages.iter().enumerate() {
            let necessary = own.formula.necessary();
            for site in own.sites.clone() {
                (stage[site], is_optional[site]) = (index + 1, !necessary.contains(&site));
            }
        }
        stage[end] = errand.stages.len() + 1;
        let mut ground = Ground { errand, end, stage, is_optional, neighbours: Vec::new() };
        let near = |site: usize| {
            let may_adjoin =
                |&it: &usize| it != site && ground.stage[it].abs_diff(ground.stage[site]) < 2;
            let mut others: Vec<_> = (0..=end)
                .filter(may_adjoin)
                .map(|it| (ground.between(site, it).to_bits(), it as u32))
                .collect();
            if others.len() > KEPT_NEIGHBOURS {
                others.select_nth_unstable(KEPT_NEIGHBOURS);
                others.truncate(KEPT_NEIGHBOURS);
            }
            others.sort_unstable();
            others.into_iter().map(|(_, it)| it).collect()
        };
        ground.neighbours = (0..=end).map(near).collect();
        ground
    }

    #[inline]
    pub(super) fn between(&self, a: usize, b: usize) -> f64 {
        if a.max(b) == self.end { 0.0 } else { self.errand.between(a, b) }
    }

    pub(super) fn neighbours(&self, site: usize) -> impl Iterator<Item = usize> {
        self.neighbours[site].iter().map(|&it| it as usize)
    }
}

/// It runs from the start to the end, stage by stage. Gap `n` lies after position `n`.
pub(super) struct Genome<'a> {
    pub(super) ground: &'a Ground<'a>,
    order: Vec<u32>,
    positions: Vec<u32>,
    pub(super) cost: f64,
    /// The sites near which a move may have become possible.
    pub(super) unsettled: Vec<usize>,
}

impl Clone for Genome<'_> {
    fn clone(&self) -> Self {
        Genome {
            order: self.order.clone(),
            positions: self.positions.clone(),
            unsettled: Vec::new(),
            ..*self
        }
    }

    /// Local search copies one at every step, so this does not allocate.
    fn clone_from(&mut self, other: &Self) {
        self.order.clone_from(&other.order);
        self.positions.clone_from(&other.positions);
        self.cost = other.cost;
    }
}

impl<'a> Genome<'a> {
    /// Any genes will do: they are put into their stages, repaired, and improved.
    pub(super) fn new(
        ground: &'a Ground<'a>,
        genes: impl IntoIterator<Item = usize>,
        rng: &mut Pcg64,
    ) -> Self {
        let mut is_seen = vec![false; ground.end + 1];
        let all = [0, ground.end].into_iter().chain(genes);
        let mut sites: Vec<_> =
            all.filter(|&it| !std::mem::replace(&mut is_seen[it], true)).collect();
        sites.sort_by_key(|&it| ground.stage[it]);
        let (order, positions) =
            (sites.iter().map(|&it| it as u32).collect(), vec![ABSENT; ground.end + 1]);
        let mut genome = Genome { ground, order, positions, cost: 0.0, unsettled: sites };
        genome.renumber(0..genome.order.len());
        genome.recount();
        (1..=ground.errand.stages.len()).for_each(|stage| genome.repair(stage, rng));
        genome.settle();
        genome.recount();
        genome
    }

    /// Without the start and the end.
    pub(super) fn sites(&self) -> impl Iterator<Item = usize> {
        self.order[1..=self.len()].iter().map(|&it| it as usize)
    }

    pub(super) fn len(&self) -> usize {
        self.order.len() - 2
    }

    #[inline]
    pub(super) fn at(&self, position: usize) -> usize {
        self.order[position] as usize
    }

    #[inline]
    pub(super) fn position(&self, site: usize) -> Option<usize> {
        Some(self.positions[site]).filter(|&it| it != ABSENT).map(|it| it as usize)
    }

    #[inline]
    pub(super) fn stage_at(&self, position: usize) -> usize {
        self.ground.stage[self.at(position)]
    }

    /// The cost of the way between the sites at two positions.
    #[inline]
    pub(super) fn way(&self, a: usize, b: usize) -> f64 {
        self.ground.between(self.at(a), self.at(b))
    }

    /// The positions of the nearest few sites that are visited.
    pub(super) fn near(&self, site: usize) -> impl Iterator<Item = usize> {
        self.ground.neighbours(site).filter_map(|it| self.position(it)).take(NEIGHBOURS)
    }

    /// A difference in cost that means nothing.
    pub(super) fn rounding(&self) -> f64 {
        1e-11 * (1.0 + self.cost.abs())
    }

    pub(super) fn recount(&mut self) {
        let own: f64 = self.sites().map(|it| self.ground.errand.own[it]).sum();
        self.cost = own + (0..=self.len()).map(|gap| self.way(gap, gap + 1)).sum::<f64>();
    }

    fn renumber(&mut self, positions: std::ops::Range<usize>) {
        positions.for_each(|it| self.positions[self.order[it] as usize] = it as u32);
    }

    /// What it costs more with all between two gaps turned round. `None` if that spans stages.
    #[inline]
    pub(super) fn turning(&self, low: usize, high: usize) -> Option<f64> {
        (low < high && self.stage_at(low + 1) == self.stage_at(high)).then(|| {
            self.way(low, high) + self.way(low + 1, high + 1)
                - self.way(low, low + 1)
                - self.way(high, high + 1)
        })
    }

    pub(super) fn turn(&mut self, low: usize, high: usize) {
        self.cost += self.turning(low, high).unwrap_or(0.0);
        self.order[low + 1..=high].reverse();
        self.renumber(low + 1..high + 1);
    }

    /// Has the two runs between three gaps of one stage change places.
    pub(super) fn exchange(&mut self, gaps @ [low, middle, high]: [usize; 3]) {
        gaps.into_iter().for_each(|gap| self.unsettle(gap));
        self.turn(low, middle);
        self.turn(middle, high);
        self.turn(low, high);
    }

    pub(super) fn unsettle(&mut self, gap: usize) {
        self.unsettled.extend([self.at(gap), self.at(gap + 1)]);
    }

    /// What it costs more with `site` in a gap.
    #[inline]
    pub(super) fn detour(&self, site: usize, gap: usize) -> f64 {
        let Ground { errand, .. } = self.ground;
        errand.own[site]
            + self.ground.between(site, self.at(gap))
            + self.ground.between(site, self.at(gap + 1))
            - self.way(gap, gap + 1)
    }

    pub(super) fn insert(&mut self, site: usize, gap: usize) {
        self.cost += self.detour(site, gap);
        self.order.insert(gap + 1, site as u32);
        self.renumber(gap + 1..self.order.len());
        self.unsettled.push(site);
    }

    pub(super) fn remove(&mut self, position: usize) {
        let site = self.order.remove(position) as usize;
        self.positions[site] = ABSENT;
        self.renumber(position..self.order.len());
        self.cost -= self.detour(site, position - 1);
        self.unsettle(position - 1);
    }

    /// The gaps that a site of `stage` may go in.
    pub(super) fn gaps(&self, stage: usize) -> std::ops::Range<usize> {
        let first =
            |stage| self.order.partition_point(|&it| self.ground.stage[it as usize] < stage);
        first(stage) - 1..first(stage + 1)
    }
}
