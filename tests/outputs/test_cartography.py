"""Maps of many lines and of long ones: the right picture, from work that grows with the input."""

import tracemalloc

import geopandas as gpd
import numpy as np
import pytest
import shapely

from ldfbrd.outputs.cartography import label_placement
from ldfbrd.outputs.cartography.colours import MOST_COLOURS, as_seen, contrast, route_colours
from ldfbrd.outputs.cartography.merged_directions import (
    BOTH_WAYS,
    HIDDEN,
    ONE_WAY,
    merge_directions,
    segments_of,
)
from ldfbrd.outputs.cartography.overlaps import overlaps
from ldfbrd.outputs.cartography.parallel_lines import stretches_of

ORIGIN = np.array([500_000, 5_500_000])


def peak_bytes(function, *arguments, **options):
    tracemalloc.start()
    try:
        function(*arguments, **options)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def on_one_street(count):
    """Return the layers of lines that share 300 m, each with stops at places of its own."""
    along = np.sort(np.random.default_rng(0).uniform(0, 300, (count, 6)))
    along[:, 0], along[:, -1] = 0, 300
    xy = ORIGIN + along[..., None] * [0.6, 0.8]

    def layer(shapes, **fields):
        return gpd.GeoDataFrame(fields, geometry=shapes, crs=32632)

    return {
        "routes": layer(shapely.linestrings(xy), route_id=list(map(str, range(count)))),
        "return_routes": layer(shapely.linestrings(xy[:, ::-1]), km=[0.3] * count, turn_km=0.0),
        "stops": layer(shapely.points(xy.reshape(-1, 2))),
        "stations": layer([shapely.Point(ORIGIN)], id=["M"], name=["Main"]),
    }


@pytest.mark.parametrize("seed", range(5))
def test_each_segment_counts_the_passes_along_its_street(seed):
    """Paths wander over a grid, and each pass is cut in two at a place of its own."""
    random, ends, blocks = np.random.default_rng(seed), [], []
    for _ in range(6):
        steps = np.array([(1, 0), (0, 1), (-1, 0), (0, -1)])[random.integers(4, size=15)]
        for start, end in segments_of(steps.cumsum(axis=0)):
            cut = start + random.uniform(0.01, 0.99) * (end - start)
            ends += [(start, cut), (cut, end)]
            blocks.append((*start, *end))
    expected = []
    for number, block in enumerate(blocks):
        both = block, block[2:] + block[:2]
        expected += 2 * [[among.count(way) for way in both for among in (blocks, blocks[:number])]]
    assert np.transpose(overlaps(100 * np.array(ends), 0.05)).tolist() == expected


def test_a_path_that_stands_still_is_counted_once():
    assert np.transpose(overlaps(np.zeros((1, 2, 2)), 0.05)).tolist() == [[1, 0, 0, 0]]


def test_lines_on_one_street_take_memory_by_their_number_and_not_its_square():
    few, many = (peak_bytes(stretches_of, on_one_street(count), "right") for count in (15, 60))
    assert many < 6 * few
    drawn = stretches_of(on_one_street(12), "right")["routes"]
    assert [[s.offset for s in own] for own in drawn] == [[(n - 5.5) / 2] for n in range(12)]


def test_a_line_that_goes_round_and_round_is_drawn_once_in_memory_by_its_length():
    def merged(laps):
        way_in = shapely.LineString([(0, 0), (120, 0), (120, 120), (0, 120)] * laps + [(0, 0)])
        return merge_directions(way_in, way_in.reverse(), 0, within=0.05, tolerance=0.05, step=12)

    inward, homeward = merged(30)
    assert inward.kinds.tolist() == [BOTH_WAYS] * 40 + [HIDDEN] * 40 * 29
    assert set(homeward.kinds) == {HIDDEN}
    assert peak_bytes(merged, 80) < 6 * peak_bytes(merged, 20)


def test_the_directions_of_a_long_line_merge_just_where_they_are_near():
    """They draw apart evenly over 100 km, and are 35 m apart half way."""
    way_in, way_home = shapely.linestrings([[(0, 0), (1e5, 0)], [(1e5, 70), (0, 0)]])
    inward, _ = merge_directions(way_in, way_home, 0, within=35, tolerance=0.05, step=10)
    assert inward.kinds.tolist() == [BOTH_WAYS] * 5000 + [ONE_WAY] * 5000


def test_labels_among_stops_that_pile_up_each_look_at_no_more_of_them(monkeypatch):
    looked_at, gaps = [], label_placement._gaps
    monkeypatch.setattr(
        label_placement, "_gaps", lambda boxes, xy: looked_at.append(len(xy)) or gaps(boxes, xy)
    )
    layers = on_one_street(2)
    layers["stops"] = layers["stops"].sample(5000, replace=True, random_state=0)
    label_placement.place_labels(layers, stretches_of(layers, "right"))
    assert 0 < max(looked_at) < 200


def test_more_lines_than_colours_repeat_them_but_never_beside_each_other():
    count = 3 * MOST_COLOURS
    colours = route_colours(
        [shapely.LineString([(500 * n, 0), (500 * n + 500, 0)]) for n in range(count)]
    )
    seen = as_seen(colours)
    assert len(set(colours)) == MOST_COLOURS
    assert min(contrast(seen[n], seen[n + 1 : n + 2])[0] for n in range(count - 1)) > 0.05
