"""The grid's nearest steps, against Shapely's."""

import numpy as np
import pytest
import shapely

from ldfbrd.streets.obstacles import Obstacles
from ldfbrd.walking.segment_grid import all_steps, grid_of, nearest_steps


@pytest.mark.parametrize("seed", range(4))
def test_steps_are_those_of_trying_every_segment(seed):
    chance = np.random.default_rng(seed)
    starts = chance.uniform(0, 3000, (140, 2))
    ends = np.stack([starts, starts + chance.normal(0, 200, starts.shape)], axis=1)
    paths, walls, usable = ends[:100], ends[100:], chance.random(100) < 0.7
    places = chance.uniform(-2000, 5000, (60, 2))
    lines = shapely.shortest_line(shapely.points(places)[:, None], shapely.linestrings(paths))
    steps = shapely.get_coordinates(lines)
    is_free = ~Obstacles(walls).between(steps[::2], steps[1::2]).reshape(lines.shape)
    metres = np.where(is_free & usable, shapely.length(lines), np.inf)

    nearest = nearest_steps(grid_of(paths), usable, places, grid_of(walls))
    assert nearest.metres == pytest.approx(metres.min(axis=1))
    found = all_steps(grid_of(paths), usable, places, grid_of(walls), np.full(60, 1500.0))
    assert sorted(zip(found.place, found.segment, strict=True)) == [
        *map(tuple, np.argwhere(metres <= 1500))
    ]
