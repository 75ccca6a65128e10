"""Made-up towns, drawn in metres, whose distances can be worked out by hand."""

from pathlib import Path
from xml.sax.saxutils import quoteattr

import numpy as np
import shapely
from pyproj import Proj

from harness.cities import TO_INSTANCE, run, write_config
from ldfbrd.config.schema import Bus, Traffic
from ldfbrd.config.service import Hours
from ldfbrd.osm.extract import Extract, Relation, Way
from ldfbrd.osm.land import Parcel
from ldfbrd.osm.obstacles import is_obstacle, segments
from ldfbrd.osm.on_foot import matters_on_foot
from ldfbrd.stops.snapping import Snapper, projected
from ldfbrd.streets.building import build_network
from ldfbrd.streets.paths.routing import MatrixNode, Router

SERVICE = {
    "agency": "Buses",
    "timezone": "Europe/Berlin",
    "start_date": "2027-01-04",
    "end_date": "2027-12-31",
    "first_departure": "06:00",
    "last_departure": "07:00",
    "headway_minutes": 10,
}


class Town:
    """Nodes are named by their position, so ways that share a position share a node."""

    def __init__(self, lon=10.0, lat=50.0):
        self.projection = Proj(proj="aeqd", lon_0=lon, lat_0=lat, ellps="WGS84")
        self.ids, self.node_tags, self.ways, self.relations = {}, {}, [], []

    def lon_lat(self, xy):
        return tuple(round(degrees, 7) for degrees in self.projection(*xy, inverse=True))

    def node(self, xy, **tags):
        node = self.ids.setdefault(xy, len(self.ids) + 1)
        self.node_tags.setdefault(node, {}).update(tags)
        return node

    def way(self, *points, **tags):
        tags = {key: value for key, value in ({"highway": "residential"} | tags).items() if value}
        self.ways.append(([self.node(xy) for xy in points], tags))
        return len(self.ways)

    def restrict(self, source, via, target, **tags):
        """`via` is a position, or a list of ways."""
        vias = [("way", w) for w in via] if isinstance(via, list) else [("node", self.node(via))]
        members = [("way", source, "from"), *((*v, "via") for v in vias), ("way", target, "to")]
        self.relations.append((members, {"type": "restriction"} | tags))

    def grid(self, size, step, origin=(0, 0)):
        """Add a way for each side of each block, and return their ids by their two ends."""
        ways = {}
        for i in range(size):
            for j in range(size - 1):
                for pair in (((j, i), (j + 1, i)), ((i, j), (i, j + 1))):
                    ends = tuple((origin[0] + x * step, origin[1] + y * step) for x, y in pair)
                    ways[ends] = ways[ends[::-1]] = self.way(*ends)
        return ways

    def block(self, corner, width, depth, **tags):
        """Add a rectangle that is no street, such as a building."""
        x, y = corner
        ring = [(x, y), (x + width, y), (x + width, y + depth), (x, y + depth), (x, y)]
        return self.way(*ring, highway="", **tags)

    def tag(self, way, **tags):
        self.ways[way - 1][1].update(tags)

    def write(self, path):
        def tagged(tags):
            return "".join(f"<tag k={quoteattr(k)} v={quoteattr(v)}/>" for k, v in tags.items())

        lines = ['<?xml version="1.0" encoding="UTF-8"?>', '<osm version="0.6">']
        for xy, node in self.ids.items():
            lon, lat = self.lon_lat(xy)
            tags = tagged(self.node_tags[node])
            lines.append(f'<node id="{node}" lon="{lon:.7f}" lat="{lat:.7f}">{tags}</node>')
        for way, (nodes, tags) in enumerate(self.ways, 1):
            refs = "".join(f'<nd ref="{node}"/>' for node in nodes)
            lines.append(f'<way id="{way}">{refs}{tagged(tags)}</way>')
        for relation, (members, tags) in enumerate(self.relations, 1):
            refs = "".join(f'<member type="{t}" ref="{r}" role="{a}"/>' for t, r, a in members)
            lines.append(f'<relation id="{relation}">{refs}{tagged(tags)}</relation>')
        Path(path).write_text("\n".join([*lines, "</osm>"]), encoding="utf-8")
        return Path(path)

    def extract(self):
        """Return the streets as they would be read, without the time that a file takes."""
        drawn = {node: self.lon_lat(xy) for xy, node in self.ids.items()}
        lines = [list(map(drawn.get, nodes)) for nodes, tags in self.ways if is_obstacle(tags)]
        extract = Extract(
            ways=[Way(n, *way) for n, way in enumerate(self.ways, 1) if "highway" in way[1]],
            positions=drawn,
            obstacles=[piece for line in lines for piece in segments(line)],
            node_tags={node: tags for node, tags in self.node_tags.items() if tags},
            restrictions=[
                Relation(n, [(kind[0], *member) for kind, *member in members], tags)
                for n, (members, tags) in enumerate(self.relations, 1)
            ],
        )
        for node, tags in self.node_tags.items():
            if matters_on_foot("node", tags):
                extract.on_foot.append(Parcel(f"node/{node}", tags, shapely.Point(drawn[node])))
        outlines = [list(map(drawn.get, nodes)) for nodes, _ in self.ways]
        for n, (_, tags) in enumerate(self.ways):
            if matters_on_foot("way", tags):
                extract.add_on_foot(f"way/{n + 1}", tags, [outlines[n]])
        for n, (members, tags) in enumerate(self.relations, 1):
            if matters_on_foot("relation", tags):
                extract.add_on_foot(f"relation/{n}", tags, [outlines[m[1] - 1] for m in members])
        return extract

    def drive(self, start, end, bus=None, service=None, **traffic):
        """Return the path between the streets nearest to two positions, and its network."""
        bus, traffic = Bus(**bus or {}), Traffic(**traffic)
        network = build_network(self.extract(), bus, traffic, service and Hours(**service)).network
        snapper = Snapper(network, route_ends=True)
        points = projected([self.lon_lat(start), self.lon_lat(end)], network)
        ends = [[kerb.position for kerb in snapper.kerbs(point, 50, 0)] for point in points]
        (drive,) = Router(network, traffic.paths).drives([[MatrixNode(own, own) for own in ends]])
        return drive, network

    def config(self, demand, centres, stations, /, **sections):
        """Write the town and its places into the working directory."""
        places = [[self.lon_lat(xy) for xy in table] for table in (demand, centres, stations)]
        network = {"file": str(self.write("town.osm"))} | sections.pop("network", {})
        return write_config(*places, network=network, **sections)

    def measure(self, start, end, **sections):
        """Return the metres and minutes from a centre at `start` to a station at `end`."""
        instance = run(self.config([start], [start], [end], **sections), TO_INSTANCE)
        leg = instance.centres[0].node, instance.stations[0].node
        return round(1000 * instance.km[leg]), instance.minutes[leg]

    def metres(self, start, end, **sections):
        return self.measure(start, end, **sections)[0]


def assert_same_matrices(one, other, tolerance=1e-9):
    np.testing.assert_allclose(one.km, other.km, atol=tolerance, rtol=0)
    np.testing.assert_allclose(one.minutes, other.minutes, atol=10 * tolerance, rtol=0)
