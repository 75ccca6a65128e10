"""The finished service of a city that has been planned, and its faults on the raw OSM data."""

import shapely

from ldfbrd.gis.coordinates import WGS84, reproject
from ldfbrd.lines.pairs import PairedStops
from ldfbrd.lines.running import service_of
from ldfbrd.paths.positions import point_at
from ldfbrd.paths.routing import Router, joined
from ldfbrd.stages.results import Results
from ldfbrd.streets.network import StreetNetwork


def service_of_city(config, instance, plan, lines=None):
    results = Results(config.name)
    router = Router(StreetNetwork.load(results.network), config.traffic.paths)
    stops = PairedStops.load(results.stops)
    return service_of(lines or config.lines, instance, plan, stops, router)


def round_trip(line, times=1):
    legs = (*line.inward.legs, *line.homeward.legs, line.turn) * times
    return joined([shapely.get_coordinates(leg.line) for leg in legs])


def faults_of(service, network, raw):
    """Each line is driven twice, so that the joint between two round trips is walked too."""
    paths = [round_trip(line, times=2) for line in service.lines]
    paths += [run.line for line in service.lines for run in line.depot_runs if run.km]
    ways = [way for line in service.lines for way in (line.inward, line.homeward)]
    kerbs = [point_at(network, call.position) for way in ways for call in way.calls]
    return [
        fault
        for check, shapes in ((raw.faults, paths), (raw.stop_faults, kerbs))
        for shape in shapes
        for fault in check(reproject(shape, network.crs, WGS84))
    ]
