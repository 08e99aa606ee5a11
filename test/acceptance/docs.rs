//! The examples in the docs are run.

use std::fs;
use std::path::Path;

use rmpl_planner::{Events, Mission, Status, World};

use crate::cli::{rmpl, shell};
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
        .map(|it| blocks(it, "rmpl"));
    assert!(missions.iter().all(|page| !page.is_empty()), "a page has no mission");
    for text in missions.concat() {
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
    let text = blocks("docs/interfaces.md", "yaml").remove(1);
    assert!(text.contains("observe:"), "this is not the block of events: {text}");
    Events::parse(&text).unwrap();
}

/// The commands that are not run here, by their first words, and what runs them instead.
const RUN_ELSEWHERE: [(&str, &str); 5] = [
    ("cargo install", "scripts/test-install"),
    ("ros2 ", "test/ros/test_launch.py"),
    ("scripts/demo", "test/ros/test_node.py"),
    ("scripts/test", ".ci/run"),
    ("scripts/bench", "scripts/bench"),
];

fn copy(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        match entry.path().is_dir() {
            true => copy(&entry.path(), &to.join(entry.file_name())),
            false => drop(fs::copy(entry.path(), to.join(entry.file_name())).unwrap()),
        }
    }
}

/// The lines of `text`, without the milliseconds that planning took.
fn without_timing(text: &str) -> Vec<String> {
    let strip = |line: &str| {
        let (before, after) = line.split_once(" ms").filter(|_| line.starts_with("planned by"))?;
        Some(format!("{} … ms{after}", before.rsplit_once(' ')?.0))
    };
    text.lines().map(|line| strip(line).unwrap_or_else(|| line.to_owned())).collect()
}

/// Each page is followed as a reader would. A `text` block right after commands is what they print.
#[test]
fn every_command_in_the_docs_works_and_prints_what_they_show() {
    let pages = fs::read_dir(project("docs")).unwrap().map(|it| it.unwrap().path());
    let mut compared = 0;
    for page in pages.chain([project("README.md")]).filter(|it| it.extension().unwrap() == "md") {
        let (text, folder) = (fs::read_to_string(&page).unwrap(), tempfile::tempdir().unwrap());
        copy(&project("examples"), &folder.path().join("examples"));
        let (parts, mut printed) = (Vec::from_iter(text.split("```")), None);
        for pair in parts.chunks_exact(2) {
            let (prose, (language, block)) = (pair[0].trim(), pair[1].split_once('\n').unwrap());
            let last_named =
                |lead: &str, end: char| Some(prose.rsplit_once(lead)?.1.split_once(end)?.0);
            let output: Option<String> =
                printed.take().filter(|_| prose.is_empty() && language == "text");
            if let Some(name) = last_named("Save this as `", '`') {
                fs::write(folder.path().join(name), block).unwrap();
            } else if let Some(output) = output {
                assert_eq!(
                    without_timing(&output),
                    without_timing(block),
                    "{}:\n{output}",
                    page.display()
                );
                compared += 1;
            } else if language == "sh" {
                let is_here = |line: &&str| {
                    !RUN_ELSEWHERE.iter().any(|it| line.starts_with(it.0) && project(it.1).exists())
                };
                let script = Vec::from_iter(block.lines().filter(is_here)).join("\n");
                let output =
                    shell(&folder.path().join(last_named("In [`", '`').unwrap_or("")), &script);
                assert_eq!((output.code, &*output.stderr), (0, ""), "{script}");
                printed = Some(output.stdout);
            }
        }
    }
    assert_eq!(compared, 4);
}

#[test]
fn every_example_in_the_help_works() {
    let folder = tempfile::tempdir().unwrap();
    ["harvest", "pddl"].iter().for_each(|it| copy(&project("examples").join(it), folder.path()));
    for command in ["", "plan", "simulate", "check", "validate", "completions"] {
        let help = rmpl(folder.path(), &format!("{command} --help")).stdout;
        let examples: Vec<_> = help.lines().filter(|it| it.starts_with("  rmpl ")).collect();
        let output = shell(folder.path(), &examples.join("\n"));
        assert!(!examples.is_empty() && output.code == 0, "{help}{}", output.stderr);
    }
}

#[test]
fn every_link_in_the_docs_leads_somewhere() {
    let mut followed = 0;
    let pages = fs::read_dir(project("docs")).unwrap().map(|it| it.unwrap().path());
    for page in pages.chain([project("README.md")]).filter(|it| it.extension().unwrap() == "md") {
        for link in fs::read_to_string(&page)
            .unwrap()
            .split("](")
            .skip(1)
            .filter_map(|it| it.split(')').next())
        {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let is_it = |line: &str| {
                line.starts_with('#')
                    && line.trim_start_matches(['#', ' ']).to_lowercase().replace(' ', "-")
                        == anchor
            };
            let is_there = target.exists()
                && (anchor.is_empty() || fs::read_to_string(target).unwrap().lines().any(is_it));
            assert!(is_there, "{}: {link}", page.display());
            followed += 1;
        }
    }
    assert!(followed >= 40, "only {followed} links were found");
}
