//! The change of a bound that an explanation offers, against exhaustive search.

use rmpl_planner::{Options, Plan, Status, World};
use serde::Deserialize;

use crate::mission::{Bounds, Mission, Recipe, Shape, Step};
use crate::{NESTED, brute_force};

#[derive(Deserialize)]
pub(crate) struct Mend {
    bound: String,
    from: f64,
    pub(crate) to: f64,
}

pub(crate) fn offered(plan: &Plan) -> Option<Mend> {
    let plan: serde_json::Value = serde_json::from_str(&plan.to_json()).unwrap();
    Option::deserialize(&plan["explanation"]["mend"]).unwrap()
}

fn bounds_in<'s>(step: &'s mut Step, all: &mut Vec<&'s mut Bounds>) {
    all.push(&mut step.bounds);
    step.form.members_mut().iter_mut().for_each(|step| bounds_in(step, all));
}

/// For each bound of the mission that is at `from` on that side, whether there is a plan with it at `to`.
fn plans_with(seed: u64, recipe: Recipe, is_upper: bool, [from, to]: [i64; 2]) -> Vec<bool> {
    let with = |index: usize| {
        let mut mission = Mission::random(seed, recipe);
        let mut all: Vec<_> = mission.constraints.iter_mut().map(|(_, _, bounds)| bounds).collect();
        bounds_in(&mut mission.root, &mut all);
        let ends = all.into_iter().map(|it| if is_upper { &mut it.1 } else { &mut it.0 });
        *ends.filter(|end| **end == from).nth(index)? = to;
        Some(brute_force(&mission).is_some())
    };
    (0..).map_while(with).collect()
}

#[test]
fn a_mend_gives_a_plan_and_one_unit_less_does_not() {
    let threads = Recipe { depth: 0, marks: 5, variables: 1, shape: Shape::Threads, ..NESTED };
    for recipe in [Recipe { depth: 4, marks: 0, ..NESTED }, threads] {
        let (mut infeasible, mut mended) = (0, 0);
        for seed in 0..crate::seeds() / 5 {
            let mission = Mission::random(seed, recipe);
            let parsed = rmpl_planner::Mission::parse("random", &mission.to_string()).unwrap();
            let mut options = Options::default();
            options.time_limit *= 100;
            let plan =
                rmpl_planner::plan(&parsed, &World::parse(&mission.world()).unwrap(), &options)
                    .unwrap();
            infeasible += u32::from(plan.status() == Status::Infeasible);
            let Some(mend) = offered(&plan) else { continue };
            mended += 1;
            let [from, to] =
                [mend.from, mend.to].map(|it| (it * mission.units_per_second()).round() as i64);
            let enough = plans_with(seed, recipe, mend.bound == "upper", [from, to]);
            let less =
                plans_with(seed, recipe, mend.bound == "upper", [from, to - (to - from).signum()]);
            let is_least = enough.into_iter().zip(less).any(|(enough, less)| enough && !less);
            assert!(is_least, "seed {seed}\n{mission}\n{plan}");
        }
        println!("{mended} of {infeasible} have a mend");
        assert!(mended > infeasible / 4, "only {mended} of {infeasible} have a mend");
    }
}
