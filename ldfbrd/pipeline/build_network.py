"""Work out where the bus may drive and turn."""

from ldfbrd.config.schema import Config
from ldfbrd.gis_files import write_geopackage
from ldfbrd.outputs.streets import streets_layer
from ldfbrd.pipeline.results import Results
from ldfbrd.streets import building
from ldfbrd.streets.extract import load_streets


def run(config: Config, threads: int) -> None:
    results = Results(config.name)
    built = building.build_network(load_streets(results.streets), config.bus, config.traffic)
    layers = {"streets": streets_layer(built.network), "left_out": built.left_out}
    write_geopackage(results.network_layers, {k: ("LineString", v) for k, v in layers.items()})
    built.network.save(results.network)
