"""Get a study area's OSM data from whichever source the config names."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

from ldfbrd.config.schema import Network
from ldfbrd.errors import InputError
from ldfbrd.osm.area import describe
from ldfbrd.osm.extract import Extract, cut_to_area
from ldfbrd.osm.file import read_osm_file
from ldfbrd.osm.land import Parcel
from ldfbrd.osm.on_foot import is_station
from ldfbrd.osm.versions import header_of

OSM_SUFFIXES = (".pbf", ".osm", ".osm.gz", ".osm.bz2")


def fetch_extract(
    network: Network, area: Any, *, with_features: bool, land: Sequence[str] = ()
) -> Extract:
    """Read or download the data. `land` names the parcels to include, from `land.WANTED`."""
    # OSMnx takes a second to import, so only the sources that use it do so.
    if network.file is None:
        from ldfbrd.osm.overpass import download

        extract = download(
            area, network.overpass_url, network.cache, with_features=with_features, land=land
        )
    elif network.file.suffix.lower() == ".graphml":
        from ldfbrd.osm.graphml import read_graphml

        extract = read_graphml(network.file)
    else:
        extract = read_osm_file(
            _osm_path(network.file), area, with_features=with_features, land=land
        )
    if network.file:
        extract = replace(extract, origin=_origin(network.file))
    extract = cut_to_area(extract, area)
    if "stations" in land:  # those that are mapped as areas
        extract.parcels.extend(
            Parcel(
                osm_id,
                {key: tags[key] for key in tags.keys() & {"railway", "name"}},
                shape.centroid,
            )
            for osm_id, tags, shape in extract.on_foot
            if is_station(tags) and shape.geom_type != "Point"
        )
    if not extract.ways:
        where = "" if area is None else f" in the study area ({describe(area)})"
        raise InputError(
            f"{network.file or 'OpenStreetMap'} has no streets{where}. Check that it covers "
            "your points, and that their longitude and latitude are not swapped."
        )
    return extract


def fetch_parcels(network: Network, area: Any, land: Sequence[str]) -> list[Parcel]:
    """Read or download only some parcels, in the order of their ids. A GraphML file has none."""
    if network.file is None:
        from ldfbrd.osm.overpass import download_parcels

        parcels = download_parcels(area, network.overpass_url, network.cache, land)
    elif network.file.suffix.lower() == ".graphml":
        return []
    else:
        parcels = read_osm_file(network.file, area, with_features=False, land=land).parcels
    return cut_to_area(Extract(parcels=parcels), area).parcels


def _origin(path: Path) -> str:
    """Name a file with the date of its data, which only some files state."""
    stamp = header_of(path).get("osmosis_replication_timestamp")[:10]
    saved = date.fromtimestamp(path.stat().st_mtime)
    return f"{path.name}, " + (
        f"with data of {stamp}" if stamp else f"undated, and saved on {saved}"
    )


def _osm_path(path: Path) -> Path:
    if not path.name.lower().endswith(OSM_SUFFIXES):
        raise InputError(f"network.file is {path}. Give a .osm.pbf, .osm or .graphml file.")
    return path
