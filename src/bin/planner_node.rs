//! The ROS 2 node `mission_planner`.

fn main() -> std::process::ExitCode {
    rmpl_planner::run_planner_node()
}
