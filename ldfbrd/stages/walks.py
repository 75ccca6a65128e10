"""Load a city's footpaths and the walks from its homes, for the stages that need them."""

from ldfbrd.config.schema import Config
from ldfbrd.stages.results import Results
from ldfbrd.support.array_files import load_arrays
from ldfbrd.walking.footpaths import Footpaths
from ldfbrd.walking.router import WalkRouter


def load_footpaths(config: Config) -> Footpaths:
    return load_arrays(Footpaths, Results(config.name).footpaths)


def load_walks(config: Config) -> WalkRouter:
    """Return the walking router, whose homes are the counted rows and then the demand points."""
    return load_arrays(WalkRouter, Results(config.name).walks, footpaths=load_footpaths(config))
