//! From the parameters and the journal to an executive.

use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use clap::ValueEnum;
use r2r::ParameterValue;

use crate::executive::{Executive, Journal, Settings, is_out_of_space};
use crate::lang::{Library, Mission};
use crate::planning::{Genetics, Options};
use crate::ros::parameters::{Parameters, text};
use crate::source::Diagnostic;
use crate::temporal::Time;
use crate::world::World;

pub(super) fn executive(
    parameters: &mut Parameters,
    world: &Arc<World>,
) -> Result<(Executive, Option<Journal>), Diagnostic> {
    let settings = settings(parameters)?;
    let Some(path) =
        parameters.text("journal", "A file from which to resume after a crash.", "")?
    else {
        return Ok((Executive::new(world.clone(), settings), None));
    };
    let refuse = |why: String| Diagnostic::error(format!("cannot use the journal {path}: {why}"));
    let is_new = !Path::new(&path).exists();
    let (mut journal, memory) = Journal::open(Path::new(&path))?;
    let executive = Executive::resume(world.clone(), settings, memory).map_err(refuse)?;
    // A journal that can never be written is a mistake in the set-up. But a full disk may clear,
    // and what is in a journal is resumed in any case.
    match journal.record(&[], executive.memory(), true) {
        Err(error) if is_new && !is_out_of_space(&error) => Err(refuse(error.to_string())),
        _ => Ok((executive, Some(journal))),
    }
}

fn settings(parameters: &mut Parameters) -> Result<Settings, Diagnostic> {
    let paths = parameters
        .texts("library", "RMPL files of activities and PDDL domains, for every mission.")?;
    let libraries =
        paths.iter().map(|it| Library::read(Path::new(it))).collect::<Result<Vec<_>, _>>()?;
    let checked = Mission::parse("", "")?.with_libraries(&libraries)?;
    checked.warnings().iter().for_each(|warning| tracing::warn!("{}", warning.message()));

    let usual = Settings::default();
    Ok(Settings {
        options: options(parameters)?,
        libraries,
        is_initialised: false,
        goal_tolerance: parameters.positive(
            "goal_tolerance",
            "Metres by which a vehicle may miss the end of its leg.",
            usual.goal_tolerance,
        )?,
        yaw_tolerance: parameters.positive(
            "yaw_tolerance",
            "Radians by which it may miss a region's yaw.",
            usual.yaw_tolerance,
        )?,
        cancel_timeout: Time::new(parameters.number(
            "cancel_timeout",
            "Seconds for an agent to confirm a cancel.",
            usual.cancel_timeout.to_f64(),
        )?),
        pose_timeout: Time::new(parameters.positive(
            "pose_timeout",
            "Seconds with no pose, on a leg, before another vehicle is sought.",
            usual.pose_timeout.to_f64(),
        )?),
        stall_timeout: Time::new(parameters.positive(
            "stall_timeout",
            "Seconds with no headway before a leg has failed.",
            usual.stall_timeout.to_f64(),
        )?),
        nonce: SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos() as u64,
    })
}

/// Reads a parameter that has the same values as a flag, in any letter case.
fn one_of<T: ValueEnum>(value: &ParameterValue) -> Option<T> {
    let ParameterValue::String(name) = value else { return None };
    T::from_str(name, true).ok()
}

/// The parameters that may change while the node runs.
pub(super) fn options(parameters: &mut Parameters) -> Result<Options, Diagnostic> {
    parameters.live(|parameters| {
        let mut options = Options::default();
        let planner = parameters.text(
            "planner",
            "For missions that name none: auto, tpna, conddb, spock or ga.",
            "auto",
        )?;
        options.planner = planner.unwrap_or_default().parse()?;
        let about = ["objective", "What a plan should have least of.", "cost or makespan"];
        options.objective = parameters.read(about, text("cost"), one_of)?;
        let about = ["router", "How the path of each leg is found.", "auto, roadmap or rrt"];
        options.router = parameters.read(about, text("auto"), one_of)?;
        let about = ["seed", "For paths and local search.", "a whole number, not negative"];
        options.seed =
            parameters.read(about, ParameterValue::Integer(0), |value| match *value {
                ParameterValue::Integer(seed) => seed.try_into().ok(),
                _ => None,
            })?;
        let limit = parameters.number(
            "time_limit",
            "Seconds for one run of the planner.",
            options.time_limit.as_secs_f64(),
        )?;
        options.time_limit = Duration::from_secs_f64(limit);
        for (name, description, default) in Genetics::PARAMETERS {
            options
                .set_ga(name, parameters.number(&format!("ga.{name}"), description, default)?)?;
        }
        Ok(options)
    })
}
