"""The bus network of a city that has been planned, and its faults on the raw OSM data."""

import shapely

from ldfbrd.gis.coordinates import WGS84, reproject
from ldfbrd.network.bus_network import path_of
from ldfbrd.outputs.layers.lines import LineLayers
from ldfbrd.stages.town import Town


def layers_of_city(config, instance, plan, effort=None, **sections):
    """Return the layers of a plan's lines, as they are or improved with some effort."""
    town = Town(config := config.model_copy(update=sections))
    designer = town.designer()
    design = designer.design(instance, plan, town.kept(designer), effort)
    return LineLayers(town.area, config, instance, designer.judge, design)


def round_trip(line, times=1):
    return path_of((*line.inward.legs, *line.return_legs) * times)


def faults_of(network, raw):
    """Each line is driven twice, so that the joint between two round trips is walked too."""
    paths = [round_trip(line, times=2) for line in network.lines]
    paths += [run.line for line in network.lines for run in line.depot_runs if run.km]
    kerbs = [shapely.Point(stop.xy) for stop in network.stops]
    return [
        fault
        for check, shapes in ((raw.faults, paths), (raw.stop_faults, kerbs))
        for shape in shapes
        for fault in check(reproject(shape, network.crs, WGS84))
    ]
