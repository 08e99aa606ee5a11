"""Starts the planner: `ros2 launch rmpl_planner planner.launch.py world:=/path/to/world.yaml`."""

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.substitutions import FindPackageShare


def planner(context: LaunchContext) -> list[Node]:
    """An argument that is given overrides the parameter file."""
    world = LaunchConfiguration("world").perform(context)
    use_sim_time = LaunchConfiguration("use_sim_time").perform(context)
    overrides: dict[str, str | bool] = {}
    if world:
        overrides["world"] = world
    if use_sim_time:
        overrides["use_sim_time"] = use_sim_time.lower() == "true"
    return [
        Node(
            package="rmpl_planner",
            executable="planner_node",
            namespace=LaunchConfiguration("namespace"),
            parameters=[LaunchConfiguration("params_file"), overrides],
            output="screen",
        )
    ]


def generate_launch_description() -> LaunchDescription:
    defaults = PathJoinSubstitution([FindPackageShare("rmpl_planner"), "config", "planner.yaml"])
    return LaunchDescription(
        [
            DeclareLaunchArgument("world", default_value="", description="A world file"),
            DeclareLaunchArgument("namespace", default_value="", description="For all names"),
            DeclareLaunchArgument("params_file", default_value=defaults, description="Parameters"),
            DeclareLaunchArgument("use_sim_time", default_value="", description="true or false"),
            OpaqueFunction(function=planner),
        ]
    )
