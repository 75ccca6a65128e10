"""Today's whole day: what each route drives, and everyone's minutes hour by hour."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Any

from ldfbrd.config.lines import Lines
from ldfbrd.evaluation.hours import HourlyAccess
from ldfbrd.network.bus_network import Line, Vehicle
from ldfbrd.network.costs import Operation, whole_day
from ldfbrd.network.levels import vehicle_of
from ldfbrd.network.today import BUS


@dataclass(frozen=True)
class TodaysDay:
    """The last two are large, and so are read only when they are called."""

    area: Any  # the polygon in which buses are counted
    operations: dict[str, Operation]  # of each bus route, in that area
    lines: Callable[[], Sequence[Line]]  # of all modes, with the day's trips
    hourly: Callable[[], HourlyAccess] | None  # if it has been found already

    def operation(self, routes: Collection[str]) -> Operation:
        """Return what some routes do in the day. Those that are no buses count for nothing."""
        own = [operation for route, operation in self.operations.items() if route in routes]
        return Operation(math.fsum(one.bus_hours for one in own), math.fsum(one.km for one in own))

    def cost(self, routes: Collection[str], keys: Lines) -> float:
        """Return what some routes cost for the day."""
        bus, operation = todays_vehicle(keys), self.operation(routes)
        return operation.bus_hours * bus.cost_per_hour + operation.km * bus.cost_per_km


def operations_of(lines: Sequence[Line], area: Any) -> dict[str, Operation]:
    return {line.id: whole_day(line, area) for line in lines if line.mode == BUS}


def todays_vehicle(keys: Lines) -> Vehicle:
    """A feed names no vehicles, so its buses are priced as the largest on offer."""
    return vehicle_of(max(keys.bus_types, key=lambda bus: bus.places))
