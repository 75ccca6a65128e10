"""The places where buses stop, who may board at each, and the legs between them."""

from typing import NamedTuple

import numpy as np

from ldfbrd.model.instance import Matrix
from ldfbrd.model.reach import Reach
from ldfbrd.solvers.params import SharedStopParams
from ldfbrd.solvers.problem import Problem, stations_of
from ldfbrd.support.arrays import Floats, Indices, Marks, Records

# One point's use of a node. `stop` indexes the problem's stops, and `latest` is its longest ride.
BOARDING = np.dtype(
    [(name, "f8") for name in ("cost", "load", "per_minute", "latest")]
    + [("point", "i8"), ("stop", "i8")]
)
# A leg that ends at a node or a station, and comes from the node `source`.
ARC = np.dtype([("km", "f8"), ("minutes", "f8"), ("source", "i8")])


class StopNetwork(NamedTuple):
    """Nodes are numbered from 0, and the stations follow them. Minutes count back from a station.

    A node's boardings and arcs run from its `first_` entry up to that of the next node. Its arcs
    are in the order in which they close, the last first.
    """

    boardings: Records
    first_boarding: Indices
    arcs: Records
    first_arc: Indices
    nodes: Indices  # the row and column of each node and station in the next two
    km: Matrix
    minutes: Matrix
    earliest: Floats  # by node, the quickest way to a station
    latest: Floats  # and the slowest that any route with a visit there may take
    start_km: Floats  # by node and centre, infinite where there is no leg
    start_minutes: Floats
    may_end: Marks  # by station and centre
    max_km: float
    max_minutes: float
    period: float  # the minutes of a time bucket, which no leg between two nodes is shorter than


def stop_network(problem: Problem, reach: Reach, params: SharedStopParams) -> StopNetwork | None:
    """Return `None` if routes have no limit on time, or their legs are too short or too many."""
    instance, limits, stops = reach.instance, problem.limits, problem.stops
    points = problem.points[stops["point"]]
    nodes, first, own = np.unique(stops["node"], return_index=True, return_inverse=True)
    longest = min(limits.max_minutes, float(problem.levels["max_minutes"].max()))
    earliest, latest = reach.minutes.after[first] * (1 - 1e-12), np.zeros(len(nodes))
    np.maximum.at(latest, own, points["max_ride"])
    latest = np.minimum(latest, longest - reach.minutes.before[first] * (1 - 1e-12))

    if not 0 < (horizon := float(latest.max())) < np.inf:
        return None

    arcs, count, targets = [], 0, np.append(nodes, problem.station_nodes)
    for target, node in enumerate(targets.tolist()):
        km, minutes = instance.km[nodes, node], instance.minutes[nodes, node]
        is_node = target < len(nodes)
        soonest = minutes + (earliest[target] if is_node else 0)
        is_open = np.isfinite(km + minutes) & (soonest <= latest)
        is_open[target : target + is_node] = False
        legs = np.zeros(np.count_nonzero(is_open), ARC)
        legs["km"] = km[is_open]
        legs["minutes"] = minutes[is_open]
        legs["source"] = is_open.nonzero()[0]
        arcs.append(legs[np.argsort(legs["minutes"] - latest[is_open], kind="stable")])
        if (count := count + len(legs)) > params.max_arcs:
            return None
    shortest = min(legs["minutes"].min(initial=np.inf) for legs in arcs[: len(nodes)])
    if horizon > params.max_periods * shortest:
        return None

    # No dual is above the cost of leaving its point out, so these others can never gain.
    least = stops["cost"] + limits.cost_per_passenger * points["passengers"]
    least += points["per_minute"] * np.where(np.isinf(earliest), 0, earliest)[own]
    in_time = earliest[own] <= np.minimum(points["max_ride"], horizon)
    useful = np.flatnonzero((least < points["left_out"]) & in_time)
    useful = useful[np.argsort(own[useful], kind="stable")]
    boardings = np.zeros(len(useful), BOARDING)
    boardings["cost"], boardings["point"] = stops["cost"][useful], stops["point"][useful]
    boardings["load"] = points["passengers"][useful]
    boardings["latest"] = points["max_ride"][useful]
    boardings["per_minute"], boardings["stop"] = points["per_minute"][useful], useful

    starts = np.ix_(problem.centres["node"], nodes)
    may_end = np.zeros((len(problem.station_nodes), len(problem.centres)), np.bool_)
    for centre in range(len(problem.centres)):
        may_end[stations_of(problem, centre), centre] = True
    return StopNetwork(
        boardings=boardings,
        first_boarding=np.searchsorted(own[useful], np.arange(len(arcs) + 1)),
        arcs=np.concatenate(arcs),
        first_arc=np.cumsum([0, *map(len, arcs)]),
        nodes=targets,
        km=instance.km,
        minutes=instance.minutes,
        earliest=earliest,
        latest=latest,
        start_km=np.where(np.isinf(instance.minutes[starts]), np.inf, instance.km[starts]).T.copy(),
        start_minutes=instance.minutes[starts].T.copy(),
        may_end=may_end,
        max_km=limits.max_km,
        max_minutes=longest,
        period=min(shortest * (1 - 1e-9), horizon / params.min_periods),
    )
