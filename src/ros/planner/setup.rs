//! From the parameters and the journal to an executive.

use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use clap::ValueEnum;
use r2r::ParameterValue;

use crate::executive::{Executive, Journal, Settings};
use crate::lang::{Library, Mission};
use crate::plan::Objective;
use crate::planners::Genetics;
use crate::ros::parameters::Parameters;
use crate::source::Diagnostic;
use crate::temporal::Time;
use crate::world::World;

pub(super) fn executive(
    parameters: &mut Parameters,
    world: &Arc<World>,
) -> Result<(Executive, Option<Journal>), Diagnostic> {
    let settings = settings(parameters)?;
    let Some(path) = parameters.text("journal")? else {
        return Ok((Executive::new(world.clone(), settings), None));
    };
    let refuse = |why: String| Diagnostic::error(format!("cannot use the journal {path}: {why}"));
    let (mut journal, memory) = Journal::open(Path::new(&path))?;
    let executive = Executive::resume(world.clone(), settings, memory).map_err(refuse)?;
    journal.record(&[], executive.memory(), true).map_err(|error| refuse(error.to_string()))?;
    Ok((executive, Some(journal)))
}

fn settings(parameters: &mut Parameters) -> Result<Settings, Diagnostic> {
    let since_epoch = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
    let mut settings = Settings { nonce: since_epoch.as_nanos() as u64, ..Settings::default() };
    let Settings {
        options,
        goal_tolerance,
        yaw_tolerance,
        cancel_timeout,
        pose_timeout,
        stall_timeout,
        ..
    } = &mut settings;

    set(&mut options.planner, parameters.text("planner")?.map(|name| name.parse()).transpose()?);
    let objective = parameters.read("objective", "cost or makespan", |value| match value {
        ParameterValue::String(name) => Objective::from_str(name, true).ok(),
        _ => None,
    });
    set(&mut options.objective, objective?);
    let seed = parameters.read("seed", "a whole number, not negative", |value| match *value {
        ParameterValue::Integer(seed) => seed.try_into().ok(),
        _ => None,
    });
    set(&mut options.seed, seed?);
    set(
        &mut options.time_limit,
        parameters.number("time_limit", "seconds", 0.0)?.map(Duration::from_secs_f64),
    );
    set(goal_tolerance, parameters.number("goal_tolerance", "metres", 0.001)?);
    set(yaw_tolerance, parameters.number("yaw_tolerance", "radians", 0.001)?);
    set(cancel_timeout, parameters.number("cancel_timeout", "seconds", 0.0)?.map(Time::new));
    set(pose_timeout, parameters.number("pose_timeout", "seconds", 0.001)?.map(Time::new));
    set(stall_timeout, parameters.number("stall_timeout", "seconds", 0.001)?.map(Time::new));
    for name in Genetics::NAMES {
        if let Some(value) = parameters.number(&format!("ga.{name}"), "any kind", 0.0)? {
            options.set_ga(name, value)?;
        }
    }
    let paths = parameters.read("library", "a file, or a list of files", |value| match value {
        ParameterValue::String(path) => Some(vec![path.clone()]),
        ParameterValue::StringArray(paths) => Some(paths.clone()),
        _ => None,
    });
    for path in paths?.iter().flatten() {
        settings.libraries.push(Library::read(Path::new(path))?);
    }
    let checked = Mission::parse("", "")?.with_libraries(&settings.libraries)?;
    checked.warnings().iter().for_each(|warning| tracing::warn!("{}", warning.message()));
    Ok(settings)
}

fn set<T>(setting: &mut T, given: Option<T>) {
    if let Some(value) = given {
        *setting = value;
    }
}
