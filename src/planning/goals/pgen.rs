//! PGen (Ismail ch. 4): a genetic algorithm whose chromosomes are networks of activities.
//!
//! It proves nothing, unless its plan is as good as the relaxed plan graph allows.
//!
//! Her fitness counts events and open asks, and she stops at the first complete plan. Here a
//! chromosome is repaired as it is expanded, and keeps the repairs. One that stays incomplete is as
//! fit as it came near; a complete one, as its plan is good. With repair switched off, it is as she
//! has it.

use rand::RngExt;

use super::chromosome::{Chromosome, Pool};
use super::search::{Score, Search, Solution};
use crate::planning::{Algorithm, Technique};

/// The less the fitter, and any plan is fitter than none.
type Fitness = Result<(Score, u32), u32>;

#[derive(Clone)]
struct Individual {
    chromosome: Chromosome,
    fitness: Fitness,
}

/// No plan scores less than `floor`.
pub(super) fn evolve(search: &mut Search, floor: Score) {
    let (genetics, pool) = (&search.task.options.genetics, &Pool::new(search));
    let is_done = |search: &Search| {
        let is_enough = |score: Score| {
            genetics.is_good_enough(score.measure) || !search.task.uses(Technique::Repair)
        };
        search.must_stop()
            || !search.can_use(floor)
            || search.incumbent.as_ref().is_some_and(|it| is_enough(it.merit.0))
    };
    let precedent = search.follow_precedent();
    search.searcher = Algorithm::Ga;
    let mut population = Vec::from_iter(precedent.map(|it| individual(search, &it)));
    while population.len() < genetics.population && !is_done(search) {
        let chromosome = Chromosome::random(pool, genetics, &mut search.rng);
        population.push(evaluate(search, chromosome));
    }

    let (mut best, mut improved_in) = (Err(u32::MAX), 0);
    for generation in 0..genetics.generations {
        population.sort_by_key(|it| it.fitness);
        if is_done(search)
            || (best.is_ok() && generation - improved_in > genetics.stall_generations)
        {
            return;
        } else if population[0].fitness < best {
            (best, improved_in) = (population[0].fitness, generation);
        }
        let mut next = genetics.elite(&population, |it| it.fitness);
        while next.len() < genetics.population && !is_done(search) {
            let mut children = [(); 2].map(|()| {
                genetics.tournament(&population, |it| it.fitness, &mut search.rng).clone()
            });
            let [first, second] = children.each_mut().map(|it| &mut it.chromosome);
            let is_crossed = search.rng.random_bool(genetics.crossover);
            match is_crossed.then(|| search.rng.random_bool(0.5)) {
                Some(true) => first.exchange_tails(second, pool, &mut search.rng),
                Some(false) => first.exchange_one(second, pool, &mut search.rng),
                None => {}
            }
            for mut child in children {
                let is_mutated = search.rng.random_bool(genetics.mutation);
                if is_mutated {
                    child.chromosome.mutate(pool, &mut search.rng);
                }
                next.push(if is_crossed || is_mutated {
                    evaluate(search, child.chromosome)
                } else {
                    child
                });
            }
        }
        population = next;
    }
}

/// Ismail 4.8. Her TEC, SYCC and COMP are the checks with which each event is inserted.
fn evaluate(search: &mut Search, chromosome: Chromosome) -> Individual {
    let genes = &chromosome.genes();
    let is_repaired = search.task.uses(Technique::Repair);
    match if is_repaired { search.repaired(genes) } else { search.as_it_stands(genes) } {
        Ok(solution) => {
            let solution = search.without_useless(solution);
            search.suggest(&solution);
            individual(search, &solution)
        }
        Err(distance) => Individual { chromosome, fitness: Err(distance) },
    }
}

fn individual(search: &mut Search, solution: &Solution) -> Individual {
    Individual { chromosome: Chromosome::of(solution, search), fitness: Ok(solution.merit) }
}
