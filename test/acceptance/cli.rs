//! The `rmpl` command: its output and exit codes.

use std::fs::{self, File};
use std::path::Path;
use std::process::Command;
use std::time::Duration;

use serde_json::Value;
use wait_timeout::ChildExt;

pub(crate) struct Output {
    pub(crate) code: i32,
    pub(crate) stdout: String,
    pub(crate) stderr: String,
}

impl Output {
    pub(crate) fn json(&self) -> Value {
        serde_json::from_str(&self.stdout)
            .unwrap_or_else(|_| panic!("{}{}", self.stdout, self.stderr))
    }
}

/// Runs `rmpl` in `folder`, with arguments that have no spaces.
pub(crate) fn rmpl(folder: &Path, arguments: &str) -> Output {
    run(Command::new(env!("CARGO_BIN_EXE_rmpl")).args(arguments.split_whitespace()), folder, drop)
}

/// Runs a line of the shell in `folder`, with `rmpl` on the path. Its last command should be `exec`'d.
pub(crate) fn shell(folder: &Path, line: &str) -> Output {
    let programs = Path::new(env!("CARGO_BIN_EXE_rmpl")).parent().unwrap().display();
    let path = format!("{programs}:{}", std::env::var("PATH").unwrap());
    run(Command::new("bash").args(["-ec", line]).env("PATH", path), folder, drop)
}

/// `meanwhile` gets the id of the process.
pub(crate) fn run(command: &mut Command, folder: &Path, meanwhile: impl FnOnce(u32)) -> Output {
    let scratch = tempfile::tempdir().unwrap();
    let [out, err] = ["out", "err"].map(|name| scratch.path().join(name));
    let command = command.current_dir(folder).stdout(File::create(&out).unwrap());
    let mut child = command.stderr(File::create(&err).unwrap()).spawn().unwrap();
    meanwhile(child.id());
    if child.wait_timeout(Duration::from_secs(120)).unwrap().is_none() {
        child.kill().unwrap();
    }
    let (status, stderr) = (child.wait().unwrap(), fs::read_to_string(err).unwrap());
    let code = status.code().unwrap_or_else(|| panic!("{command:?} ended with {status}: {stderr}"));
    Output { code, stdout: fs::read_to_string(out).unwrap(), stderr }
}

pub(crate) fn folder_with(files: &[(&str, &str)]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, text)| fs::write(folder.path().join(name), text).unwrap());
    folder
}

const ERRAND: &str = "mission errand() [0, 20] {
  r.pack(box) = 1 [2, 4];
  choose { r.walk() = 1 @ shop [6, 8], r.drive() = 3.5 @ shop [1, 2] }
}";
const TOWN: &str = "{regions: {shop: {at: [4, 0]}}, vehicles: {r: {max_speed: 2}}}";

#[test]
fn a_plan_is_a_schedule_with_a_timeline() {
    let folder = folder_with(&[("m", ERRAND), ("w", TOWN)]);
    let output = rmpl(folder.path(), "plan m --world w");
    let (schedule, timing) = output.stdout.trim_end().rsplit_once('\n').unwrap();
    assert!(timing.starts_with("planned by tpna (selection), roadmap (routing) in"), "{timing}");
    assert!(timing.ends_with("ms; found by tpna; proved by tpna; legs: 1 straight"), "{timing}");
    insta::assert_snapshot!(schedule, @r"
    errand: optimal plan, cost 6, makespan 8 s

    step             start  end    cost  0                              8 s
    r.pack(box)      0      2..4   1     |########........                |
    r -> shop, 4 m   0..12  2..14  4     |>>>>>>>>........................|
    r.walk() @ shop  2..14  8..20  1     |        ########################|
    ");
}

#[test]
fn flags_reach_the_planner_and_the_json_has_what_is_promised() {
    let folder = folder_with(&[("m", &format!("{ERRAND} mission other() {{ }}")), ("w", TOWN)]);
    let output = rmpl(
        folder.path(),
        "plan m --world w --mission errand --objective makespan --planner conddb --seed 3 --json",
    );
    let plan = output.json();
    let expected = serde_json::json!({"format": 1, "status": "optimal", "planner": "conddb", "cost": 8.5, "makespan": 3,
        "stages": {"selection": "conddb", "routing": "roadmap"}});
    expected
        .as_object()
        .unwrap()
        .iter()
        .for_each(|(key, value)| assert_eq!(&plan[key], value, "{key}"));
    fs::write(folder.path().join("p"), &output.stdout).unwrap();
    assert_eq!(
        rmpl(folder.path(), "validate m p --world w").code,
        0,
        "a plan knows which mission it is for"
    );
    assert_eq!(plan["activities"][0]["args"], serde_json::json!(["box"]));
    assert_eq!(plan["trajectories"][0]["points"][0], serde_json::json!([0, 0.0, 0.0, 0.0]));
    for key in ["planning_seconds", "path_seconds", "map_seconds", "candidates"] {
        assert!(plan["stats"][key].is_number(), "{key}");
    }
}

#[test]
fn each_outcome_has_its_exit_code_and_one_json_document() {
    let late = ERRAND.replace("[0, 20]", "[0, 2]");
    let folder = folder_with(&[
        ("m", ERRAND),
        ("w", TOWN),
        ("late", &late),
        ("typo", "m() {\ngo(\n}"),
        ("new", "{\"format\": 2}"),
    ]);
    fs::write(folder.path().join("p"), rmpl(folder.path(), "plan m --world w --json").stdout)
        .unwrap();
    for (arguments, code, status, words) in [
        ("check m", 0, "ok", ""),
        ("check m --world w", 0, "ok", ""),
        ("validate m p --world w", 0, "valid", ""),
        ("plan m", 2, "error", "no region called `shop`"),
        ("plan gone", 2, "error", "cannot read gone"),
        ("plan m --world m", 2, "error", "m:"),
        ("plan m --time-limit nan", 2, "error", "number of seconds"),
        ("plan m --planer tpna", 2, "error", "--planner"),
        ("check typo", 2, "error", "typo:3"),
        ("validate m m --world w", 2, "error", "rmpl plan --json"),
        ("validate m new --world w", 2, "error", "format 2"),
        ("plan late --world w", 3, "infeasible", "allowed 2 s"),
        ("validate late p --world w", 3, "invalid", "within [0, 2]"),
        ("plan m --world w --time-limit 0", 4, "timeout", "stopped"),
    ] {
        let (plain, json) =
            (rmpl(folder.path(), arguments), rmpl(folder.path(), &format!("{arguments} --json")));
        assert_eq!(
            (plain.code, json.code, json.json()["status"].as_str()),
            (code, code, Some(status)),
            "{arguments}"
        );
        assert!(plain.stderr.contains(words), "{arguments}: {}", plain.stderr);
        let explanation = &json.json()["explanation"];
        assert!(
            code == 0
                || (explanation["message"].as_str().unwrap().contains(words)
                    && explanation["lines"].is_array()),
            "{arguments}"
        );
    }
}

#[test]
fn simulate_tells_success_failure_and_bad_events_apart() {
    let folder = folder_with(&[
        ("m.rmpl", ERRAND),
        ("w.yaml", TOWN),
        ("walk.yaml", "- {command: r.walk, outcome: fail}\n- {command: r.wlak, takes: 1}"),
        ("pack.yaml", "- {command: pack, takes: 9}"),
        ("key.yaml", "- {at: 1, lose: r}\n- {at: 2, observ: {x: a}}"),
        ("nan.yaml", "- {at: .nan, lose: r}"),
        ("mixed.yaml", "\n- {at: 1, command: r.walk}"),
        ("tight.rmpl", "mission m() [0, 1] { a() [2, 3] }"),
    ]);
    let run = |rest: &str| rmpl(folder.path(), &format!("simulate m.rmpl --world w.yaml {rest}"));
    let output = run("--events walk.yaml");
    assert!(
        output.code == 0 && output.stderr.contains("did you mean `r.walk`?"),
        "{}",
        output.stderr
    );
    assert!(output.stdout.contains("8.00  start   r.drive()"), "{}", output.stdout);
    assert!(output.stdout.ends_with("succeeded in 9 s, with 1 replan\n"));
    let first = serde_json::json!({"t": 0, "event": "start", "id": "pack#1", "agent": "r", "command": "pack", "args": ["box"]});
    assert_eq!(run("--json").json()["log"][0], first);

    let output = run("--events pack.yaml --json");
    assert_eq!((output.code, &output.json()["outcome"]), (3, &"failed".into()));
    assert_eq!(output.json()["explanation"]["lines"], serde_json::json!([2]));
    assert_eq!(rmpl(folder.path(), "simulate tight.rmpl --json").code, 3);
    assert_eq!(run("--time-limit 0").code, 4);
    for (file, words) in [
        ("key", "key.yaml:2"),
        ("nan", "at: `.nan`"),
        ("mixed", "mixed.yaml:2"),
        ("gone", "gone.yaml"),
    ] {
        let output = run(&format!("--events {file}.yaml --json"));
        assert!(output.code == 2 && output.stderr.contains(words), "{}", output.stderr);
        assert_eq!(output.json()["status"], "error");
    }
}
