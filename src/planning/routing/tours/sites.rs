//! From some `visit` steps in sequence to an errand for the solvers.

use std::collections::BTreeSet;

use super::guide::Guide;
use super::problem::{NO_WAY, Stage, TourProblem};
use crate::model::Formula;
use crate::motion::Traffic;
use crate::planning::Measure;
use crate::tpn::{EpisodeId, Literal};
use crate::world::Pose;

/// What a site counts for at least, so that none is visited just because it lies on the way.
const LEAST_COST: f64 = 2e-6;
/// What a metre counts for where travel is free.
const LEAST_RATE: f64 = 1e-9;
/// The share of the time limit after which the cost matrix makes do with straight lines.
const TABLE_SHARE: f64 = 0.4;

/// One `visit`, with a choice made of the regions that it keeps out of.
#[derive(Clone)]
pub(super) struct Choice {
    pub(super) tour: EpisodeId,
    /// By the numbers of their literals.
    pub(super) excluded: BTreeSet<usize>,
}

/// What a site of an errand stands for.
#[derive(Clone, Copy)]
pub(super) struct Site<'a> {
    pub(super) region: &'a str,
    pub(super) pose: Pose,
    /// Its `visit`, and the number of its literal; `None` for the start, and for where it goes next.
    pub(super) literal: Option<(EpisodeId, usize)>,
}

impl<'a> Guide<'a, '_, '_> {
    /// The errand from `start` through `choices` to one of the regions `after` them, if there are any.
    /// With `real_legs` its travel is exact, and otherwise symmetric. `None` if a formula cannot hold.
    pub(super) fn errand(
        &mut self,
        start: Pose,
        choices: &[Choice],
        after: &[&'a str],
        real_legs: bool,
    ) -> Option<(TourProblem, Vec<Site<'a>>)> {
        let mut sites = vec![Site { region: "", pose: start, literal: None }];
        let (mut stages, mut own, mut columns) = (Vec::new(), vec![0.0], Vec::new());
        for choice in choices.iter().map(Some).chain((!after.is_empty()).then_some(None)) {
            let (traffic, first) =
                (choice.map(|it| self.traffic(it)).unwrap_or_default(), sites.len());
            let (formula, wanted) = match choice {
                Some(choice) => self.wanted(choice),
                None => (
                    Formula::Any((0..after.len()).map(Formula::Atom).collect()),
                    after.iter().enumerate().map(|(atom, &region)| (atom, region, 0.0)).collect(),
                ),
            };
            let mut candidates = Vec::new();
            for (atom, region, cost) in wanted {
                let place = self.router.anchor(self.vehicle, region, start.position, &traffic);
                let literal = choice.map(|it| (it.tour, atom));
                let site = |position| Site { region, pose: Pose { position, ..start }, literal };
                candidates.extend(place.map(|it| (atom, cost, site(it))));
            }
            let targets: Vec<_> = candidates.iter().map(|it| it.2).collect();
            let travel =
                self.travel(&[&sites[..], &targets].concat(), &targets, &traffic, real_legs);
            let is_reached = |&index: &usize| travel[..first].iter().any(|row| row[index] < NO_WAY);
            let kept: Vec<_> = (0..targets.len()).filter(is_reached).collect();
            let atoms: Vec<_> = kept.iter().map(|&it| candidates[it].0).collect();
            let formula = formula.replace(&mut |atom| {
                atoms
                    .binary_search(atom)
                    .map_or(Formula::constant(false), |it| Formula::Atom(first + it))
            });
            if !formula.holds(&|_| true) {
                match choice {
                    Some(_) => return None,
                    None => continue,
                }
            }
            let rows: Vec<_> = (0..first).chain(kept.iter().map(|it| first + it)).collect();
            for &index in &kept {
                sites.push(targets[index]);
                own.push(candidates[index].1 + LEAST_COST);
                columns.push(Vec::from_iter(rows.iter().map(|&row| travel[row][index])));
            }
            stages.push(Stage { formula, sites: first..sites.len() });
        }
        // No way leads back to an earlier stage, so those cells are free to make it symmetric.
        let cell = |from: usize, to: usize| columns.get(to.checked_sub(1)?)?.get(from).copied();
        let between = |from, to| match (cell(from, to), cell(to, from)) {
            (Some(there), Some(back)) if !real_legs => there.max(back),
            (there, back) => there.or(back).unwrap_or(0.0),
        };
        let travel = (0..sites.len())
            .flat_map(|from| (0..sites.len()).map(move |to| between(from, to)))
            .collect();
        Some((TourProblem { stages, own, travel }, sites))
    }

    pub(super) fn traffic(&self, choice: &Choice) -> Traffic {
        let literals = &self.tour(choice.tour).literals;
        Traffic {
            excluded: choice.excluded.iter().map(|&it| literals[it].region().to_owned()).collect(),
            ..Traffic::default()
        }
    }

    /// The formula with only the sites that are yet to be decided in it; and for each of those, its
    /// atom, its region, and what it costs in itself.
    fn wanted(&self, choice: &Choice) -> (Formula, Vec<(usize, &'a str, f64)>) {
        let (tour, threads) =
            (self.tour(choice.tour), self.task.problem.network.threads(choice.tour));
        let known = |atom: usize| match &tour.literals[atom] {
            Literal::Excluded(_) => Some(choice.excluded.contains(&atom)),
            Literal::Site(_) if self.relaxation.rules_out(threads[atom].taken) => Some(false),
            Literal::Site(_) => self.is_reached(threads[atom]).then_some(true),
        };
        let site = |atom: usize| {
            let cost = self.own_cost(threads[atom].stay?);
            known(atom).is_none().then(|| (atom, tour.literals[atom].region(), cost))
        };
        let formula = tour
            .formula
            .replace(&mut |&atom| known(atom).map_or(Formula::Atom(atom), Formula::constant));
        (formula, (0..threads.len()).filter_map(site).collect())
    }

    /// A row for each source, in the units of the measure.
    fn travel(
        &mut self,
        sources: &[Site],
        targets: &[Site],
        traffic: &Traffic,
        real_legs: bool,
    ) -> Vec<Vec<f64>> {
        let (world, budget, is_timed) =
            (self.task.problem.world, self.task.budget, self.measure == Measure::Makespan);
        let vehicle = &world.vehicles[self.vehicle];
        let rate =
            if is_timed { 1.0 / vehicle.max_speed } else { vehicle.cost_per_metre.max(LEAST_RATE) };
        let is_hurried = || budget.elapsed() > budget.time.mul_f64(TABLE_SHARE);
        if !real_legs {
            let [sources, targets] = [sources, targets]
                .map(|it| Vec::from_iter(it.iter().map(|site| site.pose.position)));
            let mut table =
                self.router.table(self.vehicle, &sources, &targets, traffic, &is_hurried);
            table.iter_mut().flatten().for_each(|cell| *cell = (*cell * rate).min(NO_WAY));
            return table;
        }
        let mut leg = |from: &Site, to: &Site| {
            if is_hurried() {
                self.is_exact = false;
                return rate * (to.pose.position - from.pose.position).norm();
            }
            match self.router.leg_among(self.vehicle, from.pose, &[to.region], traffic) {
                Ok(leg) if is_timed => leg.duration.to_f64(),
                Ok(leg) => leg.length * rate,
                Err(why) => {
                    self.is_exact &= why.is_proven();
                    NO_WAY
                }
            }
        };
        sources.iter().map(|from| targets.iter().map(|to| leg(from, to)).collect()).collect()
    }
}
