"""Places as point layers, with the user's own columns."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ldfbrd.gis.coordinates import WGS84
from ldfbrd.gis.files import write_geopackage
from ldfbrd.places.place import Fault, Place

# Names that a GeoPackage or the studies keep. A GeoPackage tells no two apart by case alone.
RESERVED = ("fid", "geom", "geometry", "scenario", "scenario_number")


def text(values: Sequence[str | None]) -> Any:
    return pd.array([value or None for value in values], "string")


def place_layer(places: Sequence[Place], **fields: Any) -> Any:
    before = {key: text([getattr(place, key) for place in places]) for key in ("id", "name")}
    after = {
        key: text([getattr(place, key) for place in places])
        for key in ("located_by", "address", "matched")
    }
    columns = before | fields | after
    taken = {name.casefold() for name in (*columns, *RESERVED)}
    for own in places[0].extra if places else ():
        name = own
        while name.casefold() in taken:
            name = f"your_{name}"
        taken.add(name.casefold())
        values = [place.extra.get(own) for place in places]
        columns[name] = pd.array(values, "string" if set(values) == {None} else None)
    return gpd.GeoDataFrame(columns, geometry=_points(places), crs=WGS84)


def write_unplaced(faults: Sequence[Fault], path: Path) -> None:
    """Write the places that have a problem. One with no position is a row with no geometry."""
    places = [place for place, _ in faults]
    fields = {key: text([getattr(p, key) for p in places]) for key in ("id", "source", "address")}
    fields["problem"] = text([problem for _, problem in faults])
    frame = gpd.GeoDataFrame(fields, geometry=_points(places), crs=WGS84)
    write_geopackage(path, {"unplaced": ("Point", frame)})


def _points(places: Sequence[Place]) -> Any:
    points = shapely.points(np.reshape([place.lon_lat or (0, 0) for place in places], (-1, 2)))
    points[[place.lon_lat is None for place in places]] = None
    return points
