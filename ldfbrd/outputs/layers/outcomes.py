"""The figures by which any two bus networks are compared, for everyone and for groups of people."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ldfbrd.design.study_area import Catchment
from ldfbrd.network.bus_network import Line
from ldfbrd.network.costs import in_hour, price
from ldfbrd.support.arrays import Floats, Marks

WITHIN_MINUTES = (15, 20, 30)
# Someone gains or loses if their journey changes by more than this.
NOTABLE_MINUTES = 2


class Accessibility(NamedTuple):
    """Mean minutes to a station, and the shares of people within set times and covered.

    Each is `None` if there is nobody to count. The shares who gain and lose need today's buses.
    """

    mean_minutes: float | None = None
    on_foot_minutes: float | None = None
    within_15_percent: float | None = None
    within_20_percent: float | None = None
    within_30_percent: float | None = None
    covered_percent: float | None = None
    gain_percent: float | None = None
    lose_percent: float | None = None


@dataclass(frozen=True)
class NetworkOutcome:
    """A network's lines, and the minutes and coverage that they give each row of demand."""

    area: Catchment
    lines: Sequence[Line]
    minutes: Floats
    on_foot_minutes: Floats
    covered: Marks
    today_minutes: Floats | None
    boundary: Any  # the polygon inside which buses are counted, or `None` for everywhere

    def figures(self) -> dict[str, Any]:
        hours = [
            in_hour(line, self.area.timing.design_hour_s, self.boundary) for line in self.lines
        ]
        return self.for_people(self.area.people)._asdict() | {
            "bus_hours": math.fsum(hour.bus_hours for hour in hours),
            "bus_km": math.fsum(hour.km for hour in hours),
            "cost_per_hour": math.fsum(cost.total for cost in map(price, self.lines, hours)),
        }

    def for_people(self, people: Floats) -> Accessibility:
        """Return the figures, weighted by the `people` of each row.

        Those who live near enough to walk to the station are not counted in the coverage.
        """
        if not people.any():
            return Accessibility()

        def percent(marks: Marks, of: Floats = people) -> float | None:
            return float(100 * of[marks].sum() / of.sum()) if of.any() else None

        mean, on_foot = (
            np.average(m, weights=people) for m in (self.minutes, self.on_foot_minutes)
        )
        figures = {f"within_{n}_percent": percent(self.minutes <= n) for n in WITHIN_MINUTES}
        figures["covered_percent"] = percent(self.covered, people * ~self.area.walk_to_the_station)
        if self.today_minutes is not None:
            figures["gain_percent"] = percent(self.minutes < self.today_minutes - NOTABLE_MINUTES)
            figures["lose_percent"] = percent(self.minutes > self.today_minutes + NOTABLE_MINUTES)
        return Accessibility(float(mean), float(on_foot), **figures)


def groups_table(
    outcomes: Mapping[str, NetworkOutcome], groups: Sequence[str], share: float
) -> Any:
    """Return a row for each group and network. `share` is that of the people who ride."""
    area = next(iter(outcomes.values())).area
    riders = area.people * np.array([row.groups for row in area.rows]).T
    table = pd.DataFrame(
        {"group": group, "of": name, "people": own.sum() / share} | one.for_people(own)._asdict()
        for group, own in zip(groups, riders, strict=True)
        for name, one in outcomes.items()
    )
    return table.astype(dict.fromkeys(Accessibility._fields, float))
