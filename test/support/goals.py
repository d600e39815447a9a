"""A client of the action `serve`."""

from rclpy.action import ActionClient

from uav_planner.action import Serve
from uav_planner.msg import SiteRequest


class Client:
    def __init__(self, ros):
        self.ros, self.feedback = ros, []
        self._client = ActionClient(ros.node, Serve, "serve")
        ros.until(self._client.server_is_ready)

    def wait(self, future):
        self.ros.until(future.done)
        return future.result()

    def send(self, name, x=100.0, timeout=0.0, **work):
        goal = Serve.Goal(site=SiteRequest(request=self.ros.message(name, x, 0.0, timeout), **work))

        def hear(message):
            self.feedback.append(message.feedback.status)

        return self.wait(self._client.send_goal_async(goal, hear))

    def outcome(self, handle):
        answer = self.wait(handle.get_result_async())
        return answer.status, answer.result.status.state, answer.result.status.reason
