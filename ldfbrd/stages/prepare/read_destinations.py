"""Read the table of destinations, or estimate them from OpenStreetMap."""

import logging
from typing import Any

import shapely
from pydantic_core import from_json

from ldfbrd.config.schema import Config
from ldfbrd.errors import DownloadError, InputError, counted
from ldfbrd.osm.extract import street_features
from ldfbrd.osm.sources import fetch_extract
from ldfbrd.places.destinations import read_destinations
from ldfbrd.places.estimates.destinations import estimated_destinations
from ldfbrd.places.geocoding import locate
from ldfbrd.places.place import Place, Places, raise_faults
from ldfbrd.stages.prepare.locate_places import geocoder_of
from ldfbrd.stages.results import Results

log = logging.getLogger(__name__)


def run(config: Config, threads: int) -> None:
    if not (table := config.destinations):
        raise InputError("The config has no destinations, so there are none to read. Add some.")
    results = Results(config.name)
    names = from_json(results.names.read_bytes())
    area = shapely.from_wkt(names["area"])
    if table.file:
        rows = read_destinations(table, Places.load(results.places).near)
        rows = _located(rows, config, names, area) if any(p.is_sought for p in rows) else rows
        log.info("Destinations: %s.", counted(len(rows), "row"))
    else:
        rows = _estimated(config, area)
    Places(rows, [], []).save(results.destinations)


def _located(rows: list[Place], config: Config, names: dict[str, Any], area: Any) -> list[Place]:
    """Look up the rows that have only an address or a name."""
    if not names["features"] and not config.geocoding.nominatim_url:
        extract = fetch_extract(config.network, area, with_features=True)
        names = names | {"features": extract.features or street_features(extract)}
    rows = locate(Places(rows, [], []), geocoder_of(config, names)).demand
    raise_faults([(row, row.problem) for row in rows if row.problem])
    return rows


def _estimated(config: Config, area: Any) -> list[Place]:
    try:
        rows = estimated_destinations(config.network, area)
    except DownloadError as error:
        why = f"{error} To try again, run with --forcerun read_destinations."
    else:
        if rows:
            log.info("Destinations: %s, estimated.", counted(len(rows), "place"))
            return rows
        why = "The map shows no school, hospital, shop or workplace there."
    log.warning(
        "No destinations could be estimated, so only journeys to the stations are judged. %s "
        "Or give a table in destinations.file, or set destinations: false.",
        why,
    )
    return []
