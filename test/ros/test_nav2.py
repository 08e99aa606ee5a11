"""Legs through FollowPath. The server here is a stand-in for Nav2's, and drives nothing."""

import itertools
import math
import queue
import threading

import pytest
import rclpy
from client import NUMBERS, optional
from nav_msgs.msg import Odometry
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.executors import MultiThreadedExecutor

from rmpl_planner.msg import MissionStatus

FollowPath = optional("nav2_msgs.action").FollowPath
ERRAND = "mission m() { try rover.look() @ east otherwise rover.give_up() }"


class StandIn:
    def __init__(self, client):
        self.node = rclpy.create_node(f"nav2_{next(NUMBERS)}", namespace=client.namespace)
        self.requests, self.goals, self.cancels, self.endings = [], [], [], {}
        self.may_answer, self.answer = threading.Event(), GoalResponse.ACCEPT
        self.may_answer.set()
        self.server = ActionServer(
            self.node,
            FollowPath,
            "rover/follow_path",
            self.execute,
            callback_group=ReentrantCallbackGroup(),
            goal_callback=self.consider,
            cancel_callback=lambda goal: self.cancels.append(goal) or CancelResponse.ACCEPT,
        )
        self.executor = MultiThreadedExecutor(4)
        self.executor.add_node(self.node)
        threading.Thread(target=self.executor.spin, daemon=True).start()

    def consider(self, request):
        self.requests.append(request)
        self.may_answer.wait(20)
        return self.answer

    def execute(self, goal):
        ending = self.endings[id(goal)] = queue.Queue()
        self.goals.append(goal)
        how = ending.get(timeout=60)
        getattr(goal, how)()
        return FollowPath.Result(error_code=105 * (how == "abort"))

    def end(self, goal, how):
        self.endings.pop(id(goal)).put(how)

    def close(self):
        self.may_answer.set()
        for goal in self.goals:
            if id(goal) in self.endings:
                self.end(goal, "abort")
        self.executor.shutdown(5)
        self.server.destroy()
        self.node.destroy_node()


@pytest.fixture
def driven(start, yard):
    client = start(world=yard, nav2_vehicles="rover", **{"nav2.controller_id": "Pursuit"})
    nav2 = StandIn(client)
    yield client, nav2
    nav2.close()


def arrive(client, goal):
    odometry, publisher = Odometry(), client.publisher(Odometry, "rover/odom")
    odometry.pose.pose = goal.request.path.poses[-1].pose
    client.until(lambda: publisher.publish(odometry) or client.heard["command"])


def test_a_leg_is_a_dense_path_and_a_result_after_the_arrival_is_no_news(driven):
    client, nav2 = driven
    client.send("m", ERRAND)
    (goal,) = client.until(lambda: nav2.goals)
    points = [(it.pose.position.x, it.pose.position.y) for it in goal.request.path.poses]
    assert (goal.request.path.header.frame_id, goal.request.controller_id) == ("map", "Pursuit")
    assert points[0] == (1, 1)
    assert math.dist(points[-1], (9, 1)) <= 0.5
    assert max(itertools.starmap(math.dist, itertools.pairwise(points))) < 0.06
    arrive(client, goal)
    nav2.end(goal, "abort")
    client.idle(0.3)
    client.answer(client.command("look"))
    client.status("m", MissionStatus.SUCCEEDED)


@pytest.mark.parametrize(
    ("how", "words"),
    [("abort", "gave up (error 105)"), ("succeed", "stopped short"), ("reject", "did not take")],
)
def test_a_goal_that_ends_short_of_the_region_fails_its_step(driven, how, words):
    client, nav2 = driven
    nav2.answer = GoalResponse.REJECT if how == "reject" else GoalResponse.ACCEPT
    client.send("m", ERRAND)
    if how != "reject":
        nav2.end(client.until(lambda: nav2.goals)[0], how)
    client.command("give_up")
    client.first("status", lambda it: words in it.detail)


def test_a_goal_that_is_accepted_after_its_cancel_is_cancelled_before_the_next_is_sent(driven):
    client, nav2 = driven
    nav2.may_answer.clear()
    client.send("first", ERRAND)
    client.until(lambda: nav2.requests)
    assert client.cancel().success
    client.status("first", MissionStatus.CANCELLED)
    nav2.may_answer.set()
    (first,) = client.until(lambda: nav2.goals and nav2.cancels)
    client.send("second", ERRAND.replace("east", "west"))
    client.status("second", MissionStatus.EXECUTING)
    client.idle(0.3)
    assert len(nav2.requests) == 1
    # How the old goal ends is nothing to the new mission.
    nav2.end(first, "abort")
    arrive(client, client.until(lambda: nav2.goals[1:])[0])
    assert [it.name for it in client.heard["command"]] == ["look"]
