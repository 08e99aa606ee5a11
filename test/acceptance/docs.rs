//! The examples in the docs are run.

use std::fs;

use rmpl_planner::{Events, Mission, Status, World};

use crate::cli::rmpl;
use crate::{patient, project};

fn blocks(page: &str, language: &str) -> Vec<String> {
    let text = fs::read_to_string(project(page)).unwrap();
    let blocks = text.split("```").skip(1).step_by(2);
    blocks
        .filter_map(|block| Some(block.strip_prefix(language)?.strip_prefix('\n')?.to_owned()))
        .collect()
}

#[test]
fn every_mission_in_the_docs_has_a_plan_in_the_greenhouse() {
    let world = World::load(project("examples/greenhouse/world.yaml")).unwrap();
    let missions = ["README.md", "docs/language.md", "docs/visits.md", "docs/goals.md"]
        .map(|it| blocks(it, "rmpl"))
        .concat();
    assert!(missions.len() >= 4);
    for text in missions {
        let plan = rmpl_planner::plan(&Mission::parse("docs", &text).unwrap(), &world, &patient());
        assert_eq!(plan.unwrap().status(), Status::Optimal, "{text}");
    }
}

#[test]
fn the_explanation_in_the_docs_is_the_one_given() {
    let mission = Mission::parse("docs", &blocks("docs/planners.md", "rmpl")[0]).unwrap();
    let plan = rmpl_planner::plan(&mission, &World::default(), &patient()).unwrap();
    assert_eq!(plan.explanation().unwrap().message(), blocks("docs/planners.md", "text")[0].trim());
}

#[test]
fn the_missing_link_in_the_docs_is_the_one_named() {
    let mission = Mission::parse("docs", &blocks("docs/goals.md", "rmpl")[0]).unwrap();
    let world = "{regions: {tap: {at: [0, 0]}, tomatoes: {at: [1, 0]}, seedlings: {at: [2, 0]}}, vehicles: {rover: {}}}";
    let plan = rmpl_planner::plan(&mission, &World::parse(world).unwrap(), &patient()).unwrap();
    assert_eq!(plan.explanation().unwrap().message(), blocks("docs/goals.md", "text")[0].trim());
}

#[test]
fn the_world_in_the_docs_loads() {
    let map = project("examples/greenhouse/map.yaml");
    let text =
        blocks("docs/interfaces.md", "yaml").remove(0).replace("map.yaml", map.to_str().unwrap());
    assert!(World::parse(&text).unwrap().warnings().is_empty());
}

#[test]
fn the_events_in_the_docs_load() {
    Events::parse(&blocks("docs/interfaces.md", "yaml")[1]).unwrap();
}

#[test]
fn the_readme_shows_what_the_harvest_example_prints() {
    let arguments = "simulate mission.rmpl --world world.yaml --events events.yaml";
    let output = rmpl(&project("examples/harvest"), arguments);
    assert_eq!((output.code, vec![output.stdout]), (0, blocks("README.md", "text")));
}
