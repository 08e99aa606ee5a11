//! Each module uses only those that `lib.rs` declares before it.

use std::fs;
use std::path::{Path, PathBuf};

use crate::project;

fn files_in(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files_in(&path) } else { vec![path] }).collect()
}

/// The first name after each `crate::` in the folder's files.
fn modules_used(folder: &str) -> Vec<(PathBuf, String)> {
    let mut used = Vec::new();
    for file in files_in(&project("src").join(folder)) {
        for rest in fs::read_to_string(&file).unwrap().split("crate::").skip(1) {
            used.push((
                file.clone(),
                rest.chars().take_while(|c| c.is_alphanumeric() || *c == '_').collect(),
            ));
        }
    }
    assert!(!used.is_empty() || ["source", "temporal"].contains(&folder), "{folder} was not read");
    used
}

#[test]
fn modules_use_only_those_above_them() {
    let lib = fs::read_to_string(project("src/lib.rs")).unwrap();
    let layers: Vec<_> =
        lib.lines().filter_map(|line| line.strip_prefix("mod ")?.strip_suffix(';')).collect();
    let expected = "source temporal world model tpn lang motion plan validate planning executive sim report ros";
    assert_eq!(layers.join(" "), expected);
    for (index, layer) in layers.iter().enumerate() {
        for (file, module) in modules_used(layer) {
            assert!(
                layers[..=index].contains(&module.as_str()),
                "{} uses `{module}`",
                file.display()
            );
        }
    }
}

#[test]
fn the_validator_uses_nothing_that_plans() {
    for (file, module) in modules_used("validate") {
        assert!(module != "motion", "{}", file.display());
    }
    for file in files_in(&project("src/validate")) {
        let text = fs::read_to_string(&file).unwrap();
        let borrows =
            ["Stn", ".clearance.", "Dispatchable::new"].iter().any(|logic| text.contains(logic));
        assert!(!borrows, "{}", file.display());
    }
}
