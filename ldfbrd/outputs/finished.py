"""A finished run, as the project, the report and the workbook all see it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ldfbrd.design.design import Design
from ldfbrd.gis.coordinates import WGS84
from ldfbrd.model.instance import Instance
from ldfbrd.model.plan import Plan
from ldfbrd.network.bus_network import BusNetwork
from ldfbrd.outputs.figures.headline import illustrative_notice
from ldfbrd.outputs.figures.overview import Overview
from ldfbrd.outputs.figures.summary import estimate_notice
from ldfbrd.studies.tables import Row
from ldfbrd.support.arrays import Floats
from ldfbrd.timetable.day import Timetable, Timing


@dataclass(frozen=True)
class FinishedRun:
    title: str
    note: str
    illustrative: list[str]  # the keys of `lines` that stand at their default prices
    read_instance: Callable[[], Instance]
    plan: Plan
    baseline: Plan | None
    overview: Overview
    design: Design
    layers: dict[str, Any]
    sweeps: dict[str, list[Row]]
    scenarios: list[Row]
    timing: Timing

    @property
    def network(self) -> BusNetwork:
        return self.design.network

    @cached_property
    def timetable(self) -> Timetable | None:
        return self.timing.timetable(self.network.lines)

    @cached_property
    def instance(self) -> Instance:
        """The instance, read on first use as its matrices may be large."""
        return self.read_instance()

    @property
    def has_centres(self) -> bool:
        return "centres" in self.layers

    @property
    def estimated(self) -> list[str]:
        tables = (name for name in ("demand", "centres", "destinations") if name in self.layers)
        return [table for table in tables if self.layers[table]["estimated"].any()]

    @property
    def notice(self) -> str:
        """The caveats that every output shows: estimates, default prices and the user's note."""
        estimates = estimate_notice("demand" in self.estimated, "centres" in self.estimated)
        return " ".join(
            filter(
                None,
                (
                    estimates,
                    self.overview.residents,
                    self.overview.notes.get("map_edge"),
                    illustrative_notice(self.illustrative),
                    self.note,
                ),
            )
        )

    def fields(self, layer: str) -> list[str]:
        """Return a layer's fields. Without a centres table, none is about centres."""
        hidden = ["geometry", *["centre_id"] * (layer.endswith("routes") and not self.has_centres)]
        return [key for key in self.layers[layer] if key not in hidden]

    def rows(self, layer: str) -> list[Row]:
        """Return a layer's fields as plain values, with `None` where one is missing."""
        frame, keys = self.layers[layer], self.fields(layer)
        columns = [frame[key].to_numpy(object, na_value=None).tolist() for key in keys]
        return [dict(zip(keys, row, strict=True)) for row in zip(*columns, strict=True)]

    def located_rows(self, layer: str) -> list[Row]:
        points = self.layers[layer].geometry.to_crs(WGS84)
        return [
            row | {"lon": point and round(point.x, 7), "lat": point and round(point.y, 7)}
            for row, point in zip(self.rows(layer), points, strict=True)
        ]


def bounds_of(layers: dict[str, Any]) -> Floats:
    """Return the box that a map of the whole plan must show."""
    frames = [layers[name] for name in ("routes", "return_routes", "walks") if name in layers]
    ends = [layers[name] for name in ("centres", "stations") if name in layers]
    frames += [frame[(frame["routes"] > 0) | layers["routes"].empty] for frame in ends]
    if "coverage" in layers:
        frames.append(layers["demand"])
        # The raw rows around the points belong on the map, but a stray one would only shrink it.
        west, south, east, north = _around(frames)
        margin = 0.1 * max(east - west, north - south)
        frames.append(
            layers["coverage"].cx[west - margin : east + margin, south - margin : north + margin]
        )
    return _around(frames)


def _around(frames: list[Any]) -> Floats:
    bounds = np.array([frame.total_bounds for frame in frames if len(frame)])
    return np.concatenate([bounds[:, :2].min(axis=0), bounds[:, 2:].max(axis=0)])
