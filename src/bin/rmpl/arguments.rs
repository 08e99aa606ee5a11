//! What the command line takes.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, Parser, Subcommand};
use clap_complete::Shell;
use rmpl_planner::{Diagnostic, Mission, Objective, Options, Planner, Routing, Technique, World};

use crate::complain;

/// Plans and simulates RMPL missions, and checks missions and plans.
#[derive(Parser)]
#[command(name = "rmpl", version, after_help = ABOUT_ALL)]
pub(crate) struct Cli {
    #[command(subcommand)]
    pub(crate) command: Command,
    /// Print one JSON document, whatever the outcome
    #[arg(long, global = true)]
    pub(crate) json: bool,
}

const ABOUT_ALL: &str = "Examples:
  rmpl check mission.rmpl --world world.yaml
  rmpl plan mission.rmpl --world world.yaml --report plan.html
  rmpl simulate mission.rmpl --world world.yaml --events events.yaml

Exit codes: 0 done; 1 a fault of ours; 2 bad input;
3 infeasible, for `simulate` failed, for `validate` invalid; 4 no plan within the limits.";
const ABOUT_PLAN: &str = "Examples:
  rmpl plan mission.rmpl --world world.yaml --objective makespan --dot network.dot
  rmpl plan mission.rmpl --world world.yaml --json > plan.json
  rmpl plan problem.pddl --domain domain.pddl --pddl-plan plan.txt

Ctrl-C ends the search, and prints the best plan so far.";
const ABOUT_SIMULATE: &str = "Example:
  rmpl simulate mission.rmpl --world world.yaml --events events.yaml --report run.html";
const ABOUT_CHECK: &str = "Example:
  rmpl check mission.rmpl --world world.yaml";
const ABOUT_VALIDATE: &str = "Example:
  rmpl validate mission.rmpl plan.json --world world.yaml";
const ABOUT_COMPLETIONS: &str = "Example:
  rmpl completions bash > rmpl.bash";

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Plan a mission, and print its schedule
    #[command(after_help = ABOUT_PLAN)]
    Plan {
        #[command(flatten)]
        inputs: Inputs,
        #[command(flatten)]
        planning: Planning,
        #[command(flatten)]
        outputs: Outputs,
    },
    /// Carry a mission out in virtual time, and print what happens
    #[command(after_help = ABOUT_SIMULATE)]
    Simulate {
        #[command(flatten)]
        inputs: Inputs,
        #[command(flatten)]
        planning: Planning,
        /// A YAML file of observations, obstacles, losses, and commands that fail or run late
        #[arg(long, value_name = "FILE")]
        events: Option<PathBuf>,
        /// Also write a web page of what happened, with a time slider
        #[arg(long, value_name = "FILE.html")]
        report: Option<PathBuf>,
    },
    /// Check a mission without planning it, and warn of likely slips; places too, given a world
    #[command(after_help = ABOUT_CHECK)]
    Check {
        #[command(flatten)]
        inputs: Inputs,
    },
    /// Check that a plan carries out a mission, however it is dispatched
    #[command(after_help = ABOUT_VALIDATE)]
    Validate {
        #[command(flatten)]
        inputs: Inputs,
        /// What `rmpl plan --json` printed
        #[arg(value_name = "PLAN.json")]
        plan: PathBuf,
    },
    /// Print a script that completes these commands, for a shell to source
    #[command(after_help = ABOUT_COMPLETIONS)]
    Completions { shell: Shell },
}

#[derive(Args)]
pub(crate) struct Outputs {
    /// Also write a web page: timelines, choices and the map, or else the clash
    #[arg(long, value_name = "FILE.html")]
    pub(crate) report: Option<PathBuf>,
    /// Also write the plan's network for Graphviz
    #[arg(long, value_name = "FILE")]
    pub(crate) dot: Option<PathBuf>,
    /// For a PDDL problem, also write the plan in the IPC format
    #[arg(long, value_name = "FILE")]
    pub(crate) pddl_plan: Option<PathBuf>,
}

#[derive(Args)]
pub(crate) struct Inputs {
    /// An RMPL file, or a PDDL problem
    #[arg(value_name = "MISSION")]
    pub(crate) file: PathBuf,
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
pub(crate) struct Planning {
    /// Who plans
    #[arg(long, value_enum, default_value_t, ignore_case = true)]
    planner: Planner,
    /// What to have least of
    #[arg(long, value_enum, default_value_t, ignore_case = true)]
    objective: Objective,
    /// How the path of each leg is found
    #[arg(long, value_enum, default_value_t, ignore_case = true)]
    router: Routing,
    /// For the whole of planning; after it, the best plan so far is taken
    #[arg(long, value_name = "SECONDS", default_value = "10", value_parser = seconds, allow_negative_numbers = true)]
    time_limit: Duration,
    /// For the search's queue and tables; past it, the search goes on depth first
    #[arg(long, value_name = "MiB", default_value_t = Options::default().memory_limit >> 20)]
    memory_limit: usize,
    /// For the RRT and the local search; a search that ends by itself repeats under the same seed
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Parameters of the genetic algorithms, such as population=100,mutation=0.3
    #[arg(long, value_name = "NAME=VALUE", value_delimiter = ',', value_parser = setting)]
    ga: Vec<(String, f64)>,
    /// Parts of the search to switch off, for benchmarks
    #[arg(long, value_enum, value_delimiter = ',', hide = true)]
    without: Vec<Technique>,
}

impl Planning {
    pub(crate) fn options(&self) -> Result<Options, Diagnostic> {
        let mut options = Options::default();
        (options.planner, options.objective) = (self.planner, self.objective);
        (options.time_limit, options.seed) = (self.time_limit, self.seed);
        options.router = self.router;
        options.memory_limit = self.memory_limit.saturating_mul(1 << 20);
        options.progress = Some(|line| complain(line));
        options.without.clone_from(&self.without);
        self.ga.iter().try_for_each(|(name, value)| options.set_ga(name, *value))?;
        Ok(options)
    }
}

impl Inputs {
    /// Those that are named on the command line.
    pub(crate) fn files(&self) -> impl Iterator<Item = &PathBuf> {
        [&self.file].into_iter().chain(&self.world).chain(&self.domain).chain(&self.library)
    }

    pub(crate) fn load(&self) -> Result<(Mission, Option<World>), Diagnostic> {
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
