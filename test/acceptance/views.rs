//! The files that `rmpl` writes beside its output. `test/browser/` looks at the web pages.

use std::fs;

use crate::cli::{folder_with, rmpl, shell};

const MISSION: &str = r#"mission m() [0, 9] { say("a \"b\" &lt; \\n") [1, 2]; rest() [3, 3] }"#;

#[test]
fn the_network_is_written_for_graphviz() {
    let folder = folder_with(&[("m", MISSION)]);
    assert_eq!(rmpl(folder.path(), "plan m --dot out").code, 0);
    insta::assert_snapshot!(fs::read_to_string(folder.path().join("out")).unwrap(), @r#"
    digraph "m" {
      rankdir=LR
      node [shape=box, style=rounded]
      0 [label="0"]
      1 [label="1..2"]
      2 [label="4..5"]
      0 -> 1 [label="say(a \"b\" &amp;lt; \\n)", color=royalblue, penwidth=2.5]
      1 -> 2 [label="rest()", color=royalblue, penwidth=2.5]
      0 -> 1 [label="[1, 2]", color=grey, fontcolor=grey40]
      0 -> 2 [label="[0, 9]", color=grey, fontcolor=grey40]
      1 -> 2 [label="[3, 3]", color=grey, fontcolor=grey40]
    }
    "#);
}

#[test]
fn an_output_never_replaces_an_input() {
    let folder = folder_with(&[("m", MISSION), ("e", "[]")]);
    for (arguments, cause) in [
        ("plan m --report ./m", "one of the inputs"),
        ("simulate m --events e --report e", "one of the inputs"),
        ("plan m --dot nowhere/out", "no such folder"),
        ("plan m --pddl-plan out", "only for a PDDL problem"),
    ] {
        let output = rmpl(folder.path(), arguments);
        assert!(output.code == 2 && output.stderr.contains(cause), "{}", output.stderr);
    }
    assert_eq!(fs::read_to_string(folder.path().join("m")).unwrap(), MISSION);
}

#[test]
fn bash_completes_a_flag_and_its_value() {
    let script = r#"source <(rmpl completions bash)
        COMP_WORDS=(rmpl plan --obj); COMP_CWORD=2; _rmpl rmpl --obj plan; echo "${COMPREPLY[@]}"
        COMP_WORDS=(rmpl plan --planner sp); COMP_CWORD=3; _rmpl rmpl sp --planner; echo "${COMPREPLY[@]}""#;
    assert_eq!(shell(folder_with(&[]).path(), script).stdout, "--objective\nspock\n");
}
