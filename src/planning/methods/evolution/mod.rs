//! The genetic algorithm that selects methods: Ismail's scheme (ch. 4), with the decision nodes
//! that she left for later (6.2.3).
//!
//! A chromosome has a branch for each decision, and a priority for each step that may contend with
//! another. It is scored by building the plan that it describes. Where a gene leads to a dead end,
//! another value is tried, and the chromosome keeps that repair.
//!
//! The search proves nothing, unless its plan is as good as the relaxation allows. A run that ends
//! by itself repeats exactly.

mod chromosome;

use std::collections::HashSet;
use std::hash::{DefaultHasher, Hash, Hasher};

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use self::chromosome::{Chromosome, Loci};
use super::{Candidate, Checkpoint, MethodSelector, Move, Search};
use crate::planning::{Algorithm, Measure, Technique};

/// How many dead ends the repair of one chromosome may come to.
const REPAIR_BACKTRACKS: u32 = 32;
/// So many chromosomes in a row that give only plans seen before mean that there are few others.
const MOST_REPEATS: usize = 40;

pub(super) struct Evolution;

impl MethodSelector for Evolution {
    fn algorithm(&self) -> Algorithm {
        Algorithm::Ga
    }

    fn search(&self, search: &mut Search, candidate: &mut Candidate) -> bool {
        let loci = Loci::new(search.task.problem.network);
        let (root, rng) = (candidate.checkpoint(), Pcg64::seed_from_u64(search.task.options.seed));
        // Selection needs to know how much worse than the best a chromosome is.
        search.without_pruning(|search| {
            Population { search, candidate, root, loci, rng, seen: HashSet::new(), repeats: 0 }
                .evolve()
        });
        search.give_up();
        false
    }
}

/// The variants are compared in order, and less is fitter.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Fitness {
    /// The cost or makespan of its plan.
    Complete(i64),
    /// How many episodes its furthest partial plan had yet to take in.
    Incomplete(usize),
}

#[derive(Clone)]
struct Individual {
    chromosome: Chromosome,
    fitness: Fitness,
}

struct Population<'s, 'a, 'w, 'c> {
    search: &'s mut Search<'a, 'w>,
    candidate: &'s mut Candidate<'c>,
    root: Checkpoint<'c>,
    loci: Loci,
    rng: Pcg64,
    /// Digests of the moves that the chromosomes so far have come to.
    seen: HashSet<u64>,
    /// How many chromosomes in a row have come to nothing new.
    repeats: usize,
}

impl Population<'_, '_, '_, '_> {
    fn evolve(&mut self) {
        let task = self.search.task;
        let genetics = &task.options.genetics;
        let first =
            Chromosome::random(&self.loci, &mut self.rng).following(&self.loci, task.problem);
        let mut individuals = vec![self.evaluate(first)];
        while individuals.len() < genetics.population && !self.is_done() {
            let chromosome = Chromosome::random(&self.loci, &mut self.rng);
            individuals.push(self.evaluate(chromosome));
        }

        let (mut best, mut improved_in) = (Fitness::Incomplete(usize::MAX), 0);
        for generation in 0..genetics.generations {
            individuals.sort_by_key(|it| it.fitness);
            if individuals[0].fitness < best {
                (best, improved_in) = (individuals[0].fitness, generation);
            }
            if self.is_done() || generation - improved_in > genetics.stall_generations {
                return;
            }
            let mut next = genetics.elite(&individuals, |it| it.fitness);
            while next.len() < genetics.population && !self.is_done() {
                let child = self.breed(&individuals);
                next.push(child);
            }
            individuals = next;
        }
    }

    fn is_done(&self) -> bool {
        let task = self.search.task;
        let is_enough = |value| {
            task.measure != Measure::Fallbacks && task.options.genetics.is_good_enough(value)
        };
        self.repeats >= MOST_REPEATS
            || self.search.must_pause()
            || self.search.best_value().is_some_and(is_enough)
    }

    fn breed(&mut self, parents: &[Individual]) -> Individual {
        let genetics = &self.search.task.options.genetics;
        let [first, second] =
            [(); 2].map(|()| genetics.tournament(parents, |it| it.fitness, &mut self.rng));
        let is_crossed = self.rng.random_bool(genetics.crossover);
        let is_mutated = self.rng.random_bool(genetics.mutation);
        let mut child = first.clone();
        if is_crossed {
            child.chromosome.cross(&second.chromosome, &mut self.rng);
        }
        if is_mutated {
            child.chromosome.mutate(&self.loci, &mut self.rng);
        }
        if is_crossed || is_mutated { self.evaluate(child.chromosome) } else { child }
    }

    /// Builds the plan that a chromosome describes, and offers it to the search.
    fn evaluate(&mut self, mut chromosome: Chromosome) -> Individual {
        let (fitness, forks) = self.express(&chromosome);
        let mut digest = DefaultHasher::new();
        for &Junction { taken, .. } in &forks {
            taken.hash(&mut digest);
            if let (Move::Choose(branch), Fitness::Complete(_)) = (taken, fitness) {
                chromosome.take(&self.loci, branch);
            }
        }
        self.repeats = if self.seen.insert(digest.finish()) { 0 } else { self.repeats + 1 };
        if matches!(fitness, Fitness::Complete(_)) && forks.iter().all(|it| !it.had_alternatives) {
            self.repeats = MOST_REPEATS;
        }
        Individual { chromosome, fitness }
    }

    /// Makes the moves that the chromosome prefers, depth first. Returns the forks on the way to
    /// the plan, or to where it gave up.
    fn express(&mut self, chromosome: &Chromosome) -> (Fitness, Vec<Junction>) {
        let (search, candidate) = (&mut *self.search, &mut *self.candidate);
        let episodes = search.task.problem.network.episodes().len();
        let most_backtracks =
            if search.task.uses(Technique::Repair) { REPAIR_BACKTRACKS } else { 0 };
        let (mut forks, mut untried) = (Vec::<Junction>::new(), Vec::new());
        let (mut backtracks, mut least_left) = (0, episodes);
        search.spend(1 + episodes as u64 / 16);
        candidate.restore(&self.root);
        while let Some(fork) = search.branch(candidate) {
            least_left = least_left.min(candidate.frontier.episodes_left());
            let rank = |&step: &Move| chromosome.rank(&self.loci, step);
            let mut moves = Vec::from_iter(fork.successors.iter().map(|it| it.step));
            moves.sort_by_key(rank);
            let refuted = fork.refuted.iter().map(|it| it.0);
            if most_backtracks == 0 && refuted.clone().any(|it| chromosome.has(&self.loci, it)) {
                moves.clear();
            }
            forks.push(Junction { taken: Move::Proceed, had_alternatives: moves.len() > 1 });
            untried.push((candidate.checkpoint(), moves.into_iter()));

            while let Some((before, moves)) = untried.last_mut() {
                if let Some(step) = moves.next() {
                    candidate.restore(before);
                    search.candidates += 1;
                    if search.advance(candidate, step).is_ok() {
                        forks.truncate(untried.len());
                        forks.last_mut().into_iter().for_each(|it| it.taken = step);
                        break;
                    }
                    backtracks += 1;
                } else {
                    let was_empty = forks[untried.len() - 1].taken == Move::Proceed;
                    backtracks += u32::from(was_empty);
                    untried.pop();
                }
                if backtracks > most_backtracks || untried.is_empty() {
                    return (Fitness::Incomplete(least_left), forks);
                }
            }
            if search.must_pause() {
                return (Fitness::Incomplete(least_left), forks);
            }
        }
        search.accept(candidate);
        (Fitness::Complete(candidate.value()), forks)
    }
}

/// A point at which a candidate branched, and the move that was made there.
struct Junction {
    taken: Move,
    had_alternatives: bool,
}
