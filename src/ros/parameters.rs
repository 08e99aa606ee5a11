//! The node's parameters. They are read once, when it starts.

use std::time::Duration;

use clap::ValueEnum;
use r2r::ParameterValue;

use crate::plan::Objective;
use crate::planners::Options;
use crate::source::{Diagnostic, did_you_mean};
use crate::world::World;

const NAMES: [&str; 9] = [
    "world",
    "planner",
    "objective",
    "time_limit",
    "seed",
    "frame_id",
    "use_sim_time",
    "library",
    "journal",
];

pub(super) struct Parameters {
    pub(super) world: World,
    pub(super) options: Options,
    pub(super) frame_id: String,
    pub(super) use_sim_time: bool,
}

impl Parameters {
    pub(super) fn read(node: &r2r::Node) -> Result<Parameters, Diagnostic> {
        let mut parameters = Parameters {
            world: World::default(),
            options: Options::default(),
            frame_id: "map".into(),
            use_sim_time: false,
        };
        for (name, parameter) in node.params.lock().iter().flat_map(|given| given.iter()) {
            parameters.set(name, &parameter.value)?;
        }
        Ok(parameters)
    }

    fn set(&mut self, name: &str, value: &ParameterValue) -> Result<(), Diagnostic> {
        use ParameterValue::{Bool, Double, Integer, NotSet, String};
        let bad = |wanted: &str| {
            Diagnostic::error(format!("the parameter `{name}` must be {wanted}, not {value:?}"))
        };
        let seconds = |seconds: f64| {
            Duration::try_from_secs_f64(seconds).map_err(|_| bad("a number of seconds"))
        };
        match (name, value) {
            (_, NotSet) => {}
            (_, String(text)) if text.is_empty() => {}
            ("world", String(path)) => self.world = World::load(path)?,
            ("planner", String(planner)) => self.options.planner = planner.parse()?,
            ("objective", String(objective)) => {
                self.options.objective =
                    Objective::from_str(objective, true).map_err(|_| bad("cost or makespan"))?;
            }
            ("frame_id", String(frame)) => self.frame_id.clone_from(frame),
            ("world" | "planner" | "objective" | "frame_id", _) => return Err(bad("a string")),
            ("time_limit", &Double(limit)) => self.options.time_limit = seconds(limit)?,
            ("time_limit", &Integer(limit)) => self.options.time_limit = seconds(limit as f64)?,
            ("time_limit", _) => return Err(bad("a number of seconds")),
            ("seed", &Integer(seed)) if seed >= 0 => self.options.seed = seed.unsigned_abs(),
            ("seed", _) => return Err(bad("a whole number, not negative")),
            ("use_sim_time", &Bool(wanted)) => self.use_sim_time = wanted,
            ("use_sim_time", _) => return Err(bad("true or false")),
            ("library" | "journal", _) => {
                tracing::warn!("the parameter `{name}` is not supported yet, and is ignored")
            }
            // A parameter file may be shared with other nodes, so this is no error.
            _ => tracing::warn!(
                "there is no parameter `{name}`; {}",
                did_you_mean(name, NAMES).as_deref().unwrap_or("it is ignored")
            ),
        }
        Ok(())
    }
}
