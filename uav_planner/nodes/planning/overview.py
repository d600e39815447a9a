"""Publishes what a planner knows of its aircraft, for the console or any other display."""

from geometry_msgs.msg import Vector3
from rclpy.node import Node

from uav_planner import msg
from uav_planner.mission.forecast import forecast
from uav_planner.mission.mission import Mission
from uav_planner.nodes.common import convert, qos
from uav_planner.nodes.common.runtime import wall_timer

_PERIOD, _FORECAST_PERIOD = 0.1, 0.5  # s


class Overview:
    def __init__(self, node: Node, mission: Mission) -> None:
        self._mission = mission
        self._overviews = node.create_publisher(msg.Overview, "overview", qos.REPORTS)
        self._forecasts = node.create_publisher(msg.Forecast, "forecast", qos.REPORTS)
        wall_timer(node, _PERIOD, self._publish)
        wall_timer(node, _FORECAST_PERIOD, self._publish_forecast)

    def _publish_forecast(self) -> None:
        if not self._forecasts.get_subscription_count():
            return
        mission = self._mission
        sorties = [
            msg.SortieForecast(
                number=sortie.number,
                battery=sortie.battery,
                takeoff=convert.stamp(sortie.takeoff),
                landing=convert.stamp(sortie.landing),
                charge=float(sortie.charge),
                request_ids=list(sortie.finishes),
                finishes=list(map(float, sortie.finishes.values())),
                route_x=[float(x) for x, _ in sortie.route],
                route_y=[float(y) for _, y in sortie.route],
            )
            for sortie in forecast(mission)
        ]
        self._forecasts.publish(
            msg.Forecast(
                header=convert.header(mission.time, mission.settings.frame_id),
                mission_id=mission.mission_id,
                command=mission.command.value if mission.command else "",
                is_aloft=not mission.aircraft.on_ground(mission.time),
                flights=mission.swaps.flights,
                sorties=sorties,
            )
        )

    def _publish(self) -> None:
        if not self._overviews.get_subscription_count():
            return
        mission, aircraft = self._mission, self._mission.aircraft
        vehicle, stops = mission.settings.vehicle, mission.stops_to_come()
        users, (east, north) = mission.book.requests().values(), map(float, aircraft.velocity)
        message = msg.Overview(
            header=convert.header(mission.time, mission.settings.frame_id),
            mission_id=mission.mission_id,
            depot=convert.point(*mission.settings.depot),
            velocity=Vector3(x=east, y=north),
            pose_age=float(aircraft.pose_age(mission.time)),
            charge=float(aircraft.energy) / vehicle.battery_energy,
            reserve=float(vehicle.reserve),
            plan_id=mission.plan_id,
            plan_reason=mission.current.reason if mission.current else "",
            route_x=[float(stop.x) for stop in stops],
            route_y=[float(stop.y) for stop in stops],
            request_ids=[user.id for user in users],
            x=[float(user.x) for user in users],
            y=[float(user.y) for user in users],
            ranges=[float(user.reach(vehicle)) for user in users],
        )
        if pose := aircraft.pose:
            message.position = convert.point(pose.x, pose.y, pose.z)
        self._overviews.publish(message)
