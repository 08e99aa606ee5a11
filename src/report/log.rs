//! A simulation as its log.

use std::fmt;

use crate::plan::brief;
use crate::sim::Simulation;
use crate::source::printable;

impl fmt::Display for Simulation {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if !self.first_plan.status.has_plan() {
            return self.first_plan.fmt(f);
        }
        writeln!(f, "{}: {}\n", printable(&self.first_plan.mission), self.first_plan.summary())?;
        for (time, happening) in &self.log {
            writeln!(f, "{:>9.2}  {}", time.to_f64(), printable(&happening.to_string()))?;
        }
        write!(f, "\n{}", self.summary())
    }
}

impl Simulation {
    /// How it ended.
    pub(super) fn summary(&self) -> String {
        let replans = match self.replans() {
            1 => "1 replan".to_owned(),
            count => format!("{count} replans"),
        };
        match &self.failure {
            None => format!("succeeded in {} s, with {replans}", brief(self.duration())),
            Some(why) => format!("failed at {} s, after {replans}: {why}", brief(self.duration())),
        }
    }
}
