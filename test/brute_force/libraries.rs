//! Spock and PGen against a simulation of every way to start and end activities, second by second.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashSet};
use std::fmt::Write;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use rmpl_planner::{Mission, Objective, Options, Plan, Planner, Status, Technique, World};

const VARIABLES: usize = 3;

/// A variable and a value; and for a condition, whether it is negated.
type Effect = (usize, u8);
type Condition = (usize, u8, bool);

/// `ask before; set first; do { one of the ways, tell } maintaining during; set last`
struct Activity {
    before: Option<Condition>,
    first: Option<Effect>,
    /// The cost, and the bounds.
    ways: Vec<[u32; 3]>,
    tell: Option<Effect>,
    during: Option<Condition>,
    uses_the_tool: bool,
    last: Option<Effect>,
}

/// A wait of at most `within`, then conditions that hold for `lasts`; or else a command.
struct Goal {
    within: u32,
    conditions: Vec<Condition>,
    lasts: u32,
    /// Its cost and duration.
    instead: Option<[u32; 2]>,
}

struct Problem {
    state: [Option<u8>; VARIABLES],
    library: Vec<Activity>,
    goals: Vec<Goal>,
    deadline: u32,
}

fn perhaps<T>(rng: &mut Pcg64, chance: f64, make: impl Fn(&mut Pcg64) -> T) -> Option<T> {
    rng.random_bool(chance).then(|| make(rng))
}

impl Problem {
    fn random(seed: u64) -> Problem {
        let rng = &mut Pcg64::seed_from_u64(seed);
        let effect = |rng: &mut Pcg64| (rng.random_range(0..VARIABLES), rng.random_range(0..2));
        let condition = |rng: &mut Pcg64| {
            (rng.random_range(0..VARIABLES), rng.random_range(0..2), rng.random_bool(0.1))
        };
        let way = |rng: &mut Pcg64| {
            let least = rng.random_range(1..4);
            [rng.random_range(0..4), least, least + rng.random_range(0..2)]
        };
        let activity = |rng: &mut Pcg64| Activity {
            before: perhaps(rng, 0.4, condition),
            first: perhaps(rng, 0.3, effect),
            ways: [way(rng)].into_iter().chain(perhaps(rng, 0.2, way)).collect(),
            tell: perhaps(rng, 0.35, effect),
            during: perhaps(rng, 0.3, condition),
            uses_the_tool: rng.random_bool(0.25),
            last: perhaps(rng, 0.85, effect),
        };
        let goal = |rng: &mut Pcg64| Goal {
            within: rng.random_range(2..12),
            conditions: [condition(rng)].into_iter().chain(perhaps(rng, 0.4, condition)).collect(),
            lasts: perhaps(rng, 0.4, |rng| rng.random_range(1..6)).unwrap_or(0),
            instead: perhaps(rng, 0.15, |rng| [rng.random_range(2..8), rng.random_range(2..8)]),
        };
        Problem {
            state: [(); VARIABLES].map(|()| perhaps(rng, 0.4, |rng| rng.random_range(0..2))),
            library: (0..rng.random_range(3..5)).map(|_| activity(rng)).collect(),
            goals: (0..rng.random_range(1..3)).map(|_| goal(rng)).collect(),
            deadline: rng.random_range(6..11),
        }
    }

    /// The mission and the world.
    fn texts(&self) -> (String, String) {
        let effect = |(variable, value): Effect| format!("x{variable} = v{value}");
        let condition = |(variable, value, is_negated): Condition| {
            format!("x{variable} {}= v{value}", if is_negated { "!" } else { "" })
        };
        let mut text = String::new();
        for (index, it) in self.library.iter().enumerate() {
            let ways = it
                .ways
                .iter()
                .map(|[cost, least, most]| format!("a{index}() = {cost} [{least}, {most}]"));
            let mut body = format!("choose {{ {} }}", Vec::from_iter(ways).join(", "));
            body += if it.uses_the_tool { " using tool" } else { "" };
            body =
                it.tell.map_or(body.clone(), |tell| format!("{{ {body}, tell {} }}", effect(tell)));
            body = it
                .during
                .map_or(body.clone(), |it| format!("do {body} maintaining {}", condition(it)));
            let before = it.before.map(|it| format!("ask {} [0, 0]", condition(it)));
            let [first, last] =
                [it.first, it.last].map(|it| it.map(|it| format!("set {}", effect(it))));
            let steps = Vec::from_iter([before, first, Some(body), last].into_iter().flatten());
            writeln!(text, "activity A{index}() {{ {} }}", steps.join("; ")).unwrap();
        }
        let goals = self.goals.iter().map(|Goal { within, conditions, lasts, instead }| {
            let conditions =
                Vec::from_iter(conditions.iter().copied().map(condition)).join(" and ");
            let goal = format!("{{ [0, {within}]; ask {conditions} [{lasts}, {lasts}] }}");
            instead.map_or(goal.clone(), |[cost, time]| {
                format!("choose {{ {goal}, own() = {cost} [{time}, {time}] }}")
            })
        });
        writeln!(
            text,
            "mission m() [0, {}] {{ {} }}",
            self.deadline,
            Vec::from_iter(goals).join("; ")
        )
        .unwrap();
        let state = self
            .state
            .iter()
            .enumerate()
            .filter_map(|(at, it)| Some(format!("x{at}: v{}", (*it)?)));
        (text, format!("state: {{{}}}", Vec::from_iter(state).join(", ")))
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Doing {
    Nothing,
    Waiting,
    Asking,
    Commanding,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Moment {
    time: u32,
    /// Each value, and whether a `set` gave it.
    values: [(Option<u8>, bool); VARIABLES],
    /// The activity, its way, and how long it has run.
    running: Vec<(usize, usize, u32)>,
    /// The goal that the mission has got to, what it does about it, and for how long.
    mission: (usize, Doing, u32),
}

impl Moment {
    fn holds(&self, (variable, value, is_negated): Condition) -> bool {
        (self.values[variable].0 == Some(value)) != is_negated
    }

    fn asks(&self, problem: &Problem) -> Vec<Condition> {
        let own = problem.goals.get(self.mission.0).filter(|_| self.mission.1 == Doing::Asking);
        let others = self.running.iter().filter_map(|it| problem.library[it.0].during);
        own.into_iter().flat_map(|it| it.conditions.clone()).chain(others).collect()
    }

    fn tells(&self, problem: &Problem, variable: usize) -> Vec<u8> {
        let tells = self.running.iter().filter_map(|it| problem.library[it.0].tell);
        tells.filter(|it| it.0 == variable).map(|it| it.1).collect()
    }

    fn give(&mut self, problem: &Problem, effect: Option<Effect>, lasts: bool) -> Option<()> {
        let Some((variable, value)) = effect else { return Some(()) };
        let is_kept = lasts || self.values[variable] == (Some(value), true);
        self.values[variable] = (Some(value), is_kept);
        (self.tells(problem, variable).iter().all(|&it| it == value)
            && self.asks(problem).into_iter().all(|it| it.0 != variable || self.holds(it)))
        .then_some(())
    }

    fn start(
        mut self,
        problem: &Problem,
        index: usize,
        way: usize,
        copies: usize,
    ) -> Option<Moment> {
        let it = &problem.library[index];
        let is_free =
            !it.uses_the_tool || self.running.iter().all(|it| !problem.library[it.0].uses_the_tool);
        let is_spare = self.running.iter().filter(|it| it.0 == index).count() < copies;
        (is_free && is_spare && it.before.is_none_or(|it| self.holds(it))).then_some(())?;
        self.give(problem, it.first, true)?;
        self.give(problem, it.tell, false)?;
        self.running.push((index, way, 0));
        self.running.sort_unstable();
        it.during.is_none_or(|it| self.holds(it)).then_some(self)
    }

    fn end(mut self, problem: &Problem, at: usize) -> Option<Moment> {
        let (index, way, age) = self.running.remove(at);
        let it = &problem.library[index];
        if let Some((variable, _)) = it.tell
            && self.tells(problem, variable).is_empty()
            && !self.values[variable].1
        {
            self.values[variable].0 = None;
        }
        self.give(problem, it.last, true)?;
        (age >= it.ways[way][1]).then_some(self)
    }

    fn tick(mut self, problem: &Problem) -> Option<Moment> {
        self.time += 1;
        self.running.iter_mut().for_each(|it| it.2 += 1);
        self.mission.2 += 1;
        let most =
            problem.goals.get(self.mission.0).map_or(u32::MAX, |goal| match self.mission.1 {
                Doing::Nothing => 0,
                Doing::Waiting => goal.within,
                Doing::Asking => goal.lasts,
                Doing::Commanding => goal.instead.unwrap()[1],
            });
        (self.time <= problem.deadline
            && self.mission.2 <= most
            && self
                .running
                .iter()
                .all(|&(index, way, age)| age <= problem.library[index].ways[way][2])
            && self.asks(problem).into_iter().all(|it| self.holds(it)))
        .then_some(self)
    }

    /// Each with what it costs.
    fn successors(&self, problem: &Problem, copies: usize) -> Vec<(u32, Moment)> {
        let mut next = Vec::from_iter(self.clone().tick(problem).map(|it| (0, it)));
        next.extend(
            (0..self.running.len()).filter_map(|at| Some((0, self.clone().end(problem, at)?))),
        );
        for (index, activity) in problem.library.iter().enumerate() {
            let start = |(way, it): (usize, &[u32; 3])| {
                Some((it[0], self.clone().start(problem, index, way, copies)?))
            };
            next.extend(activity.ways.iter().enumerate().filter_map(start));
        }
        let (index, doing, age) = self.mission;
        let mut go = |cost, index, doing| {
            next.push((cost, Moment { mission: (index, doing, 0), ..self.clone() }))
        };
        match problem.goals.get(index).map(|goal| (goal, doing)) {
            Some((goal, Doing::Nothing)) => {
                go(0, index, Doing::Waiting);
                goal.instead.into_iter().for_each(|[cost, _]| go(cost, index, Doing::Commanding));
            }
            Some((goal, Doing::Waiting)) if goal.conditions.iter().all(|&it| self.holds(it)) => {
                go(0, index, Doing::Asking)
            }
            Some((goal, Doing::Asking)) if age == goal.lasts => go(0, index + 1, Doing::Nothing),
            Some((goal, Doing::Commanding)) if age == goal.instead.unwrap()[1] => {
                go(0, index + 1, Doing::Nothing)
            }
            _ => {}
        }
        next
    }
}

/// The least cost and then makespan, or the least makespan, with so many `copies` of an activity
/// running at once.
fn brute_force(problem: &Problem, objective: Objective, copies: usize) -> Option<(u32, u32)> {
    let values = problem.state.map(|value| (value, false));
    let start = Moment { time: 0, values, running: Vec::new(), mission: (0, Doing::Nothing, 0) };
    let (mut queue, mut seen) = (BinaryHeap::from([Reverse((0, start))]), HashSet::new());
    while let Some(Reverse((cost, moment))) = queue.pop() {
        if moment.mission.0 == problem.goals.len() && moment.running.is_empty() {
            return Some((cost, moment.time));
        } else if seen.insert(moment.clone()) {
            let priced = |(more, next)| {
                Reverse((if objective == Objective::Cost { cost + more } else { 0 }, next))
            };
            queue.extend(
                moment
                    .successors(problem, copies)
                    .into_iter()
                    .filter(|it| !seen.contains(&it.1))
                    .map(priced),
            );
        }
    }
    None
}

#[test]
fn spock_equals_exhaustive_search_and_pgen_comes_near() {
    let (seeds, mut added, mut infeasible, mut evolved, mut tried) =
        (crate::seeds() / 6, 0, 0, 0, 0);
    for seed in 0..seeds {
        let problem = Problem::random(seed);
        let (text, yaml) = problem.texts();
        let (mission, world) = (Mission::parse("m", &text).unwrap(), World::parse(&yaml).unwrap());
        for objective in [Objective::Cost, Objective::Makespan] {
            let context = format!("seed {seed}, {objective:?}\n{text}{yaml}");
            let plan_by = |planner| {
                let mut options = Options::default();
                (options.planner, options.objective) = (planner, objective);
                options.time_limit *= 6;
                options.without.extend((seed % 2 == 0).then_some(Technique::LocalSearch));
                options
                    .set_ga("population", 10.0)
                    .and(options.set_ga("generations", 10.0))
                    .unwrap();
                let plan = rmpl_planner::plan(&mission, &world, &options)
                    .unwrap_or_else(|error| panic!("{error}\n{context}"));
                let cost = if objective == Objective::Cost { plan.cost() as u32 } else { 0 };
                (plan.status().has_plan().then(|| (cost, plan.makespan() as u32)), plan)
            };
            let ((found, plan), mut best) =
                (plan_by(Planner::Spock), brute_force(&problem, objective, 1));
            // An activity may overlap itself, but Spock does not try every way in which it could.
            if found.is_some_and(|found| best.is_none_or(|best| found < best)) {
                best = brute_force(&problem, objective, 3).map(|least| least.max(found.unwrap()));
            }
            let has_added = plan.to_json().contains(r#""activity":"#);
            let (status, cost_of) = (plan.status(), |it: Option<(u32, u32)>| it.map(|it| it.0));
            assert_eq!(
                status,
                if best.is_some() { Status::Optimal } else { Status::Infeasible },
                "{context}\n{plan}"
            );
            assert!(
                found == best
                    || (!has_added
                        && objective == Objective::Cost
                        && cost_of(found) == cost_of(best)),
                "{context}\n{best:?}\n{plan}"
            );
            if best.is_none() {
                assert!(!plan.explanation().unwrap().lines().is_empty(), "{context}\n{plan}");
                infeasible += 1;
            } else if has_added {
                let stored = Plan::from_json(&plan.to_json()).unwrap();
                assert_eq!(
                    rmpl_planner::validate(&mission, &world, &stored).unwrap(),
                    None,
                    "{context}"
                );
                added += 1;
            }
            if has_added && seed % 4 == 0 {
                let (guess, plan) = plan_by(Planner::Ga);
                assert!(
                    plan.status() != Status::Optimal || cost_of(guess) == cost_of(best),
                    "{context}"
                );
                assert!(plan.status() != Status::Infeasible || best.is_none(), "{context}");
                (evolved, tried) = (
                    evolved + u32::from(best.is_some() && guess == best),
                    tried + u32::from(best.is_some()),
                );
            }
        }
    }
    println!(
        "of {}: {added} add activities, {infeasible} have no plan; PGen is optimal in {evolved} of {tried}",
        2 * seeds
    );
    assert!(added > seeds / 3 && infeasible > seeds / 3 && evolved * 10 > tried * 8);
}
