use super::conclude::MAX_ATTEMPTS;
use super::*;

const ERRAND: &str = "mission errand() {
    choose {
        do walk() = 1 maintaining weather = dry,
        do drive() = 5 maintaining road != closed
    }
}";

/// An executive whose planner runs only when it is told to.
struct Bench {
    executive: Executive<&'static str>,
    job: Option<Job>,
    heard: Vec<String>,
}

fn assignments(pairs: &[(&str, &str)]) -> Assignments {
    pairs.iter().map(|&(variable, value)| (variable.into(), value.into())).collect()
}

impl Bench {
    fn new() -> Bench {
        let world = Arc::new(World::parse("state: {weather: dry}").unwrap());
        Bench { executive: Executive::new(world, Options::default()), job: None, heard: Vec::new() }
    }

    fn running_errand() -> Bench {
        let mut bench = Bench::new();
        bench.submit("a", ERRAND);
        assert_eq!(bench.settle(), ["a Planning", "a 1: walk", "a Executing"]);
        bench
    }

    fn give(&mut self, input: Input<&'static str>) {
        for effect in self.executive.handle(input) {
            self.heard.push(match effect {
                Effect::Plan(job) => {
                    assert!(self.job.replace(job).is_none(), "one job at a time");
                    continue;
                }
                Effect::Publish(p) => {
                    format!("{} {}: {}", p.mission_id, p.revision, p.plan.activities[0].command)
                }
                Effect::Withdraw => "stop".into(),
                Effect::Report { mission_id, phase: Phase::Failed, detail } => {
                    format!("{mission_id} Failed: {detail}")
                }
                Effect::Report { mission_id, phase, .. } => format!("{mission_id} {phase:?}"),
                Effect::Answer(caller, Ok((published, _))) => {
                    format!("{caller} gets {}", published.revision)
                }
                Effect::Answer(caller, Err(why)) => format!("{caller} is told: {why}"),
                Effect::Warn(warning) => warning,
            });
        }
    }

    fn submit(&mut self, id: &str, source: &str) {
        self.give(Input::Mission(Submission {
            id: id.into(),
            source: source.into(),
            ..Submission::default()
        }));
    }

    fn estimate(&mut self, pairs: &[(&str, &str)]) {
        self.give(Input::Estimate(assignments(pairs)));
    }

    fn replan(&mut self, mission_id: &str, planner: &str, pairs: &[(&str, &str)]) {
        let (mission_id, planner) = (mission_id.into(), planner.into());
        self.give(Input::Replan {
            caller: "caller",
            mission_id,
            planner,
            observations: assignments(pairs),
        });
    }

    /// Plans until there is nothing left to plan, and returns all that was heard since last time.
    fn settle(&mut self) -> Vec<String> {
        while let Some(job) = self.job.take() {
            self.give(Input::Planned(Box::new(job.run())));
        }
        std::mem::take(&mut self.heard)
    }
}

#[test]
fn a_replan_takes_in_its_observations() {
    let mut bench = Bench::running_errand();
    bench.replan("", "", &[("weather", "wet")]);
    let planned = bench.job.take().unwrap().run();
    bench.give(Input::Planned(Box::new(planned)));
    assert!(bench.job.is_none(), "it plans once");
    assert_eq!(bench.settle(), ["a 2: drive", "a Executing", "caller gets 2"]);
}

#[test]
fn an_estimate_revises_the_plan_only_if_it_breaks_or_can_be_bettered() {
    let mut bench = Bench::running_errand();
    bench.estimate(&[("battery", "low")]);
    assert!(bench.job.is_none());
    bench.estimate(&[("road", "busy")]);
    assert!(bench.settle().is_empty());
    bench.estimate(&[("weather", "wet")]);
    assert_eq!(bench.settle(), ["a 2: drive", "a Executing"]);
    bench.estimate(&[("weather", "dry")]);
    assert_eq!(bench.settle(), ["a 3: walk", "a Executing"]);
}

#[test]
fn a_plan_that_went_stale_while_it_was_made_is_not_published() {
    let mut bench = Bench::new();
    bench.submit("a", ERRAND);
    bench.estimate(&[("weather", "wet")]);
    assert_eq!(bench.settle(), ["a Planning", "a Planning", "a 1: drive", "a Executing"]);
}

#[test]
fn a_flickering_variable_stops_the_vehicles_but_not_the_mission() {
    let mut bench = Bench::running_errand();
    bench.estimate(&[("weather", "wet"), ("road", "closed")]);
    bench.replan("", "", &[]);
    for round in 0..3 * MAX_ATTEMPTS as usize {
        bench.estimate(&[("weather", ["hail", "snow"][round % 2])]);
        let planned = bench.job.take().unwrap().run();
        bench.give(Input::Planned(Box::new(planned)));
    }
    bench.estimate(&[("weather", "dry")]);
    let heard = bench.settle();
    assert!(heard[0] == "stop" && heard[1].contains("keeps changing"), "{heard:?}");
    assert_eq!(heard[2..], ["a 2: walk", "a Executing"]);
}

#[test]
fn with_no_plan_left_vehicles_stop_and_the_mission_is_over() {
    let mut bench = Bench::running_errand();
    bench.estimate(&[("weather", "wet"), ("road", "closed")]);
    let heard = bench.settle();
    assert!(heard[0] == "stop" && heard[1].starts_with("a Failed: infeasible"), "{heard:?}");
    bench.replan("", "", &[]);
    assert_eq!(bench.settle(), ["caller is told: there is no current mission"]);
}

#[test]
fn only_a_mission_with_a_plan_replaces_the_current_one() {
    let mut bench = Bench::running_errand();
    bench.submit("typo", "mission m() { go( }");
    bench.submit("late", "mission m() [0, 1] { go() [2, 3] }");
    bench.replan("a", "", &[]);
    let heard = bench.settle();
    assert!(
        heard[0].starts_with("typo Failed: error")
            && heard[2].starts_with("late Failed: infeasible"),
        "{heard:?}"
    );
    assert_eq!(heard[3..], ["a 2: walk", "a Executing", "caller gets 2"]);
    bench.submit("", "mission m() { go() }");
    assert_eq!(
        bench.settle(),
        ["mission-1 Planning", "a Cancelled", "mission-1 1: go", "mission-1 Executing"]
    );
}

#[test]
fn a_replan_waits_for_the_mission_that_is_being_planned() {
    let mut bench = Bench::new();
    bench.submit("a", ERRAND);
    bench.replan("a", "", &[]);
    assert_eq!(bench.settle().last().unwrap(), "caller gets 2");
}

#[test]
fn a_refused_replan_changes_nothing() {
    let mut bench = Bench::running_errand();
    for (mission_id, planner, variable, why) in [
        ("b", "", "road", "is `a`, not `b`"),
        ("", "tpan", "road", "did you mean `tpna`?"),
        ("", "", "road(", "is not a variable"),
    ] {
        bench.replan(mission_id, planner, &[("weather", "wet"), (variable, "closed")]);
        let heard = bench.settle();
        assert!(heard.len() == 1 && heard[0].contains(why), "{heard:?}");
    }
    let job =
        bench.executive.what_if(Submission { source: ERRAND.into(), ..Submission::default() });
    let planned = job.unwrap().run();
    assert_eq!(
        (planned.plan.cost(), planned.summary.as_str()),
        (1.0, "optimal plan, cost 1, makespan 0 s")
    );
}

#[test]
fn a_flood_of_missions_is_refused_rather_than_dropped() {
    let mut bench = Bench::new();
    (0..100).for_each(|_| bench.submit("a", ERRAND));
    let count = |heard: &[String], what| heard.iter().filter(|line| line.contains(what)).count();
    let heard = bench.settle();
    assert_eq!(
        (count(&heard, "Executing"), count(&heard, "waiting already")),
        (1 + MAX_WAITING, 99 - MAX_WAITING)
    );
}
