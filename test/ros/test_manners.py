"""What ROS's own tools expect of a node: parameters, the log, and markers."""

import json

from client import LATCHED
from rcl_interfaces.msg import Log
from rclpy.parameter import Parameter
from rclpy.parameter_client import AsyncParameterClient
from visualization_msgs.msg import MarkerArray

from rmpl_planner.msg import MissionStatus


def test_parameters_are_described_and_a_sound_planner_takes_effect_at_once(start):
    client = start(time_limit=3.0)
    remote = AsyncParameterClient(client.node, f"{client.namespace}/mission_planner")
    client.until(remote.services_are_ready)

    def change(**values):
        parameters = [Parameter(name, value=value) for name, value in values.items()]
        return client.until(remote.set_parameters_atomically(parameters).result).result

    names = client.until(remote.list_parameters().result).result.names
    assert {"planner", "world", "library", "seed", "journal", "ga.mutation"} <= set(names)
    descriptors = client.until(remote.describe_parameters(names).result).descriptors
    assert all(it.description and it.type for it in descriptors)
    assert {it.name: it.read_only for it in descriptors}.items() >= {
        ("world", True),
        ("seed", False),
    }

    client.send("m", "mission m() { go() }")
    client.status("m", MissionStatus.EXECUTING)
    assert "did you mean `tpna`" in change(planner="tpan").reason
    assert "must be a number" in change(planner="tpna", time_limit=-1.0).reason
    assert "only when the node starts" in change(world="other.yaml").reason
    assert "did you mean `seed`" in change(sead=1).reason
    assert json.loads(client.replan({}).plan.json)["planner"] == "conddb"
    changed = client.until(remote.set_parameters([Parameter("planner", value="tpna")]).result)
    assert changed.results[0].successful
    assert json.loads(client.replan({}).plan.json)["planner"] == "tpna"
    values = client.until(remote.get_parameters(["planner", "time_limit"]).result).values
    assert (values[0].string_value, values[1].double_value) == ("tpna", 3)


def test_the_log_is_on_rosout_and_the_current_step_among_the_markers(start):
    client = start()
    client.listen(Log, "/rosout", LATCHED)
    client.listen(MarkerArray, "markers", LATCHED)

    def steps():
        arrays = client.heard["markers"][-1:]
        return [it.text for array in arrays for it in array.markers if it.ns == "steps"]

    client.send("m", "mission m() { arm.lift(box) }")
    client.until(lambda: steps() == ["arm.lift(box)"])
    client.answer(client.command("lift"))
    client.until(lambda: not steps())
    client.send("bad", "mission")
    log = client.first("/rosout", lambda it: it.msg.startswith("bad: failed"))
    assert (log.level, log.name) == (Log.WARN, f"{client.namespace[1:]}.mission_planner")
