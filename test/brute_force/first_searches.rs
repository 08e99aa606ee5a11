//! Spock and the genetic algorithm as method selectors, alone and followed by an exact selector.

use rmpl_planner::{Objective, Options, Planner, Status, Technique};

use crate::mission::{Mission, Recipe, Shape};
use crate::{NESTED, assert_finds, brute_force, plan, seeds};

const FAMILIES: [Recipe; 6] = [
    Recipe { depth: 4, marks: 0, ..NESTED },
    NESTED,
    Recipe { depth: 1, marks: 5, variables: 1, shape: Shape::Threads, ..NESTED },
    Recipe { shape: Shape::Relay, ..NESTED },
    Recipe { shape: Shape::Overwrite, ..NESTED },
    Recipe { depth: 1, marks: 5, places: true, shape: Shape::Threads, ..NESTED },
];

/// Returns the shares of the missions with a plan in which `planner` alone found the optimum, and
/// in which it proved that.
fn compare(planner: Planner) -> (f64, f64) {
    let (mut solvable, mut found, mut proven) = (0.0, 0.0, 0.0);
    for seed in 0..seeds() {
        let mission = Mission::random(seed, FAMILIES[seed as usize % FAMILIES.len()]);
        let expected = brute_force(&mission);
        for objective in [Objective::Cost, Objective::Makespan] {
            let mut options = Options::default();
            (options.planner, options.objective, options.seed) = (planner, objective, seed);
            options.time_limit *= 100;
            let whole = assert_finds(&mission, &options, expected, seed);
            assert!(
                matches!(whole.status(), Status::Optimal | Status::Infeasible),
                "{mission}\n{whole}"
            );

            options.without = vec![Technique::ExactSelection];
            let context = format!("seed {seed}, {objective:?}\n{mission}\n{}", mission.world());
            let alone =
                plan(&mission, &options).unwrap_or_else(|error| panic!("{error}\n{context}"));
            let [value, best] = [&alone, &whole]
                .map(|it| if objective == Objective::Cost { it.cost() } else { it.makespan() });
            let is_proven = matches!(alone.status(), Status::Optimal | Status::Infeasible);
            assert!(!is_proven || value == best, "{context}\n{alone}\n{whole}");
            assert!(expected.is_some() || !alone.status().has_plan(), "{context}\n{alone}");
            if expected.is_some() {
                solvable += 1.0;
                found += f64::from(value == best);
                proven += f64::from(is_proven);
            }
        }
    }
    println!("of {solvable} with a plan, {planner} alone found {found} optima and proved {proven}");
    (found / solvable, proven / solvable)
}

#[test]
fn spock_alone_finds_and_proves_the_optimum() {
    let (found, proven) = compare(Planner::Spock);
    assert!(found > 0.99 && proven > 0.9, "it found {found} and proved {proven}");
}

#[test]
fn the_ga_alone_finds_the_optimum() {
    let (found, _) = compare(Planner::Ga);
    assert!(found > 0.97, "it found {found}");
}
