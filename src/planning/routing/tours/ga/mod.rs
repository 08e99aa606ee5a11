//! Kala's memetic algorithm (III-C): stochastic universal sampling, one-point crossover, his two
//! mutations, an elite of one, and local search in every generation.
//!
//! He gives an unsatisfied genome infinite fitness. Here it is repaired, so every genome is a plan.
//! Two populations evolve side by side, a thread each, and share the best after each generation.
//! It proves nothing. A run that ends by itself repeats exactly.

mod genome;
mod moves;
mod published;
mod repair;

use std::thread;

use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use self::genome::{Genome, Ground};
use super::problem::{Round, TourProblem};
pub(super) use published::solve_as_published;

const POPULATION: usize = 6;
/// It ends after so many generations without a better genome, and one more for every two sites.
const PATIENCE: usize = 12;
/// Kicks in each generation for each site visited: for the elite, and for each child.
const ELITE_KICKS: f64 = 3.0;
const CHILD_KICKS: f64 = 0.15;
/// A kick may make a genome worse by up to this share of a mean edge, so that it leaves a hollow.
const TOLERANCE: f64 = 0.3;

/// The travel of `errand` is symmetric, and each of its formulas can hold. `known` is a sequence
/// of sites to start from. `report` hears the least cost after each generation.
pub(super) fn solve(
    errand: &TourProblem,
    known: &[usize],
    seed: u64,
    must_stop: &(dyn Fn() -> bool + Sync),
    report: &mut dyn FnMut(f64),
) -> Round {
    let ground = &Ground::new(errand);
    let mut islands = [seed, !seed].map(|seed| Island {
        ground,
        must_stop,
        rng: Pcg64::seed_from_u64(seed),
        population: Vec::new(),
    });
    let mut best = Genome::new(ground, known.iter().copied(), &mut islands[0].rng);
    let mut idle = 0;
    while idle < PATIENCE + best.len() / 2 && !must_stop() {
        let [own, other] = &mut islands;
        let elites = thread::scope(|scope| {
            let other = scope.spawn(|| other.evolve(&best));
            [
                own.evolve(&best),
                other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            ]
        });
        idle += 1;
        for elite in elites {
            if elite.cost < best.cost - best.rounding() {
                (best, idle) = (elite, 0);
            }
        }
        report(best.cost);
    }
    Round { sites: best.sites().collect(), cost: best.cost }
}

/// Picks `count` parents from a sorted population of this `size`, by stochastic universal sampling
/// on their ranks.
fn sample(size: usize, count: usize, rng: &mut Pcg64) -> Vec<usize> {
    let wheel: Vec<_> = (0..size).flat_map(|rank| std::iter::repeat_n(rank, size - rank)).collect();
    let offset: f64 = rng.random();
    let pointer =
        |index: usize| ((index as f64 + offset) / count as f64 * wheel.len() as f64) as usize;
    let mut parents: Vec<_> = (0..count).filter_map(|it| wheel.get(pointer(it)).copied()).collect();
    parents.shuffle(rng);
    parents
}

/// Kala's two mutations: it swaps two genes, or replaces one by any site before `end`.
fn mutate(genes: &mut [usize], end: usize, rng: &mut Pcg64) {
    if !genes.is_empty() {
        let [a, b] = [(); 2].map(|()| rng.random_range(0..genes.len()));
        match rng.random() {
            true => genes.swap(a, b),
            false => genes[a] = rng.random_range(1..end),
        }
    }
}

struct Island<'a> {
    ground: &'a Ground<'a>,
    must_stop: &'a (dyn Fn() -> bool + Sync),
    rng: Pcg64,
    /// The best first.
    population: Vec<Genome<'a>>,
}

impl<'a> Island<'a> {
    /// One generation. Returns its best.
    fn evolve(&mut self, best: &Genome<'a>) -> Genome<'a> {
        let mut next = vec![self.improve(best.clone(), ELITE_KICKS)];
        let parents = sample(self.population.len(), 2 * (POPULATION - 1), &mut self.rng);
        for pair in 0..POPULATION - 1 {
            if (self.must_stop)() {
                break;
            }
            let mut genes: Vec<_> = match parents.get(2 * pair..2 * pair + 2) {
                Some(&[first, second]) => self.crossover(first, second),
                _ => Vec::new(),
            };
            mutate(&mut genes, self.ground.end, &mut self.rng);
            let child = Genome::new(self.ground, genes, &mut self.rng);
            next.push(self.improve(child, CHILD_KICKS));
        }
        next.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        self.population = next;
        self.population[0].clone()
    }

    fn crossover(&mut self, first: usize, second: usize) -> Vec<usize> {
        let (first, second) = (&self.population[first], &self.population[second]);
        let point = self.rng.random_range(0..=first.len());
        first.sites().take(point).chain(second.sites().skip(point)).collect()
    }

    /// Iterated local search.
    fn improve(&mut self, mut best: Genome<'a>, kicks: f64) -> Genome<'a> {
        let kicks = (kicks * best.len().max(20) as f64) as usize;
        let (mut current, mut trial) = (best.clone(), best.clone());
        for kick in 0..kicks {
            if kick % 16 == 0 && (self.must_stop)() {
                break;
            }
            trial.clone_from(&current);
            trial.kick(&mut self.rng);
            let heat = 1.0 - kick as f64 / kicks as f64;
            if trial.cost
                <= current.cost
                    + TOLERANCE * heat * self.rng.random::<f64>() * best.cost
                        / best.len().max(1) as f64
            {
                std::mem::swap(&mut current, &mut trial);
            }
            if current.cost < best.cost {
                best.clone_from(&current);
            }
        }
        best.recount();
        best
    }
}
