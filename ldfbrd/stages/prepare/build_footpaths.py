"""Work out where people may walk."""

from ldfbrd.config.schema import Config
from ldfbrd.osm.extract import load_streets
from ldfbrd.stages.results import Results
from ldfbrd.support.array_files import save_arrays
from ldfbrd.walking.building import build_footpaths


def run(config: Config, threads: int) -> None:
    results = Results(config.name)
    extract = load_streets(results.streets)
    save_arrays(build_footpaths(extract, extract.metric_crs()), results.footpaths)
