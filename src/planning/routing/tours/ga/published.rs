//! Kala's memetic algorithm as his paper has it (III-C), for the benchmark to compare ours with.
//!
//! A genome is any string of sites, and is read up to three times over until the formulas hold.
//! One that leaves a formula false is infinitely unfit. The local search keeps a random mutation
//! if that is better. The paper gives no sizes, so those here are ours.

use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use super::{mutate, sample};
use crate::planning::routing::tours::problem::{NO_WAY, Round, Stage, TourProblem};

const POPULATION: usize = 30;
/// The mutations that the local search tries on each individual in each generation.
const LOCAL_STEPS: usize = 10;
/// How often a genome may be read.
const READINGS: usize = 3;
/// It ends after so many generations for each site without a better genome.
const STALL_GENERATIONS: usize = 20;

#[derive(Clone)]
struct Individual {
    genes: Vec<usize>,
    round: Round,
}

pub(in crate::planning::routing::tours) fn solve_as_published(
    errand: &TourProblem,
    seed: u64,
    must_stop: &dyn Fn() -> bool,
) -> Round {
    let (rng, end) = (&mut Pcg64::seed_from_u64(seed), errand.own.len());
    let individual = |genes: Vec<usize>| Individual { round: read(errand, &genes), genes };
    // Half are shuffles of the sites, and half may have a site many times.
    let mut population = Vec::from_iter((0..POPULATION).map(|index| {
        let mut genes = Vec::from_iter(1..end);
        match index % 2 {
            0 => genes.shuffle(rng),
            _ => genes.fill_with(|| rng.random_range(1..end)),
        }
        individual(genes)
    }));

    let (mut least, mut stalled) = (f64::INFINITY, 0);
    loop {
        population.sort_by(|a, b| a.round.cost.total_cmp(&b.round.cost));
        stalled = if population[0].round.cost < least { 0 } else { stalled + 1 };
        least = population[0].round.cost;
        if stalled > STALL_GENERATIONS * end || must_stop() {
            return population.swap_remove(0).round;
        }
        let mut next = vec![population[0].clone()];
        for pair in sample(POPULATION, 2 * (POPULATION - 1), rng).chunks_exact(2) {
            let point = rng.random_range(0..end);
            let [first, second] = [0, 1].map(|parent| &population[pair[parent]].genes);
            let mut genes = [&first[..point], &second[point..]].concat();
            mutate(&mut genes, end, rng);
            next.push(individual(genes));
        }
        for member in &mut next {
            for _ in 0..LOCAL_STEPS {
                let mut genes = member.genes.clone();
                mutate(&mut genes, end, rng);
                let neighbour = individual(genes);
                if neighbour.round.cost < member.round.cost {
                    *member = neighbour;
                }
            }
        }
        population = next;
    }
}

/// Kala's fitness (equation 12): the shortest start of the genome that satisfies each stage in
/// turn. A gene for a site of another stage, or for one that has been visited, is passed over.
fn read(errand: &TourProblem, genes: &[usize]) -> Round {
    let string = genes.repeat(READINGS);
    let (mut sites, mut next) = (Vec::new(), 0);
    // Where each site first comes in the part of the string that its stage reads.
    let mut first = vec![usize::MAX; errand.own.len()];
    for Stage { formula, sites: own } in &errand.stages {
        let mut news = Vec::new();
        for (place, &site) in string.iter().enumerate().skip(next) {
            if own.contains(&site) && first[site] == usize::MAX {
                first[site] = place;
                news.push(site);
            }
        }
        let holds_before = |place: usize| formula.holds(&|&site| first[site] < place);
        if !holds_before(string.len()) {
            return Round { sites: Vec::new(), cost: NO_WAY };
        }
        news.truncate(news.partition_point(|&site| !holds_before(first[site])));
        next = news.last().map_or(next, |&site| first[site] + 1);
        sites.append(&mut news);
    }
    let origins = [0].into_iter().chain(sites.iter().copied());
    let cost =
        origins.zip(&sites).map(|(from, &to)| errand.between(from, to) + errand.own[to]).sum();
    Round { sites, cost }
}
