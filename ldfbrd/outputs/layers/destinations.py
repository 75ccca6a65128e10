"""The layers and fields of the journeys to destinations."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ldfbrd.evaluation.destination_judge import BEYOND_THE_STREETS, NOTES, DestinationJudge
from ldfbrd.evaluation.destinations import Reach
from ldfbrd.evaluation.judge import Evaluation
from ldfbrd.network.today import public_name
from ldfbrd.outputs.layers.plan import Makers
from ldfbrd.outputs.layers.points import place_layer, text
from ldfbrd.places.place import Place
from ldfbrd.support.arrays import Floats


class DestinationLayers:
    """A plan's journeys to any destinations. They are found when they are first asked for."""

    def __init__(self, evaluation: Evaluation) -> None:
        self._judge, self._lines = evaluation.judge, evaluation.lines

    def __bool__(self) -> bool:
        return self._judge.destinations() is not None

    @property
    def destinations(self) -> DestinationJudge:
        found = self._judge.destinations()
        assert found
        return found

    def figures(self, people: Floats | None = None, of: str = "plan") -> dict[str, Any]:
        """Return the figures of the plan or of "today", for everyone or for some people by row."""
        if not self:
            return {}
        reach = self.today if of == "today" and self.today else self.plan
        return reach.figures(reach.people if people is None else people)._asdict()

    def makers(self) -> Makers:
        if not self:
            return {}
        makers: Makers = {"destinations": ("Point", lambda: self.points)}
        if self._judge.withdrawn:
            makers["repairs"] = "", lambda: self.repairs
        return makers

    @cached_property
    def plan(self) -> Reach:
        return self.destinations.plan([*self._lines, *self._judge.staying], self._judge.keys)

    @cached_property
    def today(self) -> Reach | None:
        return self.destinations.today(self._judge.keys)

    def coverage_fields(self) -> dict[str, Any]:
        if not self:
            return {}
        fields = {
            "plan_destination_minutes": self.plan.by_row.plain,
            "plan_reachable": self.plan.reachable,
        }
        if self.today:
            fields["today_destination_minutes"] = self.today.by_row.plain
            fields["today_reachable"] = self.today.reachable
            fields["destination_change_minutes"] = self.plan.row_changes
        return fields

    @cached_property
    def points(self) -> Any:
        """A point for each destination. One that is beyond the streets has no figures."""
        places, notes = self.destinations.places, self.destinations.notes
        plan, figures = self.plan.by_destination(), {}
        today = self.today.by_destination() if self.today else {}
        for key in ("minutes", "within_percent"):
            figures[f"plan_{key}"] = plan.pop(key)
            figures |= {f"today_{key}": today[key]} if today else {}
        table = pd.DataFrame(figures | plan, np.flatnonzero(notes != BEYOND_THE_STREETS))
        frame = place_layer(
            [place.changed(extra=_without_kind(place)) for place in places],
            kind=text([str(place.extra.get("kind") or "") for place in places]),
            weight=[place.weight for place in places],
            estimated=[place.estimated for place in places],
            note=text([NOTES[note] for note in notes]),
            **table.reindex(range(len(places))),
        ).to_crs(self._judge.catchment.crs)
        return frame.set_geometry(frame.geometry.where(np.isfinite(frame.geometry.x)))

    @cached_property
    def repairs(self) -> Any:
        """A row for each withdrawn route whose return would repair anything, the best first."""
        judge, lines = self._judge, [*self._lines, *self._judge.staying]
        found = self.destinations.repairs(lines, judge.keys, judge.withdrawn, self.plan)
        names = judge.today.buses.names if judge.today else {}
        return pd.DataFrame(
            {
                "route_id": text([route for route, _ in found]),
                "name": text([public_name(route, *names[route]) for route, _ in found]),
                "repaired_percent": np.array([percent for _, percent in found], float),
            }
        )


def _without_kind(place: Place) -> dict[str, Any]:
    return {key: value for key, value in place.extra.items() if key != "kind"}
