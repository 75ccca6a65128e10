"""Judges a plan's journeys to the destinations, against today's, which are found once."""

from collections.abc import Sequence
from typing import NamedTuple

from ldfbrd.config.lines import Lines
from ldfbrd.evaluation.catchment import Catchment
from ldfbrd.evaluation.destinations import DestinationRouter, Pairs, Reach, Repair
from ldfbrd.evaluation.journeys import Weights
from ldfbrd.evaluation.many_to_many import Minutes
from ldfbrd.evaluation.today import Today
from ldfbrd.network.bus_network import Line
from ldfbrd.places.place import Place
from ldfbrd.support.arrays import Indices

# What may be amiss with a destination. One that is beyond the streets is not judged.
FINE, BEYOND_THE_STREETS, CUT_OFF, OUTSIDE = range(4)
NOTES = "", "beyond the streets", "no footpath from the homes", "outside the catchment"


class Prepared(NamedTuple):
    """What is known of the destinations before there is a plan."""

    rows: Indices  # those to show, by their place in the table
    notes: Indices  # of each of those
    pairs: Pairs  # of those that are judged
    weights: Weights  # by which `today` was found
    today: Minutes  # empty without today's buses


class DestinationJudge:
    """The lines that it is given have their trips, and include those of today's that stay."""

    def __init__(
        self,
        places: Sequence[Place],
        prepared: Prepared,
        within_minutes: float,
        catchment: Catchment,
        today: Today | None,
    ) -> None:
        self.places, self.notes = [places[row] for row in prepared.rows], prepared.notes
        self.within_minutes, self._people, self._today = within_minutes, catchment.people, today
        start_s = catchment.timing.design_hour_s
        self._router = DestinationRouter(catchment.walks, prepared.pairs, start_s)
        self._found = {prepared.weights: prepared.today}

    def plan(self, lines: Sequence[Line], keys: Lines) -> Reach:
        return self._reach(self._router.minutes(lines, _weights(keys)), keys)

    def today(self, keys: Lines) -> Reach | None:
        minutes = self._todays_minutes(keys)
        return self._reach(minutes, keys) if minutes else None

    def repairs(
        self, lines: Sequence[Line], keys: Lines, withdrawn: frozenset[str], plan: Reach
    ) -> list[Repair]:
        """Rank the withdrawn routes by what each one's return would repair of the plan's losses."""
        if not self._today or not withdrawn:
            return []
        gone = [line for line in self._today.lines(keys) if line.id in withdrawn]
        return self._router.repairs(lines, gone, _weights(keys), plan)

    def _reach(self, minutes: Minutes, keys: Lines) -> Reach:
        today = self._todays_minutes(keys)
        return Reach(self._router.pairs, self._people, self.within_minutes, minutes, today)

    def _todays_minutes(self, keys: Lines) -> Minutes | None:
        if not self._today:
            return None
        if (weights := _weights(keys)) not in self._found:
            self._found[weights] = self._router.minutes(self._today.lines(keys), weights)
        return self._found[weights]


def _weights(keys: Lines) -> Weights:
    return Weights(keys.wait_weight, keys.walk_weight)
