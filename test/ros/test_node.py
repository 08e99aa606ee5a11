"""The node's topics, services and parameters."""

import json
import math
import signal
import subprocess

import pytest
from client import ENDLESS_SEARCH
from rosgraph_msgs.msg import Clock

from rmpl_planner.msg import Mission, MissionStatus
from rmpl_planner.srv import PlanMission

ERRAND = """mission errand() [0, 60] {
  choose {
    do rover.walk(slowly) = 1 [5, 10] maintaining weather(yard) != wet,
    rover.drive() = 5 [2, INF]
  }
}"""


def commands(plan):
    return [activity.command for activity in plan.activities]


def test_a_mission_gets_a_plan_and_a_status(start):
    client = start()
    client.send("m", ERRAND)
    plan = client.first("plan")
    assert (plan.mission_id, plan.revision, plan.status, plan.cost) == ("m", 1, "optimal", 1)
    assert plan.header.frame_id == "map"
    (walk,) = plan.activities
    assert (walk.agent, walk.command, walk.args, walk.line) == ("rover", "walk", ["slowly"], 3)
    assert (walk.latest_start, walk.earliest_end, walk.latest_end) == (0, 5, 10)
    first, last = plan.network.instants
    assert walk.start_event in first.events
    assert walk.end_event in last.events
    edges = [(edge.source, edge.target, edge.max_seconds) for edge in plan.network.edges]
    assert edges == [(0, 1, 10), (1, 0, -5)]
    client.status("m", MissionStatus.EXECUTING)


def test_no_estimate_of_a_burst_is_lost(start):
    client = start()
    count = 300
    holds = " and ".join(f"x({index}) = 1" for index in range(count))
    client.send("m", f"mission m() {{ wait(); if {holds} then go() else stay() }}")
    assert commands(client.first("plan")) == ["wait", "stay"]
    for index in range(count):
        client.estimate(
            {f"x({index})": "1", "(": "ignored"} if index == 7 else {f"x({index})": "1"}
        )
    assert client.first("plan", lambda plan: commands(plan) == ["wait", "go"])


def test_plan_mission_executes_nothing(start):
    client = start()
    reply = client.plan_mission("mission m() { go() = 2 [1, INF] }", id="q", planner="spock")
    assert reply.success
    assert (reply.plan.mission_id, reply.plan.revision, reply.plan.planner) == ("q", 0, "spock")
    assert reply.plan.activities[0].latest_end == math.inf
    assert client.replan({}).message == "there is no current mission"
    client.idle(0.5)
    assert not client.heard["plan"]
    assert not client.heard["status"]


BAD = [
    ("mission m() {\n  go() [1, 2\n}", {}, "error", "3 | }"),
    ("mission m() {\n  rover @ lab\n}", {}, "error", "no region called `lab`"),
    ("mission m() [0, 1] { go() [2, 3] }", {}, "infeasible", "needs 2 s, but is allowed 1 s"),
    ("mission m() { go() uncertain [1, INF] }", {}, "error", "upper bound"),
    ("mission m() { go() }", {"planner": "tpan"}, "error", "did you mean `tpna`?"),
    ("mission m() " + "{" * 100_000, {}, "error", "nested"),
    ("mission m() { repeat 99999 repeat 99999 go() }", {}, "error", "expands"),
    ("", {}, "error", "no mission"),
]


def test_bad_missions_get_their_diagnostics_and_the_current_one_goes_on(start):
    client = start()
    client.send("good", ERRAND.replace("[5, 10]", "[5, 50]"))
    client.first("plan")
    for number, (source, fields, status, words) in enumerate(BAD):
        reply = client.plan_mission(source, **fields)
        assert (reply.success, reply.plan.status) == (False, status)
        assert json.loads(reply.plan.json)["status"] == status
        assert words in reply.message
        client.send(f"bad{number}", source, **fields)
        assert words in client.status(f"bad{number}", MissionStatus.FAILED).detail
    reply = client.replan({"weather( yard )": "wet"}, mission_id="good")
    assert (reply.success, reply.plan.revision, commands(reply.plan)) == (True, 2, ["drive"])


def test_a_late_subscriber_gets_the_current_plan_status_and_leg(start, greenhouse):
    early = start(world=greenhouse / "world.yaml")
    early.send("m", (greenhouse / "mission.rmpl").read_text())
    early.first("plan")
    early.replan({"mains": "off"})
    late = start(beside=early)
    assert late.first("plan").revision == 2
    assert late.first("status").state == MissionStatus.EXECUTING
    assert late.first("rover/trajectory").points


def test_a_vehicle_stops_when_no_plan_is_left(start, greenhouse):
    client = start(world=greenhouse / "world.yaml")
    client.send("m", "mission m() { rover.fill() @ tap; ask mains = on }")
    assert client.first("rover/path").poses
    reply = client.replan({"mains": "off"})
    assert (reply.success, reply.plan.status) == (False, "infeasible")
    assert "mains = on" in client.status("m", MissionStatus.FAILED).detail
    client.first("rover/path", lambda path: not path.poses)


def test_two_namespaces_do_not_hear_each_other(start):
    one, other = start(), start()
    one.send("m", ERRAND)
    one.first("plan")
    assert not other.replan({}).success
    other.idle(0.5)
    assert not other.heard["plan"]


def test_stamps_follow_simulated_time(start):
    client = start(use_sim_time="true")
    clock = client.node.create_publisher(Clock, "clock", 10)
    tick = Clock()
    tick.clock.sec = 42

    def is_stamped():
        clock.publish(tick)
        return client.plan_mission(ERRAND).plan.header.stamp.sec == 42

    assert client.until(is_stamped)


def test_a_long_search_holds_up_neither_the_mission_nor_shutdown(start, greenhouse):
    client = start(world=greenhouse / "world.yaml", time_limit=600)
    source = f"mission m() {{ {ENDLESS_SEARCH} }}"
    search = client.planning.call_async(PlanMission.Request(mission=Mission(source=source)))
    client.send("m", "mission m() { rover @ tap }")
    assert client.first("rover/path").poses
    assert not search.done()
    client.process.send_signal(signal.SIGINT)
    assert client.process.wait(timeout=20) == 0
    client.first("rover/path", lambda path: not path.poses)


@pytest.mark.parametrize(
    ("parameter", "words"),
    [
        ("world:=gone.yaml", "cannot read gone.yaml"),
        ("journal:=/dev/null", "cannot use the journal /dev/null"),
        ("planner:=best", "no planner called `best`"),
        ("time_limit:=-1.0", "`time_limit` must be a number, at least 0"),
    ],
)
def test_a_bad_parameter_is_refused_at_the_start(ros, parameter, words):
    command = ["planner_node", "--ros-args", "-p", parameter]
    result = subprocess.run(command, capture_output=True, text=True, timeout=30)
    assert result.returncode == 2
    assert words in result.stderr


def test_the_demo_runs_to_its_end(ros, greenhouse):
    demo = greenhouse.parents[1] / "scripts/demo"
    result = subprocess.run([demo], capture_output=True, text=True, timeout=200, check=True)
    for words in [
        "replanned because the map blocks the way of cart to tomatoes",
        "replanned because scout.photograph() on line 6 failed: it is broken",
        "finish  scout.sniff()",
        "finish  cart.unload()",
        "The mission succeeded",
    ]:
        assert words in result.stdout
