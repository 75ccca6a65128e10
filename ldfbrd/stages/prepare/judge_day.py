"""Find what today's routes drive in a day, and everyone's minutes by them hour by hour."""

import logging

import numpy as np

from ldfbrd.config.schema import Config
from ldfbrd.errors import InputError
from ldfbrd.evaluation.hours import hourly_access
from ldfbrd.evaluation.todays_day import operations_of
from ldfbrd.network.bus_network import BusNetwork
from ldfbrd.network.costs import Operation
from ldfbrd.places.map_edge import MapEdge
from ldfbrd.places.place import Places
from ldfbrd.stages.loading import catchment_of
from ldfbrd.stages.results import Results
from ldfbrd.stages.timing import timing_of
from ldfbrd.support.files import replacing
from ldfbrd.support.typed_files import read_typed, write_typed

log = logging.getLogger(__name__)


def run(config: Config, threads: int) -> None:
    if config.today is None or config.lines is None:
        raise InputError("The config has no today, so there is no day to judge. Add one.")
    results = Results(config.name)
    day = read_typed(results.today_day, BusNetwork)
    operations = operations_of(day.lines, MapEdge.load(results.map_edge).mapped)
    write_typed(results.today_operations, dict[str, Operation], operations)
    catchment = catchment_of(config, Places.load(results.places), day.crs, timing_of(config))
    with replacing(results.today_hours) as scratch:
        np.save(scratch, hourly_access(catchment, day.lines, config.lines))
    log.info("Today: %.0f bus-hours a day.", sum(own.bus_hours for own in operations.values()))
