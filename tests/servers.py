"""Overpass and Nominatim servers on loopback, which misbehave on request."""

import json
import re
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple
from urllib.parse import parse_qs, urlsplit

import osmium
import shapely

DATA_OF = "2021-03-04"
OVERPASS_ERROR = (
    '<?xml version="1.0" encoding="UTF-8"?>\n<html><body>\n<p><strong>Error</strong>: runtime '
    "error: open64: 0 Success /osm3s_osm_base Dispatcher_Client::request_read_and_idx::{}. </p>"
    "\n</body></html>"
)


class Request(NamedTuple):
    fields: dict
    agent: str
    at: float


class Server:
    """Answers with `answer(fields)`. Each entry of `faults` spoils one request, in order."""

    def __init__(self, answer, faults=()):
        self.answer, self.faults, self.requests = answer, list(faults), []
        self.busy = self.most_at_once = 0
        self.http = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self.http.owner = self
        self.url = f"http://127.0.0.1:{self.http.server_port}"

    def __enter__(self):
        threading.Thread(target=self.http.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.http.shutdown()
        self.http.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self._serve(urlsplit(self.path).query)

    def do_POST(self):
        self._serve(self.rfile.read(int(self.headers["Content-Length"])).decode())

    def log_message(self, *_):
        pass

    def _serve(self, query):
        server = self.server.owner
        fields = {key: values[0] for key, values in parse_qs(query).items()}
        server.requests.append(Request(fields, self.headers["User-Agent"], time.monotonic()))
        server.busy += 1
        server.most_at_once = max(server.most_at_once, server.busy)
        fault = server.faults.pop(0) if server.faults else None
        reply = server.answer(fields)
        server.busy -= 1
        if fault == "partial":
            reply = {"elements": reply["elements"][:5], "remark": "runtime error: Query timed out"}
        body, status, headers = json.dumps(reply).encode(), 200, {}
        if fault == "drop":
            return
        if fault == "html":
            body = b"<html><body>Access blocked</body></html>"
        elif fault in ("timeout", "duplicate_query"):
            body = OVERPASS_ERROR.format(fault).encode()
        elif fault == "cut":
            body = body[: len(body) // 2]
        elif fault == "short":
            body, headers = body[:10], {"Content-Length": len(body)}
        elif isinstance(fault, int):
            body, status = b"<html>busy</html>", fault
        elif isinstance(fault, dict):
            body, status, headers = b"", 429, fault
        self.send_response(status)
        for key, value in ({"Content-Length": len(body)} | headers).items():
            self.send_header(key, str(value))
        self.end_headers()
        self.wfile.write(body)


def overpass(path):
    """Return an `answer` that evaluates our kinds of query on an OSM file."""
    nodes, ways, relations = {}, {}, []
    for item in osmium.FileProcessor(path):
        element = {"id": item.id} | ({"tags": dict(item.tags)} if len(item.tags) else {})
        if item.is_node():
            nodes[item.id] = element | {"type": "node", "lon": item.lon, "lat": item.lat}
        elif item.is_way():
            ways[item.id] = element | {"type": "way", "nodes": [node.ref for node in item.nodes]}
        else:
            kinds = {"n": "node", "w": "way", "r": "relation"}
            members = [{"type": kinds[m.type], "ref": m.ref, "role": m.role} for m in item.members]
            relations.append(element | {"type": "relation", "members": members})

    def points(element):
        if element.get("type", "") == "node":
            return [(element["lon"], element["lat"])]
        members = element.get(
            "members", [{"type": "node", "ref": n} for n in element.get("nodes", [])]
        )
        parts = ({"node": nodes, "way": ways}.get(m["type"], {}).get(m["ref"]) for m in members)
        return [point for part in parts if part for point in points(part)]

    def select(elements, area, wanted):
        tagged = (element for element in elements if wanted(element.get("tags", {})))
        return [e for e in tagged if points(e) and shapely.intersects_xy(area, points(e)).any()]

    def with_geometry(query, area, is_clipped=False):
        def drawn(way):
            """Clipping keeps the points in the area, and their neighbours."""
            own = points(way)
            kept = [not is_clipped or shapely.intersects_xy(area, *point) for point in own]
            return {
                "geometry": [
                    {"lon": lon, "lat": lat} if any(kept[max(n - 1, 0) : n + 2]) else None
                    for n, (lon, lat) in enumerate(own)
                ]
            }

        found, kinds = {}, {"node": nodes.values(), "way": ways.values(), "relation": relations}
        for kind, filters in re.findall(r"(node|way|relation)((?:\[.*?\])+)\(", query):
            tests = re.findall(r'\["([\w:]+)"(?:[=~]"(.+?)")?\]', filters)
            for element in select(
                kinds[kind],
                area,
                lambda tags, tests=tests: all(
                    k in tags and re.fullmatch(v or ".*", tags[k]) for k, v in tests
                ),
            ):
                members = [m | drawn(ways.get(m["ref"], {})) for m in element.get("members", [])]
                more = {"way": drawn(element), "relation": {"members": members}}.get(kind, {})
                found[kind, element["id"]] = element | more
        return list(found.values())

    def answer(fields):
        query = fields["data"]
        assert query.startswith("[out:json]")
        if outline := re.search(r"way\[\"highway\"\]\(poly:'([^']+)'\);>;", query):
            numbers = list(map(float, outline[1].split()))
            area = shapely.Polygon(zip(numbers[1::2], numbers[::2], strict=True))
            found = select(ways.values(), area, lambda tags: "highway" in tags)
            used = sorted({node for way in found for node in way["nodes"]} & nodes.keys())
            return {"elements": [nodes[node] for node in used] + found}
        south, west, north, east = map(float, re.search(r"\(([-\d.,]+)\)", query)[1].split(","))
        area = shapely.box(west, south, east, north)
        if query.endswith("out geom;"):
            return {"elements": with_geometry(query, area)}
        if "restriction" in query:
            drawn, _, rest = query.rpartition("out geom(")
            whole, _, clipped = drawn.rpartition("out geom;")
            patterns = re.findall(r'relation\["(\w+)"~"(.+?)"\]', rest)
            found = select(
                relations, area, lambda t: any(re.match(v, t.get(k, "")) for k, v in patterns)
            )
            return {
                "elements": with_geometry(whole, area) + with_geometry(clipped, area, True) + found
            }
        polygons = [r for r in relations if r.get("tags", {}).get("type") == "multipolygon"]
        everything = [*nodes.values(), *ways.values(), *polygons]
        found = select(everything, area, lambda tags: {"name", "addr:housenumber"} & tags.keys())
        centres = (shapely.MultiPoint(points(element)).envelope.centroid for element in found)
        return {
            "elements": [
                e if e["type"] == "node" else e | {"center": {"lon": c.x, "lat": c.y}}
                for e, c in zip(found, centres, strict=True)
            ]
        }

    return lambda fields: answer(fields) | {"osm3s": {"timestamp_osm_base": f"{DATA_OF}T05:06:07Z"}}


def nominatim(known):
    """Return an `answer` from a mapping of each query to its matches."""
    return lambda fields: known.get(fields["q"], [])[: int(fields.get("limit", 10))]


def match(name, lon, lat, outline=None):
    shape = shapely.geometry.mapping(outline or shapely.Point(lon, lat))
    return {"display_name": name, "lon": str(lon), "lat": str(lat), "geojson": shape}
