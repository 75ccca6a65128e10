"""Download a study area from an Overpass server.

OSMnx asks for the streets. We keep the replies whole rather than its graph, which loses the tags
that a bus needs, and we ask for the turn restrictions and addresses, which it does not fetch.
"""

import html
import logging
import math
import re
import socket
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from itertools import pairwise, product
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import numpy as np
import osmnx
import requests
import shapely
from osmnx._errors import CacheOnlyInterruptError

from ldfbrd.errors import DownloadError
from ldfbrd.osm.extract import (
    BUS_ROUTES,
    NODE_KEYS,
    Extract,
    Feature,
    Relation,
    Way,
    is_bus_route,
    is_restriction,
)
from ldfbrd.osm.land import AS_NODES, OPTIONAL, WANTED, Parcel, enclosed
from ldfbrd.osm.landmarks import is_landmark
from ldfbrd.osm.obstacles import OBSTACLES, OF_ROADS, is_obstacle
from ldfbrd.osm.on_foot import WANTED_AREAS, WANTED_NODES, matters_on_foot
from ldfbrd.osm.web import (
    BUSY_WAIT_S,
    USER_AGENT,
    Dated,
    RefusedError,
    TransientError,
    WebService,
    json_of,
)

log = logging.getLogger(__name__)

# Declaring more time makes a busy server likelier to turn the query away.
QUERY_TIMEOUT_S = 180
AREAS = ("way", 'relation["type"="multipolygon"]')
TILE_KM = 50
KM_PER_DEGREE = 111.2
NO_STREETS = "has no streets there, as when longitude and latitude are swapped"
ADVICE = (
    "Try again later, choose a smaller area, or name another server in network.overpass_url. "
    "Or download a .osm.pbf file of the region (from download.geofabrik.de, for example) "
    "and set network.file to it."
)

# What each form of the second query added to the one before.
ADDED_TO_DETAILS = ["bus routes, water, railways", "station entrances or some kinds of square"]

Element = dict[str, Any]


def download(
    area: Any, url: str, cache: Path, *, with_features: bool, land: Sequence[str] = ()
) -> Extract:
    service, box = _service(url, cache), _box(area)
    query = partial(_query, service)
    elements = _streets(service, area)
    *earlier, details = _details(box)
    # What a cache lacks is asked for, unless an earlier release filled it: that must run offline.
    cached = None if service.has(details) else next(filter(service.has, earlier[::-1]), None)
    extract = _as_extract(elements + query(cached or details))
    if with_features:
        named = query(
            f'(nw["name"]{box};nw["addr:housenumber"]{box};'
            f'relation["type"="multipolygon"]["name"]{box};'
            f'relation["type"="multipolygon"]["addr:housenumber"]{box};);out center;'
        )
        extract.features.extend(
            Feature(centre["lon"], centre["lat"], element["tags"])
            for element in named
            if "tags" in element and "lon" in (centre := element.get("center", element))
        )
    lacking = [
        purpose
        for purpose, older in OPTIONAL.items()
        if cached
        and purpose in land
        and service.has(_land(older, box))
        and not service.has(_land(purpose, box))
    ]
    if cached:
        log.warning(
            "The streets in %s were downloaded by an earlier release, without %s. So the plan "
            "takes no account of those. Delete that folder to download them.",
            service.folder,
            ", ".join(
                [purpose.replace("stops_to_prefer", "bus stops") for purpose in lacking]
                + ADDED_TO_DETAILS[earlier.index(cached) :]
            ),
        )
    for purpose in (purpose for purpose in land if purpose not in lacking):
        statements = _land(purpose, box)
        known = {parcel.id for parcel in extract.parcels}
        parcels = map(_as_parcel, query(statements))
        extract.parcels.extend(p for p in parcels if p.shape is not None and p.id not in known)
    return replace(extract, origin=_origin(service))


def download_parcels(area: Any, url: str, cache: Path, land: Sequence[str]) -> list[Parcel]:
    """Download only some parcels. With the cache of an earlier release, no server is asked."""
    service, box = _service(url, cache), _box(area)
    *earlier, details = _details(box)
    queries = [_land(purpose, box) for purpose in land]
    is_old = not service.has(details) and any(map(service.has, earlier))
    if is_old and not all(map(service.has, queries)):
        raise DownloadError(
            f"The streets in {service.folder} were downloaded by an earlier release, without "
            "these places. Delete that folder to download them."
        )
    parcels = (_as_parcel(element) for own in queries for element in _query(service, own))
    return [parcel for parcel in parcels if parcel.shape is not None]


def _service(url: str, cache: Path) -> WebService:
    return WebService("Overpass", url.removesuffix("/interpreter"), cache, ADVICE)


def _box(area: Any) -> str:
    west, south, east, north = area.bounds
    return f"({south:.7f},{west:.7f},{north:.7f},{east:.7f})"


def _query(service: WebService, statements: str) -> list[Element]:
    return list(service.fetch(statements, lambda: _post(service.url, statements)))


def _land(purpose: str, box: str) -> str:
    kinds = ("node",) if purpose in AS_NODES else AREAS
    tests = [f'["{key}"="{value}"]' if value else f'["{key}"]' for key, value in WANTED[purpose]]
    return f"({''.join(f'{kind}{test}{box};' for kind in kinds for test in tests)});out geom;"


def _origin(service: WebService) -> str:
    def hosts(urls: set[str]) -> str:
        # The rest of an address may hold a key, which has no place in a report.
        return " and ".join(sorted({urlsplit(url).hostname or "" for url in urls}))

    if others := service.servers - {service.url}:
        log.warning(
            "The streets in %s came from another server (at %s) than network.overpass_url names "
            "now. Delete that folder to download them again.",
            service.folder,
            hosts(others),
        )
    where = f" at {hosts(service.servers)}" if service.servers else ""
    dated = f", with data of {min(service.data_days)}" if service.data_days else ""
    return f"Overpass{where}{dated}, downloaded on {service.oldest_reply}"


def _streets(service: WebService, area: Any) -> list[Element]:
    def key(shape: Any) -> str:
        return f"highways in {shapely.to_wkt(shape, rounding_precision=6)}"

    # Earlier releases cached an area of any size whole.
    tiles = [area] if service.has(key(area)) else _tiles(area)
    elements = []
    for tile in tiles:
        request = partial(_highways, service.url, tile, may_be_empty=len(tiles) > 1)
        elements += service.fetch(key(tile), request)
    if not elements:
        raise DownloadError(f"The Overpass server at {service.url} {NO_STREETS}. {ADVICE}")
    return elements


def _tiles(area: Any) -> list[Any]:
    """Cut a large area into parts that a server can answer for in one go."""
    west, south, east, north = area.bounds
    tall = TILE_KM / KM_PER_DEGREE
    wide = tall / math.cos(math.radians((south + north) / 2))
    if area.convex_hull.area <= wide * tall:
        return [area]
    columns, rows = (
        pairwise(np.linspace(low, high, math.ceil((high - low) / step) + 1))
        for low, high, step in ((west, east, wide), (south, north, tall))
    )
    boxes = (shapely.box(w, s, e, n) for (w, e), (s, n) in product(columns, rows))
    return [tile for box in boxes if (tile := box & area.convex_hull).area]


def _details(box: str) -> list[str]:
    """Return the second query, for all but the streets themselves, in each form that it has had."""
    restrictions = f'relation["type"~"^restriction"]{box};out;'
    fuller = f"{_obstacles(box)}{_bus_routes(box)}{restrictions}"
    return [restrictions, fuller, f"{_on_foot(box)}{fuller}"]


def _on_foot(box: str) -> str:
    # Squares that are ways with a highway tag come with the streets.
    statements = [f"node{_test(*tag)}" for tag in WANTED_NODES.items()]
    statements += [f"{kind}{_test(*tag)}" for kind in AREAS for tag in WANTED_AREAS.items()]
    statements.append(f'{AREAS[1]}["highway"]')
    return f"({''.join(f'{statement}{box};' for statement in statements)});out geom;"


def _test(key: str, values: Sequence[str]) -> str:
    return f'["{key}"~"^({"|".join(values)})$"]' if values else f'["{key}"]'


def _obstacles(box: str) -> str:
    # The roads among them come with the streets.
    tests = [_test(key, values) for key, values in OBSTACLES.items() if key not in OF_ROADS]
    # A river or a coast runs on far beyond the area, so its geometry is clipped.
    return f"({''.join(f'{kind}{test}{box};' for kind in AREAS for test in tests)});out geom{box};"


def _bus_routes(box: str) -> str:
    return f'relation["route"~"^({"|".join(BUS_ROUTES)})$"]{box};out;'


def _as_parcel(element: Element) -> Parcel:
    if element["type"] == "node":
        shape = shapely.Point(element["lon"], element["lat"])
    else:
        ways = [way.get("geometry") for way in element.get("members", [element])]
        shape = enclosed([[(at["lon"], at["lat"]) for at in way if at] for way in ways if way])
    return Parcel(f"{element['type']}/{element['id']}", element.get("tags", {}), shape)


def _elements_of(response: requests.Response) -> Dated:
    # Overpass reports its own troubles as a web page with status 200.
    is_page = response.ok and response.content.lstrip().startswith(b"<")
    if is_page and (error := re.search(r"runtime error: ([^<\n]*)", response.text)):
        # It remembers a repeated query for as long as the query declared that it might run.
        wait_s = QUERY_TIMEOUT_S if "duplicate_query" in error[1] else BUSY_WAIT_S
        raise TransientError(f"reported an error ({html.unescape(error[1]).strip()})", wait_s)
    reply = json_of(response)
    if not isinstance(reply, dict) or not isinstance(reply.get("elements"), list):
        raise RefusedError("did not answer as Overpass does")
    # A query that runs out of time or memory still gets status 200, with part of the data.
    if "remark" in reply:
        raise RefusedError(f"sent only part of the data ({reply['remark']})")
    # A server that was loaded from an undated file has some other text here.
    day = re.match(r"\d{4}-\d\d-\d\d", str(reply.get("osm3s", {}).get("timestamp_osm_base")))
    return Dated(reply["elements"], day[0] if day else "")


def _post(url: str, statements: str) -> Dated:
    query = f"[out:json][timeout:{QUERY_TIMEOUT_S}];{statements}"
    headers = {"User-Agent": USER_AGENT}
    timeout = QUERY_TIMEOUT_S + 30
    return _elements_of(
        requests.post(f"{url}/interpreter", {"data": query}, headers=headers, timeout=timeout)
    )


def _highways(url: str, area: Any, *, may_be_empty: bool) -> Dated:
    log.info("Downloading the streets from %s", url)
    replies: list[Dated] = []

    def keep(response: requests.Response, **_: Any) -> None:
        # Raising here also keeps OSMnx out of its own retry loop, which has no end.
        if not response.is_redirect:
            replies.append(_elements_of(response))

    # A plain outline keeps the query short. The exact area is cut out afterwards.
    outline = area.convex_hull.simplify(0.001)
    with _osmnx_settings(url, keep), suppress(CacheOnlyInterruptError):
        osmnx.graph_from_polygon(outline, custom_filter='["highway"]')
    (answer,) = replies
    if not answer.reply and not may_be_empty:
        raise RefusedError(NO_STREETS)
    return answer


@contextmanager
def _osmnx_settings(url: str, hook: Any) -> Iterator[None]:
    """Set OSMnx up for one download, then leave it and the process as they were."""
    ours = {
        "overpass_url": url,
        "overpass_settings": f"[out:json][timeout:{QUERY_TIMEOUT_S}]",
        "overpass_rate_limit": False,  # its wait for a slot has no end either
        "requests_timeout": QUERY_TIMEOUT_S + 30,
        "requests_kwargs": {"hooks": {"response": hook}},
        "http_user_agent": USER_AGENT,
        "http_referer": USER_AGENT,
        "doh_url_template": None,  # or it would ask a public DNS server
        "max_query_area_size": math.inf,  # it would ask for its own tiles without a pause
        "use_cache": False,
        "cache_only_mode": True,  # stop before building a graph
    }
    theirs = {key: getattr(osmnx.settings, key) for key in ours}
    resolver = socket.getaddrinfo
    vars(osmnx.settings).update(ours)
    try:
        yield
    finally:
        vars(osmnx.settings).update(theirs)
        socket.getaddrinfo = resolver


def _as_extract(elements: list[Element]) -> Extract:
    extract = Extract()
    for (kind, osm_id), element in {(e["type"], e["id"]): e for e in elements}.items():
        tags = element.get("tags", {})
        if kind == "node":
            extract.positions[osm_id] = (element["lon"], element["lat"])
            if any(key in tags for key in NODE_KEYS):
                extract.node_tags[osm_id] = tags
        elif kind == "way" and "highway" in tags:
            extract.ways.append(Way(osm_id, element["nodes"], tags))
        elif kind == "relation" and is_restriction(tags):
            members = [(m["type"][0], m["ref"], m["role"]) for m in element["members"]]
            extract.restrictions.append(Relation(osm_id, members, tags))
        elif kind == "relation" and is_bus_route(tags):
            extract.bus_ways.update(m["ref"] for m in element["members"] if m["type"] == "way")
    on_foot = set()
    # A way may come twice: with the streets, and later with positions that lie beyond them.
    for element in reversed(elements):
        kind, tags = element["type"], element.get("tags", {})
        if (osm_id := f"{kind}/{element['id']}") not in on_foot and matters_on_foot(kind, tags):
            on_foot.add(osm_id)
            if kind == "node":
                extract.on_foot.append(_as_parcel(element))
            else:
                extract.add_on_foot(osm_id, tags, _outlines(element, extract))
        if kind != "node" and (is_obstacle(tags) or is_landmark(tags)):
            extract.add_barrier(tags, _outlines(element, extract))
    return extract


def _outlines(element: Element, extract: Extract) -> list[list[Any]]:
    """Return the points of a way, or of each way of a relation. Those not sent are `None`."""
    return [
        [at and (at["lon"], at["lat"]) for at in way.get("geometry", ())]
        or list(map(extract.positions.get, way.get("nodes", ())))
        for way in element.get("members", [element])
        if way["type"] == "way"
    ]
