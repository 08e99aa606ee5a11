//! The validator against plans that are wrong on purpose, in each way that a plan can be.

use rmpl_planner::{Mission, Plan, World};
use serde_json::{Value, json};

const WORLD: &str = "
bounds: [-5, -5, 30, 30]
obstacles: [{rectangle: [4, -5, 1, 9]}]
regions:
  a: {at: [10, 0], radius: 1}
  b: {at: [10, 9], yaw: 1}
vehicles:
  r: {model: differential, radius: 0.3, max_speed: 1, max_acceleration: 1, max_turn_rate: 1}
state: {door: open}
";

const MISSION: &str = "
    choose { do r.load(x) = 2 @ a [3, 5] maintaining door = open, r.skip() = 50 };
    when bell = rung then r.unload() @ b [1, 2]";

fn verdict(steps: &str, world: &str, plan: &Value) -> String {
    let mission = Mission::parse("m", &format!("mission m() {{ {steps} }}")).unwrap();
    let plan = Plan::from_json(&plan.to_string()).unwrap();
    let why = rmpl_planner::validate(&mission, &World::parse(world).unwrap(), &plan).unwrap();
    why.map_or("valid".into(), |why| why.message().to_owned())
}

fn planned(steps: &str, world: &str) -> Value {
    let plan = crate::json(&crate::plan(steps, world));
    assert_eq!(verdict(steps, world, &plan), "valid");
    plan
}

fn list(value: &mut Value) -> &mut Vec<Value> {
    value.as_array_mut().unwrap()
}

fn add(number: &mut Value, amount: f64) {
    *number = json!(number.as_f64().unwrap() + amount);
}

fn repeat_first(items: &mut Value) {
    let first = items[0].clone();
    list(items).push(first);
}

#[test]
fn an_edited_plan_is_rejected() {
    type Spoil = fn(&mut Value);
    let cases: [(Spoil, &str); 35] = [
        (|p| p["status"] = json!("infeasible"), "holds no plan"),
        (|p| add(&mut p["cost"], -0.001), "the cost is"),
        (|p| add(&mut p["makespan"], -1.0), "the makespan is"),
        // Choices and activities.
        (|p| _ = list(&mut p["choices"]).remove(0), "takes no branch"),
        (|p| p["choices"][0]["branch"] = json!(9), "takes no branch"),
        (|p| p["choices"][0]["branch"] = json!(1), "not in the plan's network"),
        (|p| repeat_first(&mut p["choices"]), "does not come to"),
        (|p| _ = list(&mut p["activities"]).pop(), "lacks this command"),
        (|p| repeat_first(&mut p["activities"]), "no place for activity"),
        (|p| p["activities"][0]["command"] = json!("steal"), "as written"),
        (|p| p["activities"][0]["agent"] = json!("q"), "as written"),
        (|p| p["activities"][0]["args"] = json!(["y"]), "as written"),
        (
            |p| p["activities"][1]["id"] = p["activities"][0]["id"].clone(),
            "two activities have the id",
        ),
        (|p| p["activities"][0]["cost"] = json!(0), "costs 2, not 0"),
        (|p| p["activities"][0]["start"][0] = json!(0), "starts in"),
        (|p| p["activities"][0]["end"][1] = json!(99), "starts in"),
        (|p| list(&mut p["observations"]).clear(), "observations"),
        (|p| p["observations"][0]["condition"] = json!("moon = blue"), "observations"),
        // Causal links.
        (|p| list(&mut p["links"]).clear(), "does not ensure `door = open`"),
        (|p| p["links"][1]["supporters"] = json!([null]), "does not ensure `bell = rung`"),
        // The network.
        (|p| _ = p.as_object_mut().unwrap().remove("network"), "has no `network`"),
        (|p| list(&mut p["network"]["instants"]).reverse(), "does not begin"),
        (|p| repeat_first(&mut p["network"]["instants"][1]["events"]), "twice"),
        (
            |p| list(&mut p["network"]["instants"][1]["events"]).push(json!(999)),
            "belongs to no step",
        ),
        (
            |p| list(&mut p["network"]["instants"][0]["events"])[1..].reverse(),
            "do not start and end as the mission says",
        ),
        (|p| p["network"]["instants"][2]["window"][0] = json!(0), "break the edge"),
        (
            |p| list(&mut p["network"]["edges"]).push(json!({"from": 0, "to": 99, "max": 1})),
            "not a bound",
        ),
        (
            |p| list(&mut p["network"]["edges"]).push(json!({"from": 0, "to": 3, "max": 1})),
            "break the edge",
        ),
        (|p| list(&mut p["network"]["edges"]).retain(|edge| edge["max"] != 5), "within [3, 5]"),
        // Trajectories.
        (|p| _ = list(&mut p["trajectories"]).pop(), "belongs to no step or leg"),
        (|p| list(&mut p["trajectories"]).reverse(), "does not start where the vehicle is"),
        (|p| p["trajectories"][0]["to"] = json!("b"), "no step of the plan calls for"),
        (|p| list(&mut p["trajectories"][0]["points"]).truncate(9), "does not end in its region"),
        (|p| add(&mut p["trajectories"][0]["length"], -1.0), "m long, not"),
        (|p| p["trajectories"][0]["cost"] = json!(0), "not 0"),
    ];
    let points: [(Spoil, &str); 6] = [
        (|p| p[9] = json!([p[9][0], 4.5, 0, 0]), "from an obstacle"),
        (|p| p[9][0] = p[8][0].clone(), "does not go forward in time"),
        (|p| add(&mut p[9][0], -0.1), "too fast"),
        (|p| add(&mut p[9][3], 0.05), "does not move the way it faces"),
        (
            |p| list(p).iter_mut().for_each(|point| add(&mut point[0], 1.0)),
            "not timed from its earliest departure",
        ),
        (
            |p| list(p)[1..].iter_mut().for_each(|point| add(&mut point[0], 1.0)),
            "less time than it takes",
        ),
    ];
    let sound = planned(MISSION, WORLD);
    let cases = cases
        .map(|case| ("", case))
        .into_iter()
        .chain(points.map(|case| ("/trajectories/0/points", case)));
    for (part, (spoil, words)) in cases {
        let mut plan = sound.clone();
        spoil(plan.pointer_mut(part).unwrap());
        let verdict = verdict(MISSION, WORLD, &plan);
        assert!(verdict.contains(words), "expected `{words}`, got `{verdict}`");
    }
}

#[test]
fn a_plan_for_an_easier_world_is_rejected() {
    let plan = planned(MISSION, WORLD);
    for (easy, hard, words) in [
        ("door: open", "door: shut", "does not ensure `door = open`"),
        ("[4, -5, 1, 9]}", "[4, -5, 1, 9.1]}", "from an obstacle"),
        ("[4, -5, 1, 9]}", "[4, -5, 1, 9]}, {circle: [10, 6, 1]}", "from an obstacle"),
        ("-5, 30, 30]", "-5, 30, 9.2]", "from an obstacle"),
        ("radius: 0.3", "radius: 0.3, margin: 0.1", "from an obstacle"),
        ("radius: 0.3", "radius: 0.3, start: [0, 1, 0]", "does not start where"),
        ("radius: 0.3", "radius: 0.3, cost_per_metre: 2", "costs"),
        ("max_speed: 1", "max_speed: 0.99", "is too fast"),
        ("max_acceleration: 1", "max_acceleration: 0.9", "accelerates too hard"),
        ("max_turn_rate: 1", "max_turn_rate: 0.99", "turns too fast"),
        ("differential", "car, turning_radius: 1", "turns too tightly"),
        ("radius: 1}", "radius: 0.5}", "does not end in its region"),
        ("yaw: 1", "yaw: 2", "does not end in its region"),
    ] {
        let verdict = verdict(MISSION, &WORLD.replace(easy, hard), &plan);
        assert!(verdict.contains(words), "{hard}: {verdict}");
    }
}

/// Each plan here is sound in itself, and most have an earliest schedule that suits the harder
/// mission too. Only some other dispatch of them goes wrong.
#[test]
fn a_plan_for_an_easier_mission_is_rejected() {
    let world = "{regions: {a: {at: [5, 0]}, home: {at: [0, 0]}, all: {at: [0, 0], radius: 9}}, vehicles: {r: {}}, state: {x: a}}";
    for (steps, easy, hard, words) in [
        ("{ a() [1, 9] } [0, 8]", "8", "7", "within [0, 7]"),
        ("a() [1, 9]", "1", "2", "within [2, 9]"),
        ("parallel(a() [1, 1], b() [1, 1])", "parallel", "sequence", "do not start and end"),
        ("a: a(); b: b(); constraint a.start -> b.end [0, 9]", "9", "8", "this constraint"),
        ("all { a() [1, 5] using p, { [2, 9]; b() using q } }", "q", "p", "both need `p`"),
        ("all { tell y = a [1, 5], { [2, 9]; set z = b } }", "z", "y", "both need `y`"),
        ("all { ask x = a [1, 5], { [2, 9]; set z = b } }", "z", "x", "ensure `x = a`"),
        ("all { ask x = a [1, 5], { [2, 9]; tell z = a } }", "z", "x", "ensure `x = a`"),
        ("all { ask y != b [1, 5], { [2, 9]; set z = b } }", "z", "y", "ensure `y != b`"),
        ("all { tell z = b [1, 5], { [2, 9]; ask y != b } }", "z", "y", "ensure `y != b`"),
        ("all { { set z = b }, { [2, 9]; ask y != b } }", "z", "y", "ensure `y != b`"),
        ("all { set y = b [5, 9], ask y = b [1, 7] }", "set", "tell", "ensure `y = b`"),
        ("set y = b; set z = c; ask y = b", "z", "y", "ensure `y = b`"),
        ("set y = b; ask y = b", "set y = b", "set y = c", "ensure `y = b`"),
        ("all { if x = a then a(), { { { { { set z = b } } } } } }", "z", "x", "very instant"),
        ("r @ all", "all", "a", "r is not in a"),
        ("all { r @ all, r @ a }", "@ all", "@ home", "r is not in home"),
    ] {
        let verdict = verdict(&steps.replace(easy, hard), world, &planned(steps, world));
        assert!(verdict.contains(words), "{steps}, with {hard}: {verdict}");
    }
}

#[test]
fn a_leg_may_start_inside_its_margin_but_not_end_there() {
    let world = "{bounds: [0, 0, 9, 9], regions: {a: {at: [5, 1]}}, vehicles: {r: {start: [1, 1], margin: 0.5}}}";
    assert!(
        verdict("r @ a", &world.replace("0.5", "1.5"), &planned("r @ a", world))
            .contains("ends inside its margin")
    );
}

#[test]
fn a_network_that_lacks_a_shortcut_is_not_dispatchable() {
    let steps = "[0, INF]; { a() [1, 9]; b() [2, 9] } [0, 5]";
    let mut plan = planned(steps, "");
    let shortcut = list(&mut plan["network"]["edges"]).iter_mut().find(|edge| edge["max"] == 3);
    shortcut.unwrap()["max"] = json!(9);
    assert!(verdict(steps, "", &plan).contains("not dispatchable"));
}

#[test]
fn a_plan_stays_valid_for_a_looser_mission_laid_out_anew() {
    let plan = planned(MISSION, WORLD);
    assert_eq!(
        verdict(&format!("// new\n\n{}", MISSION.replace("[3, 5]", "[2, 6]")), WORLD, &plan),
        "valid"
    );
}

#[test]
fn a_plan_for_two_vehicles_is_rejected_if_its_waits_are_edited() {
    let steps = "all { a @ east, b @ north }";
    let world = "{regions: {east: {at: [30, 0]}, north: {at: [9, 9]}},
                  vehicles: {a: {radius: 0.3}, b: {radius: 0.3, start: [9, -9], max_acceleration: 1}}}";
    type Spoil = fn(&mut Value, &mut Value);
    let cases: [(Spoil, &str); 7] = [
        (|a, _| a["passes"][0]["point"] = json!(30), "neither waits for the other"),
        (|a, _| a["passes"][0]["point"] = json!(60), "less time than it takes"),
        (|a, _| a["passes"][0]["point"] = json!(9999), "out of place"),
        (|_, b| b["holds"][0]["point"] = json!(0), "out of place"),
        (|_, b| b["holds"][0]["point"] = json!(9), "accelerates too hard"),
        (|_, b| b["makes_way_for"] = json!("a"), "no step of the plan calls for"),
        (|a, _| add(&mut a["controls"][3][1], 0.01), "controls that do not lead"),
    ];
    let sound = planned(steps, world);
    for (spoil, words) in cases {
        let mut plan = sound.clone();
        let [a, b] = &mut list(&mut plan["trajectories"])[..] else { panic!("{sound}") };
        spoil(a, b);
        let verdict = verdict(steps, world, &plan);
        assert!(verdict.contains(words), "{words}: {verdict}");
    }
}
