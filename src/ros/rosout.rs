//! The log: `tracing` to standard error, and to `/rosout` once there is a node.
//!
//! Each entry is one line of plain text, whatever a message that it quotes has in it.

use std::fmt::{Debug, Write};
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::sync::{Mutex, OnceLock};
use std::time::SystemTime;
use std::{env, fs, process};

use r2r::rcl_interfaces::msg::Log;
use r2r::{Publisher, QosProfile};
use tracing::field::Field;
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::fmt::format::debug_fn;
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};
use tracing_subscriber::util::SubscriberInitExt;

use super::geometry;
use crate::source::printable;
use crate::temporal::Time;

/// The publisher, and the logger's name.
static OUTLET: OnceLock<(Mutex<Publisher<Log>>, String)> = OnceLock::new();

pub(super) fn start() {
    let one_line = debug_fn(|line, _, value| line.write_str(&printable(&format!("{value:?}"))));
    // Standard error may be a file on a full disk, and reporting that there would panic.
    let terminal = tracing_subscriber::fmt()
        .with_writer(std::io::stderr)
        .with_target(false)
        .log_internal_errors(false)
        .fmt_fields(one_line);
    terminal.finish().with(Rosout).init();
}

/// ROS's own library aborts the process if it cannot make its log file, as on a full disk. The node
/// then starts itself afresh without that file. r2r takes the option only from the command line.
pub(super) fn do_without_log_file_if_need_be() {
    const OPTION: &str = "--disable-external-lib-logs";
    let variable = |name| env::var_os(name).filter(|it| !it.is_empty()).map(PathBuf::from);
    let home = || variable("ROS_HOME").or_else(|| Some(env::home_dir()?.join(".ros")));
    let folder = variable("ROS_LOG_DIR").or_else(|| Some(home()?.join("log")));
    let is_writable = folder.is_some_and(|folder| {
        let probe = folder.join(format!("rmpl_planner_{}.probe", process::id()));
        let made = fs::create_dir_all(folder).and_then(|()| fs::File::create(&probe));
        made.and_then(|_| fs::remove_file(probe)).is_ok()
    });
    if let Some(program) =
        env::current_exe().ok().filter(|_| !is_writable && env::args_os().all(|it| it != OPTION))
    {
        tracing::warn!("ROS's log folder cannot be written, so the node keeps no log file");
        let error = process::Command::new(program)
            .args(["--ros-args", OPTION, "--"])
            .args(env::args_os().skip(1))
            .exec();
        tracing::error!("cannot start without a log file: {error}");
    }
}

pub(super) fn connect(node: &mut r2r::Node) -> r2r::Result<()> {
    let qos = QosProfile::default().keep_last(1000).reliable().transient_local();
    let outlet = (Mutex::new(node.create_publisher("/rosout", qos)?), node.logger().to_owned());
    OUTLET.get_or_init(|| outlet);
    Ok(())
}

struct Rosout;

impl<S: Subscriber> Layer<S> for Rosout {
    fn on_event(&self, event: &Event, _: Context<S>) {
        let Some((publisher, name)) = OUTLET.get() else { return };
        let (about, mut text) = (event.metadata(), String::new());
        event.record(&mut |_: &Field, value: &dyn Debug| _ = write!(text, "{value:?}"));
        let log = Log {
            stamp: geometry::stamp(Time::new(
                SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64(),
            )),
            level: match *about.level() {
                Level::ERROR => Log::ERROR as u8,
                Level::WARN => Log::WARN as u8,
                _ => Log::INFO as u8,
            },
            name: name.clone(),
            msg: printable(&text).into_owned(),
            file: about.file().unwrap_or_default().to_owned(),
            function: String::new(),
            line: about.line().unwrap_or_default(),
        };
        // There is nowhere to report that this has failed, and the terminal has the line.
        _ = publisher.lock().map(|it| it.publish(&log));
    }
}
