//! The papers' listings and public maps, from the folder that `RMPL_REFERENCE` names.
//!
//! The data is not part of the project, so every test that needs it is marked `#[ignore]`.
//! `scripts/test` runs those too when the variable is set. By hand, pass `-- --include-ignored`.

use std::fs;
use std::path::PathBuf;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use rmpl_planner::{Mission, Objective, Planner, Status, World};

use crate::cli::rmpl;
use crate::execution::story;
use crate::patient;

/// The path of `folder` within the reference data. Panics if it is not there.
pub(crate) fn reference(folder: &str) -> PathBuf {
    let root = std::env::var_os("RMPL_REFERENCE").expect("RMPL_REFERENCE must be set");
    let path = PathBuf::from(root).join(folder);
    assert!(path.is_dir(), "the reference data has no {}", path.display());
    path
}

/// A `.jsp` or `.fjs` file as a mission: a job a thread, and a machine a variable.
fn shop(text: &str, is_flexible: bool) -> String {
    let rows = text.lines().filter(|it| !it.starts_with('#') && !it.trim().is_empty()).skip(1);
    let thread = |(job, row): (usize, &str)| {
        let mut words = row.split_whitespace().skip(is_flexible.into()).peekable();
        let mut steps = Vec::new();
        while words.peek().is_some() {
            let mut next = || words.next().unwrap();
            let count = if is_flexible { next().parse().unwrap() } else { 1 };
            let ways = (0..count).map(|_| format!("tell m{} = j{job} [{1}, {1}]", next(), next()));
            steps.push(format!("[0, INF]; choose({})", Vec::from_iter(ways).join(", ")));
        }
        format!("{{ {} }}", steps.join("; "))
    };
    format!(
        "mission m() {{ all {{ {} }} }}",
        Vec::from_iter(rows.enumerate().map(thread)).join(", ")
    )
}

#[test]
#[ignore = "needs the data that RMPL_REFERENCE names"]
fn both_planners_prove_the_published_optima_of_the_shops() {
    let folder = reference("data/shop");
    let optima = fs::read_to_string(folder.join("optima.csv")).unwrap();
    let rows: Vec<_> = optima.lines().skip(1).collect();
    assert!(rows.len() >= 9, "only {} shops are listed", rows.len());
    for row in rows {
        let (name, optimum) = row.split_once(',').unwrap();
        let text = shop(&fs::read_to_string(folder.join(name)).unwrap(), name.ends_with(".fjs"));
        for planner in [Planner::Tpna, Planner::Conddb] {
            let mut options = patient();
            (options.planner, options.objective) = (planner, Objective::Makespan);
            let plan = rmpl_planner::plan(
                &Mission::parse(name, &text).unwrap(),
                &World::default(),
                &options,
            );
            let plan = plan.unwrap();
            assert_eq!(
                (plan.status(), plan.makespan()),
                (Status::Optimal, optimum.parse().unwrap()),
                "{name}"
            );
        }
    }
}

#[test]
#[ignore = "needs the data that RMPL_REFERENCE names"]
fn the_papers_missions_come_out_right() {
    let folder = reference("missions");
    let mut solved = 0;
    for row in fs::read_to_string(folder.join("expected.csv")).unwrap().lines().skip(1) {
        let [mission, world, field, value, _] = row.splitn(5, ',').collect::<Vec<_>>()[..] else {
            panic!("{row}")
        };
        let inputs = if world.is_empty() {
            mission.to_owned()
        } else {
            format!("{mission} --world {world}")
        };
        assert_eq!(rmpl(&folder, &format!("check {inputs}")).code, 0, "{row}");
        for planner in ["auto", "tpna", "conddb", "spock", "ga"] {
            let arguments = format!("plan {inputs} --objective {field} --planner {planner} --json");
            let plan = rmpl(&folder, &arguments).json();
            assert_eq!(plan[field].to_string(), value, "{planner}: {row}");
            assert!(
                plan["status"] == "optimal" || plan["stages"]["goals"] == "ga",
                "{planner}: {row}"
            );
        }
        solved += 1;
    }
    assert!(solved >= 5);
}

#[test]
#[ignore = "needs the data that RMPL_REFERENCE names"]
fn the_study_break_stops_the_film_and_goes_sailing_when_the_sun_comes_out() {
    let folder = reference("missions");
    let events = tempfile::NamedTempFile::new().unwrap();
    fs::write(&events, "- {at: 0.5, observe: {weather: sunny}}").unwrap();
    let arguments =
        format!("simulate study-break.rmpl --json --events {}", events.path().display());
    assert_eq!(
        story(&rmpl(&folder, &arguments).json()),
        "watch-movie 0, watch-movie/ 0.5, ? 0.5, sailing 0.5, succeeded 2.5"
    );
}

#[test]
#[ignore = "needs the data that RMPL_REFERENCE names"]
fn real_maps_load_and_give_valid_trajectories() {
    let folder = reference("data/maps");
    let (mut maps, mut solved, mut undecided) = (0, 0, 0);
    for entry in
        fs::read_dir(folder).unwrap().flat_map(|map| fs::read_dir(map.unwrap().path()).unwrap())
    {
        let map = entry.unwrap().path();
        if map.extension().is_none_or(|extension| extension != "yaml") {
            continue;
        }
        maps += 1;
        let rng = &mut Pcg64::seed_from_u64(0);
        // One world, so that the roadmap is built once. Without bodies, the vehicles are in no way.
        let mut place = || [(); 2].map(|()| rng.random_range(0.0..14.0));
        let pair = |n| {
            let region = format!("goal{n}: {{at: {:?}, radius: 1}}", place());
            (region, format!("r{n}: {{model: differential, margin: 0.25, start: {:?}}}", place()))
        };
        let (regions, vehicles): (Vec<_>, Vec<_>) = (0..12).map(pair).unzip();
        let (regions, vehicles) = (regions.join(", "), vehicles.join(", "));
        let world = format!("{{map: {map:?}, regions: {{{regions}}}, vehicles: {{{vehicles}}}}}");
        let world = World::parse(&world).unwrap();
        for n in 0..12 {
            let mission =
                Mission::parse("m", &format!("mission m() {{ r{n} @ goal{n} }}")).unwrap();
            let plan = rmpl_planner::plan(&mission, &world, &patient()).unwrap();
            undecided +=
                usize::from(!matches!(plan.status(), Status::Optimal | Status::Infeasible));
            solved += usize::from(plan.status() == Status::Optimal);
        }
    }
    println!("{solved} pairs are connected, and {undecided} have neither a path nor a proof");
    assert!(undecided <= 3, "{undecided} pairs have neither a path nor a proof");
    assert!(maps >= 9, "there are only {maps} maps");
    assert!(solved >= 20, "only {solved} random pairs were connected");
}
