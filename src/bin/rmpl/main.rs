//! The command line: `rmpl plan`, `simulate`, `check`, `validate` and `completions`.

mod arguments;

use std::fmt::Display;
use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use rmpl_planner::{Diagnostic, Error, Events, Options, Plan, Status};
use serde_json::{Value, json};
use signal_hook::consts::SIGINT;

use self::arguments::{Cli, Command, Inputs, Outputs, Planning};

#[derive(Clone, Copy)]
enum Exit {
    Done = 0,
    OurFault = 1,
    BadInput = 2,
    Refuted = 3,
    OutOfTime = 4,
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
    let answer = match &cli.command {
        Command::Plan { inputs, planning, outputs } => plan(inputs, planning, outputs, cli.json),
        Command::Simulate { inputs, planning, events, report } => {
            simulate(inputs, planning, [events, report], cli.json)
        }
        Command::Check { inputs } => check(inputs, cli.json),
        Command::Validate { inputs, plan } => validate(inputs, plan, cli.json),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut Cli::command(), "rmpl", &mut script);
            Ok((Some(String::from_utf8_lossy(&script).into()), Exit::Done))
        }
    };
    answer.unwrap_or_else(|error| {
        complain(&error);
        let exit = if matches!(error, Error::Input(_)) { Exit::BadInput } else { Exit::OurFault };
        (cli.json.then(|| Plan::from(&error).to_json()), exit)
    })
}

/// A first Ctrl-C ends planning as the time limit would, and a second the program.
fn interruptible(options: Options) -> Options {
    _ = signal_hook::flag::register_conditional_default(SIGINT, options.cancel.clone());
    _ = signal_hook::flag::register(SIGINT, options.cancel.clone());
    options
}

fn plan(
    inputs: &Inputs,
    planning: &Planning,
    outputs: &Outputs,
    json: bool,
) -> Result<Answer, Error> {
    let Outputs { report, dot, pddl_plan } = outputs;
    check_outputs(&[report, dot, pddl_plan], inputs.files())?;
    let (mission, world) = inputs.load()?;
    let world = world.unwrap_or_default();
    if pddl_plan.is_some() && !mission.is_pddl() {
        return Err(Diagnostic::error("`--pddl-plan` is only for a PDDL problem".into()).into());
    }
    let plan = rmpl_planner::plan(&mission, &world, &interruptible(planning.options()?))?;
    write(report, || Ok(plan.to_html(&mission, &world)))?;
    if plan.status().has_plan() {
        write(dot, || Ok(plan.to_dot()))?;
        write(pddl_plan, || rmpl_planner::pddl_plan(&mission, &world, &plan))?;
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
    planning: &Planning,
    [events, report]: [&Option<PathBuf>; 2],
    json: bool,
) -> Result<Answer, Error> {
    check_outputs(&[report], inputs.files().chain(events))?;
    let (mission, world) = inputs.load()?;
    let (world, events) = (
        world.unwrap_or_default(),
        events.as_ref().map(Events::load).transpose()?.unwrap_or_default(),
    );
    let simulation =
        rmpl_planner::simulate(&mission, &world, &events, &interruptible(planning.options()?))?;
    write(report, || Ok(simulation.to_html(&mission, &world)))?;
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
    let slips = rmpl_planner::lint(&mission, world.as_ref())?;
    slips.iter().for_each(complain);
    let warnings =
        mission.warnings().iter().chain(world.iter().flat_map(|it| it.warnings())).chain(&slips);
    let warnings: Vec<_> = warnings.map(Diagnostic::message).collect();
    let output = match (json, &world) {
        (true, _) if warnings.is_empty() => document("ok", json!({})),
        (true, _) => document("ok", json!({"warnings": warnings})),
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
        let output =
            if json { document("valid", json!({})) } else { format!("{}: valid", path.display()) };
        return Ok((Some(output), Exit::Done));
    };
    complain(format!("{}: invalid: {explanation}", path.display()));
    Ok((json.then(|| document("invalid", json!({"explanation": explanation}))), Exit::Refuted))
}

/// Refuses, before any time goes on planning, what could not be written or would replace an input.
fn check_outputs<'a>(
    outputs: &[&Option<PathBuf>],
    inputs: impl Iterator<Item = &'a PathBuf>,
) -> Result<(), Diagnostic> {
    let inputs: Vec<_> = inputs.filter_map(|it| fs::canonicalize(it).ok()).collect();
    for path in outputs.iter().copied().flatten() {
        if fs::canonicalize(path).is_ok_and(|it| inputs.contains(&it)) {
            return Err(unwritable(path, "it is one of the inputs"));
        } else if path.parent().is_some_and(|it| !it.as_os_str().is_empty() && !it.is_dir()) {
            return Err(unwritable(path, "there is no such folder"));
        }
    }
    Ok(())
}

fn write(
    path: &Option<PathBuf>,
    text: impl FnOnce() -> Result<String, Diagnostic>,
) -> Result<(), Diagnostic> {
    let Some(path) = path else { return Ok(()) };
    fs::write(path, text()?).map_err(|error| unwritable(path, error))
}

fn unwritable(path: &Path, cause: impl Display) -> Diagnostic {
    Diagnostic::error(format!("cannot write {}: {cause}", path.display()))
}

fn error_json(message: &str) -> String {
    document("error", json!({"explanation": {"message": message, "lines": []}}))
}

fn document(status: &str, mut fields: Value) -> String {
    (fields["format"], fields["status"]) = (1.into(), status.into());
    fields.to_string()
}

/// Unlike `eprintln!`, survives a closed standard error.
fn complain(message: impl Display) {
    let _ = writeln!(io::stderr(), "{message}");
}
