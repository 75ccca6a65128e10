"""Everyone's journeys and coverage by today's buses, less any that a plan withdraws."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np

from ldfbrd.config.lines import Lines
from ldfbrd.design.driving import vehicle_of
from ldfbrd.design.study_area import Catchment
from ldfbrd.evaluation.journeys import Journeys
from ldfbrd.network.bus_network import BusNetwork, Line
from ldfbrd.network.costs import HOUR_S, end_s
from ldfbrd.network.today import TodaysBuses
from ldfbrd.support.arrays import Marks
from ldfbrd.support.files import replacing

# One of today's routes serves a station if it calls within this walk of it.
SERVES_THE_STATION_M = 800
SAVED = ("minutes", "weighted_minutes", "on_foot_minutes", "main_line")

Key = tuple[float, float, frozenset[str]]  # the two weights, and the lines that are withdrawn


class TodayEvaluation:
    """The journeys and the coverage that today's buses give, each found once and then kept."""

    def __init__(self, today: TodaysBuses, area: Catchment) -> None:
        self.today, self.area, self._journeys = today, area, dict[Key, Journeys]()

    def lines(self, settings: Lines, withdrawn: Collection[str] = ()) -> list[Line]:
        """Return the lines that stay, priced as the largest bus, as a feed names no vehicles."""
        vehicle = vehicle_of(max(settings.bus_types, key=lambda bus: bus.places))
        lines = self.today.network.lines
        return [replace(line, vehicle=vehicle) for line in lines if line.id not in withdrawn]

    def journeys(self, settings: Lines, withdrawn: frozenset[str] = frozenset()) -> Journeys:
        """Return everyone's minutes. Today's loads are not known, and so are not kept."""
        withdrawn &= {line.id for line in self.today.network.lines}
        key = settings.wait_weight, settings.walk_weight, withdrawn
        if key not in self._journeys:
            network = BusNetwork(self.area.crs, tuple(self.lines(settings, withdrawn)))
            self._journeys[key] = self.area.journeys(network, settings)
        return self._journeys[key]

    def covered(self, withdrawn: Collection[str] = ()) -> Marks:
        """Mark the homes that have one line's stops, to a station and back, within the walk."""
        stays = [line.id not in withdrawn for line in self.today.network.lines]
        return np.asarray(self._covering[stays].any(axis=0))

    def save(self, path: Path) -> None:
        arrays = {"covering": self._covering}
        ids = [line.id for line in self.today.network.lines]
        for number, ((*weights, withdrawn), journeys) in enumerate(self._journeys.items()):
            arrays[f"key_{number}"] = np.array([*weights, *(line in withdrawn for line in ids)])
            arrays |= {f"{name}_{number}": getattr(journeys, name) for name in SAVED}
        with replacing(path) as scratch:
            np.savez(scratch, allow_pickle=False, **arrays)

    def load(self, path: Path) -> None:
        ids = [line.id for line in self.today.network.lines]
        with np.load(path) as arrays:
            self._covering = arrays["covering"]
            for number in range(sum(name.startswith("key_") for name in arrays)):
                wait, walk, *marks = arrays[f"key_{number}"].tolist()
                withdrawn = frozenset(line for line, mark in zip(ids, marks, strict=True) if mark)
                saved = {name: arrays[f"{name}_{number}"] for name in SAVED}
                self._journeys[wait, walk, withdrawn] = Journeys(
                    **saved, riders={}, walk_minutes=np.zeros(0)
                )

    @cached_property
    def _covering(self) -> Marks:
        """Whether each line (row) has stops to and from a station within a walk of each home."""
        walks, network = self.area.walks, self.today.network
        stations = walks.access(np.array(list(self.area.stations_xy.values())), np.inf)
        stops = walks.access(np.array([stop.xy for stop in network.stops]))
        metres = walks.between(stations, stops, SERVES_THE_STATION_M)
        serving = {stop.id for stop, m in zip(network.stops, metres, strict=True) if m < np.inf}
        covering = np.zeros((len(network.lines), len(walks.homes)), np.bool_)
        for number, line in enumerate(network.lines):
            if all(ways := _stops_to_and_from(line, serving, self.area.timing.design_hour_s)):
                reached = (
                    walks.to_nearest(walks.access(np.array(xy)), 0, self.area.max_walk_m)
                    for xy in ways
                )
                covering[number] = np.all([np.isfinite(own.metres) for own in reached], axis=0)
        return covering


def _stops_to_and_from(
    line: Line, serving: Collection[str], start_s: int
) -> Sequence[list[tuple[float, float]]]:
    """Return where the hour's trips take riders to the `serving` stops, and bring them back."""
    inward, homeward = list[tuple[float, float]](), list[tuple[float, float]]()
    now = {
        t.pattern for t in line.trips if t.start_s < start_s + HOUR_S and end_s(line, t) > start_s
    }
    for calls in (line.patterns[number].calls for number in now):
        there = [n for n, call in enumerate(calls) if call.stop.id in serving]
        if last := max((n for n in there if calls[n].alights), default=0):
            inward += [call.stop.xy for call in calls[:last] if call.boards] + [calls[last].stop.xy]
        if (first := min((n for n in there if calls[n].boards), default=len(calls))) < len(calls):
            homeward += [calls[first].stop.xy]
            homeward += [call.stop.xy for call in calls[first + 1 :] if call.alights]
    return inward, homeward
