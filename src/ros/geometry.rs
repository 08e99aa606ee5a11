//! Times, poses, legs and maps, to and from ROS's own messages. What comes in is checked.

use std::time::Duration;

use nalgebra::{Isometry2, Isometry3, Point3, UnitQuaternion, Vector2};
use r2r::builtin_interfaces::msg as builtin;
use r2r::geometry_msgs::msg::{
    self as geometry, PoseStamped, Quaternion, Transform, Twist, Vector3,
};
use r2r::nav_msgs::msg::{MapMetaData, OccupancyGrid, Path};
use r2r::sensor_msgs::msg::LaserScan;
use r2r::std_msgs::msg::Header;
use r2r::trajectory_msgs::msg::{MultiDOFJointTrajectory, MultiDOFJointTrajectoryPoint};

use crate::motion::{Track, Velocity};
use crate::temporal::Time;
use crate::world::yaml::LARGEST;
use crate::world::{Grid, Point, Pose, turn};

/// The least value of an occupied cell: `map_server`'s usual threshold.
const OCCUPIED: i8 = 65;

fn parts(time: Time) -> (i32, u32) {
    let exact = Duration::from_micros(time.ticks().unsigned_abs());
    (exact.as_secs().try_into().unwrap_or(i32::MAX), exact.subsec_nanos())
}

fn seconds(sec: i32, nanosec: u32) -> Time {
    Time::new(f64::from(sec)) + Time::new(f64::from(nanosec) / 1e9)
}

pub(super) fn stamp(time: Time) -> builtin::Time {
    let (sec, nanosec) = parts(time);
    builtin::Time { sec, nanosec }
}

/// A zero stamp gives no time.
pub(super) fn time(stamp: &builtin::Time) -> Option<Time> {
    Some(seconds(stamp.sec, stamp.nanosec)).filter(|&time| time != Time::ZERO)
}

/// Without the slash that ROS 1 put first.
pub(super) fn frame(name: &str) -> &str {
    name.trim_start_matches('/')
}

/// A message that names no frame is taken to be in the world's.
pub(super) fn check_frame(header: &Header, frame_id: &str) -> Result<(), String> {
    match frame(&header.frame_id) {
        named if named.is_empty() || named == frame(frame_id) => Ok(()),
        named => Err(format!(
            "it is in the frame `{named}`, and the `frame_id` parameter is `{frame_id}`"
        )),
    }
}

fn planar(key: &str, x: f64, y: f64, q: &Quaternion) -> Result<Pose, String> {
    let yaw = (2.0 * (q.w * q.z + q.x * q.y)).atan2(q.w * q.w + q.x * q.x - q.y * q.y - q.z * q.z);
    let values = [(format!("{key}.x"), x), (format!("{key}.y"), y), ("orientation".into(), yaw)];
    match values.into_iter().find(|(_, value)| value.is_nan() || value.abs() > LARGEST) {
        Some((key, value)) if value.is_nan() => Err(format!("`{key}` is nan")),
        Some((key, _)) => Err(format!("`{key}` is beyond {LARGEST:e}")),
        None => Ok(Pose { position: Point::new(x, y), yaw }),
    }
}

pub(super) fn pose(pose: &geometry::Pose) -> Result<Pose, String> {
    planar("position", pose.position.x, pose.position.y, &pose.orientation)
}

pub(super) fn isometry(
    Transform { translation: t, rotation: q }: &Transform,
) -> Result<Isometry3<f64>, String> {
    let is_sound = [t.x, t.y, t.z, q.x, q.y, q.z, q.w].iter().all(|it| it.abs() <= LARGEST);
    let rotation = UnitQuaternion::try_new(nalgebra::Quaternion::new(q.w, q.x, q.y, q.z), 0.1);
    let rotation =
        rotation.filter(|_| is_sound).ok_or("its rotation is zero, or a number is too large")?;
    Ok(Isometry3::from_parts([t.x, t.y, t.z].into(), rotation))
}

/// What takes a vehicle's own coordinates to those that its pose is in.
pub(super) fn placing(Pose { position, yaw }: Pose) -> Isometry3<f64> {
    Isometry3::new([position.x, position.y, 0.0].into(), [0.0, 0.0, yaw].into())
}

pub(super) fn moved(transform: &Isometry3<f64>, pose: Pose) -> Pose {
    let placed = transform * placing(pose);
    let heading = placed.rotation * nalgebra::Vector3::x();
    Pose { position: placed.translation.vector.xy().into(), yaw: heading.y.atan2(heading.x) }
}

pub(super) fn pose_message(Pose { position, yaw }: Pose) -> geometry::Pose {
    geometry::Pose {
        position: geometry::Point { x: position.x, y: position.y, z: 0.0 },
        orientation: Quaternion { x: 0.0, y: 0.0, z: (yaw / 2.0).sin(), w: (yaw / 2.0).cos() },
    }
}

pub(super) fn twist(Velocity { linear, turn }: Velocity) -> Twist {
    let angular = Vector3 { z: turn, ..Vector3::default() };
    Twist { linear: Vector3 { x: linear.x, y: linear.y, z: 0.0 }, angular }
}

pub(super) fn velocity(Twist { linear, angular }: &Twist) -> Result<Velocity, String> {
    let values = [("linear.x", linear.x), ("linear.y", linear.y), ("angular.z", angular.z)];
    match values.into_iter().find(|(_, value)| value.is_nan() || value.abs() > LARGEST) {
        Some((key, value)) => Err(format!("`{key}` is {value}")),
        None => Ok(Velocity { linear: Vector2::new(linear.x, linear.y), turn: angular.z }),
    }
}

fn waypoints(track: Option<&Track>) -> &[(Time, Pose)] {
    track.map_or(&[], |track| &track.0)
}

/// Each point has the velocity, in the header's frame, that takes it to the next one on time.
pub(super) fn trajectory(
    header: &Header,
    vehicle: &str,
    track: Option<&Track>,
) -> MultiDOFJointTrajectory {
    let points = waypoints(track);
    let point = |(index, &(time, pose)): (usize, &(Time, Pose))| {
        let velocity = points.get(index + 1).map_or_else(Velocity::default, |&(then, next)| {
            let seconds = (then - time).to_f64();
            Velocity {
                linear: (next.position - pose.position) / seconds,
                turn: turn(pose.yaw, next.yaw) / seconds,
            }
        });
        let (translation, (sec, nanosec)) =
            (Vector3 { x: pose.position.x, y: pose.position.y, z: 0.0 }, parts(time));
        MultiDOFJointTrajectoryPoint {
            transforms: vec![Transform { translation, rotation: pose_message(pose).orientation }],
            velocities: vec![twist(velocity)],
            accelerations: Vec::new(),
            time_from_start: builtin::Duration { sec, nanosec },
        }
    };
    MultiDOFJointTrajectory {
        header: header.clone(),
        joint_names: vec![vehicle.to_owned()],
        points: points.iter().enumerate().map(point).collect(),
    }
}

/// `None` for the empty trajectory, which means stop.
pub(super) fn track(trajectory: &MultiDOFJointTrajectory) -> Result<Option<Track>, String> {
    let waypoint = |point: &MultiDOFJointTrajectoryPoint| {
        let Transform { translation, rotation } =
            point.transforms.first().ok_or("a point has no `transforms`")?;
        let builtin::Duration { sec, nanosec } = point.time_from_start;
        Ok((seconds(sec, nanosec), planar("translation", translation.x, translation.y, rotation)?))
    };
    let points: Vec<(Time, Pose)> =
        trajectory.points.iter().map(waypoint).collect::<Result<_, String>>()?;
    match points.is_sorted_by(|a, b| a.0 < b.0) {
        true => Ok((!points.is_empty()).then_some(Track(points))),
        false => Err("`time_from_start` does not increase".into()),
    }
}

pub(super) fn path(header: &Header, track: Option<&Track>) -> Path {
    let stamped =
        |&(_, pose): &(_, Pose)| PoseStamped { header: header.clone(), pose: pose_message(pose) };
    Path { header: header.clone(), poses: waypoints(track).iter().map(stamped).collect() }
}

/// What a scan has hit, for a laser that `mount` puts in the world. As REP 117 has it, minus infinity is something too
/// near to measure. `None` if no beam says anything.
pub(super) fn hits(scan: &LaserScan, mount: &Isometry3<f64>) -> Option<Vec<Point>> {
    let hit = |(beam, &range): (usize, &f32)| {
        let range = if range == f32::NEG_INFINITY { scan.range_min.max(1e-3) } else { range };
        let angle = f64::from(scan.angle_min) + f64::from(scan.angle_increment) * beam as f64;
        let is_hit = range > 0.0 && range >= scan.range_min && range < scan.range_max;
        is_hit
            .then(|| (mount * (Point3::new(angle.cos(), angle.sin(), 0.0) * f64::from(range))).xy())
    };
    let is_sound = (scan.angle_min + scan.angle_increment).is_finite()
        && scan.range_min < scan.range_max
        && scan.ranges.iter().any(|range| !range.is_nan());
    is_sound.then(|| scan.ranges.iter().enumerate().filter_map(hit).collect())
}

pub(super) fn grid(map: &OccupancyGrid, unknown_is_free: bool) -> Result<Grid, String> {
    let MapMetaData { resolution, width, height, ref origin, .. } = map.info;
    if !(1e-6..LARGEST as f32).contains(&resolution) {
        return Err(format!("`info.resolution` is {}", resolution.to_string().to_lowercase()));
    } else if map.data.is_empty() || map.data.len() as u64 != u64::from(width) * u64::from(height) {
        return Err(format!("it is {width} by {height}, and `data` has {} cells", map.data.len()));
    }
    Grid::check_size(width, height)?;
    let origin = pose(origin).map_err(|why| format!("in `info.origin`, {why}"))?;
    let is_blocked =
        |&value: &i8| if (0..=100).contains(&value) { value >= OCCUPIED } else { !unknown_is_free };
    let grid = Grid {
        width: width.into(),
        height: height.into(),
        // By its digits, so that 0.05 is the 0.05 of the map's own file.
        resolution: resolution.to_string().parse().unwrap_or(resolution.into()),
        origin: Isometry2::new(origin.position.coords, origin.yaw),
        blocked: map.data.iter().map(is_blocked).collect(),
    };
    grid.check_detail().map(|()| grid)
}

pub(super) fn occupancy_grid(header: Header, grid: &Grid) -> OccupancyGrid {
    let origin = Pose { position: grid.corner(0, 0), yaw: grid.origin.rotation.angle() };
    let info = MapMetaData {
        map_load_time: header.stamp.clone(),
        resolution: grid.resolution as f32,
        width: grid.width as u32,
        height: grid.height as u32,
        origin: pose_message(origin),
    };
    OccupancyGrid {
        header,
        info,
        data: grid.blocked.iter().map(|&it| 100 * i8::from(it)).collect(),
    }
}
