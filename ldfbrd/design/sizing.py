"""Choose each line's bus type and headway, from the riders who really use it.

The optimiser sizes a line for its own points. But riders take whichever line suits them, and some
whom it left out walk a long way to one. A kept line may have no headway or bus at all.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from ldfbrd.config.lines import Lines
from ldfbrd.design.driving import vehicle_of
from ldfbrd.evaluation.journeys import Journeys
from ldfbrd.evaluation.ridership import Ridership, ridership_of
from ldfbrd.model.limits import ceiling
from ldfbrd.network.bus_network import BusNetwork, Line
from ldfbrd.network.levels import LevelContext, ServiceLevel, buses_for

# Another headway draws other riders, so the loads are found again, this many times at most.
SIZING_ROUNDS = 2


class LoadedNetwork(NamedTuple):
    network: BusNetwork  # with its trips
    journeys: Journeys
    ridership: list[Ridership]
    runnings: list[ServiceLevel]


class FreeChoices(NamedTuple):
    """Whether a line's headway, and its type of bus, may be changed."""

    headway: bool
    bus: bool


@dataclass(frozen=True)
class Sizing:
    operate: Callable[[Sequence[Line]], tuple[BusNetwork, Journeys]]
    settings: Lines
    setting: LevelContext

    def with_room(
        self, lines: Sequence[Line], runnings: Sequence[ServiceLevel], fixed: Collection[int]
    ) -> LoadedNetwork:
        """Give each line whose mean load is above its places the cheapest bus and headway with
        room, within `max_buses`. Lines that are only fuller than planned stay, as do the `fixed`.
        """

        def choose(n: int, now: ServiceLevel, riders: Ridership, spare: float) -> ServiceLevel:
            if n in fixed or riders.peak_load <= now.places_an_hour:
                return now
            options = self._options(lines[n], now, FreeChoices(True, True), spare)
            shorter = (one for one in options if one.headway_minutes <= now.headway_minutes)
            return min(shorter, key=lambda one: self._rank(lines[n], one, riders.peak_load, 0))

        return self._settled(lines, runnings, choose)

    def at_their_best(
        self, lines: Sequence[Line], runnings: Sequence[ServiceLevel], free: Sequence[FreeChoices]
    ) -> list[ServiceLevel]:
        """Choose what is free for the least cost to the operator and to those who wait."""

        def choose(n: int, now: ServiceLevel, riders: Ridership, spare: float) -> ServiceLevel:
            options = self._options(lines[n], now, free[n], spare)
            return min(
                options,
                key=lambda one: self._rank(lines[n], one, riders.peak_load, riders.boardings),
            )

        return (
            self._settled(lines, runnings, choose).runnings if any(map(any, free)) else [*runnings]
        )

    def _settled(
        self,
        lines: Sequence[Line],
        runnings: Sequence[ServiceLevel],
        choose: Callable[[int, ServiceLevel, Ridership, float], ServiceLevel],
    ) -> LoadedNetwork:
        """Assign riders and `choose` each line's service level, in turn, for a few rounds.

        The busiest lines choose first, and each is told how many buses are spare.
        """
        runnings = list(runnings)
        for turn in range(SIZING_ROUNDS + 1):
            network, journeys = self.operate([*map(run_as, lines, runnings)])
            ridership = [ridership_of(line, n, journeys) for n, line in enumerate(lines)]
            before = [running.headway_minutes for running in runnings]
            for n in sorted(
                range(len(lines) * (turn < SIZING_ROUNDS)), key=lambda n: -ridership[n].peak_load
            ):
                spare = ceiling(self.settings.max_buses) - sum(
                    running.buses for running in runnings
                )
                runnings[n] = choose(n, runnings[n], ridership[n], spare)
            if before == [running.headway_minutes for running in runnings]:
                break
        network = BusNetwork(network.crs, tuple(map(run_as, network.lines, runnings)))
        return LoadedNetwork(network, journeys, ridership, runnings)

    def _options(
        self, line: Line, now: ServiceLevel, free: FreeChoices, spare: float
    ) -> Iterator[ServiceLevel]:
        fleets = {
            headway: buses_for(self.settings, headway, line.running_minutes)
            for headway in self.settings.headways * free.headway
        } | {now.headway_minutes: now.buses}
        most = max(now.buses + spare, min(fleets.values()))
        for bus in self.settings.bus_types if free.bus else [now.bus]:
            yield from (ServiceLevel(bus, *fleet) for fleet in fleets.items() if fleet[1] <= most)

    def _rank(
        self, line: Line, running: ServiceLevel, load: float, waiting: float
    ) -> tuple[float, float]:
        """Return a service level's sort key: the capacity that it lacks, then its cost."""
        level = running.level(self.settings, self.setting)
        cost = level.cost_per_route + level.cost_per_km * line.round_trip_km / 2
        return max(0, load - level.capacity), cost + level.cost_per_passenger * waiting


def run_as(line: Line, running: ServiceLevel) -> Line:
    bus, headway_minutes, buses = running
    return replace(line, vehicle=vehicle_of(bus), headway_minutes=headway_minutes, buses=buses)
