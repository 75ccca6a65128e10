"""Find everyone's journeys by today's buses, once for all the later stages."""

import logging

import numpy as np

from ldfbrd.config.schema import Config
from ldfbrd.errors import InputError, some
from ldfbrd.evaluation.coverage import Coverage
from ldfbrd.evaluation.today import Today
from ldfbrd.network.today import TodaysBuses
from ldfbrd.places.place import Places
from ldfbrd.stages.loading import catchment_of
from ldfbrd.stages.results import Results
from ldfbrd.stages.timing import timing_of

log = logging.getLogger(__name__)


def run(config: Config, threads: int) -> None:
    if config.today is None or config.lines is None:
        raise InputError("The config has no today, so there are no buses to judge. Add one.")
    results = Results(config.name)
    today = TodaysBuses.load(results.today)
    withdrawn = today.replaced(config.today.replace)
    idle = withdrawn - {line.id for line in today.network.lines}
    if idle and not withdrawn >= today.bus_routes:
        names = some(sorted(today.names[route][0] or route for route in idle))
        log.warning("today.replace has routes with no bus around the design hour: %s.", names)
    catchment = catchment_of(
        config, Places.load(results.places), today.network.crs, timing_of(config)
    )
    judged = Today(today, Coverage(catchment, {}))
    judged.access(config.lines, withdrawn)
    minutes = judged.access(config.lines).minutes[: len(catchment.rows)]
    judged.save(results.today_journeys)
    log.info(
        "Today: %.1f minutes from door to station.", np.average(minutes, weights=catchment.people)
    )
