"""How a map of one-way routes differs from one of lines, in QGIS and in the report alike."""

from collections.abc import Mapping
from typing import Any, NamedTuple


class MapKind(NamedTuple):
    """The symbol sizes and options of one kind of map.

    Sizes are in millimetres. A pair is the size when zoomed in, and when zoomed out.
    """

    width: tuple[float, float]
    one_way_width: float  # the share of that where only one direction runs
    arrow: tuple[float, float]
    arrows_every: float
    first_arrow: float
    arrows_in_bundles: bool
    numbers_stops: bool  # and draws the demand points with their walks, in place of the coverage
    label_from: float  # the share of its length from which a route's name may lie
    load_unit: str


ROUTES = MapKind((1.15, 0.6), 1.0, (3.4, 2.2), 24, 9, True, True, 0.08, " aboard")
LINES = MapKind((1.2, 0.8), 0.7, (2.8, 2.2), 20, 5, False, False, 0.0, " an hour")


def kind_of(layers: Mapping[str, Any]) -> MapKind:
    return LINES if "return_routes" in layers else ROUTES
