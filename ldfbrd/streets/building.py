"""Build the bus network from an extract, and say what was left out of it."""

import logging
from collections import Counter
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import shapely

from ldfbrd.config.schema import Bus, Traffic
from ldfbrd.config.service import Hours
from ldfbrd.errors import InputError, counted
from ldfbrd.gis.coordinates import WGS84, metres_between, reproject, transform
from ldfbrd.gis.files import read_polygons
from ldfbrd.osm.extract import Extract, as_array
from ldfbrd.streets.arcs import arcs_of
from ldfbrd.streets.delays import delays
from ldfbrd.streets.edges import CLOSED_IN_CONFIG, EdgeLayout, lay_out_edges, lines_of
from ldfbrd.streets.left_out import UnusedRoads
from ldfbrd.streets.network import StreetNetwork
from ldfbrd.streets.obstacles import obstacle_xy
from ldfbrd.streets.preference import edge_effort, turn_effort
from ldfbrd.streets.profile import Profile
from ldfbrd.streets.restrictions import Restrictions
from ldfbrd.streets.turns import build_turn_graph
from ldfbrd.streets.u_turns import tight_reversals
from ldfbrd.streets.unserved import in_pieces, unserved_roads
from ldfbrd.support.arrays import Floats

log = logging.getLogger(__name__)

UNREACHABLE = "cut off from the main network"
EXAMPLES = 5


class Built(NamedTuple):
    network: StreetNetwork
    left_out: UnusedRoads


def build_network(
    extract: Extract, bus: Bus, traffic: Traffic, service: Hours | None = None
) -> Built:
    profile = Profile(bus, traffic, service)
    closed_area = read_polygons(traffic.closed_areas) if traffic.closed_areas else None
    layout = lay_out_edges(extract, profile, closed_area)
    _check_closures(extract, layout, traffic)
    edges = layout.edges
    if not edges:
        raise _no_network(layout)
    crs = extract.metric_crs()
    geographic = lines_of([edge.nodes for edge in edges], extract)
    lines = reproject(geographic, WGS84, crs)
    arcs = arcs_of(edges, lines)
    restrictions = Restrictions(extract, arcs, profile.conditions)
    forbidden = restrictions.forbidden | tight_reversals(layout, arcs, bus.length_m)
    graph = build_turn_graph(layout, arcs, forbidden, dead_end_u_turns=traffic.dead_end_u_turns)
    if not len(graph.arc):
        raise _no_network(layout)

    kept, edge_of_state = np.unique(graph.arc // 2, return_inverse=True)
    edge_km = _geodesic_km(geographic)
    km = edge_km[graph.arc // 2]
    kmh = np.array([edge.street.kmh for edge in edges]).ravel()[graph.arc]
    unserved = unserved_roads(extract, layout, graph, traffic.dead_end_u_turns)
    unserved_xy, unserved_reason, reasons = in_pieces(unserved, extract, crs)
    network = StreetNetwork(
        crs=crs,
        way_id=arcs.way[2 * kept],
        name=np.array([edges[index].way.tags.get("name", "") for index in kept]),
        highway=np.array([edges[index].way.tags["highway"] for index in kept]),
        stopping=np.array([edges[index].street.stopping for index in kept], dtype=np.int64),
        first_vertex=np.concatenate([[0], shapely.get_num_coordinates(lines[kept]).cumsum()]),
        xy=shapely.get_coordinates(lines[kept]),
        arc=2 * edge_of_state + graph.arc % 2,
        phase=graph.phase,
        km=km,
        minutes=60 * km / kmh,
        first_turn=np.searchsorted(graph.turns.source, np.arange(len(graph.arc) + 1)),
        turn_target=graph.turns.target,
        turn_minutes=np.where(graph.turns.u_turn, traffic.u_turn_minutes, 0.0),
        stranded=graph.stranded,
        obstacle_xy=obstacle_xy(extract, crs),
        unserved_xy=unserved_xy,
        unserved_reason=unserved_reason,
        reasons=reasons,
        turning_xy=transform(
            as_array(extract.positions[node] for node in sorted(layout.turning_places)), WGS84, crs
        ),
    )
    if traffic.paths == "bus":
        turns = graph.arc[graph.turns.source], graph.arc[graph.turns.target]
        lost, counts = delays(extract, edges, arcs, turns, traffic), traffic.delays(bus)
        network = replace(
            network,
            minutes=network.minutes + counts * lost.arc_minutes[graph.arc],
            turn_minutes=network.turn_minutes + counts * lost.turn_minutes,
            effort=edge_effort(extract, edges, edge_km, traffic)[graph.arc // 2],
            turn_effort=turn_effort(lost.moves, graph.turns.u_turn),
        )
    if graph.ends_opened:
        log.info(
            "There are too few loops and turning places, so more dead ends are open to U-turns."
        )
    cut_off = np.setdiff1d(np.arange(len(edges)), kept)
    left_out = layout.left_out + [edges[index].left_out(UNREACHABLE) for index in cut_off]
    unused = UnusedRoads(
        [road.way.id for road in left_out],
        [road.way.tags.get("name") for road in left_out],
        [road.reason for road in left_out],
        reproject(lines_of([road.nodes for road in left_out], extract), WGS84, crs),
    )
    _report(network, unused, layout, profile, restrictions)
    return Built(network, unused)


def _geodesic_km(lines: Any) -> Floats:
    lon_lat, owners = shapely.get_coordinates(lines, return_index=True)
    within = owners[:-1] == owners[1:]
    metres = metres_between(lon_lat[:-1][within], lon_lat[1:][within])
    return np.asarray(np.bincount(owners[:-1][within], metres, len(lines)) / 1000)


def _no_network(layout: EdgeLayout) -> InputError:
    reasons = ", ".join(sorted({road.reason for road in layout.left_out}))
    return InputError(
        "The study area has no streets on which a bus can drive out and back"
        + (f" (roads were left out for: {reasons})" if reasons else "")
        + ". It needs a loop, a mapped turning place, or a dead end with traffic.dead_end_u_turns: "
        "true. Widen the area, and check the keys under bus and traffic."
    )


def _check_closures(extract: Extract, layout: EdgeLayout, traffic: Traffic) -> None:
    if unknown := sorted(set(traffic.closed_ways) - {way.id for way in extract.ways}):
        log.warning(
            "traffic.closed_ways: no street in the study area has the id %s, so that closes "
            "nothing. The way_id field of the streets layer has the ids.",
            ", ".join(map(str, unknown)),
        )
    closed = {road.way.id for road in layout.left_out if road.reason == CLOSED_IN_CONFIG}
    if traffic.closed_areas and closed <= set(traffic.closed_ways):
        log.warning("%s touches no open street, so it closes nothing.", traffic.closed_areas)


def _commonest(counts: Counter[str]) -> str:
    named = [name for name, _ in counts.most_common(EXAMPLES)]
    return ", ".join(named) + (f" and {len(counts) - EXAMPLES} more" * (len(counts) > EXAMPLES))


def _report(
    network: StreetNetwork,
    left_out: UnusedRoads,
    layout: EdgeLayout,
    profile: Profile,
    turns: Restrictions,
) -> None:
    log.info(
        "Bus network: %s km of streets, with %s.",
        f"{shapely.length(network.lines).sum() / 1000:,.1f}",
        counted(len(layout.barriers), "barrier"),
    )
    if km := left_out.km_by_reason():
        log.info("Left out: %s.", "; ".join(f"{v:,.2f} km {k}" for k, v in km.items()))
    outcomes = ", ".join(f"{count:,} {outcome}" for outcome, count in turns.outcomes.most_common())
    broken = ", ".join(map(str, turns.broken[:EXAMPLES]))
    examples = f" (broken relations include {broken})" if broken else ""
    log.info("Turn restrictions: %s%s.", outcomes or "none in the data", examples)
    if profile.conditional:
        log.info(
            "Conditional tags, read for %s: %d (%s).",
            profile.conditions.described,
            profile.conditional.total(),
            _commonest(profile.conditional),
        )
    if unread := profile.conditions.not_understood:
        log.info(
            "Conditions not understood, and so taken to hold at times: %s.", _commonest(unread)
        )
    if unknown := +profile.not_understood:
        log.info("Tags not understood, and so ignored: %s.", _commonest(unknown))
