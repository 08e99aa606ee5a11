//! Planning from the middle of a mission.

use super::*;
use crate::temporal::{Bounds, Edge, EventId, Instant, Time};
use crate::world::{Point, Pose, Reading};

/// A mission that is being carried out along its plan's earliest times.
struct Run {
    mission: Mission,
    world: World,
    state: State,
    history: History,
    assumptions: Assumptions,
    warm_start: WarmStart,
    plan: Plan,
}

impl Run {
    fn start(steps: &str, world: &str) -> Run {
        let mission = Mission::parse("m", &format!("mission m() {{ {steps} }}")).unwrap();
        let world = World::parse(world).unwrap();
        let plan = plan(&mission, &world, &Options::default()).unwrap();
        let (history, assumptions, warm_start) = Default::default();
        Run { state: world.state.clone(), history, assumptions, warm_start, mission, world, plan }
    }

    /// Executes every event that is due before `seconds`.
    fn until(&mut self, seconds: f64) -> &mut Run {
        self.history.now = Time::new(seconds);
        let legs: Vec<EventId> = self.plan.trajectories.iter().flat_map(|leg| leg.events).collect();
        for instant in
            self.plan.network.instants.iter().filter(|i| i.window.lower < self.history.now)
        {
            let events = instant.events.iter().filter(|event| !legs.contains(event));
            self.history.executed.extend(events.map(|&event| (event, instant.window.lower)));
        }
        self
    }

    fn observe(&mut self, variable: &str, value: &str) -> &mut Run {
        self.state.put(Reading::parse(variable, value).unwrap());
        self
    }

    fn fail(&mut self, command: &str) -> &mut Run {
        let activity = self.plan.activities.iter().find(|activity| activity.command == command);
        self.history.failed.insert(activity.unwrap().episode);
        self.assumptions.may_abandon = true;
        self
    }

    /// Each command of the new plan with its earliest start, or why there is none.
    fn replan(&mut self) -> String {
        let template =
            &Arc::new(compile(&self.mission, &self.world, Layout::default(), &|| false).unwrap());
        let request = Request {
            mission: &self.mission,
            template,
            network: template,
            unfolding: &Unfolding::default(),
            reach: Reach::Farthest,
            is_replan: true,
            world: &self.world,
            state: &self.state,
            history: &self.history,
            assumptions: &self.assumptions,
            warm_start: &self.warm_start,
        };
        self.plan = replan(request, &Options::default(), &mut Legs::default()).unwrap().0;
        let starts = self
            .plan
            .activities
            .iter()
            .map(|activity| format!("{} {}", activity.command, activity.start.lower));
        self.plan
            .explanation()
            .map_or_else(|| Vec::from_iter(starts).join(", "), |why| why.message().to_owned())
    }
}

const TWO_CHOICES: &str = "
    choose { { ask x = a [0, 0]; a1() = 1 [5, 5] }, b1() = 2 [5, 5] };
    choose { { ask x = a [0, 0]; a2() = 1 [5, 5] }, b2() = 2 [5, 5] }";

#[test]
fn what_has_started_stays_and_the_rest_follows_the_state() {
    assert_eq!(
        Run::start(TWO_CHOICES, "state: {x: a}").until(2.0).observe("x", "b").replan(),
        "a1 0, b2 5"
    );
    assert_eq!(
        Run::start(TWO_CHOICES, "state: {x: b}").until(2.0).observe("x", "a").replan(),
        "b1 0, a2 5"
    );
}

#[test]
fn nothing_new_is_planned_in_the_past() {
    let mut run = Run::start("a() [1, 9]; b() [1, 1]", "");
    run.until(0.5).history.now = Time::new(4.0);
    assert_eq!(run.replan(), "a 0, b 4");
    run.history.now = Time::new(10.0);
    assert!(run.replan().contains("need at least 10 s"));
}

#[test]
fn after_a_failure_another_branch_starts_now_and_the_time_spent_counts() {
    let steps = "choose { a() = 1 [9, 9], slow() = 2 [8, 8], quick() = 3 [2, 2] } [0, 10]";
    assert_eq!(Run::start(steps, "").until(1.0).fail("a").replan(), "slow 1");
    let mut late = Run::start(steps, "");
    assert_eq!(late.until(3.0).fail("a").replan(), "quick 3");
    assert!(late.until(4.0).fail("quick").replan().contains("has failed"));
}

#[test]
fn a_failure_goes_outwards_to_a_fallback_but_not_to_an_else() {
    assert_eq!(
        Run::start("try { a() [1, 1]; b() [5, 5] } otherwise c()", "")
            .until(2.0)
            .fail("b")
            .replan(),
        "c 2"
    );
    let mut run = Run::start("if x = a then a() [5, 5] else b()", "state: {x: a}");
    assert!(run.until(1.0).observe("x", "b").fail("a").replan().contains("has failed"));
}

#[test]
fn an_observation_overrides_a_running_tell() {
    let steps = "tell x = a [9, 9], { w() [5, 5]; if x = a then same() else other() }";
    let mut run = Run::start(steps, "");
    assert_eq!(run.until(1.0).replan(), "w 0, same 5");
    run.history.overridden.insert(run.plan.links[0].supporters[0].unwrap());
    assert_eq!(run.observe("x", "b").replan(), "w 0, other 5");
}

#[test]
fn a_running_ask_must_hold_and_a_running_use_keeps_its_resource() {
    let mut run = Run::start("do a() [5, 5] maintaining x = a", "state: {x: a}");
    assert_eq!(run.until(1.0).replan(), "a 0");
    assert!(run.observe("x", "b").replan().contains("x = a"));
    let steps = "all { a() [5, 5] using arm, { [0, INF]; b() [1, 1] using arm } }";
    assert_eq!(Run::start(steps, "").until(1.0).replan(), "a 0, b 5");
}

#[test]
fn a_replan_starts_from_the_order_of_the_last_plan() {
    let job = |name, time| format!("{{ [0, INF]; {name}() [{time}, {time}] using arm }}");
    let mut run = Run::start(&format!("all {{ {}, {} }}", job("a", 1), job("b", 5)), "");
    assert_eq!(run.replan(), "b 0, a 5");
    run.warm_start.last_order = run.plan.starts().collect();
    run.warm_start.last_order.reverse();
    assert_eq!(run.replan(), "a 0, b 1");
}

#[test]
fn a_vehicle_goes_on_from_where_it_is() {
    let world = "{regions: {a: {at: [10, 0]}, b: {at: [20, 0]}}, vehicles: {r: {}}}";
    let mut run = Run::start("r.a() @ a [1, 1]; r.b() @ b", world);
    run.until(13.0)
        .history
        .poses
        .insert("r".into(), Pose { position: Point::new(11.0, 0.0), yaw: 0.0 });
    assert_eq!(run.replan(), "a 10, b 22");
    assert_eq!(run.plan.trajectories.len(), 1);
}

#[test]
fn the_validator_lets_no_craft_set_out_twice_from_one_place() {
    let mission = |pause: &str| {
        let text = format!(
            "activity Fly(to) {{ ask at = base [0, 0]; {pause}; set at = air; fly(to) [5, 5] }}
             mission m() {{ all {{ Fly(a), Fly(b) }} }}"
        );
        Mission::parse("m", &text).unwrap()
    };
    let world = &World::parse("state: {at: base}").unwrap();
    let (at_once, after_a_pause) = (mission("[0, 0]"), mission("[0, 1]"));
    assert_eq!(plan(&at_once, world, &Options::default()).unwrap().status(), Status::Infeasible);

    // With a pause after the test, both flights may pass it. That plan is then made to leave none.
    let mut cheat = plan(&after_a_pause, world, &Options::default()).unwrap();
    let instants = std::mem::take(&mut cheat.network.instants);
    let (first, last): (Vec<_>, Vec<_>) =
        instants.into_iter().partition(|it| it.window.lower == Time::ZERO);
    cheat.network.edges = vec![
        Edge { from: 0, to: 1, max: Time::new(5.0) },
        Edge { from: 1, to: 0, max: Time::new(-5.0) },
    ];
    for instants in [first, last] {
        let window = Bounds::exactly(instants[0].window.lower);
        cheat.network.instants.push(Instant {
            events: instants.into_iter().flat_map(|it| it.events).collect(),
            window,
        });
    }
    for activity in &mut cheat.activities {
        (activity.start, activity.end) =
            (cheat.network.instants[0].window, cheat.network.instants[1].window);
    }
    let fault = validate(&at_once, world, &cheat).unwrap().unwrap();
    assert!(fault.message().contains("both count on one value of `at`"), "{fault}");
}
