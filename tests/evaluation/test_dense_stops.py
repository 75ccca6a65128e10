"""The changes between buses stay few, however many stops share an area."""

import numpy as np

from ldfbrd.evaluation.trip_arrays import longest_change_m


def test_the_walk_between_buses_is_shortened_only_among_too_many_stops_and_is_named(caplog):
    # Ten stops in a row, 150 m apart, make 80 pairs within 800 m, 44 within 400 and 28 within 200.
    xy = np.column_stack([150.0 * np.arange(10), np.zeros(10)])
    assert (longest_change_m(xy, most=80), caplog.messages) == (800, [])
    assert [longest_change_m(xy, most) for most in (79, 44, 43)] == [400, 400, 200]
    assert "at most 200 m to change buses" in caplog.text
