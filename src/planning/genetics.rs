//! What PGen and the genetic algorithm for methods share: Ismail's parameters (4.3), and her ways
//! of selecting individuals.

use rand::seq::IndexedRandom;
use rand_pcg::Pcg64;

use crate::source::{Diagnostic, did_you_mean};
use crate::temporal::Cost;

/// [`Genetics::PARAMETERS`] says what each is.
#[derive(Clone, Debug, Default)]
pub(crate) struct Genetics {
    pub(super) min_paths: usize,
    pub(super) max_paths: usize,
    pub(super) min_events: usize,
    pub(super) max_events: usize,
    pub(super) population: usize,
    pub(super) generations: usize,
    pub(super) stall_generations: usize,
    /// Her minimum fitness.
    good_enough: f64,
    elitism: usize,
    tournament: usize,
    pub(super) crossover: f64,
    pub(super) mutation: f64,
}

impl Genetics {
    /// The name, the meaning and the default of each.
    pub(crate) const PARAMETERS: [(&str, &str, f64); 12] = [
        ("min_paths", "The fewest parallel paths in a first chromosome.", 1.0),
        ("max_paths", "The most parallel paths in a first chromosome.", 3.0),
        ("min_events", "The fewest events on such a path.", 2.0),
        ("max_events", "The most events on such a path.", 5.0),
        ("population", "Individuals in a generation.", 80.0),
        ("generations", "The most generations.", 200.0),
        ("patience", "Generations that may bring no better plan.", 40.0),
        ("good_enough", "A cost or makespan below which to stop.", 0.0),
        ("elitism", "Individuals that are kept as they are.", 5.0),
        ("tournament", "Individuals that compete to be a parent.", 2.0),
        ("crossover", "The chance that two parents are crossed.", 0.5),
        ("mutation", "The chance that a child is mutated.", 0.7),
    ];

    pub(super) fn usual() -> Genetics {
        let mut genetics = Genetics::default();
        for (name, _, value) in Genetics::PARAMETERS {
            genetics.set(name, value).expect("the defaults are within their own ranges");
        }
        genetics
    }

    /// Whether to stop at a plan with this cost or makespan, which is given in ticks.
    pub(super) fn is_good_enough(&self, value: i64) -> bool {
        value < Cost::new(self.good_enough).ticks()
    }

    /// Those of a sorted `population` that go into the next generation as they are. No two of them
    /// are equally fit, and there is room for at least one child.
    pub(super) fn elite<T: Clone, F: PartialEq>(
        &self,
        population: &[T],
        fitness: impl Fn(&T) -> F,
    ) -> Vec<T> {
        let groups = population.chunk_by(|a, b| fitness(a) == fitness(b));
        groups.take(self.elitism.min(self.population - 1)).map(|it| it[0].clone()).collect()
    }

    /// A parent, by Ismail's tournament (4.5), in which the fittest entrant always wins.
    pub(super) fn tournament<'p, T, F: Ord>(
        &self,
        population: &'p [T],
        fitness: impl Fn(&T) -> F,
        rng: &mut Pcg64,
    ) -> &'p T {
        let entrants = population.sample(rng, self.tournament);
        entrants.min_by_key(|it| fitness(it)).unwrap_or(&population[0])
    }

    pub(super) fn set(&mut self, name: &str, value: f64) -> Result<(), Diagnostic> {
        let refuse = |wanted: String| {
            Diagnostic::error(format!("the GA's `{name}` must be {wanted}, not {value}"))
        };
        let whole = |least: usize, most: usize| match (least as f64..=most as f64).contains(&value)
            && value.fract() == 0.0
        {
            true => Ok(value as usize),
            false => Err(refuse(format!("a whole number from {least} to {most}"))),
        };
        let chance = || {
            (0.0..=1.0)
                .contains(&value)
                .then_some(value)
                .ok_or_else(|| refuse("from 0 to 1".into()))
        };
        match name {
            "min_paths" => self.min_paths = whole(1, 100)?,
            "max_paths" => self.max_paths = whole(1, 100)?,
            "min_events" => self.min_events = whole(2, 100)?,
            "max_events" => self.max_events = whole(2, 100)?,
            "population" => self.population = whole(2, 10_000)?,
            "generations" => self.generations = whole(0, 1_000_000_000)?,
            "patience" => self.stall_generations = whole(0, 1_000_000_000)?,
            "good_enough" if value >= 0.0 => self.good_enough = value,
            "good_enough" => return Err(refuse("at least 0".into())),
            "elitism" => self.elitism = whole(0, 10_000)?,
            "tournament" => self.tournament = whole(1, 10_000)?,
            "crossover" => self.crossover = chance()?,
            "mutation" => self.mutation = chance()?,
            _ => {
                let names = Genetics::PARAMETERS.map(|it| it.0);
                let help = did_you_mean(name, names);
                let help = help.unwrap_or_else(|| format!("they are: {}", names.join(", ")));
                return Err(Diagnostic::error(format!("the GA has no parameter `{name}`; {help}")));
            }
        }
        Ok(())
    }
}
