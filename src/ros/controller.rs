//! `controller_node`: one vehicle's trajectory, poses and scans in, and `cmd_vel` out.

use std::time::{Duration, Instant};

use r2r::QosProfile;
use r2r::geometry_msgs::msg::Twist;
use r2r::sensor_msgs::msg::LaserScan;
use r2r::trajectory_msgs::msg::MultiDOFJointTrajectory;

use super::geometry;
use super::host::{Fallible, Host, LATCHED, LATEST, LINGER, drain, publish, topic};
use crate::motion::{Navigator, Velocity};
use crate::source::{Diagnostic, did_you_mean};
use crate::temporal::Time;
use crate::world::{Point, Pose, World};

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
    let name = vehicle(&world, host.parameters.text("vehicle")?)?;
    let timeout = Time::new(host.parameters.number("timeout", "seconds", 0.001)?.unwrap_or(0.5));
    let needs_scan = host.parameters.flag("use_scan")?.unwrap_or(true);
    let mut legs = host.listen::<MultiDOFJointTrajectory>(&topic(&name, "trajectory"), LATCHED)?;
    let mut scans = host.listen::<LaserScan>(&topic(&name, "scan"), LATEST)?;
    let mut poses = host.poses(&name)?;
    let wheels =
        host.node.create_publisher::<Twist>(&topic(&name, "cmd_vel"), QosProfile::default())?;
    host.announce()?;

    let (mut pose, mut hits): (Sensed<Pose>, Sensed<Vec<Point>>) = (None, None);
    let (mut navigator, mut stops, mut sees_all_round) = (None, 0, true);
    // What it was last told, and how it is moving if it has done its best to obey.
    let (mut velocity, mut moving) = (Velocity::default(), Velocity::default());
    let (mut steered_at, mut spoke_at) = (Time::ZERO, Instant::now());
    while host.spin(PERIOD.saturating_sub(spoke_at.elapsed())) {
        let now = host.now().unwrap_or_default();
        let mut is_due = spoke_at.elapsed() >= PERIOD;
        for leg in drain(&mut legs) {
            let track = geometry::check_frame(&leg.header, &host.frame_id)
                .and_then(|()| geometry::track(&leg));
            let track = track.unwrap_or_else(|why| {
                host.warn(format!("{name} stops, as its trajectory is not sound: {why}"));
                None
            });
            navigator = track.map(|track| Navigator::new(&world.vehicles[&name], track));
            (stops, is_due) = (STOPS, true);
        }
        for fix in drain(&mut poses) {
            match fix {
                Ok((at, stamp, _)) => (pose, is_due) = (Some((at, stamp.unwrap_or(now))), true),
                Err(why) => host.warn(why),
            }
        }
        for scan in drain(&mut scans).filter(|_| needs_scan) {
            let sweep = scan.angle_increment.abs() * scan.ranges.len() as f32;
            sees_all_round = sweep > ALL_ROUND;
            let seen = pose.and_then(|(at, _)| geometry::hits(&scan, at));
            hits = seen.map(|seen| (seen, geometry::time(&scan.header.stamp).unwrap_or(now)));
        }
        if !is_due {
            continue;
        }

        // A stamp from the future is from another clock, and says nothing of how old the reading is.
        let is_fresh = |at: Time| now > Time::ZERO && now - at <= timeout && at - now <= timeout;
        let at = pose.filter(|&(_, at)| is_fresh(at)).map(|(pose, _)| pose);
        let seen = hits.as_ref().filter(|(_, at)| is_fresh(*at)).map(|(hits, _)| &hits[..]);
        let seconds = (now - steered_at).clamp(Time::ZERO, timeout).to_f64();
        moving = moving.towards(velocity, &world.vehicles[&name], seconds);
        velocity = match (&mut navigator, at, seen.or((!needs_scan).then_some(&[]))) {
            (Some(navigator), Some(at), Some(seen)) => {
                if !sees_all_round {
                    navigator.face_forwards();
                }
                navigator.steer(&world, at, seen, (moving, seconds))
            }
            (Some(_), at, _) => {
                let sensor = if at.is_none() { "pose" } else { "scan" };
                host.warn(format!("{name} stops: it has no {sensor} from the last {timeout} s"));
                Velocity::default()
            }
            (None, ..) => Velocity::default(),
        };
        navigator.take_if(|navigator| navigator.is_done(velocity) && at.is_some());
        (steered_at, spoke_at) = (now, Instant::now());
        if navigator.is_some() || stops > 0 {
            stops -= u32::from(navigator.is_none());
            publish(&wheels, &geometry::twist(velocity));
        }
    }
    publish(&wheels, &Twist::default());
    std::thread::sleep(LINGER);
    Ok(())
}

/// The vehicle that is named, or else the only one.
fn vehicle(world: &World, name: Option<String>) -> Result<String, Diagnostic> {
    let names: Vec<_> = world.vehicles.keys().map(String::as_str).collect();
    let known = || match names.is_empty() {
        true => "the `world` parameter must name a file that has `vehicles`".to_owned(),
        false => format!("the world has: {}", names.join(", ")),
    };
    match (name, &names[..]) {
        (Some(name), _) if world.vehicles.contains_key(&name) => Ok(name),
        (None, [only]) => Ok((*only).to_owned()),
        (None, _) => {
            Err(Diagnostic::error(format!("the parameter `vehicle` is needed; {}", known())))
        }
        (Some(name), _) => {
            let help = did_you_mean(&name, names.iter().copied()).unwrap_or_else(known);
            Err(Diagnostic::error(format!("there is no vehicle called `{name}`; {help}")))
        }
    }
}
