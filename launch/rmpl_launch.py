"""What the launch files share. An argument that is given overrides the parameter file."""

from collections.abc import Callable
from pathlib import Path

import yaml
from ament_index_python.packages import get_package_share_directory
from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

SHARE = Path(get_package_share_directory("rmpl_planner"))
VEHICLE_TOPICS = ("odom", "pose", "scan", "cmd_vel", "trajectory", "heartbeat", "tf", "tf_static")

# For each name, its default and its description.
Arguments = dict[str, tuple[str, str]]
Remappings = list[tuple[str, str]]
USUAL: Arguments = {
    "world": ("", "A world file"),
    "library": ("", "An RMPL file of activities, or a PDDL domain"),
    "namespace": ("", "For all names"),
    "params_file": ("", "For every node. With none, the planner has config/planner.yaml."),
    "use_sim_time": ("", "true or false"),
    "rviz": ("false", "Whether to start RViz"),
}


class Setup:
    """The arguments as they were given, and nodes that follow them."""

    def __init__(self, context: LaunchContext, names: list[str]) -> None:
        self.given: dict[str, str] = {
            name: LaunchConfiguration(name).perform(context) for name in names
        }

    def flag(self, name: str) -> bool:
        if self.given[name].lower() not in ("true", "false"):
            raise ValueError(f"`{name}` must be true or false, not `{self.given[name]}`")
        return self.given[name].lower() == "true"

    def vehicles(self) -> list[str]:
        if not self.given["world"]:
            raise ValueError("give a world file that has vehicles, as world:=FILE")
        text = Path(self.given["world"]).read_bytes()
        # Names are wanted as they are spelled, and comments may be in any encoding.
        is_wide = text[:2] in (b"\xff\xfe", b"\xfe\xff")
        decoded = text.decode("utf-16" if is_wide else "utf-8-sig", errors="replace")
        return list((yaml.load(decoded, yaml.BaseLoader) or {}).get("vehicles") or [])

    def clock(self) -> dict[str, object]:
        return {"use_sim_time": self.flag("use_sim_time")} if self.given["use_sim_time"] else {}

    def node(
        self,
        executable: str,
        remappings: Remappings | None = None,
        below: str = "",
        **parameters: object,
    ) -> Node:
        """If it ends, as it does for a bad parameter, so does the launch."""
        values = {"world": self.given["world"], **self.clock(), **parameters}
        overrides = {
            name: ParameterValue(value, value_type=str) if isinstance(value, str) else value
            for name, value in values.items()
            if value != ""
        }
        usual = str(SHARE / "config/planner.yaml") if executable == "planner_node" else ""
        return Node(
            package="rmpl_planner",
            executable=executable,
            namespace="/".join(filter(None, [self.given["namespace"].rstrip("/"), below])),
            parameters=[*filter(None, [self.given["params_file"] or usual]), overrides],
            remappings=remappings,
            output="screen",
            on_exit=Shutdown(),
        )

    def planner(self, remappings: Remappings | None = None, **parameters: object) -> list[Node]:
        library = self.given["library"]
        nodes = [self.node("planner_node", remappings, "", library=library, **parameters)]
        if self.flag("rviz"):
            viewer = Node(
                package="rviz2",
                executable="rviz2",
                namespace=self.given["namespace"],
                arguments=["-d", str(SHARE / "config/rmpl.rviz")],
                parameters=[self.clock()],
            )
            nodes.append(viewer)
        return nodes

    def controller(self, vehicle: str) -> Node:
        """It runs in the vehicle's own namespace, where the vehicle's topics are."""
        prefix = topic_prefix(vehicle)
        remappings = [(f"{prefix}/{name}", name) for name in VEHICLE_TOPICS]
        return self.node("controller_node", remappings, prefix, vehicle=vehicle)


def topic_prefix(vehicle: str) -> str:
    return vehicle.replace("-", "_")


def describe(
    start: Callable[[Setup], list[Action]], own: Arguments | None = None, **defaults: str
) -> LaunchDescription:
    arguments = USUAL | (own or {})
    declarations = [
        DeclareLaunchArgument(name, default_value=defaults.get(name, default), description=text)
        for name, (default, text) in arguments.items()
    ]
    setup = OpaqueFunction(function=lambda context: start(Setup(context, list(arguments))))
    return LaunchDescription([*declarations, setup])
