"""The chart of a sweep of one-way routes.

Pillow draws it, as Matplotlib would need longer to start than a small sweep does to be solved.
Positions and sizes are in pixels, from the top left.
"""

import math
import textwrap
from collections.abc import Sequence
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from PIL import Image, ImageDraw, ImageFont

from ldfbrd.config.studies import value_text
from ldfbrd.studies.tables import RULE_TITLES, Row
from ldfbrd.support.files import replacing

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9", "#000000")
FALLBACK_FONTS = ("Noto Sans CJK JP", "Noto Sans CJK SC", "Microsoft YaHei", "PingFang SC")
FIRST_EAST_ASIAN_LETTER = "\u2e80"
PARTS = {
    "construction_cost": "Construction",
    "mileage_cost": "Mileage",
    "other_cost": "Routes and stops",
}
HEIGHT, TOP, BOTTOM, AXIS_ROOM = 600, 54, 532, 117
TEXT, SMALL_TEXT, TICK, DOT = 18, 16, 6, 6
SMOOTHING = 3  # sloping lines are drawn this many times as large, and then reduced


class Panel:
    """A pair of axes, with a place for each value of the sweep and a scale from 0."""

    def __init__(
        self, image: Image.Image, box: tuple[int, int, int, int], labels: list[str], most: float
    ) -> None:
        self.image, self.pen, self.labels = image, ImageDraw.Draw(image), labels
        self.left, self.top, self.right, self.bottom = box
        self.highest, self.step = 1.2 * most or 1, (self.right - self.left) / (len(labels) + 0.2)

    def at(self, place: float, value: float) -> tuple[float, float]:
        up = (self.bottom - self.top) * value / self.highest
        return self.left + (place + 0.6) * self.step, self.bottom - up

    def draw_axes(self, across: str, upwards: str) -> None:
        pen, left, bottom = self.pen, self.left, self.bottom
        pen.line([(left, self.top), (left, bottom), (self.right, bottom)], "black")
        for place, label in enumerate(self.labels):
            x, _ = self.at(place, 0)
            pen.line([(x, bottom), (x, bottom + TICK)], "black")
            self.write((x, bottom + 2 * TICK), label, "mt")
        ticks = {f"{value:,.12g}": value for value in _round_numbers(self.highest)}
        for text, value in ticks.items():
            _, y = self.at(0, value)
            pen.line([(left - TICK, y), (left, y)], "black")
            self.write((left - 2 * TICK, y), text, "rm")
        self.write(((left + self.right) / 2, bottom + 46), across, "mm")
        title = Image.new("L", (bottom - self.top, 2 * TEXT))
        ImageDraw.Draw(title).text((title.width / 2, TEXT), upwards, 255, _font(TEXT), "mm")
        x = max(left - 50 - round(max(map(_font(TEXT).getlength, ticks))), left - AXIS_ROOM - TICK)
        self.image.paste("black", (x, self.top), title.rotate(90, expand=True))

    def draw_line(self, values: Sequence[float | None]) -> None:
        """Draw a dot for each value that is known, and join those that are neighbours."""
        size = self.right - self.left, self.bottom - self.top
        mask = Image.new("L", (SMOOTHING * size[0], SMOOTHING * size[1]))
        pen, last = ImageDraw.Draw(mask), None
        for place, value in enumerate(values):
            x, y = self.at(place, value or 0)
            dot = (
                None if value is None else (SMOOTHING * (x - self.left), SMOOTHING * (y - self.top))
            )
            if dot:
                pen.circle(dot, SMOOTHING * DOT, 255)
                pen.line([last or dot, dot], 255, 3 * SMOOTHING)
            last = dot
        self.image.paste("#444444", (self.left, self.top), mask.reduce(SMOOTHING))

    def write(self, xy: tuple[float, float], text: str, anchor: str, size: int = TEXT) -> None:
        font = _font(size, is_east_asian=max(text, default="") >= FIRST_EAST_ASIAN_LETTER)
        self.pen.text(xy, text, "black", font, anchor, spacing=1, align="center")


def draw_sweep(path: Path, key: str, rows: list[Row]) -> None:
    """Draw each variant's cost in its parts, with its centres, and beside it the km and minutes."""
    labels, width = [value_text(row[key]) for row in rows], max(1170, 520 + 117 * len(rows))
    image, split = Image.new("RGB", (width, HEIGHT), "white"), round(0.577 * width)
    totals = [sum(row[part] or 0 for part in PARTS) for row in rows]
    cost = Panel(image, (AXIS_ROOM, TOP, split, BOTTOM), labels, max(totals))
    _draw_bars(cost, rows)
    cost.draw_axes(RULE_TITLES[key], "Cost")
    for measure, top, bottom in (("km", TOP, 271), ("minutes", 315, BOTTOM)):
        values = [row[measure] for row in rows]
        box = split + AXIS_ROOM, top, width - 12, bottom
        panel = Panel(image, box, labels, max(value or 0 for value in values))
        panel.draw_line(values)
        panel.draw_axes(RULE_TITLES[key] if bottom == BOTTOM else "", f"Total {measure}")
    with replacing(path) as scratch:
        image.save(scratch, dpi=(130, 130), compress_level=3)


def _draw_bars(panel: Panel, rows: list[Row]) -> None:
    tops, legend_x = [0.0] * len(rows), panel.left + 16.0
    for (part, name), colour in zip(PARTS.items(), COLOURS, strict=False):
        heights = [row[part] or 0 for row in rows]
        if part == "other_cost" and max(heights) <= 1e-9:
            continue
        for place, height in enumerate(heights):
            if height > 0:
                corners = (place - 0.3, tops[place] + height), (place + 0.3, tops[place])
                panel.pen.rectangle([panel.at(*corner) for corner in corners], colour)
                tops[place] += height
        panel.pen.rectangle((legend_x, 21, legend_x + 36, 33), colour)
        panel.write((legend_x + 50, 27), name, "lm")
        legend_x += 86 + _font(TEXT).getlength(name)
    for place, row in enumerate(rows):
        x, y = panel.at(place, tops[place])
        panel.write((x, y - 2), _caption(row), "md", SMALL_TEXT)


def _caption(row: Row) -> str:
    if row["objective"] is None:
        return "no plan\nexists" if row["status"] == "infeasible" else "no plan\nfound"
    centres = row["centres"] if len(row["centres"]) <= 30 else "(see the table)"
    return f"{row['objective']:,.2f}\n{textwrap.fill(centres, 14)}"


def _round_numbers(highest: float) -> list[float]:
    """Return up to nine numbers from 0, in steps of 1, 2 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(highest / 8))
    step = next(factor * power for factor in (1, 2, 5, 10) if highest / (factor * power) < 8.5)
    return [count * step for count in range(int(highest / step) + 1)]


@cache
def _font(size: int, *, is_east_asian: bool = False) -> Any:
    spec = find_spec("matplotlib")
    assert spec
    path = Path(str(spec.origin)).parent / "mpl-data/fonts/ttf/DejaVuSans.ttf"
    if is_east_asian:
        from matplotlib.font_manager import fontManager

        installed = {font.name: Path(font.fname) for font in fontManager.ttflist}
        path = next((installed[name] for name in FALLBACK_FONTS if name in installed), path)
    with path.open("rb") as file:
        return ImageFont.truetype(file, size, layout_engine=ImageFont.Layout.BASIC)
