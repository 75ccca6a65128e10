"""Every kind of walk, against SciPy's Dijkstra on a graph that is made here."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.sparse import csgraph

from ldfbrd.streets.paths import hierarchy
from ldfbrd.walking import sweeps
from tests.evaluation.made_up import walks_of
from tests.towns import Town

SIZE, STEP_M, HOMES, STOPS = 7, 200, 40, 21
# Made-up positions are rounded as OSM's are, to about a centimetre.
CLOSE = {"abs": 0.15}


class Case:
    """A grid with some streets missing, and homes and stops a few metres off its streets."""

    def __init__(self, seed):
        chance, town = np.random.default_rng(seed), Town()
        corners = [(STEP_M * x, STEP_M * y) for x in range(SIZE) for y in range(SIZE)]
        streets = [(n, n + SIZE) for n in range(len(corners) - SIZE)]
        streets += [
            (n, n + 1)
            for n in range(len(corners))
            if n % SIZE < SIZE - 1 and (n < SIZE or chance.random() < 0.6)
        ]
        count = len(corners) + HOMES + STOPS
        links, xy = np.full((count, count), np.inf), list(corners)
        on_street = {street: [(0, street[0]), (STEP_M, street[1])] for street in streets}
        off_m = chance.uniform(1, 10, HOMES + STOPS)
        for place, off in enumerate(off_m, len(corners)):
            a, b = streets[chance.integers(25)]
            along = chance.uniform(40, STEP_M - 40)
            on_street[a, b].append((along, place))
            xy.append((corners[a][0] + along, corners[a][1] + off))
        for (a, b), stations in on_street.items():
            town.way(corners[a], corners[b])
            for along, one in stations:
                for other_along, other in stations:
                    links[one, other] = abs(along - other_along)
        metres = csgraph.dijkstra(links)[len(corners) :, len(corners) :] + off_m + off_m[:, None]
        self.to_homes, self.to_stops = metres[HOMES:, :HOMES], metres[HOMES:, HOMES:]
        self.xy = np.array(xy[-STOPS:])
        self.router = walks_of(town, xy[len(corners) : -STOPS])
        self.stops, self.chance = self.router.access(self.xy), chance


@pytest.fixture(scope="module", params=range(3))
def case(request):
    return Case(request.param)


def dense(rows, columns):
    first, found, metres = rows
    table = np.full((len(first) - 1, columns), np.inf)
    table[np.repeat(np.arange(len(table)), np.diff(first)), found] = metres
    assert np.isfinite(table).sum() == len(found), "an end is listed twice"
    return table


def within(metres, most_m):
    return pytest.approx(np.where(metres <= most_m, metres, np.inf), **CLOSE)


def check_each_column(case):
    handicaps = case.chance.uniform(-500, 2000, (STOPS, 37))
    handicaps[case.chance.random(handicaps.shape) < 0.5] = np.inf
    handicaps[:, 20] = np.inf
    totals = case.to_homes[:, :, None] + handicaps[:, None, :]
    metres, start = case.router.to_nearest_each(case.stops, handicaps)
    assert metres == pytest.approx(totals.min(axis=0), **CLOSE)
    assert np.take_along_axis(totals, start[None], 0)[0] == pytest.approx(metres, **CLOSE)


def test_each_column_of_handicaps_finds_its_own_nearest_starts(case):
    check_each_column(case)


def test_a_hierarchy_with_an_uncontracted_core_gives_the_same_walks(monkeypatch):
    def half_contracted(graph):
        links, rank = hierarchy.with_shortcuts(graph)
        return links, np.where(rank > len(rank) // 2, len(rank), rank)

    monkeypatch.setattr(sweeps, "with_shortcuts", half_contracted)
    check_each_column(Case(5))


def test_the_nearest_start_is_found_within_a_limit(case):
    found = case.router.to_nearest(case.stops, 0, 150)
    assert found.metres == within(case.to_homes.min(axis=0), 150)


@pytest.mark.parametrize("most_m", [0, 333, np.inf])
def test_short_walks_reach_all_that_is_within_the_limit(case, most_m):
    router, stops = case.router, case.stops
    assert dense(router.homes_near(stops, most_m), HOMES) == within(case.to_homes, most_m)
    assert dense(router.among(stops, most_m), STOPS) == within(
        case.to_stops * ~np.eye(STOPS, dtype=bool), most_m
    )
    assert router.from_home(3, stops, most_m) == within(case.to_homes[:, 3], most_m)
    between = router.between(router.access(case.xy[:4]), router.access(case.xy[4:]), most_m)
    assert between == within(case.to_stops[:4, 4:].min(axis=0), most_m)


def test_walks_to_some_homes_have_no_limit(case):
    homes = np.array([31, 2, 17, 2])
    found = case.router.towards(homes).from_each(case.stops)
    assert found == pytest.approx(case.to_homes[:, homes], **CLOSE)


def test_a_drawn_walk_is_as_long_as_it_says(case):
    metres, line = case.router.drawn(0, case.xy[0], np.inf)
    assert metres == pytest.approx(case.to_homes[0, 0], **CLOSE)
    assert np.hypot(*np.diff(line, axis=0).T).sum() == pytest.approx(metres, abs=10)


def test_a_stop_beyond_the_map_reaches_nothing(case):
    router, far = case.router, case.router.access(np.array([(-5000.0, 0.0)] * 2))
    assert np.isinf(router.to_nearest(far).metres).all()
    assert np.isinf(router.between(far, far)).all()
    assert not len(router.homes_near(far, np.inf)[1])
    assert router.among(far, 400)[1].tolist() == [0, 1]


def test_threads_do_not_disturb_each_other(case):
    def walks(most_m):
        near = case.router.homes_near(case.stops, most_m)[2]
        return near.tolist(), case.router.to_nearest(case.stops, most_m).metres.tolist()

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(walks, range(100, 900, 10))) == list(map(walks, range(100, 900, 10)))
