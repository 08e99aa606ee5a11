//! Between this package's types and ROS messages.

use r2r::builtin_interfaces::msg::Duration;
use r2r::geometry_msgs::msg::{Point, Pose, PoseStamped, Quaternion, Transform, Twist, Vector3};
use r2r::nav_msgs::msg::Path;
use r2r::rmpl_planner::msg;
use r2r::std_msgs::msg::Header;
use r2r::trajectory_msgs::msg::{MultiDOFJointTrajectory, MultiDOFJointTrajectoryPoint};

use crate::executive::{Assignments, Phase, Published, Submission};
use crate::plan::{Activity, Trajectory, Waypoint};
use crate::temporal::{Dispatchable, Time};
use crate::world::turn;

pub(super) fn submission(msg::Mission { id, source, planner, name }: msg::Mission) -> Submission {
    Submission { id, source, planner, name }
}

pub(super) fn assignments(assignments: &[msg::Assignment]) -> Assignments {
    assignments
        .iter()
        .map(|assignment| (assignment.variable.clone(), assignment.value.clone()))
        .collect()
}

pub(super) fn status(mission_id: String, phase: Phase, detail: String) -> msg::MissionStatus {
    let state = match phase {
        Phase::Planning => msg::MissionStatus::PLANNING as u8,
        Phase::Executing => msg::MissionStatus::EXECUTING as u8,
        Phase::Failed => msg::MissionStatus::FAILED as u8,
        Phase::Cancelled => msg::MissionStatus::CANCELLED as u8,
    };
    msg::MissionStatus { mission_id, state, detail }
}

pub(super) fn plan(
    header: &Header,
    Published { mission_id, revision, plan }: &Published,
) -> msg::Plan {
    let leg = |leg: &Trajectory| msg::Trajectory {
        vehicle: leg.vehicle.clone(),
        to: leg.to.clone(),
        length: leg.length,
        cost: leg.cost.to_f64(),
        earliest_start: leg.start.lower.to_f64(),
        latest_start: leg.start.upper.to_f64(),
        start_event: leg.events[0].0,
        end_event: leg.events[1].0,
        trajectory: trajectory(header, &leg.vehicle, &leg.points),
    };
    msg::Plan {
        header: header.clone(),
        mission_id: mission_id.clone(),
        revision: *revision,
        cost: plan.cost(),
        activities: plan.activities.iter().map(activity).collect(),
        network: network(&plan.network),
        trajectories: plan.trajectories.iter().map(leg).collect(),
        status: format!("{:?}", plan.status).to_lowercase(),
        planner: plan.planner.clone(),
        makespan: plan.makespan(),
        json: plan.to_json(),
    }
}

fn activity(activity: &Activity) -> msg::Activity {
    msg::Activity {
        id: activity.id.clone(),
        agent: activity.agent.clone(),
        command: activity.command.clone(),
        args: activity.args.clone(),
        earliest_start: activity.start.lower.to_f64(),
        latest_start: activity.start.upper.to_f64(),
        earliest_end: activity.end.lower.to_f64(),
        latest_end: activity.end.upper.to_f64(),
        cost: activity.cost.to_f64(),
        region: activity.region.clone().unwrap_or_default(),
        line: activity.line as u32,
        start_event: activity.episode.start().0,
        end_event: activity.episode.end().0,
    }
}

fn network(network: &Dispatchable) -> msg::Network {
    let instants = network.instants.iter().map(|instant| msg::Instant {
        events: instant.events.iter().map(|event| event.0).collect(),
        earliest: instant.window.lower.to_f64(),
        latest: instant.window.upper.to_f64(),
    });
    let edges = network.edges.iter().map(|edge| msg::Edge {
        source: edge.from as u32,
        target: edge.to as u32,
        max_seconds: edge.max.to_f64(),
    });
    msg::Network { instants: instants.collect(), edges: edges.collect() }
}

/// Each point has the velocity, in the header's frame, that takes it to the next one on time.
pub(super) fn trajectory(
    header: &Header,
    vehicle: &str,
    points: &[Waypoint],
) -> MultiDOFJointTrajectory {
    let point = |(index, &Waypoint(time, x, y, yaw)): (usize, &Waypoint)| {
        let mut velocity = Twist::default();
        if let Some(&Waypoint(next_time, next_x, next_y, next_yaw)) = points.get(index + 1) {
            let seconds = (next_time - time).to_f64();
            (velocity.linear.x, velocity.linear.y) =
                ((next_x - x) / seconds, (next_y - y) / seconds);
            velocity.angular.z = turn(yaw, next_yaw) / seconds;
        }
        MultiDOFJointTrajectoryPoint {
            transforms: vec![Transform {
                translation: Vector3 { x, y, z: 0.0 },
                rotation: quaternion(yaw),
            }],
            velocities: vec![velocity],
            accelerations: Vec::new(),
            time_from_start: duration(time - points[0].time()),
        }
    };
    MultiDOFJointTrajectory {
        header: header.clone(),
        joint_names: vec![vehicle.to_owned()],
        points: points.iter().enumerate().map(point).collect(),
    }
}

pub(super) fn path(header: &Header, points: &[Waypoint]) -> Path {
    let pose = |&Waypoint(_, x, y, yaw): &Waypoint| PoseStamped {
        header: header.clone(),
        pose: Pose { position: Point { x, y, z: 0.0 }, orientation: quaternion(yaw) },
    };
    Path { header: header.clone(), poses: points.iter().map(pose).collect() }
}

fn quaternion(yaw: f64) -> Quaternion {
    Quaternion { x: 0.0, y: 0.0, z: (yaw / 2.0).sin(), w: (yaw / 2.0).cos() }
}

fn duration(time: Time) -> Duration {
    let exact = std::time::Duration::from_micros(time.ticks().unsigned_abs());
    Duration { sec: exact.as_secs().try_into().unwrap_or(i32::MAX), nanosec: exact.subsec_nanos() }
}
