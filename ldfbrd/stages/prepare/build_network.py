"""Work out where the bus may drive and turn."""

from ldfbrd.config.schema import Config
from ldfbrd.osm.extract import load_streets
from ldfbrd.stages.results import Results
from ldfbrd.streets import building
from ldfbrd.streets.driving_side import warn_of_the_other_side


def run(config: Config, threads: int) -> None:
    results = Results(config.name)
    extract = load_streets(results.streets)
    warn_of_the_other_side(extract, config.traffic.side)
    built = building.build_network(extract, config.bus, config.traffic, config.service)
    built.left_out.save(results.left_out)
    built.network.save(results.network)
