"""Compare our distances with OSRM's, between the same stops facing the same way.

Usage: python -m benchmarks.osrm_agreement CITY.osm.pbf [--points 80] [--largest 10]

For the largest differences, both paths are walked over the raw OSM data, to show whose is wrong.
"""

import argparse
import contextlib
import tempfile
from pathlib import Path

import numpy as np
import shapely

from benchmarks import osrm_peer
from benchmarks.street_cases import write_city
from harness.cities import TO_INSTANCE, run
from harness.drivability import RawStreets
from ldfbrd.gis.coordinates import GEOD, WGS84, reproject
from ldfbrd.stages.results import Results
from ldfbrd.stops.numbering import Stops
from ldfbrd.streets.network import StreetNetwork
from ldfbrd.streets.paths.positions import point_at
from ldfbrd.streets.paths.routing import Router


def placed(network, position):
    """Return a stop's longitude and latitude, and its compass bearing."""
    ahead = position._replace(fraction=position.fraction + 1e-4)
    here, there = (reproject(point_at(network, p), network.crs, WGS84) for p in (position, ahead))
    return (here.x, here.y), GEOD.inv(here.x, here.y, there.x, there.y)[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("streets", type=Path)
    parser.add_argument("--points", type=int, default=80)
    parser.add_argument("--largest", type=int, default=10)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    streets = arguments.streets.resolve()
    raw = RawStreets(streets)
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        sizes = {"points": arguments.points, "centres": 1, "stations": 1}
        config = write_city(Path(scratch), streets, seed=arguments.seed, **sizes)
        instance, results = run(config, TO_INSTANCE), Results("city")
        network, stops = StreetNetwork.load(results.network), Stops.load(results.stops)
        router = Router(network, "shortest")
        chosen = sorted({point.stops[0].node for point in instance.demand})
        nodes = [stops.nodes[node] for node in chosen]
        lon_lat, bearings = zip(*(placed(network, n.arrivals[0]) for n in nodes), strict=True)
        ours = instance.km[np.ix_(chosen, chosen)]
        for title, strict in (("bus access", False), ("also no yards or junction U-turns", True)):
            engine = osrm_peer.prepare(streets, Path(f"osrm-{strict}"), 2, strict=strict)
            theirs = osrm_peer.table_km(engine, lon_lat, bearings)
            pairs = np.argwhere((ours > 0) & (theirs > 0))
            gap = ours[*pairs.T] / theirs[*pairs.T] - 1
            print(f"\nOSRM with {title}: {len(pairs)} pairs, {np.isnan(theirs).sum()} unrouted")
            print(f"  median difference {np.median(gap):+.2%}, mean {gap.mean():+.2%}")
            print(
                "  "
                + ", ".join(f"within {p}%: {np.mean(abs(gap) <= p / 100):.1%}" for p in (1, 5, 10))
            )
            print(f"  ours shorter by over 1%: {np.mean(gap < -0.01):.1%}")
            order = np.argsort(gap)
            for i, j in pairs[
                [*order[: arguments.largest // 2], *order[::-1][: arguments.largest]]
            ]:
                line = reproject(router.lines([(nodes[i], nodes[j])])[0], network.crs, WGS84)
                path = osrm_peer.route(engine, [lon_lat[i], lon_lat[j]], [bearings[i], bearings[j]])
                print(f"  {i:3} to {j:3}: ours {ours[i, j]:.2f} km {raw.faults(line)}, ", end="")
                print(f"OSRM {theirs[i, j]:.2f} km {raw.faults(raw_line(raw, path))[:3]}")


def raw_line(raw, node_ids):
    return shapely.LineString(np.array([raw.spots[node] for node in node_ids]) / 1e7)


if __name__ == "__main__":
    main()
