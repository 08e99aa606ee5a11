//! Durations that the world picks: against a game played out in whole seconds, against published
//! labels, and in simulation.

use std::collections::{BTreeSet, HashMap};
use std::fs;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use rmpl_planner::{Events, Mission, Objective, Plan, Planner, Status, World};
use serde_json::Value;

use crate::execution::{simulate, story};
use crate::reference::reference;
use crate::{json, patient, plan, schedule};

/// From one event to another, at least and at most.
type Span = (usize, usize, f64, f64);

/// A simple temporal network with uncertainty. No event ends two links.
struct Stnu {
    links: Vec<Span>,
    constraints: Vec<Span>,
    horizon: f64,
}

impl Stnu {
    fn events(&self) -> BTreeSet<usize> {
        self.links.iter().chain(&self.constraints).flat_map(|it| [it.0, it.1]).collect()
    }

    fn link_to(&self, event: usize) -> Option<&Span> {
        self.links.iter().find(|it| it.1 == event)
    }

    /// Each event is the end of a command of its own.
    fn mission(&self) -> Mission {
        let command = |event| match self.link_to(event) {
            Some((.., least, most)) => {
                format!("{{ [0, INF]; n{event}: e{event}() uncertain [{least}, {most}] }}")
            }
            None => format!("{{ [0, INF]; n{event}: e{event}() [0, 0] }}"),
        };
        let starts = self
            .links
            .iter()
            .map(|(from, to, ..)| format!("constraint n{from}.end -> n{to}.start [0, 0]"));
        let bounds = self.constraints.iter().map(|(from, to, least, most)| {
            format!("constraint n{from}.end -> n{to}.end [{least}, {most}]")
        });
        let threads = Vec::from_iter(self.events().into_iter().map(command)).join(",\n");
        let constraints = Vec::from_iter(starts.chain(bounds)).join(";\n");
        let text =
            format!("mission m() [0, {}] {{ all {{ {threads} }};\n{constraints} }}", self.horizon);
        Mission::parse("stnu", &text.replace("inf", "INF")).unwrap()
    }

    fn plan(&self, planner: Planner, objective: Objective) -> Plan {
        let mut options = patient();
        (options.planner, options.objective) = (planner, objective);
        rmpl_planner::plan(&self.mission(), &World::default(), &options)
            .unwrap_or_else(|e| panic!("{e}\n{:?} {:?}", self.links, self.constraints))
    }

    /// Runs it with durations at the least, at the most, at either end, and anywhere between.
    fn is_kept_in(&self, runs: usize, rng: &mut Pcg64) {
        let mission = self.mission();
        for run in 0..runs {
            let fate = |&(_, to, least, most): &Span| {
                let share = [0.0, 1.0, f64::from(rng.random_range(0..2)), rng.random()]
                    [if run < 2 { run } else { 2 + run % 2 }];
                format!("{{command: e{to}, takes: {:.6}}}", least + share * (most - least))
            };
            let fates = format!("[{}]", Vec::from_iter(self.links.iter().map(fate)).join(", "));
            let events = Events::parse(&fates).unwrap();
            let simulation =
                rmpl_planner::simulate(&mission, &World::default(), &events, &patient()).unwrap();
            let context =
                || format!("{:?} {:?}\n{fates}\n{simulation}", self.links, self.constraints);
            assert!(simulation.failure().is_none() && simulation.replans() == 0, "{}", context());

            let document: Value = serde_json::from_str(&simulation.to_json()).unwrap();
            let time = |event: usize| {
                let mut log = document["log"].as_array().unwrap().iter();
                let start = log
                    .find(|it| it["event"] == "start" && it["command"] == format!("e{event}"))
                    .unwrap();
                let takes = fates
                    .split_once(&format!("e{event}, takes: "))
                    .map(|it| it.1.split('}').next().unwrap());
                start["t"].as_f64().unwrap() + takes.map_or(0.0, |it| it.parse().unwrap())
            };
            let times: HashMap<_, _> = self.events().into_iter().map(|it| (it, time(it))).collect();
            for &(from, to, least, most) in self.links.iter().chain(&self.constraints) {
                assert!(
                    (least - 1e-5..=most + 1e-5).contains(&(times[&to] - times[&from])),
                    "{from} to {to}: {}",
                    context()
                );
            }
        }
    }
}

/// Each second the world ends some links, and then the executive does what it likes.
struct Game<'a> {
    network: &'a Stnu,
    known: HashMap<(u8, Times), bool>,
}

const EVENTS: usize = 6;
type Times = [Option<u8>; EVENTS];

impl Game<'_> {
    /// Every way in which some of the events `may` and all of `must` happen now.
    fn moves(times: Times, now: u8, may: &[usize], must: &[usize]) -> Vec<Times> {
        let with = |bits: usize| {
            let mut times = times;
            let picked = may.iter().enumerate().filter(|it| bits >> it.0 & 1 == 1).map(|it| it.1);
            picked.chain(must).for_each(|&event| times[event] = Some(now));
            times
        };
        (0..1 << may.len()).map(with).collect()
    }

    fn is_won(&mut self, now: u8, times: Times) -> bool {
        let Stnu { links, constraints, horizon } = self.network;
        let (at, open): (_, Vec<_>) = (
            |event: usize| times[event].map(f64::from),
            self.network.events().into_iter().filter(|&it| times[it].is_none()).collect(),
        );
        let is_broken = |&(from, to, least, most): &Span| {
            at(from).zip(at(to)).is_some_and(|(a, b)| b - a < least || b - a > most)
        };
        if constraints.iter().any(is_broken) {
            return false;
        } else if open.is_empty() || f64::from(now) > *horizon {
            return open.is_empty();
        } else if let Some(&known) = self.known.get(&(now, times)) {
            return known;
        }
        let ending = |bound: fn(&Span) -> f64| {
            let running = links.iter().filter(|it| times[it.1].is_none());
            Vec::from_iter(
                running
                    .filter(|it| at(it.0).is_some_and(|start| f64::from(now) >= start + bound(it)))
                    .map(|it| it.1),
            )
        };
        let own: Vec<_> =
            open.into_iter().filter(|&it| self.network.link_to(it).is_none()).collect();
        let is_won = Game::moves(times, now, &ending(|it| it.2), &ending(|it| it.3))
            .into_iter()
            .all(|seen| {
                Game::moves(seen, now, &own, &[]).into_iter().any(|done| self.is_won(now + 1, done))
            });
        self.known.insert((now, times), is_won);
        is_won
    }
}

fn random_network(rng: &mut Pcg64) -> Stnu {
    let mut span = |from, to, least: std::ops::Range<i32>, widths: std::ops::Range<i32>| {
        let least = rng.random_range(least);
        (from, to, f64::from(least), f64::from(least + rng.random_range(widths)))
    };
    let mut links = vec![span(0, 1, 1..3, 1..4), span(2, 3, 1..3, 1..3), span(3, 5, 1..2, 1..3)];
    let pairs = [(1, 4), (4, 3), (0, 4), (1, 2), (1, 3), (0, 2), (2, 4), (0, 3), (4, 5), (5, 1)];
    let mut constraints = Vec::from(pairs.map(|(from, to)| span(from, to, -3..2, 1..8)));
    constraints.retain(|_| rng.random_bool(0.33));
    links.truncate(rng.random_range(2..4));
    Stnu { links, constraints, horizon: rng.random_range(7..11).into() }
}

#[test]
fn a_network_has_a_plan_just_if_the_executive_wins_the_game_and_then_no_run_breaks_a_bound() {
    let (mut won, mut lost, mut with_waits) = (0, 0, 0);
    for seed in 0..std::env::var("CONTROL_SEEDS").map_or(800, |seeds| seeds.parse().unwrap()) {
        let rng = &mut Pcg64::seed_from_u64(seed);
        let network = &random_network(rng);
        let is_won = Game { network, known: HashMap::new() }.is_won(0, [None; EVENTS]);
        for (planner, objective) in
            [(Planner::Tpna, Objective::Makespan), (Planner::Conddb, Objective::Cost)]
        {
            let plan = network.plan(planner, objective);
            let expected = if is_won { Status::Optimal } else { Status::Infeasible };
            assert_eq!(
                plan.status(),
                expected,
                "seed {seed}: {:?} {:?}",
                network.links,
                network.constraints
            );
            with_waits += usize::from(json(&plan)["network"]["waits"].is_array());
            lost += usize::from(plan.to_string().contains("for every duration"));
        }
        if is_won {
            won += 1;
            network.is_kept_in(12, rng);
        }
    }
    println!("{won} won");
    assert!(won > 150 && lost > 100 && with_waits > 50, "{won} {lost} {with_waits}");
}

#[test]
#[ignore = "needs the data that RMPL_REFERENCE names"]
fn the_published_networks_agree_with_their_labels() {
    let folder = reference("data/stnu");
    let files: Vec<_> = fs::read_dir(folder).unwrap().map(|it| it.unwrap().path()).collect();
    assert_eq!(files.len(), 20);
    let mut controllable = 0;
    for file in files {
        let document: Value = serde_json::from_str(&fs::read_to_string(&file).unwrap()).unwrap();
        let spans = |kind: &str| {
            let all =
                document["constraints"].as_array().unwrap().iter().filter(|it| it["type"] == kind);
            let span = |it: &Value| {
                let [from, to] =
                    ["first_node", "second_node"].map(|key| it[key].as_u64().unwrap() as usize);
                let bound = |key| {
                    it[key].as_f64().unwrap_or_else(|| it[key].as_str().unwrap().parse().unwrap())
                };
                (from, to, bound("min_duration"), bound("max_duration"))
            };
            all.map(span).collect()
        };
        let network =
            Stnu { links: spans("stcu"), constraints: spans("stc"), horizon: f64::INFINITY };
        assert!(!network.links.is_empty() && !network.constraints.is_empty(), "{}", file.display());
        let is_controllable = file.file_name().unwrap().to_str().unwrap().starts_with("dynamic");
        for planner in [Planner::Tpna, Planner::Conddb, Planner::Spock, Planner::Ga] {
            let expected = if is_controllable { Status::Optimal } else { Status::Infeasible };
            assert_eq!(
                network.plan(planner, Objective::Cost).status(),
                expected,
                "{}",
                file.display()
            );
        }
        if is_controllable {
            controllable += 1;
            network.is_kept_in(60, &mut Pcg64::seed_from_u64(0));
        }
    }
    assert_eq!(controllable, 10);
}

#[test]
fn a_failure_of_control_steers_the_search_to_another_way() {
    for (steps, expected) in [
        ("choose { drill() = 1 uncertain [5, 30], saw() = 9 [12, 12] } [0, 20]", "saw 0"),
        ("choose { drill() = 1 uncertain [5, 30], saw() = 9 [12, 12] } [0, 30]", "drill 0"),
        ("choose { drill() = 1 uncertain [5, 30], saw() = 9 [12, 12] } [10, 30]", "saw 0"),
        ("try { drill() uncertain [5, 30] } [0, 20] otherwise saw()", "saw 0"),
        ("drill() uncertain [5, 9], film() [5, 9]", "drill 0, film 0"),
        ("drill() uncertain [5, 9], film() uncertain [5, 9]", "infeasible"),
        // Only with the sure one first is its deadline safe.
        (
            "all { { [0, INF]; a() uncertain [1, 9] using r }, { [0, INF]; b() [2, 2] using r } [0, 5] }",
            "b 0, a 2",
        ),
    ] {
        assert_eq!(schedule(&plan(steps, "{}")), expected, "{steps}");
    }
}

#[test]
fn an_added_activity_is_one_that_can_be_controlled() {
    let text = "mission m() [0, 20] { achieve hole = yes }
        activity Drill() { drill() = 1 uncertain [5, 30]; set hole = yes }
        activity Punch() { punch() = 9 uncertain [5, 15]; set hole = yes }";
    for planner in [Planner::Spock, Planner::Ga] {
        let mut options = patient();
        options.planner = planner;
        let plan =
            rmpl_planner::plan(&Mission::parse("m", text).unwrap(), &World::default(), &options);
        assert_eq!(plan.unwrap().cost(), 9.0);
    }
}

#[test]
fn a_step_waits_for_the_end_or_for_as_long_as_it_must() {
    let steps = "all { d: drill() uncertain [2, 20], { [0, INF]; v: vacuum() [1, 1] } }; constraint d.end -> v.start [-5, 3]";
    for (takes, expected) in
        [(4, "drill 0, vacuum 4, succeeded 5"), (19, "drill 0, vacuum 15, succeeded 19")]
    {
        assert_eq!(
            story(&simulate(steps, "{}", &format!("[{{command: drill, takes: {takes}}}]"))),
            expected
        );
    }
}

#[test]
fn the_validator_refuses_a_plan_that_counts_on_luck() {
    let text = |bounds| format!("mission m() [0, 20] {{ drill() {bounds} [5, 30] }}");
    let [lucky, wary] = ["", "uncertain"].map(|it| Mission::parse("m", &text(it)).unwrap());
    let plan = rmpl_planner::plan(&lucky, &World::default(), &patient()).unwrap();
    let why = rmpl_planner::validate(&wary, &World::default(), &plan).unwrap().unwrap();
    assert!(why.message().contains("durations that the world may pick"), "{why}");
}

#[test]
fn a_deadline_allows_for_a_vehicle_that_may_be_slow() {
    let world = "{regions: {far: {at: [10, 0]}, near: {at: [0, 4]}}, vehicles: {r: {travel_uncertainty: 0.5}}}";
    let steps = |deadline| {
        format!("choose {{ r.a() @ far [0, 0], r.b() = 20 @ near [0, 0] }} [0, {deadline}]")
    };
    assert_eq!(schedule(&plan(&steps(15.1), world)), "a 10");
    assert_eq!(schedule(&plan(&steps(14.9), world)), "b 4");
    let refusal = plan(&steps(5.0), world).to_string();
    assert!(refusal.contains("which may take 50% longer"), "{refusal}");
    assert_eq!(story(&simulate(&steps(15.1), world, "[]")), "a 10, succeeded 10");
}

#[test]
fn a_body_is_cut_short_when_another_thread_gets_to_what_it_watches_for() {
    for (other, expected) in [
        ("[5, 5]", "x 0, x/ 5, succeeded 5"),
        ("y() uncertain [1, 5]", "x 0, y 0, x/ 1, succeeded 1"),
    ] {
        let steps = format!(
            "all {{ do x() uncertain [6, 20] watching v = on, {{ {other}; set v = on }} }}"
        );
        let told = story(&simulate(&steps, "{}", "[{command: x, takes: 15}]"));
        assert_eq!(
            Vec::from_iter(told.split(", ").filter(|it| !it.starts_with('?'))).join(", "),
            expected
        );
    }
}
