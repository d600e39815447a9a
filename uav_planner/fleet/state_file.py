"""The state file, from which a restarted dispatcher takes its mission up again."""

from typing import Any

from uav_planner.fleet.custody import History, Refusal
from uav_planner.fleet.dispatcher import Dispatcher
from uav_planner.fleet.peer import Hold, Peer
from uav_planner.mission.resumable import Common, ResumableFile, airspace_values
from uav_planner.mission.saved_values import time_from
from uav_planner.model.errors import require_number

_LOST_SERIALS = 1000  # orders that may have been sent while the file could not be written


class DispatcherFile(ResumableFile[Dispatcher]):
    def _place(self, mission: Dispatcher) -> list[Any]:
        depots = ([name, *peer.settings.depot] for name, peer in sorted(mission.peers.items()))
        return [mission.settings.frame_id, *depots]

    def _own_values(self, mission: Dispatcher) -> dict[str, Any]:
        histories = mission.custody.histories.items()
        return {
            **airspace_values(mission.airspace),
            "command_serial": mission.command_serial,
            "aircraft": {name: _peer_values(peer) for name, peer in mission.peers.items()},
            "histories": {
                name: {"refusals": own.refusals, "hand_overs": own.hand_overs, "for": own.bound_for}
                for name, own in histories
                if own.refusals or own.hand_overs
            },
        }

    def _fill(self, mission: Dispatcher, document: dict[str, Any], common: Common) -> None:
        peers = {name: _peer_from(document["aircraft"][name]) for name in mission.peers}
        held = [name for values in peers.values() for name in values["holds"]]
        if len(set(held)) < len(held):
            raise ValueError("two aircraft have one request")
        histories = {name: _history(values) for name, values in dict(document["histories"]).items()}
        command_serial = _count(document["command_serial"])

        common.fill(mission, mission.airspace)
        mission.began, mission.command_serial = common.began, command_serial
        mission.custody.histories = histories
        for name, values in peers.items():
            vars(mission.peers[name]).update(values)
            mission.custody.assignments += [(request, name) for request in values["holds"]]
            for shelf in (values["holds"], values["recalled"]):
                for request in shelf.keys() & mission.book.open:
                    version = mission.book.open[request].request
                    shelf[request] = shelf[request]._replace(as_first_sent=version)


def _peer_values(peer: Peer) -> dict[str, Any]:
    names = "serial", "epoch", "has_joined", "is_released", "landing"
    return {name: getattr(peer, name) for name in names} | {
        "holds": {name: hold[:2] for name, hold in peer.holds.items()},
        "recalled": {name: hold[:2] for name, hold in peer.recalled.items()},
        "outdated": sorted(peer.outdated),
    }


def _peer_from(values: dict[str, Any]) -> dict[str, Any]:
    """The attributes of a `Peer`. What it holds is then sent again, as the book has it."""

    def holds(saved: Any) -> dict[str, Hold]:
        return {name: Hold(_count(n), time_from(since)) for name, (n, since) in dict(saved).items()}

    return {
        "serial": _count(values["serial"]) + _LOST_SERIALS,
        "epoch": _count(values["epoch"]),
        "has_joined": values["has_joined"] is True,
        "is_released": values["is_released"] is True,
        "landing": None if values["landing"] is None else time_from(values["landing"]),
        "holds": holds(values["holds"]),
        "recalled": holds(values["recalled"]),
        "outdated": set(map(str, values["outdated"])),
    }


def _history(values: dict[str, Any]) -> History:
    refusals = {
        name: Refusal(None if epoch is None else _count(epoch), str(reason))
        for name, (epoch, reason) in dict(values["refusals"]).items()
    }
    return History(refusals, _count(values["hand_overs"]), values["for"] and str(values["for"]))


def _count(value: Any) -> int:
    require_number("a count", value, 0, 2**53)
    return int(value)
