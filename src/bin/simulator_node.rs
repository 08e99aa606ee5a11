//! The ROS 2 node `vehicle_simulator`.

fn main() -> std::process::ExitCode {
    rmpl_planner::run_simulator_node()
}
