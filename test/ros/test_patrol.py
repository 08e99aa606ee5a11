"""Missions that never end by themselves: loops, retries, interruptions and cleanups on the node."""

import json
import math
import signal
from pathlib import Path

import pytest
import yaml
from action_msgs.msg import GoalStatus
from nav_msgs.msg import Odometry

from rmpl_planner.action import ExecuteMission
from rmpl_planner.msg import Command, CommandStatus, Mission, MissionStatus

PATROL = Path(__file__).parents[2] / "examples/patrol"
WITH_CLEANUP = "mission m() { try loop work() about 5 finally { stow() about 5; park() about 5 } }"


def started(client):
    """Each command that was started, once for each id, in the order of their first starts."""
    starts = [it for it in client.heard["command"] if it.kind == Command.START]
    return list({it.id: it for it in starts}.values())


def names(client):
    return [it.name for it in started(client)]


def confirm_cancel(client, command):
    client.first("command", lambda it: (it.kind, it.id) == (Command.CANCEL, command.id))
    client.answer(command, CommandStatus.CANCELLED)


def endings(client):
    return [it.state for it in client.heard["status"] if it.state > MissionStatus.EXECUTING]


def rover(client):
    return client.heard["rover/odom"][-1].pose.pose.position


class Patrol:
    """The shipped patrol on the planner, the controller and the simulator."""

    def __init__(self, start, journal):
        world = PATROL / "world.yaml"
        self.regions = yaml.safe_load(world.read_text())["regions"]
        self.parameters = {"world": world, "use_sim_time": "true", "journal": journal}
        self.client = client = start(**self.parameters)
        self.expected = 0
        client.listen(Odometry, "rover/odom", 1)
        client.run("controller_node", world=world, use_sim_time="true")
        client.run("simulator_node", world=world, speed=8)
        client.first("rover/odom")
        client.send("patrol", (PATROL / "mission.rmpl").read_text())

    def is_in(self, region, point, slack=0.0):
        centre, radius = self.regions[region]["at"], self.regions[region]["radius"]
        return math.dist((point.x, point.y), centre) <= radius + slack

    def expect(self, name, region):
        """Waits for the next new command, which must be `name`, with the rover in `region`."""
        client = self.client
        client.until(lambda: started(client)[self.expected :] or endings(client))
        assert not endings(client), client.heard["status"][-1].detail
        command = started(client)[self.expected]
        self.expected += 1
        assert (command.name, command.args) == (name, [region] * (name == "photograph"))
        client.until(lambda: self.is_in(region, rover(client), slack=0.2))
        return command

    def await_departure_for(self, region):
        paths = self.client.heard["rover/path"]
        self.client.until(
            lambda: paths[-1].poses and self.is_in(region, paths[-1].poses[-1].pose.position)
        )

    def kill_and_restart(self):
        """Returns how many command messages had come from the nodes before the new one."""
        client = self.client
        client.process.kill()
        assert client.process.wait(timeout=10) == -signal.SIGKILL
        client.idle(0.2)
        client.process = client.run("planner_node", **self.parameters)
        return len(client.heard["command"])


def test_the_patrol_retries_answers_an_alarm_survives_crashes_and_docks(start, tmp_path):
    journal = tmp_path / "journal"
    patrol = Patrol(start, journal)
    client = patrol.client

    # In the first round, one photograph fails and is taken again.
    client.answer(patrol.expect("photograph", "gate"))
    client.answer(patrol.expect("photograph", "store"), CommandStatus.FAILED, "blurred")
    client.answer(patrol.expect("photograph", "store"))
    client.answer(patrol.expect("photograph", "yard"))

    # In the second, an alarm cancels a photograph, which starts afresh after the handler.
    interrupted = patrol.expect("photograph", "gate")
    client.estimate({"alarm": "on"})
    confirm_cancel(client, interrupted)
    client.answer(patrol.expect("investigate", "office"))
    in_flight = patrol.expect("photograph", "gate")

    # A crash during a command sends that command again, under the same id.
    before = patrol.kill_and_restart()
    assert client.until(lambda: client.heard["command"][before:])[0] == in_flight
    client.until(lambda: client.answer(in_flight) or len(started(client)) > patrol.expected)
    client.answer(patrol.expect("photograph", "store"))

    # A crash during a leg repeats nothing.
    patrol.await_departure_for("yard")
    before = patrol.kill_and_restart()
    last = patrol.expect("photograph", "yard")
    assert {it.id for it in client.heard["command"][before:]} == {last.id}
    client.until(lambda: client.answer(last) or not patrol.is_in("yard", rover(client), slack=0.2))

    # The third round is under way when the shift ends.
    patrol.await_departure_for("gate")
    client.estimate({"shift": "over"})
    client.answer(patrol.expect("plug_in", "dock"))
    client.status("patrol", MissionStatus.SUCCEEDED)
    assert len(started(client)) == patrol.expected
    cancelled = {it.id for it in client.heard["command"] if it.kind == Command.CANCEL}
    assert cancelled == {interrupted.id}
    assert json.loads(journal.read_text().splitlines()[0]) == {"rmpl_journal": 2}


def in_second_round(client):
    """Waits until `WITH_CLEANUP` is in its second round, and returns the command under way."""
    client.answer(client.command("work"))
    return client.until(lambda: started(client)[1:])[0]


def finish_cleanup(client):
    stow = client.command("stow")
    client.idle(0.3)
    assert client.process.poll() is None
    assert "park" not in names(client)
    client.answer(stow)
    client.answer(client.command("park"))


@pytest.mark.parametrize("canceller", ["service", "action"])
def test_a_cancel_runs_the_cleanup(start, canceller):
    client = start(cancel_timeout=600)
    goal = ExecuteMission.Goal(mission=Mission(id="m", source=WITH_CLEANUP))
    handle = client.until(client.action.send_goal_async(goal).result)
    result, work = handle.get_result_async(), in_second_round(client)
    if canceller == "service":
        assert client.cancel("m").success
    else:
        assert client.until(handle.cancel_goal_async().result).goals_canceling
    client.command("work", Command.CANCEL)
    client.idle(0.3)
    assert "stow" not in names(client)
    confirm_cancel(client, work)
    finish_cleanup(client)
    client.status("m", MissionStatus.CANCELLED)
    ended = GoalStatus.STATUS_ABORTED if canceller == "service" else GoalStatus.STATUS_CANCELED
    assert client.until(result.result).status == ended
    client.idle(0.2)
    assert names(client) == ["work", "work", "stow", "park"]
    assert endings(client) == [MissionStatus.CANCELLED]


def test_the_first_sigint_runs_the_cleanup_before_the_node_exits(start):
    client = start()
    client.send("m", WITH_CLEANUP)
    work = in_second_round(client)
    client.process.send_signal(signal.SIGINT)
    confirm_cancel(client, work)
    finish_cleanup(client)
    assert "shutting down" in client.status("m", MissionStatus.CANCELLED).detail
    assert client.process.wait(timeout=20) == 0
    assert names(client) == ["work", "work", "stow", "park"]


def test_a_second_sigint_gives_the_cleanup_up(start):
    client = start()
    client.send("m", WITH_CLEANUP)
    work = in_second_round(client)
    client.process.send_signal(signal.SIGINT)
    confirm_cancel(client, work)
    stow = client.command("stow")
    client.process.send_signal(signal.SIGINT)
    confirm_cancel(client, stow)
    client.status("m", MissionStatus.CANCELLED)
    assert client.process.wait(timeout=20) == 0
    assert "park" not in names(client)
