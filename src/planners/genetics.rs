//! PGen's parameters: Ismail's register (4.3).

use crate::source::{Diagnostic, did_you_mean};

/// [`Genetics::PARAMETERS`] says what each is.
#[derive(Clone, Debug, Default)]
pub(crate) struct Genetics {
    pub(super) min_paths: usize,
    pub(super) max_paths: usize,
    pub(super) min_events: usize,
    pub(super) max_events: usize,
    pub(super) population: usize,
    pub(super) generations: usize,
    pub(super) patience: usize,
    /// Her minimum fitness.
    pub(super) good_enough: f64,
    pub(super) elitism: usize,
    pub(super) tournament: usize,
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
