//! The regions, and the legs of a plan, for RViz.

use r2r::geometry_msgs::msg::Vector3;
use r2r::std_msgs::msg::{ColorRGBA, Header};
use r2r::visualization_msgs::msg::{Marker, MarkerArray};

use crate::plan::{Trajectory, Waypoint};
use crate::ros::geometry::pose_message;
use crate::world::{Point, Pose, World};

/// In metres: how wide a line is drawn, and how high a letter or how wide a point.
const LINE: f64 = 0.05;
const MARK: f64 = 0.3;

pub(super) fn markers(header: &Header, world: &World, legs: &[Trajectory]) -> MarkerArray {
    let marker =
        |ns: &str, id, type_, position, [x, y, z]: [f64; 3], [r, g, b, a]: [f32; 4]| Marker {
            header: header.clone(),
            ns: ns.to_owned(),
            id,
            type_,
            pose: pose_message(Pose { position, yaw: 0.0 }),
            scale: Vector3 { x, y, z },
            color: ColorRGBA { r, g, b, a },
            ..Marker::default()
        };
    let clear =
        Marker { header: header.clone(), action: Marker::DELETEALL as i32, ..Marker::default() };
    let mut markers = vec![clear];
    for (id, (name, region)) in (0..).zip(&world.regions) {
        let (at, width) = (region.centre, (2.0 * region.radius).max(MARK));
        let label = marker(
            "names",
            id,
            Marker::TEXT_VIEW_FACING as i32,
            at,
            [0.0, 0.0, MARK],
            [0.1, 0.1, 0.1, 1.0],
        );
        markers.push(marker(
            "regions",
            id,
            Marker::CYLINDER as i32,
            at,
            [width, width, 0.01],
            [0.2, 0.5, 0.9, 0.4],
        ));
        markers.push(Marker { text: name.replace('\0', ""), ..label });
    }
    for (id, leg) in (0..).zip(legs) {
        let line = marker(
            "legs",
            id,
            Marker::LINE_STRIP as i32,
            Point::origin(),
            [LINE, 0.0, 0.0],
            [0.9, 0.5, 0.1, 1.0],
        );
        let point = |point: &Waypoint| pose_message(point.pose()).position;
        markers.push(Marker { points: leg.points.iter().map(point).collect(), ..line });
    }
    MarkerArray { markers }
}
