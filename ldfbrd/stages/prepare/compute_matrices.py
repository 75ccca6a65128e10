"""Find each place's stops, and the km and minutes between them."""

import logging
from dataclasses import replace

from ldfbrd.config.schema import Config
from ldfbrd.errors import counted
from ldfbrd.formulation.matrices import two_way_matrices
from ldfbrd.model.formats import write_matrix
from ldfbrd.places.place import Places
from ldfbrd.stages.results import Results
from ldfbrd.stages.walks import load_footpaths
from ldfbrd.stops.numbering import Stops, find_stops
from ldfbrd.stops.pairs import PairedStops
from ldfbrd.streets.network import StreetNetwork
from ldfbrd.streets.paths.routing import Router

log = logging.getLogger(__name__)


def run(config: Config, threads: int) -> None:
    results = Results(config.name)
    network, places = StreetNetwork.load(results.network), Places.load(results.places)
    slowed_by = 1.0
    if config.lines and config.today:
        from ldfbrd.network.today import TodaysBuses

        today = TodaysBuses.load(results.today)
        places = replace(places, bus_stops=today.among(places.bus_stops))
        slowed_by = 1.0 if config.traffic.has_own_speeds(config.bus) else today.pace.factor
    router = Router(network.slowed(slowed_by), config.traffic.paths)
    router.expect(len(places.riding()), threads)
    stops = stops_of(router, places, config)
    if config.lines and isinstance(stops, PairedStops):
        stops = replace(
            stops, slowed_by=slowed_by, braking_minutes=slowed_by * stops.braking_minutes
        )
        km_per_turn = config.lines.km_per_turn * (config.traffic.paths == "bus")
        halts = None
        if spacing_m := config.lines.stop_spacing_m:
            from ldfbrd.stops.built_up import BuiltUp  # SciPy is slow to import

            rows = Places.load(results.sources).demand or places.demand
            halts = BuiltUp(rows, network.crs, stops.max_walk_m).halts(network, spacing_m)
        km, minutes, stops = two_way_matrices(stops, router, km_per_turn, halts, threads)
    else:
        km, minutes = stops.matrices(router, threads)
    log.info("Matrices: %s paths between %s.", config.traffic.paths, counted(len(km), "stop"))
    write_matrix(km, results.km)
    write_matrix(minutes, results.minutes)
    stops.save(results.stops)
    results.unplaced.unlink(missing_ok=True)


def stops_of(router: Router, places: Places, config: Config) -> Stops:
    footpaths = load_footpaths(config) if config.walking.max_m else None
    if config.lines and footpaths:
        from ldfbrd.stops.pair_search import find_pairs  # SciPy is slow to import

        return find_pairs(router, places, config, footpaths)
    return find_stops(router.network, places, config, footpaths)
