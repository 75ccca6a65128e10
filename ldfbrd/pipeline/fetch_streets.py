"""Download or read the OSM data of the study area."""

import logging

import shapely

from ldfbrd.config.schema import Config
from ldfbrd.errors import counted
from ldfbrd.files import write_json
from ldfbrd.model.size import check_size
from ldfbrd.pipeline.results import Results
from ldfbrd.places.tables import read_places
from ldfbrd.streets.area import describe, study_area
from ldfbrd.streets.extract import save_streets, street_features
from ldfbrd.streets.sources import fetch_extract

log = logging.getLogger(__name__)


def run(config: Config, threads: int) -> None:
    results, server = Results(config.name), config.geocoding.nominatim_url
    places = read_places(config.demand, config.centres, config.stations)
    check_size(len(places.riding()), len(places.centres))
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
