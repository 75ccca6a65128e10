"""Give more room to the lines that riders overfill.

The optimiser sizes a line for its own points. But riders take whichever line suits them, and some
whom it left out walk a long way to one.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from ldfbrd.buses.journeys import Journeys
from ldfbrd.buses.network import BusNetwork, Line
from ldfbrd.config.lines import Lines
from ldfbrd.lines.levels import Running, Setting, buses_for
from ldfbrd.model.limits import ceiling
from ldfbrd.routes.driving import vehicle_of
from ldfbrd.routes.ridership import Ridership, ridership_of

# A shorter headway draws more riders, so the loads are found again, this many times at most.
ROUNDS = 2


class Operated(NamedTuple):
    network: BusNetwork  # with its trips
    journeys: Journeys


class Loaded(NamedTuple):
    network: BusNetwork
    journeys: Journeys
    ridership: list[Ridership]
    runnings: list[Running]


def with_room(
    lines: Sequence[Line],
    runnings: Sequence[Running],
    operate: Callable[[Sequence[Line]], Operated],
    settings: Lines,
    setting: Setting,
) -> Loaded:
    """Give each line whose mean load is above its places the cheapest bus and headway with room.

    The fleet stays within `max_buses`. A line that is only fuller than planned is left as it is.
    """
    runnings, found = list(runnings), operate(lines)
    for turn in range(ROUNDS + 1):
        ridership = [ridership_of(line, n, found.journeys) for n, line in enumerate(lines)]
        if turn == ROUNDS:
            break
        before = [running.headway_minutes for running in runnings]
        for n in sorted(range(len(lines)), key=lambda n: -ridership[n].peak_load):
            if ridership[n].peak_load > runnings[n].places_an_hour:
                spare = ceiling(settings.max_buses) - sum(running.buses for running in runnings)
                runnings[n] = _roomier(
                    lines[n], runnings[n], ridership[n], spare, settings, setting
                )
        if before == [running.headway_minutes for running in runnings]:
            break
        found = operate([*map(run_as, lines, runnings)])
    network = BusNetwork(found.network.crs, tuple(map(run_as, found.network.lines, runnings)))
    return Loaded(network, found.journeys, ridership, runnings)


def run_as(line: Line, running: Running) -> Line:
    bus, headway_minutes, buses = running
    return replace(line, vehicle=vehicle_of(bus), headway_minutes=headway_minutes, buses=buses)


def _roomier(
    line: Line, now: Running, riders: Ridership, spare: float, settings: Lines, setting: Setting
) -> Running:
    """Return the way to run a line that has most of the room that it lacks, and then costs its
    operator least.
    """

    def rank(running: Running) -> tuple[float, float]:
        level = running.level(settings, setting)
        cost = level.cost_per_route + level.cost_per_km * line.round_trip_km / 2
        lacking = max(0, riders.peak_load - level.capacity)
        return lacking, cost

    fleets = {now.headway_minutes: now.buses} | {
        headway: buses_for(settings, headway, line.running_minutes)
        for headway in settings.headways
        if headway < now.headway_minutes
    }
    options = [
        Running(bus, headway, buses)
        for headway, buses in fleets.items()
        for bus in settings.bus_types
        if buses <= now.buses + max(spare, 0)
    ]
    return min(options, key=rank)
