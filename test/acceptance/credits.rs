//! The planner that is named is the one that searches, and the plan says who found and proved it.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use rmpl_planner::{Mission, Objective, Plan, Planner, Status, Technique, World};

use crate::{json, patient};

fn plan_with(
    source: &str,
    world: &str,
    planner: Planner,
    objective: Objective,
    without: &[Technique],
) -> Plan {
    let mut options = patient();
    (options.planner, options.objective, options.without) = (planner, objective, without.to_vec());
    let mission = Mission::parse("m", source).unwrap();
    rmpl_planner::plan(&mission, &World::parse(world).unwrap(), &options).unwrap()
}

/// What searched first, what found the plan, and what proved it.
fn credits(plan: &Plan, stage: &str) -> String {
    let plan = json(plan);
    [&plan["stages"][stage], &plan["found_by"], &plan["proved_by"]]
        .map(|it| it.as_str().unwrap_or("-"))
        .join(" ")
}

/// Three-way choices in sequence, of which the quick are dear, under a deadline that the cheap break.
fn under_a_deadline(count: usize) -> String {
    let rng = &mut Pcg64::seed_from_u64(count as u64);
    let choices = (0..count).map(|_| {
        let branches = [2, 5, 8].map(|least| {
            let seconds = least + rng.random_range(0..3);
            format!("go() = {} [{seconds}, {seconds}]", 40 - 3 * seconds + rng.random_range(0..9))
        });
        format!("choose {{ {} }}", branches.join(", "))
    });
    format!("mission m() [0, {}] {{ {} }}", 5 * count, Vec::from_iter(choices).join("; "))
}

#[test]
fn each_planner_selects_methods_itself() {
    let source = &under_a_deadline(4);
    let best = plan_with(source, "{}", Planner::Auto, Objective::Cost, &[]).cost();
    for (planner, expected) in [
        (Planner::Tpna, "tpna tpna tpna"),
        (Planner::Conddb, "conddb conddb conddb"),
        (Planner::Spock, "spock spock spock"),
        (Planner::Ga, "ga ga conddb"),
    ] {
        let plan = plan_with(source, "{}", planner, Objective::Cost, &[]);
        assert_eq!(
            (plan.status(), plan.cost(), &*credits(&plan, "selection")),
            (Status::Optimal, best, expected)
        );
        assert!(plan.to_string().contains(&format!("planned by {planner} in")), "{plan}");
    }
}

#[test]
fn spock_and_the_ga_need_no_exact_selector_to_choose_order_and_route() {
    let world = "{regions: {a: {at: [9, 0]}, b: {at: [0, 4]}, c: {at: [5, 5]}, d: {at: [8, 7]}}, vehicles: {r: {}}}";
    let shop = "mission m() { all { { [0, INF]; a() [4, 4] using x; [0, INF]; b() [1, 1] using y },
        { [0, INF]; c() [1, 1] using x; [0, INF]; d() [5, 5] using y },
        { [0, INF]; choose { e() [2, 2] using x, f() [3, 3] using y } } } }";
    for (source, objective) in [
        (&*under_a_deadline(9), Objective::Cost),
        (
            "mission m() { all { r @ a, r @ b, r @ d, choose { r.x() = 3 @ c, r.y() = 1 @ a } } }",
            Objective::Cost,
        ),
        (shop, Objective::Makespan),
    ] {
        let value =
            |plan: &Plan| if objective == Objective::Cost { plan.cost() } else { plan.makespan() };
        let best = plan_with(source, world, Planner::Conddb, objective, &[]);
        for (planner, expected) in [(Planner::Spock, "spock spock spock"), (Planner::Ga, "ga ga -")]
        {
            let alone = plan_with(source, world, planner, objective, &[Technique::ExactSelection]);
            assert_eq!(
                (value(&alone), &*credits(&alone, "selection")),
                (value(&best), expected),
                "{source}"
            );
        }
    }
}

#[test]
fn what_they_cannot_finish_is_left_to_an_exact_selector_and_credited_to_it() {
    let source = &under_a_deadline(400);
    let best = plan_with(source, "{}", Planner::Conddb, Objective::Cost, &[]).cost();
    for planner in [Planner::Spock, Planner::Ga] {
        let plan = plan_with(source, "{}", planner, Objective::Cost, &[]);
        assert_eq!(
            (plan.cost(), credits(&plan, "selection")),
            (best, format!("{planner} conddb conddb"))
        );
    }
    let hopeless = "mission m() [0, 3] { choose { a() [4, 5], b() [6, 7] } }";
    let plan = plan_with(hopeless, "{}", Planner::Ga, Objective::Cost, &[]);
    assert_eq!((plan.status(), &*credits(&plan, "selection")), (Status::Infeasible, "ga - bound"));
}

#[test]
fn spock_claims_no_proof_where_cutting_a_step_short_might_be_cheaper() {
    let source = "mission m() { all {
        choose { { do a() = 1 [10, 10] watching x = y }, b() = 5 [3, 3] }, { [2, 2]; set x = y } } }";
    let plan = plan_with(source, "{}", Planner::Spock, Objective::Cost, &[]);
    assert_eq!((plan.status(), &*credits(&plan, "selection")), (Status::Feasible, "spock spock -"));
}

#[test]
fn a_plan_for_goals_is_credited_to_the_search_that_found_it() {
    let switches = |count: usize| {
        let goals = Vec::from_iter((0..count).map(|it| format!("lit(s{it}) = yes"))).join(" and ");
        format!(
            "mission m() {{ achieve {goals} }} activity Press(s) {{ hand.press(s) [1, 1] using hand; set lit(s) = yes }}"
        )
    };
    let credits = |count, planner, without: &[Technique]| {
        let mut options = patient();
        (options.planner, options.objective, options.without) =
            (planner, Objective::Makespan, without.to_vec());
        // Forty switches have too many orders to prove anything of.
        options.time_limit =
            if count > 3 { std::time::Duration::from_secs(3) } else { options.time_limit };
        let mission = Mission::parse("m", &switches(count)).unwrap();
        let names = Vec::from_iter((0..count).map(|it| format!("s{it}"))).join(", ");
        let world = World::parse(&format!("objects: {{switch: [{names}]}}")).unwrap();
        let plan = rmpl_planner::plan(&mission, &world, &options).unwrap();
        assert_eq!(plan.makespan(), count as f64);
        credits(&plan, "goals")
    };
    assert_eq!(credits(2, Planner::Spock, &[]), "spock spock spock");
    assert_eq!(
        credits(3, Planner::Spock, &[Technique::LocalSearch, Technique::Heuristic]),
        "spock spock spock"
    );
    assert_eq!(credits(40, Planner::Spock, &[]), "spock greedy -");
    assert_eq!(credits(2, Planner::Ga, &[]), "ga ga -");
    assert_eq!(credits(2, Planner::Ga, &[Technique::Repair]), "ga ga -");
}

#[test]
fn kalas_algorithm_as_published_finds_the_best_round_of_a_small_visit() {
    let world = "{regions: {a: {at: [9, 0]}, b: {at: [0, 4]}, c: {at: [5, 5]}, d: {at: [8, 7]}, e: {at: [2, 9]}}, vehicles: {r: {}}}";
    let source = "mission m() { visit(r, a & (b | c) & d); visit(r, e | b) }";
    let exact = plan_with(source, world, Planner::Auto, Objective::Cost, &[]);
    assert_eq!(credits(&exact, "tours"), "exact exact exact");
    let evolved = plan_with(source, world, Planner::Ga, Objective::Cost, &[Technique::Repair]);
    assert_eq!((evolved.cost(), &json(&evolved)["found_by"]), (exact.cost(), &"ga".into()));
}
