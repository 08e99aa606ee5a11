//! The executive's clock: the node's own, and how far behind it news may be.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use crate::executive::Clock;
use crate::ros::host::Host;
use crate::ros::parameters::Parameters;
use crate::source::Diagnostic;
use crate::temporal::Time;

pub(super) struct Timekeeper {
    tolerance: f64,
    /// Each simulated time that was read, and when. The first is what the clock read one
    /// tolerance of real time ago.
    readings: VecDeque<(Instant, Time)>,
}

impl Timekeeper {
    pub(super) fn new(parameters: &mut Parameters) -> Result<Timekeeper, Diagnostic> {
        let tolerance = parameters.positive(
            "time_tolerance",
            "Seconds after its deadline at which an event still counts as on time.",
            0.25,
        )?;
        Ok(Timekeeper { tolerance, readings: VecDeque::new() })
    }

    /// Messages take real time, so the faster simulated time runs, the more of it they are given.
    pub(super) fn read(&mut self, host: &Host) -> Option<Clock> {
        let (now, lag) = (host.now()?, Time::new(self.tolerance));
        if !host.uses_sim_time {
            return Some(Clock { now, lag });
        }
        match self.readings.back() {
            Some(&(_, last)) if last == now => {}
            Some(&(_, last)) if last < now => self.readings.push_back((Instant::now(), now)),
            _ => self.readings = [(Instant::now(), now)].into(),
        }
        let tolerance = Duration::from_secs_f64(self.tolerance);
        while self.readings.get(1).is_some_and(|(at, _)| at.elapsed() >= tolerance) {
            self.readings.pop_front();
        }
        Some(Clock { now, lag: lag.max(now - self.readings[0].1) })
    }
}
