//! A plan as a schedule with a timeline.

use std::fmt;

use unicode_width::UnicodeWidthStr;

use crate::plan::{Plan, brief};
use crate::temporal::{Bounds, Cost, Time};
use crate::tpn::{Command, Decision};

/// The timeline's width, in characters.
const WIDTH: usize = 32;

struct Row {
    what: String,
    start: Bounds,
    end: Bounds,
    cost: Cost,
    ink: char,
}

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
        stages.sort_by_key(|(stage, _)| (*stage != Plan::GOALS, *stage != "selection"));
        let stages: Vec<_> = stages.into_iter().map(|(_, name)| name.as_str()).collect();
        write!(
            f,
            "planned by {} in {:.1} ms",
            stages.join(" and "),
            1e3 * self.stats.planning_seconds
        )
    }
}

fn rows(plan: &Plan) -> Vec<Row> {
    let observations = plan.observations.iter().map(|observation| Row {
        what: format!("wait for {}", observation.condition),
        start: observation.window,
        end: observation.window,
        cost: Cost::ZERO,
        ink: '?',
    });
    let legs = plan.trajectories.iter().map(|leg| Row {
        what: format!("{} -> {}, {} m", leg.vehicle, leg.destination(), brief(leg.length)),
        start: leg.start,
        end: leg.end,
        cost: leg.cost,
        ink: '>',
    });
    let activities = plan.activities.iter().map(|activity| {
        let command = Command {
            agent: activity.agent.clone(),
            name: activity.command.clone(),
            args: activity.args.clone(),
        };
        let place =
            activity.region.as_ref().map(|region| format!(" @ {region}")).unwrap_or_default();
        Row {
            what: format!("{command}{place}"),
            start: activity.start,
            end: activity.end,
            cost: activity.cost,
            ink: '#',
        }
    });
    let mut rows: Vec<_> = observations.chain(activities).chain(legs).collect();
    rows.sort_by_key(|row| row.start.lower);
    rows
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
        _ if at < end => row.ink,
        _ if at < column(row.end.upper) => '.',
        _ => ' ',
    };
    format!("|{}|", String::from_iter((0..WIDTH).map(ink)))
}

fn window(window: Bounds) -> String {
    match window.upper {
        Time::INFINITY => format!("{}..", seconds(window.lower)),
        upper if upper == window.lower => seconds(upper),
        upper => format!("{}..{}", seconds(window.lower), seconds(upper)),
    }
}

fn seconds(time: Time) -> String {
    brief(time.to_f64())
}
