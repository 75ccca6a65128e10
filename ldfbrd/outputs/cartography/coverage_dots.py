"""How coverage is drawn, in QGIS and in the report alike: a dot for each raw row."""

import math
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from ldfbrd.evaluation.measures import COVERED, NOT_COVERED, NOTABLE_MINUTES, ON_FOOT
from ldfbrd.outputs.cartography.parallel_lines import local_crs

# Pale, so that the lines stand out over them.
STATUSES = {
    COVERED: ("Covered", "#c3dbe4"),
    NOT_COVERED: ("Not covered", "#f0b49f"),
    ON_FOOT: ("Walks to the station", "#dcdcd6"),
}
# From light to dark, after ColorBrewer's YlGnBu.
MINUTE_COLOURS = ("#e0ea78", "#94d3a2", "#48b7bf", "#258bbe", "#2259a6")
SMALLEST = 0.35  # of the largest dot's width


class DotScale(NamedTuple):
    width_m: float  # of the largest, such that neighbours about touch
    passengers: float  # from which a dot is that large

    def widths_m(self, passengers: Any) -> Any:
        return self.width_m * np.sqrt(passengers / self.passengers).clip(SMALLEST, 1)


class MinuteClass(NamedTuple):
    low: float
    high: float
    title: str
    colour: str


# Blue and orange stay apart under every common kind of colour blindness.
CHANGE_CLASSES = [
    MinuteClass(-1e6, -5, "Gains over 5 minutes", "#3b86c4"),
    MinuteClass(-5, -NOTABLE_MINUTES, "Gains 2 to 5", "#a9cdea"),
    MinuteClass(-NOTABLE_MINUTES, NOTABLE_MINUTES, "Within 2 minutes of today", "#e4e4e0"),
    MinuteClass(NOTABLE_MINUTES, 5, "Loses 2 to 5", "#fcc687"),
    MinuteClass(5, 1e6, "Loses over 5 minutes", "#dd6b10"),
]


def dots_of(coverage: Any) -> DotScale:
    points = coverage.geometry.to_crs(local_crs(coverage))
    xy = np.unique(shapely.get_coordinates(points), axis=0)
    spacing = np.median(KDTree(xy).query(xy, 2)[0][:, 1])
    return DotScale(float(np.clip(spacing, 25, 250)), float(coverage["passengers"].quantile(0.9)))


def minute_classes(coverage: Any) -> list[MinuteClass]:
    """Return up to five classes with round limits. The first and the last are open."""
    minutes = coverage["plan_minutes"]
    low, high = minutes.quantile([0.03, 0.97])
    steps = (1, 2, 3, 5, 10, 15, 30, 60)
    step = next((s for s in steps if high // s - low // s < len(MINUTE_COLOURS)), steps[-1])
    limits = [step * n for n in range(int(low // step) + 1, int(high // step) + 1)]
    limits = limits[: len(MINUTE_COLOURS) - 1] or [step * math.ceil(high / step + 1e-9)]
    titles = [f"{a} to {a + step}" for a in limits[:-1]]
    titles = [f"Up to {limits[0]}", *titles, f"Over {limits[-1]}"]
    picks = np.linspace(0, len(MINUTE_COLOURS) - 1, len(titles)).round().astype(int)
    return [
        MinuteClass(a, b, f"{title} minutes", MINUTE_COLOURS[pick])
        for a, b, title, pick in zip([0, *limits], [*limits, 1e6], titles, picks, strict=True)
    ]
