//! The log: `tracing` to standard error, and to `/rosout` once there is a node.
//!
//! Each entry is one line of plain text, whatever a message that it quotes has in it.

use std::fmt::{Debug, Write};
use std::sync::{Mutex, OnceLock};
use std::time::SystemTime;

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
