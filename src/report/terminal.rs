//! A plan as a schedule with a timeline.

use std::fmt;

use unicode_width::UnicodeWidthStr;

use super::rows::{Kind, Row, rows, window};
use crate::plan::{Plan, brief, seconds};
use crate::temporal::Time;
use crate::tpn::Decision;

/// The timeline's width, in characters.
const WIDTH: usize = 32;

impl fmt::Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if !self.status.has_plan() {
            return f.write_str(&self.summary());
        }
        writeln!(f, "{}: {}\n", self.mission, self.summary())?;
        write_table(f, &rows(self), self.makespan)?;
        let calls = Vec::from_iter(self.calls().into_iter().map(|(_, call)| call.to_string()));
        if !calls.is_empty() {
            writeln!(f, "added for its goals: {}", calls.join(", "))?;
        }
        for choice in &self.choices {
            match (choice.kind, choice.branch) {
                (Decision::Try, 1) => writeln!(
                    f,
                    "line {}: the fallback is taken, as the first way cannot be planned",
                    choice.line
                )?,
                (Decision::Watching, 1) => writeln!(
                    f,
                    "line {}: skipped, as what it watches for holds already",
                    choice.line
                )?,
                _ => {}
            }
        }
        let mut stages: Vec<_> = self.stages.iter().collect();
        stages.sort_by_key(|(stage, _)| (*stage != Plan::GOALS, *stage != Plan::SELECTION));
        let stages: Vec<_> = stages.into_iter().map(|(_, name)| name.as_str()).collect();
        write!(
            f,
            "planned by {} in {:.1} ms",
            stages.join(" and "),
            1e3 * self.stats.planning_seconds
        )
    }
}

fn write_table(f: &mut fmt::Formatter, rows: &[Row], makespan: Time) -> fmt::Result {
    if rows.is_empty() {
        return writeln!(f, "nothing to do\n");
    }
    let axis = format!("0{:>width$}", format!("{} s", seconds(makespan)), width = WIDTH + 1);
    let mut table = vec![["step".into(), "start".into(), "end".into(), "cost".into(), axis]];
    table.extend(rows.iter().map(|row| {
        [
            row.what.clone(),
            window(row.start),
            window(row.end),
            brief(row.cost.to_f64()),
            bar(row, makespan),
        ]
    }));
    let widths: [usize; 4] = std::array::from_fn(|column| {
        table.iter().map(|cells| cells[column].width()).max().unwrap_or(0)
    });
    for cells in &table {
        for (cell, width) in cells.iter().zip(widths) {
            write!(f, "{cell}{}", " ".repeat(width - cell.width() + 2))?;
        }
        writeln!(f, "{}", cells[4])?;
    }
    writeln!(f)
}

/// The step in the earliest schedule, then dots for as long as its end may slip.
fn bar(row: &Row, makespan: Time) -> String {
    let column =
        |time: Time| (time.to_f64() / makespan.to_f64().max(1e-6) * WIDTH as f64).round() as usize;
    let start = column(row.start.lower).min(WIDTH - 1);
    let end = column(row.end.lower).max(start + 1);
    let ink = |at: usize| match at {
        _ if at < start => ' ',
        _ if at < end => match row.kind {
            Kind::Command => '#',
            Kind::Travel => '>',
            Kind::Observation => '?',
        },
        _ if at < column(row.end.upper) => '.',
        _ => ' ',
    };
    format!("|{}|", String::from_iter((0..WIDTH).map(ink)))
}
