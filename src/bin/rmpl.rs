//! The command line: `rmpl plan`, `rmpl simulate`, `rmpl check` and `rmpl validate`.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use clap::{Args, Parser, Subcommand};
use rmpl_planner::{
    Diagnostic, Error, Events, Mission, Objective, Options, Plan, Planner, Status, Technique, World,
};
use serde_json::json;

/// Plans and simulates RMPL missions, and checks missions and plans.
#[derive(Parser)]
#[command(name = "rmpl", version, after_help = EXIT_CODES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Print one JSON document, whatever the outcome
    #[arg(long, global = true)]
    json: bool,
}

const EXIT_CODES: &str = "Exit codes: 0 done; 1 a fault of ours; 2 bad input; \
    3 infeasible, for `simulate` failed, for `validate` invalid; 4 no plan within the limits.";

#[derive(Clone, Copy)]
enum Exit {
    Done = 0,
    OurFault = 1,
    BadInput = 2,
    Refuted = 3,
    OutOfTime = 4,
}

#[derive(Subcommand)]
enum Command {
    /// Plan a mission, and print its schedule
    Plan {
        #[command(flatten)]
        inputs: Inputs,
        #[command(flatten)]
        planning: Planning,
        /// For a PDDL problem, also write the plan to this file in the IPC format
        #[arg(long, value_name = "FILE")]
        pddl_plan: Option<PathBuf>,
    },
    /// Carry a mission out in virtual time, and print what happens
    Simulate {
        #[command(flatten)]
        inputs: Inputs,
        #[command(flatten)]
        planning: Planning,
        /// A YAML file of observations, obstacles, losses, and commands that fail or run late
        #[arg(long, value_name = "FILE")]
        events: Option<PathBuf>,
    },
    /// Check a mission without planning it; regions and vehicles too, given a world
    Check {
        #[command(flatten)]
        inputs: Inputs,
    },
    /// Check that a plan carries out a mission, however it is dispatched
    Validate {
        #[command(flatten)]
        inputs: Inputs,
        /// What `rmpl plan --json` printed
        #[arg(value_name = "PLAN.json")]
        plan: PathBuf,
    },
}

#[derive(Args)]
struct Inputs {
    /// An RMPL file, or a PDDL problem
    #[arg(value_name = "MISSION")]
    file: PathBuf,
    /// A YAML file with the map, regions, vehicles and state
    #[arg(long, value_name = "FILE")]
    world: Option<PathBuf>,
    /// An RMPL file of activities to call, or to add for goals; may be given more than once
    #[arg(long, value_name = "FILE")]
    library: Vec<PathBuf>,
    /// The domain of a PDDL problem
    #[arg(long, value_name = "FILE")]
    domain: Option<PathBuf>,
    /// The definition to run, where the file has several
    #[arg(long, value_name = "NAME")]
    mission: Option<String>,
}

#[derive(Args)]
struct Planning {
    /// Who plans
    #[arg(long, value_enum, default_value_t, ignore_case = true)]
    planner: Planner,
    /// What to have least of
    #[arg(long, value_enum, default_value_t, ignore_case = true)]
    objective: Objective,
    /// For the whole of planning; after it, the best plan so far is taken
    #[arg(long, value_name = "SECONDS", default_value = "10", value_parser = seconds, allow_negative_numbers = true)]
    time_limit: Duration,
    /// For the search's queue and tables; past it, the search goes on depth first
    #[arg(long, value_name = "MiB", default_value_t = Options::default().memory_limit >> 20)]
    memory_limit: usize,
    /// For the RRT and the local search; the same seed gives the same plan
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Parameters of the genetic algorithm for goals, such as population=100,mutation=0.3
    #[arg(long, value_name = "NAME=VALUE", value_delimiter = ',', value_parser = setting)]
    ga: Vec<(String, f64)>,
    /// Parts of the search to switch off, for benchmarks
    #[arg(long, value_enum, value_delimiter = ',', hide = true)]
    without: Vec<Technique>,
}

impl Planning {
    fn options(&self) -> Result<Options, Diagnostic> {
        let mut options = Options::default();
        (options.planner, options.objective) = (self.planner, self.objective);
        (options.time_limit, options.seed) = (self.time_limit, self.seed);
        options.memory_limit = self.memory_limit.saturating_mul(1 << 20);
        options.progress = Some(|line| complain(line));
        options.without.clone_from(&self.without);
        self.ga.iter().try_for_each(|(name, value)| options.set_ga(name, *value))?;
        Ok(options)
    }
}

impl Inputs {
    fn load(&self) -> Result<(Mission, Option<World>), Diagnostic> {
        let mut mission = Mission::load(&self.file)?;
        for library in self.domain.iter().chain(&self.library) {
            mission = mission.with_library(library)?;
        }
        if let Some(name) = &self.mission {
            mission = mission.named(name);
        }
        mission.warnings().iter().for_each(complain);
        let world = self.world.as_ref().map(World::load).transpose()?;
        world.iter().flat_map(World::warnings).for_each(complain);
        Ok((mission, world))
    }
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    seconds.ok_or("give a number of seconds, such as 0.5")
}

fn setting(text: &str) -> Result<(String, f64), &'static str> {
    let setting =
        text.split_once('=').and_then(|(name, value)| Some((name.into(), value.parse().ok()?)));
    setting.ok_or("give a name and a number, such as population=100")
}

/// What goes to standard output, and the exit code.
type Answer = (Option<String>, Exit);

fn main() -> ExitCode {
    let (output, exit) = match Cli::try_parse() {
        Ok(cli) => std::panic::catch_unwind(|| run(&cli)).unwrap_or_else(|_| {
            (cli.json.then(|| error_json("internal error, please report it")), Exit::OurFault)
        }),
        Err(usage) if usage.use_stderr() && std::env::args_os().any(|arg| arg == "--json") => {
            complain(&usage);
            (Some(error_json(usage.to_string().trim())), Exit::BadInput)
        }
        Err(usage) => usage.exit(),
    };
    match output.map_or(Ok(()), |output| writeln!(io::stdout(), "{output}")) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            complain(format!("error: cannot write the output: {error}"));
            ExitCode::from(Exit::OurFault as u8)
        }
        _ => ExitCode::from(exit as u8),
    }
}

fn run(cli: &Cli) -> Answer {
    let answer = match cli.command {
        Command::Plan { ref inputs, ref planning, ref pddl_plan } => {
            plan(inputs, planning, pddl_plan.as_deref(), cli.json)
        }
        Command::Simulate { ref inputs, ref planning, ref events } => {
            simulate(inputs, events.as_ref(), planning, cli.json)
        }
        Command::Check { ref inputs } => check(inputs, cli.json),
        Command::Validate { ref inputs, ref plan } => validate(inputs, plan, cli.json),
    };
    answer.unwrap_or_else(|error| {
        complain(&error);
        let exit = if matches!(error, Error::Input(_)) { Exit::BadInput } else { Exit::OurFault };
        (cli.json.then(|| Plan::from(&error).to_json()), exit)
    })
}

fn plan(
    inputs: &Inputs,
    planning: &Planning,
    pddl_plan: Option<&Path>,
    json: bool,
) -> Result<Answer, Error> {
    let (mission, world) = inputs.load()?;
    let world = world.unwrap_or_default();
    let plan = rmpl_planner::plan(&mission, &world, &planning.options()?)?;
    if let Some(path) = pddl_plan.filter(|_| plan.status().has_plan()) {
        write(path, &rmpl_planner::pddl_plan(&mission, &world, &plan)?)?;
    }
    plan.warnings().iter().for_each(|warning| complain(format!("warning: {warning}")));
    let exit = match plan.status() {
        status if status.has_plan() => {
            return Ok((Some(if json { plan.to_json() } else { plan.to_string() }), Exit::Done));
        }
        Status::Infeasible => Exit::Refuted,
        Status::Timeout => Exit::OutOfTime,
        _ => Exit::OurFault,
    };
    complain(&plan);
    Ok((json.then(|| plan.to_json()), exit))
}

fn simulate(
    inputs: &Inputs,
    events: Option<&PathBuf>,
    planning: &Planning,
    json: bool,
) -> Result<Answer, Error> {
    let (mission, world) = inputs.load()?;
    let events = events.map(Events::load).transpose()?.unwrap_or_default();
    let simulation = rmpl_planner::simulate(
        &mission,
        &world.unwrap_or_default(),
        &events,
        &planning.options()?,
    )?;
    let plan = simulation.first_plan();
    simulation.warnings().iter().for_each(complain);
    plan.warnings().iter().for_each(|warning| complain(format!("warning: {warning}")));
    let exit = match (simulation.failure(), plan.status()) {
        (None, _) => Exit::Done,
        (_, Status::Timeout) => Exit::OutOfTime,
        _ => Exit::Refuted,
    };
    match simulation.failure() {
        Some(_) if !plan.status().has_plan() => complain(plan),
        Some(why) if json => complain(format!("failed: {why}")),
        _ => {}
    }
    let text = || plan.status().has_plan().then(|| simulation.to_string());
    Ok((if json { Some(simulation.to_json()) } else { text() }, exit))
}

fn check(inputs: &Inputs, json: bool) -> Result<Answer, Error> {
    let (mission, world) = inputs.load()?;
    rmpl_planner::check(&mission, world.as_ref())?;
    let output = match (json, world) {
        (true, _) => json!({"format": 1, "status": "ok"}).to_string(),
        (false, Some(_)) => format!("{}: ok", inputs.file.display()),
        (false, None) => format!(
            "{}: ok (regions and vehicles are checked only with --world)",
            inputs.file.display()
        ),
    };
    Ok((Some(output), Exit::Done))
}

fn validate(inputs: &Inputs, path: &PathBuf, json: bool) -> Result<Answer, Error> {
    let (mission, world) = inputs.load()?;
    let Some(explanation) =
        rmpl_planner::validate(&mission, &world.unwrap_or_default(), &Plan::load(path)?)?
    else {
        let output = if json {
            json!({"format": 1, "status": "valid"}).to_string()
        } else {
            format!("{}: valid", path.display())
        };
        return Ok((Some(output), Exit::Done));
    };
    complain(format!("{}: invalid: {explanation}", path.display()));
    Ok((
        json.then(|| {
            json!({"format": 1, "status": "invalid", "explanation": explanation}).to_string()
        }),
        Exit::Refuted,
    ))
}

fn write(path: &Path, text: &str) -> Result<(), Diagnostic> {
    std::fs::write(path, text)
        .map_err(|error| Diagnostic::error(format!("cannot write {}: {error}", path.display())))
}

fn error_json(message: &str) -> String {
    json!({"format": 1, "status": "error", "explanation": {"message": message, "lines": []}})
        .to_string()
}

/// Unlike `eprintln!`, survives a closed standard error.
fn complain(message: impl Display) {
    let _ = writeln!(io::stderr(), "{message}");
}
