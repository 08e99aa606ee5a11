//! A plan's dispatchable network, for Graphviz.

use std::collections::{BTreeMap, HashMap};

use super::rows::{Kind, rows, window};
use crate::plan::{Plan, seconds};
use crate::source::printable;
use crate::temporal::{Bounds, Edge, Time, Wait};

impl Plan {
    /// Its network in Graphviz's DOT. A node is an instant, with its window. Commands and legs are
    /// bold edges, bounds between instants grey, and waits for an uncertain end dashed.
    pub fn to_dot(&self) -> String {
        let instants = self.network.instants.iter().enumerate();
        let instant_of: HashMap<_, _> = instants
            .clone()
            .flat_map(|(at, it)| it.events.iter().map(move |&event| (event, at)))
            .collect();
        let mut lines = vec!["rankdir=LR".to_owned(), "node [shape=box, style=rounded]".to_owned()];
        lines.extend(
            instants.map(|(at, it)| format!("{at} [label={}]", quoted(&window(it.window)))),
        );

        for row in rows(self) {
            let colour = if row.kind == Kind::Travel { "forestgreen" } else { "royalblue" };
            if let [Some(from), Some(to)] = row.events.map(|it| instant_of.get(&it)) {
                lines.push(format!(
                    "{from} -> {to} [label={}, color={colour}, penwidth=2.5]",
                    quoted(&row.what)
                ));
            }
        }
        let mut bounds = BTreeMap::new();
        for &Edge { from, to, max } in &self.network.edges {
            let unbounded = Bounds::at_least(-Time::INFINITY);
            let (both, own) = (
                bounds.entry((from.min(to), from.max(to))).or_insert(unbounded),
                Bounds { upper: max, ..unbounded },
            );
            *both = both.intersect(if from < to { own } else { own.mirrored() });
        }
        for ((from, to), bounds) in bounds {
            lines.push(format!(
                "{from} -> {to} [label={}, color=grey, fontcolor=grey40]",
                quoted(&bounds.to_string())
            ));
        }
        for Wait { instant, until, since, max } in &self.network.waits {
            if let Some(end) = instant_of.get(until) {
                let label = format!(
                    "or {} s after {}",
                    seconds(*max),
                    window(self.network.instants.get(*since).map_or(Bounds::ANY, |it| it.window))
                );
                lines.push(format!("{end} -> {instant} [label={}, style=dashed]", quoted(&label)));
            }
        }
        format!("digraph {} {{\n  {}\n}}\n", quoted(&self.mission), lines.join("\n  "))
    }
}

/// Graphviz reads escapes and HTML's entities in a label.
fn quoted(text: &str) -> String {
    format!(
        "\"{}\"",
        printable(text).replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;")
    )
}
