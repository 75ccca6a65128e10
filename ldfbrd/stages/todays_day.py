"""Load today's whole day, and turn `operating_budget: today` into a sum."""

from functools import cache

import numpy as np

from ldfbrd.config.lines import TODAY, Lines
from ldfbrd.config.schema import Config
from ldfbrd.evaluation.hours import HourlyAccess
from ldfbrd.evaluation.todays_day import TodaysDay
from ldfbrd.network.bus_network import BusNetwork
from ldfbrd.network.costs import Operation
from ldfbrd.network.today import TodaysBuses
from ldfbrd.places.map_edge import MapEdge
from ldfbrd.stages.results import Results
from ldfbrd.studies.variants import Variant
from ldfbrd.support.typed_files import read_typed
from ldfbrd.timetable.year import running_days


def load_todays_day(results: Results) -> TodaysDay:
    return TodaysDay(
        MapEdge.load(results.map_edge).mapped,
        read_typed(results.today_operations, dict[str, Operation]),
        cache(lambda: read_typed(results.today_day, BusNetwork).lines),
        lambda: HourlyAccess(*np.load(results.today_hours)),
    )


def withdrawn_by(config: Config, variant: Variant, today: TodaysBuses) -> frozenset[str]:
    """Return the ids of the routes that a variant replaces."""
    assert config.today
    if own := variant.change.today:
        return today.replaced(own.replace, f"scenarios.{variant.label}.today.replace")
    return today.replaced(config.today.replace)


def keys_of(config: Config, variant: Variant) -> Lines:
    """Return a variant's keys of `lines`, in which an operating budget is always a number."""
    assert config.lines
    keys = variant.lines(config.lines)
    if keys.operating_budget != TODAY:
        return keys
    results = Results(config.name)
    withdrawn = withdrawn_by(config, variant, TodaysBuses.load(results.today))
    a_year = running_days(config.service, keys) * load_todays_day(results).cost(withdrawn, keys)
    return keys.model_copy(update={"operating_budget": a_year})
