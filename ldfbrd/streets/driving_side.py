"""Tell from the roundabouts which side traffic keeps to."""

import logging

import shapely

from ldfbrd.osm.extract import Extract

log = logging.getLogger(__name__)

LEAST_ROUNDABOUTS, AGREEING = 2, 0.8


def warn_of_the_other_side(extract: Extract, side: str) -> None:
    """Warn if the roundabouts contradict the configured side of driving.

    A roundabout runs anticlockwise where traffic keeps right. Many are mapped as several arcs.
    """
    ways = (
        w
        for w in extract.ways
        if w.tags.get("junction") == "roundabout" and w.tags.get("oneway") != "-1"
    )
    arcs = [list(filter(None, map(extract.positions.get, way.nodes))) for way in ways]
    sides = ["right" if shapely.LinearRing(arc).is_ccw else "left" for arc in arcs if len(arc) > 3]
    other = "left" if side == "right" else "right"
    if len(sides) >= LEAST_ROUNDABOUTS and sides.count(other) >= AGREEING * len(sides):
        log.warning(
            "The roundabouts here suggest that traffic keeps %s, so stops would be on the wrong "
            "kerb. Put 'traffic: {side: %s}' in the config.",
            other, other,
        )  # fmt: skip
