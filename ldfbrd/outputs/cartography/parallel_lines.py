"""Draw routes side by side where they share a street, and a line's two directions as one.

Each route is cut into stretches with one sideways offset each. Offsetting a whole route would
not do: it would leave its street where it runs alone, and a renderer drops an offset line's loops.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ldfbrd.gis.coordinates import WGS84, metric_crs, transform
from ldfbrd.outputs.cartography.merged_directions import (
    HIDDEN,
    ONE_WAY,
    Trace,
    merge_directions,
    segments_of,
)
from ldfbrd.outputs.cartography.overlaps import overlaps
from ldfbrd.support.arrays import Floats

# A bundle of more routes than this is squeezed into the same width.
WIDEST_BUNDLE = 6
MOST_TURNING = np.radians(120)
COINCIDENT_M = 0.05
OFFSET_STEP_M = 12  # at which a line's two directions are compared
# An edge of the map is taken to be this long, to work out the scale at which the whole plan shows.
MAP_M = 0.19
MAP_M_PER_DEGREE = 111_320


class Generalisation(NamedTuple):
    """How the map is simplified when zoomed out.

    Beyond the scale denominator `scale`, carriageways up to `divided_m` apart are drawn as one
    street. `whole_scale` is the denominator at which the whole plan fits the map.
    """

    whole_scale: float
    scale: float
    divided_m: float


class Stretch(NamedTuple):
    start: float  # as a share of the route's length
    end: float
    offset: float  # in line widths, to the right
    one_way: bool
    xy: Floats

    @property
    def has_arrows(self) -> bool:
        """Whether to draw arrows: only if one-way, and not offset, where they would clutter."""
        return self.one_way and abs(self.offset) < 1


def stretches(traces: Sequence[Trace], *, keep_left: bool, tolerance: float) -> list[list[Stretch]]:
    """Return each trace's stretches. Those within `tolerance` of each other are on one street."""
    if not traces:
        return []
    ends = np.concatenate([segments_of(trace.xy) for trace in traces])
    shown = np.concatenate([trace.kinds for trace in traces]) != HIDDEN
    steps = (ends[:, 1] - ends[:, 0]) @ np.array([1, 1j])
    street, offsets = overlaps(ends[shown], tolerance), np.zeros(len(ends))
    count, inner = street.same_way + street.opposite, street.earlier_same_way + street.opposite
    offsets[shown] = (inner - (count - 1) / 2) * np.minimum(1, WIDEST_BUNDLE / count)
    offsets = (-offsets if keep_left else offsets).round(2) + 0
    splits = np.cumsum([len(trace.kinds) for trace in traces])[:-1]
    return list(map(_cut, traces, np.split(steps, splits), np.split(offsets, splits)))


def _cut(trace: Trace, steps: Any, offsets: Floats) -> list[Stretch]:
    xy, kinds = trace
    shares = np.concatenate([[0], abs(steps).cumsum()]) / (abs(steps).sum() or 1)
    turns = np.angle(steps[1:] * steps[:-1].conj())
    changes = (np.diff(offsets) != 0) | (np.diff(kinds) != 0)
    cuts, turned = [0], 0.0
    for vertex, turn in enumerate(turns.tolist(), 1):
        turned += turn
        if changes[vertex - 1] or (offsets[vertex] and abs(turned) > MOST_TURNING):
            cuts.append(vertex)
            turned = 0.0
    return [
        Stretch(shares.item(a), shares.item(b), offsets.item(a), kinds[a] == ONE_WAY, xy[a : b + 1])
        for a, b in zip(cuts, [*cuts[1:], len(steps)], strict=True)
        if kinds[a] != HIDDEN
    ]


def metres_per_unit(crs: Any) -> float:
    """Return the metres in one unit of a CRS. A degree counts as one of latitude."""
    if crs.is_geographic:
        return MAP_M_PER_DEGREE
    return float(crs.axis_info[0].unit_conversion_factor)


def local_crs(frame: Any) -> str:
    """Return a CRS in metres for a layer that is not empty."""
    return metric_crs(*transform(frame.total_bounds[:2], frame.crs.to_wkt(), WGS84)[0])


def generalisation_of(layers: dict[str, Any]) -> Generalisation:
    """Return the map's generalisation. A larger plan merges carriageways farther apart."""
    frame = layers["routes"] if len(layers["routes"]) else layers["stations"]
    west, south, east, north = frame.to_crs(local_crs(frame)).total_bounds
    whole = max(east - west, north - south, 500) / MAP_M
    return Generalisation(
        whole, max(9000, round(0.55 * whole)), float(np.clip(0.0015 * whole, 35, 70).round())
    )


Drawn = dict[str, list[list[Stretch]]]  # by layer and route


def stretches_of(layers: dict[str, Any], side: str, *, afar: bool = False) -> Drawn:
    """Return the stretches of `routes` and of any `return_routes`, in the layers' own CRS."""
    routes = layers["routes"].geometry
    metre, keep_left = 1 / metres_per_unit(routes.crs), side == "left"
    tolerance = COINCIDENT_M * metre
    if "return_routes" not in layers:
        traces = [Trace.of(line) for line in routes]
        return {"routes": stretches(traces, keep_left=keep_left, tolerance=tolerance)}
    within = generalisation_of(layers).divided_m * metre if afar else tolerance
    home = layers["return_routes"]
    traces = [
        trace
        for both in zip(
            routes, home.geometry, (home["turn_km"] / home["km"]).fillna(0), strict=True
        )
        for trace in merge_directions(
            *both, within=within, tolerance=tolerance, step=OFFSET_STEP_M * metre
        )
    ]
    found = stretches(traces, keep_left=keep_left, tolerance=tolerance)
    return {"routes": found[::2], "return_routes": found[1::2]}
