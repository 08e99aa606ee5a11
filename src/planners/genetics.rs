//! PGen's parameters: Ismail's register (4.3).

use crate::source::{Diagnostic, did_you_mean};

#[derive(Clone, Debug)]
pub(crate) struct Genetics {
    /// The shape of the first chromosomes: how many paths, and how many events on each.
    pub(super) min_paths: usize,
    pub(super) max_paths: usize,
    pub(super) min_events: usize,
    pub(super) max_events: usize,
    pub(super) population: usize,
    pub(super) generations: usize,
    /// How many generations may bring no better plan.
    pub(super) patience: usize,
    /// Her minimum fitness: a cost or makespan at which to stop.
    pub(super) good_enough: Option<f64>,
    pub(super) elitism: usize,
    pub(super) tournament: usize,
    /// For each pair of parents, and for each child.
    pub(super) crossover: f64,
    pub(super) mutation: f64,
}

impl Default for Genetics {
    fn default() -> Genetics {
        Genetics {
            min_paths: 1,
            max_paths: 3,
            min_events: 2,
            max_events: 5,
            population: 50,
            generations: 200,
            patience: 25,
            good_enough: None,
            elitism: 5,
            tournament: 3,
            crossover: 0.5,
            mutation: 0.7,
        }
    }
}

impl Genetics {
    pub(crate) const NAMES: [&str; 12] = [
        "min_paths",
        "max_paths",
        "min_events",
        "max_events",
        "population",
        "generations",
        "patience",
        "good_enough",
        "elitism",
        "tournament",
        "crossover",
        "mutation",
    ];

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
            "patience" => self.patience = whole(0, 1_000_000_000)?,
            "good_enough" if value >= 0.0 => self.good_enough = Some(value),
            "good_enough" => return Err(refuse("at least 0".into())),
            "elitism" => self.elitism = whole(0, 10_000)?,
            "tournament" => self.tournament = whole(1, 10_000)?,
            "crossover" => self.crossover = chance()?,
            "mutation" => self.mutation = chance()?,
            _ => {
                let help = did_you_mean(name, Genetics::NAMES);
                let help =
                    help.unwrap_or_else(|| format!("they are: {}", Genetics::NAMES.join(", ")));
                return Err(Diagnostic::error(format!("the GA has no parameter `{name}`; {help}")));
            }
        }
        Ok(())
    }
}
