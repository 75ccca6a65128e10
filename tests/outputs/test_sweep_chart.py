import numpy as np
import pytest
from PIL import Image, ImageColor

from ldfbrd.outputs.sweep_chart import COLOURS, draw_sweep


def row(budget, built, driven, centres="D1"):
    total = None if built is None else built + driven
    return {
        "budget": budget, "status": "infeasible", "objective": total, "centres": centres,
        "construction_cost": built, "mileage_cost": driven, "other_cost": 0, "km": driven,
        "minutes": driven,
    }  # fmt: skip


@pytest.mark.parametrize("scale", [1e-4, 1, 1e9])
def test_each_part_of_a_bar_is_as_high_as_its_cost(tmp_path, scale):
    rows = [row(1, None, None), row(2, 10 * scale, 30 * scale, "奥体东"), row(None, 0, 0)]
    draw_sweep(path := tmp_path / "sweep.png", "budget", rows)
    with Image.open(path) as image:
        middle = np.array(image)[40:, 396]
    built, driven = ((middle == ImageColor.getrgb(c)).all(axis=1).sum() for c in COLOURS[:2])
    assert driven / built == pytest.approx(3, rel=0.03)
