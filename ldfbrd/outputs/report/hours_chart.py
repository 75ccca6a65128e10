"""Lay out the report's chart of the minutes in each hour, in the units of its SVG."""

import math
from typing import Any, NamedTuple

from ldfbrd.evaluation.measures import MANY_PERCENT

# The chart begins at this hour, so that a late evening is in one piece.
FIRST_HOUR = 3
HOUR_WIDTH, HEIGHT, MOST_TICKS = 16, 170, 5
PANELS = (
    ("To the station", "mean_minutes", "lose_percent"),
    ("Home from the station", "home_minutes", "home_lose_percent"),
)


class Panel(NamedTuple):
    title: str
    paths: dict[str, str]  # by network, with the plan's last so that it lies on top
    losing: list[int]  # the x of each hour in which many lose


class HoursChart(NamedTuple):
    panels: list[Panel]
    minutes: list[tuple[float, float]]  # each tick's y and value
    hours: list[tuple[int, str]]  # each tick's x and text
    hour_width: int = HOUR_WIDTH
    height: int = HEIGHT


def hours_chart(hours: Any) -> HoursChart:
    """`hours` is the table of that name."""
    rows = hours.assign(x=(hours["hour"] - FIRST_HOUR) % 24 * HOUR_WIDTH).sort_values("x")
    most = max(1.05 * float(rows[[key for _, key, _ in PANELS]].max().max()), 1)
    power = 10 ** math.floor(math.log10(most / MOST_TICKS))
    step = next(m * power for m in (1, 2, 5, 10) if m * power * MOST_TICKS >= most)
    ticks = math.ceil(most / step)

    def y(minutes: float) -> float:
        return round(HEIGHT * (1 - minutes / float(ticks * step)), 1)

    def path(minutes: Any) -> str:
        return f"M0 {y(minutes.iloc[0])}" + "".join(f"V{y(own)}h{HOUR_WIDTH}" for own in minutes)

    networks = sorted(rows.groupby("of"), key=lambda pair: pair[0] == "plan")
    return HoursChart(
        [
            Panel(
                title,
                {name: path(own[key]) for name, own in networks},
                rows["x"][rows[losers] >= MANY_PERCENT].tolist(),
            )
            for title, key, losers in PANELS
        ],
        [(y(n * step), n * step) for n in range(ticks + 1)],
        [(n * HOUR_WIDTH, f"{(FIRST_HOUR + n) % 24:02}:00") for n in range(0, 25, 3)],
    )
