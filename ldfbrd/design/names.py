"""Names for stops and lines, from the streets and the places around them."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, count
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from ldfbrd.gis.coordinates import WGS84, transform
from ldfbrd.streets.network import StreetNetwork
from ldfbrd.support.arrays import Floats

# How far away a side street, any street and a neighbourhood's middle may be to lend their names.
CORNER_M, STREET_M, NEIGHBOURHOOD_M = 150, 400, 900
# Stops this close are one place. Stops that have one name already may be farther apart.
ONE_PLACE_M, ONE_NAME_M = 110, 300
DASH = " \N{EN DASH} "
COMPASS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")


class UnnamedStop(NamedTuple):
    xy: tuple[float, float]
    street: str
    given: str  # the name that it has today or from the planner, if any
    suggested: str = ""  # that of a demand point at its door


def is_a_name(text: str) -> bool:
    """Tell whether a text has a letter, as a bare number does not name a stop."""
    return any(map(str.isalpha, text))


class Namer:
    def __init__(
        self, network: StreetNetwork, neighbourhoods: Sequence[Any], stations: Mapping[str, Floats]
    ) -> None:
        """A neighbourhood is its name, longitude and latitude. Stations are given by name."""
        named = network.name != ""
        self._names, self._streets = network.name[named], network.lines[named]
        self._tree = shapely.STRtree(self._streets)
        self._places = [name for name, *_ in neighbourhoods]
        lon_lat = np.reshape([lon_lat for _, *lon_lat in neighbourhoods], (-1, 2))
        self._middles = transform(lon_lat, WGS84, network.crs)
        self._stations = stations

    def stops(self, stops: Sequence[UnnamedStop]) -> list[str]:
        """Name the stops, such that the two sides of a street are alike and no other two are."""
        holders = defaultdict[str, list[Any]](list)
        names = [""] * len(stops)

        def take(options: Iterator[str], xy: Any, within_m: float) -> str:
            free = (
                n
                for n in options
                if all(math.dist(xy, at) <= within_m for at in holders[n.casefold()])
            )
            holders[(name := next(filter(is_a_name, free))).casefold()].append(xy)
            return name

        for name, station_xy in self._stations.items():
            holders[name.casefold()].append(station_xy)
        # By position, so that the order of the lines plays no part.
        in_order = sorted(range(len(stops)), key=lambda n: stops[n].xy)
        for n in (n for n in in_order if is_a_name(stops[n].given)):
            xy, street, given, _ = stops[n]
            told_apart = (f"{given} ({where})" for where in self._descriptions(xy, street))
            names[n] = take(chain([given], told_apart), xy, ONE_NAME_M)
        for place in _places([stops[n].xy for n in in_order]):
            members = [in_order[n] for n in place]
            if not (name := next(filter(None, (names[n] for n in members)), "")):
                xy, street, *_ = max((stops[n] for n in members), key=lambda s: bool(s.street))
                suggested = filter(None, (stops[n].suggested for n in members))
                name = take(chain(suggested, self._descriptions(xy, street)), xy, -1)
            for n in members:
                names[n] = names[n] or name
        return names

    def ends(self, points: Floats, names: Sequence[str]) -> list[str]:
        """Name the lines' outer ends. A neighbourhood lends its name to the end nearest to it."""
        names = list(names)
        if self._places and len(points):
            metres = np.linalg.norm(points[:, None] - self._middles, axis=2)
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

    def _descriptions(self, xy: Any, street: str) -> Iterator[str]:
        """Yield an endless series of ever more exact names for a stop."""
        if street:
            sides = (name for name in self._streets_near(xy, CORNER_M) if name != street)
            yield from (f"{street} / {side}" for side in sides)
            yield street
        else:
            yield from (f"Near {name}" for name in self._streets_near(xy, STREET_M)[:2])
        landmarks = [*zip(self._places, self._middles, strict=True), *self._stations.items()]
        name, at = min(landmarks, key=lambda landmark: math.dist(xy, landmark[1]))
        metres, bearing = math.dist(xy, at), math.degrees(math.atan2(*np.subtract(xy, at))) % 360
        start = f"{street}, " * bool(street)
        if metres <= NEIGHBOURHOOD_M / 2:
            yield f"{start}{name}"
        whither = f"{COMPASS[round(bearing / 45) % 8]} of {name}"
        rough = (
            f"{metres / 1000:.1f} km" if metres > 950 else f"{max(round(metres, -2), 100):.0f} m"
        )
        yield f"{start}{rough} {whither}"
        yield from (f"{start}{round(metres, -1) + 10 * n:,.0f} m {whither}" for n in count())

    def _streets_near(self, xy: Any, metres: float) -> list[str]:
        at = shapely.Point(xy)
        edges = np.sort(self._tree.query(at, "dwithin", distance=metres))
        order = shapely.distance(at, self._streets[edges]).argsort(kind="stable")
        return list(dict.fromkeys(self._names[edges[order]].tolist()))


def _places(points: Sequence[tuple[float, float]]) -> list[list[int]]:
    """Group points, the nearest first, such that no two of a group are over `ONE_PLACE_M` apart."""
    groups, xy = [[n] for n in range(len(points))], np.reshape(points, (-1, 2))
    pairs = KDTree(xy).query_pairs(ONE_PLACE_M, output_type="ndarray")
    metres = np.hypot(*(xy[pairs[:, 0]] - xy[pairs[:, 1]]).T)
    # Groups only grow, so two that were too far apart stay so. Each is known by its first point.
    tried = set[tuple[int, int]]()
    for a, b in zip(*pairs[np.lexsort((*pairs.T[::-1], metres))].T.tolist(), strict=True):
        one, other = groups[a], groups[b]
        if one is other or (one[0], other[0]) in tried:
            continue
        tried.add((one[0], other[0]))
        if cdist(xy[one], xy[other]).max() <= ONE_PLACE_M:
            one += other
            for n in other:
                groups[n] = one
    return [group for n, group in enumerate(groups) if group[0] == n]


def line_names(
    ends: Sequence[tuple[str, str]], ways: Sequence[Sequence[str]], given: Sequence[str | None]
) -> list[str]:
    """Name each line by its two ends, and where those are not enough by something on its way.

    `ways` has for each line what might tell it from the others, the best first. A name that
    is `given` stays.
    """
    names = [own or DASH.join(pair) for own, pair in zip(given, ends, strict=True)]
    alike = defaultdict(list)
    for number, name in enumerate(names):
        alike[name].append(number)
    for numbers in (numbers for numbers in alike.values() if len(numbers) > 1):
        lines_on = Counter(word for n in numbers for word in set(ways[n]))
        for n in (n for n in numbers if not given[n]):
            own = (word for word in ways[n] if lines_on[word] == 1 and word not in ends[n])
            names[n] += next((f" via {word}" for word in own), "")
    # What is left are lines that run on the very same streets, to carry all the riders.
    seen, counts = Counter[str](), Counter(names)
    for number, name in enumerate(names):
        seen[name] += 1
        if counts[name] > 1 and not (given[number] and seen[name] == 1):
            names[number] += f" ({seen[name]} of {counts[name]})"
    return names
