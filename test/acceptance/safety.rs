//! What a plan must never do: drive during a located command, or serve an order before it is placed.

use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use rmpl_planner::{Events, Mission, Objective, Options, Plan, Planner, Status, World};
use serde_json::Value;

use crate::{json, patient, plan, project, schedule};

/// A mission, its world, and the plan that release 0.1.0 made for it.
fn unsafe_case(name: &str) -> (Mission, World, Plan) {
    let path = |file: &str| project(&format!("test/fixtures/unsafe/{name}/{file}"));
    (
        Mission::load(path("mission.rmpl")).unwrap(),
        World::load(path("world.yaml")).unwrap(),
        Plan::load(path("plan.json")).unwrap(),
    )
}

fn simulate(mission: &Mission, world: &World, events: &str) -> Value {
    let run = rmpl_planner::simulate(mission, world, &Events::parse(events).unwrap(), &patient())
        .unwrap();
    assert_eq!(run.failure(), None, "{events}\n{run}");
    serde_json::from_str(&run.to_json()).unwrap()
}

/// Each command of a simulation's log, with its start and its end.
fn spans(run: &Value) -> Vec<(&Value, f64, f64)> {
    let log = run["log"].as_array().unwrap();
    let span = |(index, start): (usize, _)| {
        let start: &Value = start;
        let end = log[index + 1..].iter().find(|it| it["id"] == start["id"]).unwrap();
        (start, start["t"].as_f64().unwrap(), end["t"].as_f64().unwrap())
    };
    log.iter().enumerate().filter(|it| it.1["event"] == "start").map(span).collect()
}

/// Checks by the poses of a simulation that no vehicle moved or turned during a command of its
/// own. All of those must be located. Returns how many commands it checked.
pub(crate) fn assert_stands_still(run: &Value, story: &str) -> usize {
    let mut checked = 0;
    for (command, start, end) in spans(run) {
        let Some(poses) = run["poses"][command["agent"].as_str().unwrap()].as_array() else {
            continue;
        };
        let number = |pose: &Value, index: usize| pose[index].as_f64().unwrap();
        for pair in poses.windows(2) {
            let overlap = number(&pair[1], 0).min(end) - number(&pair[0], 0).max(start);
            let [x, y, yaw] = [1, 2, 3].map(|it| number(&pair[1], it) - number(&pair[0], it));
            let moved = x.hypot(y) + (yaw / 2.0).sin().abs();
            assert!(overlap < 1e-5 || moved < 1e-5, "it moves during {command}: {pair:?}\n{story}");
        }
        checked += 1;
    }
    checked
}

#[test]
fn the_validator_rejects_the_unsafe_plans_of_the_first_release() {
    for (name, words) in [
        ("moves_aside", "out of the way of c may be driven during a.weld()"),
        ("goes_on", "the leg of r to desk may be driven during r.lift()"),
        ("serves_early", "serves only what follows this `when`"),
        ("hides_its_condition", "changes what it watches for before that is tested"),
    ] {
        let (mission, world, plan) = unsafe_case(name);
        let verdict = rmpl_planner::validate(&mission, &world, &plan).unwrap();
        assert!(
            verdict.as_ref().is_some_and(|it| it.message().contains(words)),
            "{name}: {verdict:?}"
        );
    }
}

#[test]
fn a_vehicle_makes_way_and_goes_on_only_between_its_commands() {
    for (name, commands) in [("moves_aside", 3), ("goes_on", 2)] {
        let (mission, world, _) = unsafe_case(name);
        for events in ["", "[{command: weld, takes: 25}, {command: wash, takes: 24}]"] {
            assert_eq!(assert_stands_still(&simulate(&mission, &world, events), name), commands);
        }
    }
}

#[test]
fn a_leg_within_a_region_comes_before_or_after_each_command_there() {
    let world = "{regions: {hall: {at: [0, 0], radius: 9}, desk: {at: [6, 0]}}, vehicles: {r: {}}}";
    for (steps, starts) in [
        ("{ r.lift() [10, 10]; r.drop() @ desk } @ hall", "lift 0, drop 16"),
        // There is no time between the two, so it drives to the desk first.
        (
            "{ [0, INF]; { r.lift() [10, 10]; r.drop() @ desk [1, 1] } [0, 11] } @ hall",
            "lift 6, drop 16",
        ),
        ("{ r.lift() [10, 10]; [6, 6]; r.drop() @ desk } @ hall", "lift 0, drop 16"),
        (
            "{ r.lift() [10, 10]; beep() [2, 2]; r.drop() @ desk } @ hall",
            "lift 0, beep 10, drop 18",
        ),
        ("r.film() @ hall [10, 10], r.drop() @ desk [10, 10]", "film 6, drop 6"),
        (
            "{ choose { r.lift() = 1 [10, 10], r.slide() = 9 [1, 1] }; r.drop() @ desk } @ hall [0, 9]",
            "slide 0, drop 7",
        ),
    ] {
        assert_eq!(schedule(&plan(steps, world)), starts, "{steps}");
    }
    let overlapping = "{ { r.film() [10, 10], r.drop() @ desk } @ hall } [0, 15]";
    assert_eq!(plan(overlapping, world).status(), Status::Infeasible);
}

#[test]
fn fleets_that_share_regions_stand_still_during_their_commands() {
    let (mut checked, mut moved_aside) = (0, 0);
    for seed in 0..40 {
        let rng = &mut Pcg64::seed_from_u64(seed);
        let vehicles = (0..3).map(|it| {
            format!(
                "v{it}: {{radius: 0.3, start: [{:.1}, {}, 0]}}",
                rng.random_range(1.0..5.0),
                1 + 3 * it
            )
        });
        let world = format!(
            "{{bounds: [0, 0, 14, 9], vehicles: {{{}}}, regions: {{a: {{at: [9, 4], radius: 0.8}}, b: {{at: [10, 5], radius: 2.5}}}}}}",
            Vec::from_iter(vehicles).join(", ")
        );
        let threads = (0..3).map(|it| {
            let steps = [
                "V.work() @ a [5, 20]",
                "V.work() @ b [5, 20]; V.work() @ a [3, 9]",
                "{ V.work() [4, 9]; V.work() @ a [4, 9] } @ b",
            ];
            format!("{{ {} }}", steps.choose(rng).unwrap().replace('V', &format!("v{it}")))
        });
        let source = format!("mission m() {{ all {{ {} }} }}", Vec::from_iter(threads).join(", "));
        let (story, mission) =
            (format!("{source}\n{world}"), Mission::parse("m", &source).unwrap());
        let events =
            Events::parse("[{command: work, takes: 8}, {command: work, takes: 9}]").unwrap();
        let run =
            rmpl_planner::simulate(&mission, &World::parse(&world).unwrap(), &events, &patient())
                .unwrap();
        moved_aside += usize::from(run.first_plan().to_json().contains("makes_way_for"));
        checked += assert_stands_still(&serde_json::from_str(&run.to_json()).unwrap(), &story);
    }
    assert!(
        checked >= 150 && moved_aside >= 2,
        "{checked} commands, {moved_aside} plans that make way"
    );
}

#[test]
fn a_body_cannot_hide_the_condition_that_its_watching_tests() {
    let (mission, world, _) = unsafe_case("hides_its_condition");
    assert_eq!(
        rmpl_planner::plan(&mission, &world, &patient()).unwrap().status(),
        Status::Infeasible
    );
    let skipped = plan(
        "do { set alarm = off; go() [2, 2] } watching alarm = on; rest()",
        "state: {alarm: on}",
    );
    assert_eq!(schedule(&skipped), "rest 0");
}

#[test]
fn a_watching_may_outlast_its_cut_and_an_unsupported_cut_is_no_proof() {
    for (body, cut_at) in [("a() [9, 9]", 3), ("a() [2, 2]", 1)] {
        let source = format!(
            "mission m() {{ all {{ {{ do {body} watching x = b [5, 20]; c() }}, {{ [{cut_at}, {cut_at}]; set x = b }} }} }}"
        );
        let run = simulate(&Mission::parse("m", &source).unwrap(), &World::default(), "");
        let times = Vec::from_iter(spans(&run).into_iter().map(|(_, start, end)| (start, end)));
        assert_eq!(times, [(0.0, cut_at.into()), (5.0, 5.0)], "{source}");
    }
    let with_effect = "mission m() [0, 5] { all { do { set y = c; a() [9, 9] } watching x = b, { [3, 3]; set x = b } } }";
    let refusal = rmpl_planner::plan(
        &Mission::parse("m", with_effect).unwrap(),
        &World::default(),
        &patient(),
    );
    assert!(refusal.unwrap_err().to_string().contains("is not supported"));
}

/// Jobs that take turns at a tray, and that may need a tool which one activity fetches for all.
const JOBS: &str = "
    activity Job(order o) {
      ask tray = free [0, 0]; set tray = o; r.load(o) @ store [3, 9]; r.unload(o) @ ward [3, 9];
      set tray = free; set done(o) = yes
    }
    activity Wrap(order o) { ask done(o) = yes and tool = here [0, 0]; arm.wrap(o) [2, 5]; set wrapped(o) = yes }
    activity Fetch() { arm.fetch() [4, 8]; set tool = here }";
const DEPOT: &str = "
    regions: {store: {at: [0, 3]}, ward: {at: [4, 0]}}
    vehicles: {r: {}}
    objects: {order: [o0, o1, o2]}
    state: {tray: free}";

/// Simulates a mission that must succeed. Returns the run, and the story to tell if a check fails.
fn serve_orders(
    seed: u64,
    source: &str,
    world: &World,
    events: &str,
    options: &Options,
) -> (Value, String) {
    let mission = Mission::parse("m", source).unwrap();
    let run =
        rmpl_planner::simulate(&mission, world, &Events::parse(events).unwrap(), options).unwrap();
    let story = format!("seed {seed}\n{source}\n{events}\n{run}");
    assert_eq!(run.failure(), None, "{story}");
    (serde_json::from_str(&run.to_json()).unwrap(), story)
}

#[test]
fn an_order_is_served_once_it_is_placed_and_waits_for_no_other() {
    let world = World::parse(DEPOT).unwrap();
    let mut commands = 0;
    for seed in 0..24 {
        let rng = &mut Pcg64::seed_from_u64(seed);
        let (count, mut times) = (rng.random_range(2..=3), [100.0, 400.0, 700.0]);
        times.shuffle(rng);
        let threads = (0..count).map(|it| {
            let goal = ["done", "wrapped"].choose(rng).unwrap();
            format!("{{ when placed(o{it}) = yes then achieve {goal}(o{it}) = yes }}")
        });
        let source =
            format!("mission day() {{ all {{ {} }} }}{JOBS}", Vec::from_iter(threads).join(", "));
        let events = String::from_iter(
            (0..count)
                .map(|it| format!("- {{at: {}, observe: {{placed(o{it}): yes}}}}\n", times[it])),
        );
        let mut options = patient();
        options.planner = [Planner::Auto, Planner::Ga][seed as usize % 2];
        options.objective = [Objective::Cost, Objective::Makespan][seed as usize / 2 % 2];
        options.set_ga("generations", 2.0).unwrap();
        let (run, story) = serve_orders(seed, &source, &world, &events, &options);

        let first_order = times[..count].iter().copied().fold(f64::INFINITY, f64::min);
        for (command, start, end) in spans(&run) {
            match command["args"][0].as_str() {
                Some(order) => {
                    let placed = times[order[1..].parse::<usize>().unwrap()];
                    assert!(placed <= start && end <= placed + 60.0, "{command}\n{story}");
                }
                None => assert!(first_order <= start, "{command}\n{story}"),
            }
            commands += 1;
        }
    }
    assert!(commands > 120, "only {commands} commands ran");
}

/// A load serves one delivery, so orders cannot simply change places in a plan.
#[test]
fn no_order_waits_for_a_later_one_that_would_share_its_load_or_after_a_failure() {
    let world = World::parse(
        "regions: {press: {at: [0, 0]}, store: {at: [5, 5]}, o0: {at: [9, 0]}, o1: {at: [0, 9]}, o2: {at: [-9, 0]}}
vehicles: {r: {}, q: {start: [1, 1, 0], cost_per_metre: 1.5}}
state: {load(r): empty, load(q): empty}",
    )
    .unwrap();
    let mut deliveries = 0;
    for seed in 0..24 {
        let rng = &mut Pcg64::seed_from_u64(seed);
        let uses_it_up = ["", "set load(v) = busy;"][seed as usize % 2];
        let threads = (0..3)
            .map(|it| format!("when order(o{it}) = placed then achieve linen(o{it}) = there"));
        let source = format!(
            "activity Load(vehicle v) {{
               ask load(v) = empty [0, 0]; set load(v) = filling;
               choose {{ v.take() = 1 @ press [8, 20], v.borrow() = 30 @ store [5, 20] }}; set load(v) = linen
             }}
             activity Deliver(vehicle v, region d) {{
               ask load(v) = linen [0, 0]; {uses_it_up} v.hand_over(d) @ d [6, 200];
               set load(v) = empty; set linen(d) = there
             }}
             mission shift() [0, 15min] {{ all {{ {} }} }}",
            Vec::from_iter(threads).join(", ")
        );
        let mut times = [1.0, *[12.0, 22.0, 300.0].choose(rng).unwrap(), 600.0];
        times.shuffle(rng);
        let mut events = String::from_iter(
            (0..3)
                .map(|it| format!("- {{at: {}, observe: {{order(o{it}): placed}}}}\n", times[it])),
        );
        events += ["", "- {command: take, outcome: fail}"].choose(rng).unwrap();
        let mut options = patient();
        // Spock is long in ending its search here, so it gets only one seed.
        options.planner = if seed == 3 { Planner::Auto } else { Planner::Ga };
        options.set_ga("generations", 2.0).unwrap();
        let (run, story) = serve_orders(seed, &source, &world, &events, &options);
        for (command, start, end) in spans(&run) {
            assert!(end - start < 8.01, "{command} is held\n{story}");
            if let Some(order) = command["args"][0].as_str() {
                let placed = times[order[1..].parse::<usize>().unwrap()];
                assert!(placed <= start && end <= placed + 120.0, "{command}\n{story}");
                deliveries += 1;
            }
        }
    }
    assert_eq!(deliveries, 72);
}

#[test]
fn an_order_that_another_thread_places_is_waited_for_too() {
    let source = format!(
        "mission day() {{ all {{
           {{ desk.take() [50, 80]; set placed = yes }},
           {{ when placed = yes then achieve done(o1) = yes }}
        }} }}{JOBS}"
    );
    let run = simulate(
        &Mission::parse("m", &source).unwrap(),
        &World::parse(DEPOT).unwrap(),
        "[{command: take, takes: 70}]",
    );
    let starts =
        Vec::from_iter(spans(&run).into_iter().map(|it| (it.0["command"].as_str().unwrap(), it.1)));
    assert_eq!(starts, [("take", 0.0), ("load", 70.0), ("unload", 78.0)]);
}

#[test]
fn so_is_one_whose_condition_is_reset_first_and_one_within_an_added_activity() {
    let job = "activity Job() { load() [10, 30]; set done = yes }";
    let serve = "when placed = yes then achieve done = yes";
    for (mission, state, expected) in [
        (
            format!(
                "set placed = no; all {{ {{ [80, 80]; set placed = yes }}, {{ {serve} }} }} }}"
            ),
            "yes",
            &[80.0][..],
        ),
        (
            format!("repeat 2 {{ {{ {serve} }}; set placed = no; set done = no }} }}"),
            "yes",
            &[0.0, 50.0],
        ),
        (
            format!(
                "achieve served = yes }} activity Serve() {{ {{ {serve} }}; set served = yes }}"
            ),
            "no",
            &[50.0],
        ),
    ] {
        let source = format!("mission m() {{ {mission} {job}");
        let world = World::parse(&format!("state: {{placed: {state}}}")).unwrap();
        let events = if expected == [80.0] { "" } else { "[{at: 50, observe: {placed: yes}}]" };
        let run = simulate(&Mission::parse("m", &source).unwrap(), &world, events);
        assert_eq!(Vec::from_iter(spans(&run).into_iter().map(|it| it.1)), expected, "{source}");
    }
}

#[test]
fn an_order_that_comes_too_late_is_not_served_unplaced() {
    let serve = "when order = placed then achieve served = yes";
    for (steps, events, outcome) in [
        (serve.to_owned(), "", "failed:"),
        (serve.to_owned(), "[{at: 57, observe: {order: placed}}]", "failed:"),
        (serve.to_owned(), "[{at: 49, observe: {order: placed}}]", "succeeded: dispense 49"),
        (format!("try {{ {serve} }} otherwise close() [1, 1]"), "", "succeeded: close 50"),
    ] {
        let source = format!(
            "mission m() [0, 60] {{ {steps} }} activity Serve() {{ dispense() [10, 10]; set served = yes }}"
        );
        let (mission, events) =
            (Mission::parse("m", &source).unwrap(), Events::parse(events).unwrap());
        let run = rmpl_planner::simulate(&mission, &World::default(), &events, &patient()).unwrap();
        let run: Value = serde_json::from_str(&run.to_json()).unwrap();
        let starts = spans(&run).into_iter().map(|it| format!(" {} {}", it.0["command"], it.1));
        assert_eq!(
            format!("{}:{}", run["outcome"], String::from_iter(starts)).replace('"', ""),
            outcome,
            "{source}"
        );
    }
}

#[test]
fn work_that_a_bound_forces_ahead_of_its_order_is_warned_of() {
    let source = format!(
        "mission day() {{ all {{
           {{ when placed(o1) = yes then achieve tool = here [0, 1] }},
           {{ when placed(o2) = yes then achieve done(o2) = yes }}
        }} }}{JOBS}"
    );
    let (mission, world) = (Mission::parse("m", &source).unwrap(), World::parse(DEPOT).unwrap());
    let plan = rmpl_planner::plan(&mission, &world, &patient()).unwrap();
    let added = json(&plan)["added"].clone();
    let early = added.as_array().unwrap().iter().filter(|it| it["ahead_of_trigger"] == true);
    assert_eq!(Vec::from_iter(early.map(|it| &it["activity"])), ["Fetch"]);
    assert!(plan.warnings().len() == 1 && plan.warnings()[0].starts_with("Fetch() serves only"));

    let run = simulate(
        &mission,
        &world,
        "[{at: 30, observe: {placed(o1): yes}}, {at: 90, observe: {placed(o2): yes}}]",
    );
    let starts = Vec::from_iter(spans(&run).into_iter().map(|it| it.1));
    assert!(starts[0] == 0.0 && starts[1] >= 90.0, "{starts:?}");
}

#[test]
fn a_command_that_travel_may_overlap_is_warned_of() {
    let warnings = |steps: &str, others: &str| {
        let world = "{regions: {dock: {at: [1, 1]}, yard: {at: [9, 1]}}, vehicles: {r: {radius: 0.2}, q: {start: [0, 5, 0]}}}";
        let mission = Mission::parse("m", &format!("mission m() {{ {steps} }} {others}")).unwrap();
        let slips = rmpl_planner::lint(&mission, Some(&World::parse(world).unwrap())).unwrap();
        Vec::from_iter(slips.iter().map(|it| it.message().to_owned()))
    };
    for (steps, library, words) in [
        ("r.plug() @ dock; r.charge(); r.look() @ yard", "", "it may set out for yard"),
        ("r.charge(); r.look() @ yard", "", "it may set out for yard"),
        ("all { r.charge(), r.look() @ yard }", "", "it may set out for yard"),
        ("choose { r @ dock, r @ yard }; r.charge(); r @ dock", "", "it may set out for dock"),
        ("all { { r @ dock; r.charge() }, q @ yard }", "", "it may be sent out of the way of q"),
        (
            "achieve full = yes; r @ yard",
            "activity Fill() { r.charge(); set full = yes }",
            "it may set out for yard",
        ),
        (
            "r.charge(); achieve seen = yes",
            "activity See() { r @ yard; set seen = yes }",
            "it may set out for yard",
        ),
    ] {
        let said = warnings(steps, library);
        let start = format!("m:1: r may be driving during r.charge(): {words}");
        assert!(said.len() == 1 && said[0].starts_with(&start), "{steps}\n{said:?}");
    }
    for steps in [
        "r.charge() @ dock; r.look() @ yard",
        "{ r.plug(); r.charge() } @ dock; r.look() @ yard",
        "r.plug() @ dock; r.charge(); r.unplug() @ dock; r.look() @ yard",
        "r.look() @ yard; r.charge()",
        "r.charge(); when order = placed then r.look() @ yard",
        "choose { r.charge(), r.look() @ yard }",
        "q.charge(); radio.call(); r.look() @ yard",
    ] {
        assert_eq!(warnings(steps, ""), [""; 0], "{steps}");
    }
}
