//! A file's definitions, and what can be checked of them without expanding any.

use std::collections::{HashMap, HashSet};

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use super::ast::{Call, Definition, Form, Keyword};
use crate::source::{Fault, Span, did_you_mean};

/// Definitions with distinct names, whose calls have the right arguments and all come to an end.
#[derive(Debug)]
pub(super) struct Program {
    pub(super) definitions: Vec<Definition>,
    by_name: HashMap<String, usize>,
    called: HashSet<usize>,
}

impl Program {
    pub(super) fn new(definitions: Vec<Definition>) -> Result<Program, Fault> {
        let mut by_name = HashMap::new();
        for (index, Definition { name, .. }) in definitions.iter().enumerate() {
            if by_name.insert(name.text.clone(), index).is_some() {
                return Err(Fault::new(name.span, format!("`{}` is defined twice", name.text))
                    .help("rename one"));
            }
        }
        let mut calls = Vec::new();
        for (caller, definition) in definitions.iter().enumerate() {
            definition.body.walk(&mut |step| {
                if let Form::Call(call) = &*step.form {
                    calls
                        .extend(by_name.get(&call.name.text).map(|&callee| (caller, callee, call)));
                }
            });
        }
        for &(_, callee, call) in &calls {
            check_arguments(&definitions[callee], call.args.len(), call.name.span)?;
        }
        check_recursion(&calls)?;
        let called = calls.iter().map(|&(_, callee, _)| callee).collect();
        Ok(Program { definitions, by_name, called })
    }

    pub(super) fn get(&self, name: &str) -> Option<&Definition> {
        self.by_name.get(name).map(|&index| &self.definitions[index])
    }

    /// The definition called `wanted`, or else the only one that can be the mission.
    pub(super) fn mission(&self, wanted: Option<&str>) -> Result<&Definition, Fault> {
        let top = self.definitions.first().map_or(Span::default(), |first| first.name.span);
        let mission = match (wanted, &self.candidates()[..]) {
            (Some(wanted), _) => self.get(wanted).ok_or_else(|| {
                let names =
                    || self.definitions.iter().map(|definition| definition.name.text.as_str());
                let help = did_you_mean(wanted, names()).unwrap_or_else(|| {
                    format!("the definitions are: {}", Vec::from_iter(names()).join(", "))
                });
                Fault::new(top, format!("nothing here is called `{wanted}`")).help(help)
            })?,
            (None, [only]) => only,
            (None, []) => {
                return Err(Fault::new(top, "there is no mission here")
                    .help("write `mission name() { … }`"));
            }
            (None, several @ [_, second, ..]) => {
                let names: Vec<_> =
                    several.iter().map(|definition| definition.name.text.as_str()).collect();
                let message = format!("any of these could be the mission: {}", names.join(", "));
                return Err(Fault::new(second.name.span, message)
                    .help("pick one with `--mission NAME`, or mark the others with `activity`"));
            }
        };
        match mission.parameters.first() {
            Some(parameter) => Err(Fault::new(parameter.span, "a mission takes no parameters")
                .help("make this an activity, and call it from a mission")),
            None => Ok(mission),
        }
    }

    fn candidates(&self) -> Vec<&Definition> {
        let with = |keyword| {
            self.definitions.iter().enumerate().filter(move |(_, d)| d.keyword == keyword)
        };
        let is_uncalled = |&(index, _): &(usize, &Definition)| !self.called.contains(&index);
        let mut candidates: Vec<_> = with(Some(Keyword::Mission)).filter(is_uncalled).collect();
        if candidates.is_empty() {
            candidates.extend(with(Some(Keyword::Mission)));
        }
        if candidates.is_empty() {
            candidates
                .extend(with(None).filter(is_uncalled).filter(|(_, d)| d.parameters.is_empty()));
        }
        candidates.into_iter().map(|(_, definition)| definition).collect()
    }
}

pub(super) fn check_arguments(callee: &Definition, given: usize, span: Span) -> Result<(), Fault> {
    let (name, wanted) = (&callee.name.text, callee.parameters.len());
    if given == wanted {
        return Ok(());
    }
    let parameters: Vec<_> =
        callee.parameters.iter().map(|parameter| parameter.text.as_str()).collect();
    let plural = if wanted == 1 { "" } else { "s" };
    Err(Fault::new(span, format!("`{name}` takes {wanted} argument{plural}, not {given}"))
        .help(format!("write `{name}({})`", parameters.join(", "))))
}

/// Nothing is decided while a mission is expanded, so every recursion is endless.
fn check_recursion(calls: &[(usize, usize, &Call)]) -> Result<(), Fault> {
    let edges =
        calls.iter().map(|&(caller, callee, _)| (NodeIndex::new(caller), NodeIndex::new(callee)));
    let graph: DiGraph<(), ()> = DiGraph::from_edges(edges);
    let mut component_of = vec![0; graph.node_count()];
    for (component, nodes) in kosaraju_scc(&graph).into_iter().enumerate() {
        nodes.into_iter().for_each(|node| component_of[node.index()] = component);
    }
    match calls.iter().find(|&&(caller, callee, _)| component_of[caller] == component_of[callee]) {
        Some((_, _, Call { name, .. })) => Err(Fault::new(
            name.span,
            format!("this call of `{}` is an endless recursion", name.text),
        )
        .help("use `repeat`; if it is meant as a command, give the activity another name")),
        None => Ok(()),
    }
}
