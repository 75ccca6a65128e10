"""Names for stops and lines, from the streets and the places around them."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from ldfbrd.gis.coordinates import WGS84, transform
from ldfbrd.streets.network import StreetNetwork

# How far away a side street, any street and a neighbourhood's middle may be to lend their names.
CORNER_M, STREET_M, NEIGHBOURHOOD_M = 150, 400, 900
DASH = " \N{EN DASH} "


class Namer:
    def __init__(self, network: StreetNetwork, neighbourhoods: Sequence[Any]) -> None:
        """A neighbourhood is its name, longitude and latitude."""
        named = network.name != ""
        self._names, self._streets = network.name[named], network.lines[named]
        self._tree = shapely.STRtree(self._streets)
        self._places = [name for name, *_ in neighbourhoods]
        lon_lat = np.reshape([lon_lat for _, *lon_lat in neighbourhoods], (-1, 2))
        self._middles = shapely.points(transform(lon_lat, WGS84, network.crs))

    def stop(self, at: Any, street: str) -> str:
        """Name a stop by its corner. The name is empty where nothing around has one."""
        if not street:
            return next((f"Near {name}" for name in self._streets_near(at, STREET_M)), "")
        sides = (name for name in self._streets_near(at, CORNER_M) if name != street)
        return next((f"{street} / {side}" for side in sides), street)

    def ends(self, points: Sequence[Any], streets: Sequence[str]) -> list[str]:
        """Name the lines' outer ends. A neighbourhood lends its name to the end nearest to it."""
        names = [
            street or next(iter(self._streets_near(at, STREET_M)), "")
            for at, street in zip(points, streets, strict=True)
        ]
        if self._places and len(points):
            metres = shapely.distance(np.array(points)[:, None], self._middles)
            while metres.min() <= NEIGHBOURHOOD_M:
                end, place = np.unravel_index(metres.argmin(), metres.shape)
                names[end] = self._places[place]
                metres[end, :] = metres[:, place] = np.inf
        return names

    def streets_along(self, line: Any) -> list[str]:
        """Return the streets that a line uses, that of its longest run first."""
        spots = shapely.line_interpolate_point(line, np.arange(10, line.length, 20))
        edges = self._tree.query_nearest(spots, max_distance=0.1, all_matches=False)[1]
        return [name for name, _ in Counter(self._names[edges].tolist()).most_common()]

    def _streets_near(self, at: Any, metres: float) -> list[str]:
        edges = np.sort(self._tree.query(at, "dwithin", distance=metres))
        order = shapely.distance(at, self._streets[edges]).argsort(kind="stable")
        return list(dict.fromkeys(self._names[edges[order]].tolist()))


def shown_name(name: Any, otherwise: str) -> str:
    """Return a name from a layer, where a missing one is not text."""
    return name if isinstance(name, str) else otherwise


def line_names(ends: Sequence[tuple[str, str]], streets: Sequence[list[str]]) -> list[str]:
    """Name each line by its two ends, and by a street of its own where those are not enough."""
    names = [DASH.join(pair) for pair in ends]
    alike = defaultdict(list)
    for number, name in enumerate(names):
        alike[name].append(number)
    for numbers in (numbers for numbers in alike.values() if len(numbers) > 1):
        for n in numbers:
            taken = {street for other in numbers if other != n for street in streets[other]}
            names[n] += next((f" via {s}" for s in streets[n] if s not in {*taken, *ends[n]}), "")
    return names


def told_apart(names: Sequence[str], points: Sequence[Any]) -> list[str]:
    """Number the stops that have one name but lie too far apart to be a pair."""
    sites, numbers = defaultdict[str, list[Any]](list), []
    for name, point in zip(names, points, strict=True):
        own = sites[name]
        near = [n for n, site in enumerate(own, 1) if site.distance(point) <= 2 * CORNER_M]
        own += [point] * (not near)
        numbers.append(near[0] if near else len(own))
    return [
        f"{name} ({number})" if len(sites[name]) > 1 else name
        for name, number in zip(names, numbers, strict=True)
    ]
