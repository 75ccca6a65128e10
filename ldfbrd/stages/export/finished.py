"""Gather what the earlier stages wrote, for the stages that present it."""

import re
import string
from functools import partial

from ldfbrd.config.schema import Config
from ldfbrd.gis.files import read_own_layers
from ldfbrd.model.formats import read_instance, read_plan
from ldfbrd.network.bus_network import BusNetwork
from ldfbrd.outputs.figures.overview import Overview
from ldfbrd.outputs.finished import FinishedRun
from ldfbrd.stages.results import Results
from ldfbrd.stages.timing import illustrative_keys, timing_of
from ldfbrd.support.files import read_json
from ldfbrd.timetable.day import Timing


def load_finished(config: Config, *, without: tuple[str, ...]) -> FinishedRun:
    """Load a run's results. `without` names large layers that the caller has no use for."""
    results, timing = Results(config.name), timing_of(config)
    has_studies = config.sweeps or config.scenarios
    studies = read_json(results.study_rows) if has_studies else {"sweeps": {}, "scenarios": []}
    return FinishedRun(
        title=config.output.title or string.capwords(re.sub("[-_]", " ", config.name)),
        note=config.output.note or "",
        illustrative=illustrative_keys(config),
        read_instance=partial(read_instance, results.instance),
        plan=read_plan(results.plan),
        baseline=read_plan(results.baseline) if config.baseline else None,
        overview=Overview.load(results.overview),
        network=load_network(results, timing),
        layers=read_own_layers(results.drawn, without),
        timing=timing,
        **studies,
    )


def load_network(results: Results, timing: Timing) -> BusNetwork:
    """Return the plan's bus network, with the trips of any service. The file has no trips."""
    network = BusNetwork.load(results.buses)
    return BusNetwork(network.crs, timing.with_trips(network.lines)) if timing.service else network
