//! The ROS 2 node `vehicle_controller`.

fn main() -> std::process::ExitCode {
    rmpl_planner::run_controller_node()
}
