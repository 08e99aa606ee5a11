//! `controller_node`: one vehicle's trajectory, poses and scans in, and `cmd_vel` out.

use std::time::{Duration, Instant};

use r2r::QosProfile;
use r2r::geometry_msgs::msg::{Twist, TwistStamped};
use r2r::sensor_msgs::msg::LaserScan;
use r2r::std_msgs::msg::Header;
use r2r::trajectory_msgs::msg::MultiDOFJointTrajectory;

use super::frames::Frames;
use super::host::{Fallible, Host, Inbox, LATCHED, LATEST, LINGER, drain, publish, topic};
use super::locator::Locator;
use super::{geometry, parameters};
use crate::executive::{PoseFilter, Verdict};
use crate::motion::{Navigator, Velocity};
use crate::source::Diagnostic;
use crate::temporal::Time;
use crate::world::{Point, Pose, Vehicle, World};

/// It answers each pose, and speaks at least this often.
const PERIOD: Duration = Duration::from_millis(50);
/// How many stops it sends before it leaves `cmd_vel` to others.
const STOPS: u32 = 10;
/// The sweep of a laser that has no blind side to speak of, in radians.
const ALL_ROUND: f32 = 6.0;

/// The last reading of a sensor, and when it was taken.
type Sensed<T> = Option<(T, Time)>;

pub(super) fn run(mut host: Host) -> Fallible {
    let world = host.parameters.world()?;
    let name = vehicle(&mut host, &world)?;
    let mut senses = Senses::new(&mut host, &name)?;
    let mut link = Link::new(&mut host, &name)?;
    let wheels = wheels(&mut host, &name)?;
    host.announce()?;

    let (mut navigator, mut stops) = (None, 0);
    // What it was last told, and how it is moving if it has done its best to obey.
    let (mut velocity, mut moving) = (Velocity::default(), Velocity::default());
    let (mut steered_at, mut spoke_at) = (Time::ZERO, Instant::now());
    while host.spin(PERIOD.saturating_sub(spoke_at.elapsed())) {
        let now = host.now().unwrap_or_default();
        let mut is_due =
            senses.hear(&mut host, &world.vehicles[&name], now) || spoke_at.elapsed() >= PERIOD;
        if let Some(leg) = link.hear() {
            let track = geometry::check_frame(&leg.header, &host.frame_id)
                .and_then(|()| geometry::track(&leg));
            let track = track.unwrap_or_else(|why| {
                host.warn(format!("{name} stops, as its trajectory is not sound: {why}"));
                None
            });
            navigator = track.map(|track| Navigator::new(&world.vehicles[&name], track));
            (stops, is_due) = (STOPS, true);
        }
        if !is_due {
            continue;
        }

        let seconds = (now - steered_at).clamp(Time::ZERO, senses.timeout).to_f64();
        moving = moving.towards(velocity, &world.vehicles[&name], seconds);
        let view = link.check().and_then(|()| senses.view(now));
        velocity = match (&mut navigator, &view) {
            (Some(navigator), &Ok((at, seen))) => {
                if !senses.sees_all_round {
                    navigator.face_forwards();
                }
                navigator.steer(&world, at, seen, (moving, seconds))
            }
            (Some(_), Err(why)) => {
                host.warn(format!("{name} stops: {why}"));
                Velocity::default()
            }
            (None, _) => Velocity::default(),
        };
        navigator.take_if(|navigator| navigator.is_done(velocity) && view.is_ok());
        (steered_at, spoke_at) = (now, Instant::now());
        if navigator.is_some() || stops > 0 {
            stops -= u32::from(navigator.is_none());
            wheels(&host, geometry::twist(velocity));
        }
    }
    wheels(&host, Twist::default());
    std::thread::sleep(LINGER);
    Ok(())
}

/// The vehicle that is named, or else the only one.
fn vehicle(host: &mut Host, world: &World) -> Result<String, Diagnostic> {
    let name = host.parameters.text("vehicle", "Which of the world's. Empty: its only one.", "")?;
    let only = world.vehicles.keys().next().filter(|_| world.vehicles.len() == 1).cloned();
    let lack = || {
        Diagnostic::error(format!(
            "the parameter `vehicle` is needed; {}",
            parameters::fleet(world)
        ))
    };
    parameters::vehicle(world, name.or(only).ok_or_else(lack)?)
}

type Wheels = Box<dyn Fn(&Host, Twist)>;

fn wheels(host: &mut Host, vehicle: &str) -> Fallible<Wheels> {
    let (topic, qos) = (topic(vehicle, "cmd_vel"), QosProfile::default());
    if !host.parameters.flag("stamped_cmd_vel", "Publish TwistStamped in place of Twist.", false)? {
        let publisher = host.node.create_publisher(&topic, qos)?;
        return Ok(Box::new(move |_, twist| publish(&publisher, &twist)));
    }
    let publisher = host.node.create_publisher(&topic, qos)?;
    Ok(Box::new(move |host, twist| {
        let header = Header { frame_id: "base_link".into(), ..host.header() };
        publish(&publisher, &TwistStamped { header, twist })
    }))
}

/// What is heard of the planner. One that gives no heartbeat is not expected to.
struct Link {
    legs: Inbox<MultiDOFJointTrajectory>,
    heartbeats: Inbox<Header>,
    timeout: Duration,
    /// The stamp of the leg; and when the last heartbeat came, and the stamp of the leg that it was for.
    leg: Option<Time>,
    beat: Option<(Instant, Option<Time>)>,
}

impl Link {
    fn new(host: &mut Host, vehicle: &str) -> Fallible<Link> {
        let timeout = host.parameters.positive(
            "link_timeout",
            "Seconds with no word of the planner before it stops.",
            1.0,
        )?;
        Ok(Link {
            legs: host.listen(&topic(vehicle, "trajectory"), LATCHED)?,
            heartbeats: host.listen(&topic(vehicle, "heartbeat"), LATEST)?,
            timeout: Duration::from_secs_f64(timeout),
            leg: None,
            beat: None,
        })
    }

    /// Returns a new leg, if one has come.
    fn hear(&mut self) -> Option<MultiDOFJointTrajectory> {
        let beat = drain(&mut self.heartbeats)
            .last()
            .map(|it| (Instant::now(), geometry::time(&it.stamp)));
        self.beat = beat.or(self.beat);
        drain(&mut self.legs).last().inspect(|leg| self.leg = geometry::time(&leg.header.stamp))
    }

    fn check(&self) -> Result<(), String> {
        match self.beat {
            Some((at, _)) if at.elapsed() > self.timeout => {
                Err("it is cut off from the planner".into())
            }
            Some((_, stamp)) if stamp > self.leg => {
                Err("its leg has been replaced by one that has yet to come".into())
            }
            _ => Ok(()),
        }
    }
}

struct Senses {
    frames: Frames,
    locator: Locator,
    filter: PoseFilter,
    /// `None` if it drives with no laser.
    scans: Option<Inbox<LaserScan>>,
    timeout: Time,
    pose: Sensed<Pose>,
    hits: Sensed<Vec<Point>>,
    sees_all_round: bool,
}

impl Senses {
    fn new(host: &mut Host, vehicle: &str) -> Fallible<Senses> {
        let timeout = host.parameters.positive(
            "timeout",
            "The most seconds by which a pose or scan may be old.",
            0.5,
        )?;
        let needs_scan =
            host.parameters.flag("use_scan", "Steer round what the laser shows.", true)?;
        Ok(Senses {
            frames: Frames::new(host, "/"),
            locator: Locator::new(host, vehicle)?,
            filter: PoseFilter::default(),
            scans: needs_scan.then(|| host.listen(&topic(vehicle, "scan"), LATEST)).transpose()?,
            timeout: Time::new(timeout),
            pose: None,
            hits: None,
            sees_all_round: true,
        })
    }

    /// Says whether there is a new pose. A stray one is passed over, or it could end the leg.
    fn hear(&mut self, host: &mut Host, vehicle: &Vehicle, now: Time) -> bool {
        self.frames.hear(host);
        let fix = self.locator.fixes(host, &self.frames).pop().filter(|it| {
            self.filter.judge(vehicle, it.pose, now, Some(Time::ZERO)) != Verdict::Doubted
        });
        self.pose = fix.as_ref().map(|it| (it.pose, it.stamp.unwrap_or(now))).or(self.pose);
        for scan in self.scans.iter_mut().flat_map(drain) {
            self.sees_all_round = scan.angle_increment.abs() * scan.ranges.len() as f32 > ALL_ROUND;
            let mount = self.locator.mount(&self.frames, &scan.header);
            let seen = self
                .pose
                .and_then(|(at, _)| geometry::hits(&scan, &(geometry::placing(at) * mount)));
            self.hits = seen.map(|seen| (seen, geometry::time(&scan.header.stamp).unwrap_or(now)));
        }
        fix.is_some()
    }

    /// Where the vehicle is, and what it sees.
    fn view(&self, now: Time) -> Result<(Pose, &[Point]), String> {
        // A stamp from the future is from another clock, and says nothing of how old the reading is.
        let is_fresh =
            |at: Time| now > Time::ZERO && now - at <= self.timeout && at - now <= self.timeout;
        let lack = |sensor| format!("it has no {sensor} from the last {} s", self.timeout);
        let (pose, _) = self.pose.filter(|it| is_fresh(it.1)).ok_or_else(|| lack("pose"))?;
        let hits = self.hits.as_ref().filter(|it| is_fresh(it.1)).map(|it| &it.0[..]);
        Ok((pose, hits.or(self.scans.is_none().then_some(&[])).ok_or_else(|| lack("scan"))?))
    }
}
