"""The stages that know geography: from streets and tables to the matrices."""

import logging

import shapely

from ldfbrd.config.schema import Config
from ldfbrd.errors import counted
from ldfbrd.files import read_json, write_json
from ldfbrd.geo import write_geopackage
from ldfbrd.model.formats import write_matrix
from ldfbrd.outputs.layers import streets_layer
from ldfbrd.pipeline.results import Results
from ldfbrd.places.gazetteer import Gazetteer
from ldfbrd.places.geocoding import Geocoder, NominatimGeocoder, locate
from ldfbrd.places.place import Places
from ldfbrd.places.tables import read_places
from ldfbrd.streets import building
from ldfbrd.streets.area import describe, study_area
from ldfbrd.streets.extract import load_streets, save_streets, street_features
from ldfbrd.streets.network import BusNetwork
from ldfbrd.streets.routing import Router
from ldfbrd.streets.sources import fetch_extract
from ldfbrd.streets.stops import find_stops

log = logging.getLogger(__name__)


def fetch_streets(config: Config, threads: int) -> None:
    results, server = Results(config.name), config.geocoding.nominatim_url
    places = read_places(config.demand, config.centres, config.stations)
    all_located = all(place.lon_lat for place in places)
    points = [p.lon_lat for p in [*places.riding(), *places.centres, *places.stations] if p.lon_lat]
    area = study_area(config.network, points, all_located=all_located, nominatim_url=server)
    extract = fetch_extract(config.network, area, with_features=not all_located and not server)
    if area is None:
        area = shapely.MultiPoint(list(extract.positions.values())).envelope
    log.info("Streets: %s in %s.", counted(len(extract.ways), "OSM way"), describe(area))
    features = [] if all_located else extract.features or street_features(extract)
    save_streets(extract, results.streets)
    write_json(results.names, {"area": area.wkt, "features": features})


def build_network(config: Config, threads: int) -> None:
    results = Results(config.name)
    built = building.build_network(load_streets(results.streets), config.bus, config.traffic)
    layers = {"streets": streets_layer(built.network), "left_out": built.left_out}
    write_geopackage(results.network_layers, {k: ("LineString", v) for k, v in layers.items()})
    built.network.save(results.network)


def locate_places(config: Config, threads: int) -> None:
    results = Results(config.name)
    names = read_json(results.names)
    geocoder: Geocoder = Gazetteer(names["features"])
    if url := config.geocoding.nominatim_url:
        area = shapely.from_wkt(names["area"])
        geocoder = NominatimGeocoder(url, config.network.cache, area, geocoder)
    places = locate(read_places(config.demand, config.centres, config.stations), geocoder)
    if idle := [place.id for place in places.demand if place.passengers == 0]:
        log.warning(
            "%s: no route calls at %s with no passengers (%s%s).",
            config.demand.file,
            counted(len(idle), "point"),
            ", ".join(idle[:8]),
            ", ..." * (len(idle) > 8),
        )
    places.save(results.places)


def compute_matrices(config: Config, threads: int) -> None:
    results = Results(config.name)
    network, places = BusNetwork.load(results.network), Places.load(results.places)
    stops = find_stops(network, places, config.network, config.bus, config.traffic)
    km, minutes = stops.matrices(Router(network, config.traffic.paths), threads)
    log.info("Matrices: %s paths between %s.", config.traffic.paths, counted(len(km), "stop"))
    write_matrix(km, results.km)
    write_matrix(minutes, results.minutes)
    stops.save(results.stops)
