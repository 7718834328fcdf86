"""Remembers which cell each field of a request came from."""

import re
from dataclasses import dataclass, field

from batchline.plant.faults import Fault
from batchline.tables.layouts import LAYOUTS
from batchline.tables.table import Spot

_LAST_STEP = re.compile(r"(^|[.\[])[^.\[]*$")


@dataclass
class Places:
    spots: dict[str, Spot] = field(default_factory=dict)
    """By field path. A row stands for the fields that its columns fill."""

    def find(self, path: str) -> Spot | None:
        known = path
        while known and known not in self.spots:
            known = _LAST_STEP.sub("", known, count=1)
        if not known:
            return None
        spot, rest = self.spots[known], path[len(known) + 1 :]
        if rest and spot.row and not spot.column:
            columns = LAYOUTS[spot.table].columns
            return spot.at(next((c.name for c in columns if c.field == rest), ""))
        return spot

    def locate(self, fault: Fault) -> Fault:
        spot = self.find(fault.place)
        return Fault(str(spot), fault.message) if spot else fault
