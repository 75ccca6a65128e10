"""Gather what the earlier stages wrote, for the stages that present it."""

import re
import string
from functools import partial

from ldfbrd.config.schema import Config
from ldfbrd.design.design import Designs
from ldfbrd.gis.files import read_own_layers
from ldfbrd.model.formats import read_instance, read_plan
from ldfbrd.outputs.evaluation_file import read_overview
from ldfbrd.outputs.finished import FinishedRun
from ldfbrd.stages.results import Results
from ldfbrd.stages.timing import illustrative_keys, timing_of
from ldfbrd.support.files import read_json


def load_finished(config: Config, *, without: tuple[str, ...]) -> FinishedRun:
    """Load a run's results. `without` names large layers that the caller has no use for."""
    results, timing = Results(config.name), timing_of(config)
    designs = Designs.load(results.design)
    has_studies = config.sweeps or config.scenarios
    studies = read_json(results.study_rows) if has_studies else {"sweeps": {}, "scenarios": []}
    return FinishedRun(
        title=config.output.title or string.capwords(re.sub("[-_]", " ", config.name)),
        note=config.output.note or "",
        illustrative=illustrative_keys(config),
        read_instance=partial(read_instance, results.instance),
        plan=read_plan(results.plan),
        baseline=designs.baseline.plan if designs.baseline else None,
        overview=read_overview(results.evaluation),
        design=designs.plan,
        layers=read_own_layers(results.evaluation, without),
        timing=timing,
        **studies,
    )
