//! Missions with too many choices to try one by one, against a table of costs for each second.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use rmpl_planner::{Mission, Objective, Options, Planner, Status, World};

/// A step, and its least cost for each whole number of seconds.
struct Step {
    text: String,
    costs: Vec<Option<i64>>,
}

impl Step {
    fn at(&self, seconds: usize) -> Option<i64> {
        *self.costs.get(seconds)?
    }

    fn within(mut self, lower: usize, upper: usize) -> Step {
        self.costs.truncate(upper + 1);
        self.costs.iter_mut().take(lower).for_each(|cost| *cost = None);
        Step { text: format!("{{ {} }} [{lower}, {upper}]", self.text), ..self }
    }
}

fn command(cost: i64, lower: usize, upper: usize) -> Step {
    Step { text: format!("work() = {cost}"), costs: vec![Some(cost); upper + 1] }
        .within(lower, upper)
}

fn block(kind: &str, members: Vec<Step>) -> Step {
    let texts: Vec<_> = members.iter().map(|member| member.text.as_str()).collect();
    let text = format!("{kind}({})", texts.join(",\n"));
    let join = |a: Step, b: Step| {
        let at = |total: usize| match kind {
            "choose" => a.at(total).into_iter().chain(b.at(total)).min(),
            "parallel" => Some(a.at(total)? + b.at(total)?),
            _ => (0..b.costs.len().min(total + 1))
                .filter_map(|last| Some(b.at(last)? + a.at(total - last)?))
                .min(),
        };
        let mut costs: Vec<_> = (0..a.costs.len() + b.costs.len()).map(at).collect();
        while costs.pop_if(|cost| cost.is_none()).is_some() {}
        Step { text: String::new(), costs }
    };
    Step { text, ..members.into_iter().reduce(join).unwrap() }
}

fn tree(rng: &mut Pcg64, depth: u32) -> Step {
    let (lower, cost) = (rng.random_range(0..30), rng.random_range(0..20));
    if depth == 0 {
        return command(cost, lower, lower + rng.random_range(0..3));
    }
    let kind = ["choose", "choose", "choose", "sequence", "sequence", "parallel"];
    let kind = kind[rng.random_range(0..if depth < 3 { 5 } else { 6 })];
    let step = block(kind, (0..rng.random_range(2..4)).map(|_| tree(rng, depth - 1)).collect());
    let middle = rng.random_range(0..=step.costs.len());
    if rng.random_bool(0.15) { step.within(middle.saturating_sub(lower), middle + 5) } else { step }
}

/// Choices between haste and thrift, in sequence, in about half the time that thrift would take.
fn knapsack(rng: &mut Pcg64) -> Step {
    let way = |rng: &mut Pcg64| {
        let lower = rng.random_range(0..12);
        command(
            100 - 8 * lower as i64 + rng.random_range(0..30),
            lower,
            lower + rng.random_range(0..2),
        )
    };
    let count = rng.random_range(10..40);
    let choices = (0..count).map(|_| block("choose", vec![way(rng), way(rng), way(rng)]));
    let (steps, deadline) =
        (block("sequence", choices.collect()), rng.random_range(2 * count..7 * count));
    steps.within(if rng.random_bool(0.2) { deadline } else { 0 }, deadline)
}

/// With little memory the curves are cut short, and the search has to make up for that.
fn agree(seeds: u64, generate: impl Fn(&mut Pcg64) -> Step) {
    let (mut solved, mut proven) = (0, 0);
    for seed in 0..seeds {
        let step = generate(&mut Pcg64::seed_from_u64(seed));
        let mission = Mission::parse("m", &format!("mission m() {{ {} }}", step.text)).unwrap();
        let least_cost = step.costs.iter().flatten().min().map(|&cost| cost as f64);
        let shortest = step.costs.iter().position(Option::is_some).map(|it| it as f64);
        solved += u64::from(shortest.is_some());
        for (objective, expected) in
            [(Objective::Cost, least_cost), (Objective::Makespan, shortest)]
        {
            for is_cramped in [false, true] {
                let mut options = Options::default();
                options.planner = [Planner::Tpna, Planner::Conddb][seed as usize % 2];
                options.objective = objective;
                if is_cramped {
                    (options.memory_limit, options.time_limit) = (0, options.time_limit / 100);
                }
                let plan = rmpl_planner::plan(&mission, &World::default(), &options).unwrap();
                let value =
                    if objective == Objective::Cost { plan.cost() } else { plan.makespan() };
                if is_cramped && matches!(plan.status(), Status::Feasible | Status::Timeout) {
                    // A search that ran out of time may miss the optimum, but cannot beat it.
                    assert!(value >= expected.unwrap_or(f64::INFINITY), "seed {seed}, {options:?}");
                    continue;
                }
                proven += u64::from(is_cramped);
                let expected = expected
                    .map_or((Status::Infeasible, f64::INFINITY), |it| (Status::Optimal, it));
                assert_eq!(
                    (plan.status(), value),
                    expected,
                    "seed {seed}, {options:?}\n{}",
                    step.text
                );
            }
        }
    }
    assert!(
        solved > seeds / 3 && proven > seeds,
        "{solved} solved, {proven} proven in little memory"
    );
}

#[test]
fn deep_trees_with_narrow_bounds() {
    agree(crate::seeds() / 15, |rng| tree(rng, 5));
}

#[test]
fn long_series_under_deadlines() {
    let knapsacks = |rng: &mut Pcg64| match rng.random_range(0..4) {
        0 => block("sequence", vec![knapsack(rng), knapsack(rng)]).within(0, 200),
        1 => block("choose", vec![knapsack(rng), knapsack(rng)]),
        _ => knapsack(rng),
    };
    agree(crate::seeds() / 50, knapsacks);
}
