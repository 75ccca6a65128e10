"""Made-up towns for the search of lines, and the best of all networks in the smallest of them."""

import math
from itertools import combinations_with_replacement, pairwise, permutations, product
from xml.sax.saxutils import quoteattr

import numpy as np
import yaml
from pyproj import Transformer

import ldfbrd
from harness.cities import write_csv
from ldfbrd.design.layouts import LineLayout, Waypoint
from ldfbrd.network.bus_network import STATION

TO_DEGREES = Transformer.from_crs("+proj=aeqd +lon_0=10 +lat_0=50", 4326, always_xy=True)


def grid_town(seed, points, size=5, stations=1, lines=(), **sections):
    """Write a grid of streets 500 m apart, with homes at random, and return its config."""
    chance, corners = np.random.default_rng(seed), list(product(range(size), repeat=2))
    nodes = "".join(
        '<node id="{}" lon="{}" lat="{}"/>'.format(n, *TO_DEGREES.transform(500 * x, 500 * y))
        for n, (x, y) in enumerate(corners, 1)
    )
    rows = [[x * size + y + 1 for y in range(size)] for x in range(size)]
    ways = "".join(
        f'<way id="{n}">{"".join(f"<nd ref={quoteattr(str(node))}/>" for node in own)}'
        f'<tag k="highway" v="tertiary"/><tag k="name" v="Street {n}"/></way>'
        for n, own in enumerate([*rows, *zip(*rows, strict=True)], 1)
    )
    with open("grid.osm", "w", encoding="utf-8") as file:  # noqa: PTH123
        file.write(f'<osm version="0.6">{nodes}{ways}</osm>')
    homes = [
        (
            f"C{n}",
            *TO_DEGREES.transform(
                500 * chance.integers(1, size) - 20, chance.uniform(600, 500 * size - 520)
            ),
            int(chance.integers(10, 60)),
        )
        for n in range(points)
    ]
    ends = [(f"M{n}", *TO_DEGREES.transform(200 + 1500 * n, 10)) for n in range(stations)]
    config = {
        "name": "town",
        "network": {"file": "grid.osm", "margin_m": 3000},
        "demand": write_csv("homes.csv", "id,lon,lat,passengers", homes),
        "stations": write_csv("stations.csv", "id,lon,lat", ends),
        "lines": dict(lines),
    }
    with open("city.yaml", "w", encoding="utf-8") as file:  # noqa: PTH123
        yaml.safe_dump(config | sections, file)
    return ldfbrd.load_config("city.yaml")


def best_of_all(designer, most_lines):
    """Return the judge's best score over every network of lines through the stops on offer.

    A line is any order of any pairs of stops, at any headway. Each but the first has any minute.
    """
    stops, levels = designer.builder.area.stops, designer.judge.scoring.levels
    ((station, node),), layouts = stops.stations.items(), []
    for count, headway in product(range(1, len(stops.home) + 1), levels.keys.headways):
        for nodes in permutations(range(len(stops.home)), count):
            stand = Waypoint(stops.stand(node, nodes[-1]), STATION)
            inward = (*(Waypoint(stops.inward(n)) for n in nodes), stand)
            home = (stand, *(Waypoint(stops.home[n]) for n in reversed(nodes)))
            if all(a != b for way in (inward, home) for a, b in pairwise(way)):
                layouts.append(LineLayout("", (inward, home), levels.vehicles[0], headway, station))
    best = designer.judged([]).score
    for count in range(1, most_lines + 1):
        for network in combinations_with_replacement(layouts, count):
            others = (range(math.ceil(one.headway_minutes)) for one in network[1:])
            for minutes in product([0], *others):
                timed = zip("ABCDEF", network, minutes, strict=False)
                own = [one._replace(id=name, station_minute=minute) for name, one, minute in timed]
                score = designer.judged(own).score
                best = score if score.beats(best) else best
    return best
