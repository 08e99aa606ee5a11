"""Twenty vehicles on the real nodes for a simulated hour, with state estimates at 100 Hz.

Each shuttles along a lane of its own, and has two commands in a row at either end. Dispatch is
timed from the answer to the first until the start of the second comes, both at this client.
"""

import contextlib
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import rclpy
from rosgraph_msgs.msg import Clock
from tool import duration, table

from rmpl_planner.msg import (
    Assignment,
    Command,
    CommandStatus,
    Mission,
    MissionStatus,
    StateEstimate,
)

VEHICLES = [f"v{n}" for n in range(20)]
# Each round is two legs of 30 s.
ROUNDS = int(sys.argv[1]) if len(sys.argv) > 1 else 60


def world() -> str:
    ends = [
        (f"{v}_{end}", x, 3 * n) for n, v in enumerate(VEHICLES) for end, x in (("a", 0), ("b", 16))
    ]
    regions = ", ".join(f"{name}: {{at: [{x}, {y}], radius: 0.5}}" for name, x, y in ends)
    vehicles = (
        f"{v}: {{radius: 0.3, max_speed: 0.5, start: [0, {3 * n}]}}" for n, v in enumerate(VEHICLES)
    )
    return f"{{regions: {{{regions}}}, vehicles: {{{', '.join(vehicles)}}}, state: {{power: on}}}}"


def mission() -> str:
    stop = "{{ {0}.first(); {0}.second() }} @ {0}_{1}"
    lanes = (
        f"repeat {ROUNDS} {{ {stop.format(v, 'b')}; {stop.format(v, 'a')} }}" for v in VEHICLES
    )
    return f"mission soak() {{ do all {{ {', '.join(lanes)} }} maintaining power = on }}"


def megabytes(process: subprocess.Popen[bytes]) -> float:
    return int(Path(f"/proc/{process.pid}/statm").read_text().split()[1]) * 4 / 1024


class Operator:
    def __init__(self) -> None:
        self.node = node = rclpy.create_node("soak")
        self.missions = node.create_publisher(Mission, "mission", 10)
        self.statuses = node.create_publisher(CommandStatus, "command_status", 1000)
        self.estimates = node.create_publisher(StateEstimate, "state_estimate", 1000)
        node.create_subscription(Command, "command", self.on_command, 1000)
        node.create_subscription(MissionStatus, "status", self.on_status, 100)
        node.create_subscription(Clock, "/clock", self.on_clock, 1000)
        self.now, self.sent, self.status = 0.0, 0, MissionStatus()
        self.answered: dict[str, float] = {}
        self.delays: list[float] = []

    def on_status(self, status: MissionStatus) -> None:
        self.status = status

    def on_clock(self, clock: Clock) -> None:
        self.now = clock.clock.sec + clock.clock.nanosec / 1e9
        while self.sent < 100 * self.now:
            self.sent += 1
            values = {"power": "on", "charge": str(self.sent)}
            news = [Assignment(variable=name, value=value) for name, value in values.items()]
            self.estimates.publish(StateEstimate(assignments=news))

    def on_command(self, command: Command) -> None:
        if command.name == "first":
            self.answered[command.agent] = time.monotonic()
        elif command.agent in self.answered:
            self.delays.append(time.monotonic() - self.answered.pop(command.agent))
        self.statuses.publish(CommandStatus(id=command.id, state=CommandStatus.SUCCEEDED))


def main() -> None:
    with contextlib.ExitStack() as stack:
        path = Path(stack.enter_context(tempfile.TemporaryDirectory()), "world.yaml")
        path.write_text(world())

        def start(program: str, *settings: str) -> subprocess.Popen[bytes]:
            pairs = [f"world:={path}", "use_sim_time:=true", *settings]
            command = [program, "--ros-args", *(word for it in pairs for word in ("-p", it))]
            process = stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
            stack.callback(process.terminate)
            return process

        planner = start("planner_node", "time_limit:=120")
        for name in VEHICLES:
            start("controller_node", f"vehicle:={name}", "use_scan:=false")
        rclpy.init()
        operator, started = Operator(), time.monotonic()
        while time.monotonic() < started + 15:
            rclpy.spin_once(operator.node, timeout_sec=0.1)
        operator.missions.publish(Mission(id="soak", source=mission()))
        while operator.status.state < MissionStatus.EXECUTING and time.monotonic() < started + 200:
            rclpy.spin_once(operator.node, timeout_sec=0.1)
        start("simulator_node", "speed:=20")
        started = time.monotonic()
        memory: list[float] = []
        while operator.status.state == MissionStatus.EXECUTING and operator.now < 120 * ROUNDS:
            rclpy.spin_once(operator.node, timeout_sec=0.1)
            if operator.now >= 10 * ROUNDS * (len(memory) + 0.5):
                memory.append(megabytes(planner))
        delays = sorted(operator.delays)
        row = [
            f"{operator.status.detail}, in {time.monotonic() - started:.0f} s of real time",
            str(operator.sent),
            ", ".join(f"{it:.0f}" for it in memory),
            ", ".join(
                map(
                    duration,
                    [statistics.median(delays), delays[len(delays) * 99 // 100], delays[-1]],
                )
            ),
        ]
        table(
            "Soak", ["Outcome", "Estimates", "MB, over time", "Dispatch: median, 99%, worst"], [row]
        )


if __name__ == "__main__":
    main()
