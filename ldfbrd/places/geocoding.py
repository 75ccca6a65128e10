"""Give coordinates to the rows that have only an address or a name."""

import logging
import re
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import shapely

from ldfbrd.errors import DownloadError, counted
from ldfbrd.gis.coordinates import WGS84, metric_crs, transform
from ldfbrd.places.address_parts import houses
from ldfbrd.places.gazetteer import Gazetteer, Match
from ldfbrd.places.place import Place, Places
from ldfbrd.places.selection import SAME_STATION_M

log = logging.getLogger(__name__)

# Matches this close together are one place: the doors of a building, the shops at an address.
SAME_PLACE_M = 150
STREET_MATCH_M = 600
MOST_NAMED = 5
USUAL_HITS, MOST_HITS = 10, 40
# At the start of an address, in the street's part of it, or alone between commas.
HOUSE_NUMBERS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (r"^(\d+)[a-z]?\b", r"^[^,]*\b(\d{1,4})[a-z]?\b", r", *(\d{1,3})[a-z]? *(?:,|$)")
]
GEOCODER_ADVICE = (
    "The answers so far are kept, so running again goes on from here. "
    "Or remove geocoding.nominatim_url to look addresses up in the street data."
)


class Geocoder(Protocol):
    def find(self, query: str, locality: str = "") -> list[Match]: ...

    def nearest(self, query: str) -> list[str]: ...


class NominatimGeocoder:
    """Asks a server, within the study area only. It knows no corners, and corrects no spelling."""

    def __init__(self, url: str, cache: Path, area: Any, offline: Gazetteer) -> None:
        self.url, self.cache, self.area = url, cache, area
        self.nearest, self.corner = offline.nearest, offline.corner

    def find(self, query: str, locality: str = "", *, station: bool = False) -> list[Match]:
        searches = (self._search(form, station) for form in [query, *houses(query)])
        found = next(filter(None, searches), list[Match]())
        return (all(match.is_street for match in found) and self.corner(query)) or found

    def _search(self, query: str, station: bool, limit: int = USUAL_HITS) -> list[Match]:
        from ldfbrd.osm import nominatim  # Requests is slow to import

        box = ",".join(f"{bound:.6f}" for bound in self.area.bounds)
        hits = nominatim.search(
            self.url, self.cache, GEOCODER_ADVICE, q=query, viewbox=box, bounded=1, limit=limit
        )
        matches = [
            Match(
                float(hit["lon"]),
                float(hit["lat"]),
                hit["display_name"],
                "nominatim",
                is_street=hit.get("addresstype") == "road",
                is_station=hit.get("type") in ("station", "halt"),
            )
            for hit in hits
            if hit.get("type") != "postcode"
        ]
        # A station's platforms, stops and squares can fill the first page.
        if station and len(hits) == limit < MOST_HITS and not any(m.is_station for m in matches):
            try:
                return self._search(query, station, MOST_HITS)
            except DownloadError:  # the first page may be cached, and then needs no server
                log.warning(
                    "Nominatim gave no more than its first %d matches for '%s'.", limit, query
                )
        return [
            match
            for match in matches
            if self.area.covers(shapely.Point(match[:2])) and not _lacks_the_house(query, match)
        ]


def _lacks_the_house(query: str, match: Match) -> bool:
    """Tell whether Nominatim fell back on the whole street for an unknown house number."""
    # The number may belong to the street's name, or be its postcode.
    return match.is_street and not _house_numbers(query) <= set(re.findall(r"\d+", match.label))


def _house_numbers(query: str) -> set[str]:
    return {number for pattern in HOUSE_NUMBERS for number in pattern.findall(query)}


def locate(places: Places, geocoder: Geocoder) -> Places:
    """Geocode the places with no position.

    A row that is not found gets a `problem`, to be reported with those that snapping finds.
    """
    midway, contradicted, no_station = list[str](), list[str](), list[str]()

    def located(place: Place, *, station: bool = False) -> Place:
        if not place.is_sought:
            return place
        query = place.address or place.name
        typed = ", ".join(filter(None, (query, place.locality)))
        if isinstance(geocoder, NominatimGeocoder):
            matches = geocoder.find(query, station=station)
        else:
            matches = geocoder.find(query, place.locality)
        try:
            match = _best_match(query, matches, geocoder, station)
        except LookupError as error:
            return replace(place, problem=error.args[0])
        clash = f"'{typed}' contradicts its match, {match.label} in {match.doubt.text}"
        if match.doubt.is_certain:
            fix = "Correct its postcode and town, or give the row its lon and lat."
            return replace(place, problem=f"{clash}. {fix}")
        contradicted.extend([f"{place.source}: {clash}"] * bool(match.doubt.text))
        midway.extend([f"{place.source}: {match.label}"] * match.is_street)
        is_named_station = station and not _house_numbers(query)
        if is_named_station and match.method == "nominatim" and not match.is_station:
            no_station.append(f"{place.source}: {match.label}")
        return replace(place, lon_lat=match[:2], located_by=match.method, matched=match.label)

    result = replace(
        places,
        demand=[located(place) for place in places.demand],
        centres=[located(place) for place in places.centres],
        stations=[located(place, station=True) for place in places.stations],
    )
    for rows, what in (
        (midway, "placed midway along a street, for want of a house number"),
        (contradicted, "placed at a match in what seems another town or postcode"),
        (no_station, "placed at a match that is no station, and may need a lon and lat"),
    ):
        if rows:
            count = f"{counted(len(rows), 'row')} {'is' if len(rows) == 1 else 'are'}"
            more = f"; and {len(rows) - MOST_NAMED:,} more" * (len(rows) > MOST_NAMED)
            log.warning("%s %s. %s%s.", count, what, "; ".join(rows[:MOST_NAMED]), more)
    methods = Counter(f"by {p.located_by}" if p.lon_lat else "not found" for p in result)
    log.info("Places: %s.", ", ".join(f"{count:,} {how}" for how, count in methods.most_common()))
    return result


def _best_match(query: str, matches: list[Match], geocoder: Geocoder, station: bool) -> Match:
    if not matches:
        nearest = "; ".join(geocoder.nearest(query)) or "none"
        raise LookupError(
            f"'{query}' was not found in the study area. Nearest matches: {nearest}. "
            "Correct it, widen the area, or give the row its lon and lat."
        )
    # Bus stops, cafes and streets are often named after the station beside them.
    if station and (stations := [match for match in matches if match.is_station]):
        matches, reach_m = stations, SAME_STATION_M
    elif spots := [match for match in matches if not match.is_street]:
        matches, reach_m = spots, SAME_PLACE_M
    else:
        reach_m = STREET_MATCH_M
    choices = _distinct(matches, reach_m)
    if len(choices) > 1:
        listed = "; ".join(f"{m.label} at lon {m.lon:.5f}, lat {m.lat:.5f}" for m in choices[:5])
        raise LookupError(
            f"'{query}' is ambiguous, with {len(choices)} matches: {listed}. "
            "Give the row the lon and lat of the one that you mean."
        )
    # A shop at an address may state no town, where the house itself does.
    return choices[0]._replace(doubt=max(match.doubt for match in matches))


def _distinct(matches: list[Match], reach_m: float) -> list[Match]:
    """Group matches that lie close together, and return the middle one of each group."""
    if len(matches) == 1:
        return matches
    from scipy.cluster.hierarchy import fclusterdata  # slow to import

    xy = transform([match[:2] for match in matches], WGS84, metric_crs(*matches[0][:2]))
    groups = fclusterdata(xy, reach_m, criterion="distance", method="single")
    middles = []
    for group in np.unique(groups):
        members = np.flatnonzero(groups == group)
        off_centre = np.linalg.norm(xy[members] - xy[members].mean(axis=0), axis=1).round(3)
        middles.append(matches[members[off_centre.argmin()]])
    return middles
