"""What `plan` and `sim` both print: the sorties, and who was not served."""

import math
from collections.abc import Mapping, Sequence

from uav_planner.cli import common
from uav_planner.formats.times import Moment
from uav_planner.model.sorties import Overview

_MOST_SORTIES, _MOST_UNSERVED = 100, 30


def print_sorties(sorties: Sequence[Overview], start: Moment | None) -> None:
    if not sorties:
        return
    titles = ["sortie", *(common.time_title(start, title) for title in ("take off", "land"))]
    titles += ["served", "energy (kJ)"]
    rows = [
        [
            str(number),
            *(common.when(start, time) for time in (each.takeoff, each.landing)),
            str(each.served),
            common.tenths(each.energy / 1e3),
        ]
        for number, each in enumerate(sorties, 1)
    ]
    if any(math.isfinite(each.charge) for each in sorties):
        titles += ["battery", "charge at landing"]
        for row, each in zip(rows, sorties, strict=True):
            row += [str(each.battery), f"{each.charge:.0%}" if math.isfinite(each.charge) else "-"]
    common.print_table(titles, rows, most=_MOST_SORTIES)
    print()


def print_unserved(reasons: Mapping[str, str]) -> None:
    for name, reason in list(reasons.items())[:_MOST_UNSERVED]:
        print(f"Not served: {name}: {reason}")
    if len(reasons) > _MOST_UNSERVED:
        print(f"Not served: {len(reasons) - _MOST_UNSERVED} more. {common.THE_REST}")
