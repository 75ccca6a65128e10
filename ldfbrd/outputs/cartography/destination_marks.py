"""How destinations are drawn, in QGIS and in the report alike: a diamond for each."""

from typing import Any, NamedTuple

import numpy as np

from ldfbrd.outputs.cartography.coverage_dots import CHANGE_CLASSES, MinuteClass, minute_classes

SMALLEST_MM, LARGEST_MM = 1.6, 4.5


class DestinationMap(NamedTuple):
    """What the map of destinations shows: the change from today, or else the minutes."""

    homes_field: str  # of the layer `coverage`
    places_field: str  # of the layer `destinations`
    classes: list[MinuteClass]
    heaviest: float
    heaviest_mm: float  # the width of its diamond

    def widths_mm(self, weights: Any) -> Any:
        return (self.heaviest_mm * np.sqrt(weights / self.heaviest)).clip(lower=SMALLEST_MM)


def destination_map(destinations: Any) -> DestinationMap:
    weights = destinations["weight"]
    size = float(weights.max()), LARGEST_MM if weights.nunique() > 1 or len(weights) < 30 else 2.4
    if "change_minutes" in destinations:
        return DestinationMap("destination_change_minutes", "change_minutes", CHANGE_CLASSES, *size)
    return DestinationMap(
        "plan_destination_minutes", "plan_minutes", minute_classes(destinations), *size
    )
