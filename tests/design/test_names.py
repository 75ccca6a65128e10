"""The names of stops and lines."""

import math
from itertools import combinations
from types import SimpleNamespace

import numpy as np
import shapely

from ldfbrd.design.names import Namer, UnnamedStop, is_a_name, line_names
from tests.evaluation.made_up import CRS
from tests.towns import Town


def namer():
    lines = [[(0, 0), (3000, 0)], [(500, 0), (500, 900)], [(2000, 0), (2000, 900)]]
    network = SimpleNamespace(
        crs=CRS, name=np.array(["Main", "Side", ""]), lines=shapely.linestrings(lines)
    )
    return Namer(network, [("Hilltop", *Town().lon_lat((500, 1000)))], {"Cross": np.zeros(2)})


def test_a_stop_is_named_by_its_corner_its_street_or_where_it_lies():
    stops = {
        UnnamedStop((560, 0), "Main", ""): "Main / Side",
        UnnamedStop((580, 0), "Main", ""): "Main / Side",
        UnnamedStop((1500, 0), "Main", ""): "Main",
        UnnamedStop((2600, 0), "Main", "4711"): "Main, 2.3 km south-east of Hilltop",
        UnnamedStop((2000, 200), "", ""): "Near Main",
        UnnamedStop((2000, 800), "", ""): "1.5 km east of Hilltop",
        UnnamedStop((1000, 0), "Main", "", "Clinic"): "Clinic",
    }
    assert namer().stops(list(stops)) == list(stops.values())


def test_an_existing_name_is_kept_shared_across_the_street_and_told_from_its_namesake():
    stops = {
        UnnamedStop((900, 0), "Main", "Church"): "Church",
        UnnamedStop((930, 0), "Main", ""): "Church",
        UnnamedStop((2600, 0), "Main", "Church"): "Church (Main)",
    }
    assert namer().stops(list(stops)) == list(stops.values())


def test_where_nothing_has_a_name_no_two_places_share_one():
    points = [tuple(xy) for xy in np.random.default_rng(1).uniform(4000, 7000, (300, 2)).tolist()]
    names = namer().stops([UnnamedStop(xy, "", "") for xy in points])
    assert all(map(is_a_name, names))
    alike = (pair for pair in combinations(range(300), 2) if names[pair[0]] == names[pair[1]])
    assert max(math.dist(points[a], points[b]) for a, b in alike) <= 110


def test_lines_are_named_by_their_ends_and_no_two_alike():
    ends = np.array([(500, 500), (500, 900), (2000, 100)])
    assert namer().ends(ends, ["Side", "Side", "Main"]) == ["Side", "Hilltop", "Main"]
    path = shapely.LineString([(500, 900), (500, 0), (0, 0)])
    assert namer().streets_along(path) == ["Side", "Main"]
    ways = [["Main", "A"], ["Main", "B"], ["C"], ["C"]]
    names = line_names([("X", "S"), ("X", "S"), ("Y", "S"), ("Y", "S")], ways, [None] * 4)
    assert [name.replace("\N{EN DASH}", "-") for name in names] == [
        "X - S via A", "X - S via B", "Y - S (1 of 2)", "Y - S (2 of 2)",
    ]  # fmt: skip
