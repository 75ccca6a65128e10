"""Map the streets that a bus may use, and the roads that were left out."""

import logging

from ldfbrd.config.schema import Config
from ldfbrd.gis.files import write_geopackage
from ldfbrd.outputs.layers.streets import left_out_layer, streets_layer
from ldfbrd.stages.results import Results
from ldfbrd.streets.left_out import UnusedRoads
from ldfbrd.streets.network import StreetNetwork

log = logging.getLogger(__name__)


def run(config: Config, threads: int) -> None:
    results = Results(config.name)
    network = StreetNetwork.load(results.network)
    layers = {
        "streets": streets_layer(network),
        "left_out": left_out_layer(UnusedRoads.load(results.left_out), network.crs),
    }
    write_geopackage(results.network_layers, {k: ("LineString", v) for k, v in layers.items()})
    log.info("Network map: %s.", results.network_layers)
