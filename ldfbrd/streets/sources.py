"""Get a study area's OSM data from whichever source the config names."""

from pathlib import Path
from typing import Any

from ldfbrd.config.schema import Network
from ldfbrd.errors import InputError
from ldfbrd.streets.area import describe
from ldfbrd.streets.extract import Extract, cut_to_area
from ldfbrd.streets.osm_file import read_osm_file

OSM_SUFFIXES = (".pbf", ".osm", ".osm.gz", ".osm.bz2")


def fetch_extract(network: Network, area: Any, *, with_features: bool) -> Extract:
    # OSMnx takes a second to import, so only the sources that use it do so.
    if network.file is None:
        from ldfbrd.streets.overpass import download

        extract = download(area, network.overpass_url, network.cache, with_features=with_features)
    elif network.file.suffix == ".graphml":
        from ldfbrd.streets.graphml import read_graphml

        extract = read_graphml(network.file)
    else:
        extract = read_osm_file(_osm_path(network.file), area, with_features=with_features)
    extract = cut_to_area(extract, area)
    if not extract.ways:
        where = "" if area is None else f" in the study area ({describe(area)})"
        raise InputError(
            f"{network.file or 'OpenStreetMap'} has no streets{where}. Check that it covers "
            "your points, and that their longitude and latitude are not swapped."
        )
    return extract


def _osm_path(path: Path) -> Path:
    if not path.name.endswith(OSM_SUFFIXES):
        raise InputError(f"network.file is {path}. Give a .osm.pbf, .osm or .graphml file.")
    return path
