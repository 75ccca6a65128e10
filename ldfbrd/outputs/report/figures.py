"""The figures of the report, worked out from the plan and its layers."""

import math
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from ldfbrd.evaluation.measures import ON_FOOT
from ldfbrd.model.limits import TOLERANCE
from ldfbrd.outputs.cartography.coverage_dots import STATUSES
from ldfbrd.outputs.figures.line_checks import LOOP_WARNING_KM
from ldfbrd.outputs.finished import FinishedRun
from ldfbrd.studies.tables import RULE_TITLES, Row

# Routes come in whole stops, so a limit on one can hold a plan back without being met exactly.
NEAR = 0.05
MOST_BARS = 10
MEASURES = (
    ("plan_minutes", "Door to station, for everyone", "min", 1),
    ("on_foot_minutes", "On foot all the way", "min", 1),
    ("ride_minutes", "On the bus", "min", 1),
    ("walk_m", "Walk to the stop", "m", 0),
)


class Distribution(NamedTuple):
    """A measure's mean, 90th percentile, maximum and histogram, weighted by passengers."""

    mean: float
    nine_in_ten: float
    most: float
    bars: list[tuple[float, float, float]]  # from, to, and the share of passengers


class RuleUse(NamedTuple):
    title: str
    limit: float
    used: float
    state: str
    where: list[str]


class CoverageStatus(NamedTuple):
    title: str
    colour: str
    rows: int
    passengers: float
    percent: float | None  # those who walk to the station are not counted


def routes(done: FinishedRun) -> list[Row]:
    """Return each route with its stops, and the outline of its load along a 100 by 100 box."""
    parts = {
        layer: defaultdict[str, list[Row]](list) for layer in ("stops", "return_stops", "legs")
    }
    for layer in parts.keys() & done.layers.keys():
        for row in done.rows(layer):
            parts[layer][row["route_id"]].append(row)
    longest = done.layers["routes"]["km"].max() or 1
    rows = []
    for row, line in zip(done.rows("routes"), done.network.lines, strict=True):
        # The loads of a line are those of an hour, and the loads of a route those of a trip.
        on_a_bus = line.headway_minutes / 60 if line.homeward else 1
        own = {layer: grouped[line.id] for layer, grouped in parts.items()}
        aboard = [on_a_bus * leg["load"] for leg in own["legs"]]
        steps = (
            f"V{100 - 100 * load / line.vehicle.places:.1f}h{100 * leg['km'] / longest:.2f}"
            for leg, load in zip(own["legs"], aboard, strict=True)
        )
        outline = {"load": "".join(steps), "on_a_bus": on_a_bus, "most_aboard": max(aboard)}
        rows.append(row | own | outline)
    return rows


def long_loops(done: FinishedRun) -> list[Row]:
    loops = done.rows("turning_loops") if "turning_loops" in done.layers else []
    return [loop for loop in loops if loop["km"] > LOOP_WARNING_KM]


def riders(done: FinishedRun) -> list[tuple[str, str, int, Distribution]]:
    """Return the measures of a rider's trip that the layers have, with their units and decimals."""
    rows = done.layers.get("coverage", done.layers["demand"])
    return [
        (title, unit, decimals, _spread(own[key].to_numpy(), own["passengers"].to_numpy()))
        for key, title, unit, decimals in MEASURES
        if key in rows and len(own := rows.dropna(subset=key))
    ]


def _spread(values: Any, weights: Any) -> Distribution:
    most = max(float(values.max()), 1.0)
    power = 10 ** math.floor(math.log10(most / MOST_BARS))
    step = next(m * power for m in (1, 2, 5, 10) if m * power * MOST_BARS >= most)
    edges = step * np.arange(math.ceil(most / step) + 1)
    shares = np.histogram(values.clip(0), edges, weights=weights / weights.sum())[0]
    return Distribution(
        mean=float(np.average(values, weights=weights)),
        nine_in_ten=float(np.quantile(values, 0.9, weights=weights, method="inverted_cdf")),
        most=float(values.max()),
        bars=list(zip(edges[:-1].tolist(), edges[1:].tolist(), shares.tolist(), strict=True)),
    )


def rules(done: FinishedRun) -> list[RuleUse]:
    """Compare each limit with what the plan uses of it, those that bind first."""
    uses = [
        _use(RULE_TITLES[key], limit, used) for key, limit, used in done.overview.limits if used
    ]
    for centre in done.rows("centres") if done.has_centres else ():
        if centre["selected"] and centre["routes"] == centre["max_routes"]:
            uses.append(
                _use(f"Most routes from {centre['id']}", centre["routes"], {"": centre["routes"]})
            )
    return sorted(uses, key=lambda use: ("met", "near", "slack").index(use.state))


def _use(title: str, limit: float, values: dict[str, float]) -> RuleUse:
    used = min(values.values(), key=lambda value: abs(value - limit))
    room = abs(used - limit)
    within = TOLERANCE if room <= TOLERANCE else NEAR * limit
    near = [name for name, value in values.items() if name and abs(value - limit) <= within]
    state = "met" if room <= TOLERANCE else "near" if room <= NEAR * limit else "slack"
    return RuleUse(title, limit, used, state, near)


def left_out(done: FinishedRun) -> list[tuple[str, int, float]]:
    """Return each reason for leaving demand out, with its rows and its passengers."""
    rows = done.layers.get("sources", done.layers["demand"])
    if "sources" not in done.layers:
        rows = rows[~rows["id"].isin([point.id for point in done.instance.demand])]
    groups = rows.groupby("left_out")["passengers"]
    return [(reason, len(group), group.sum()) for reason, group in groups]


def unserved(done: FinishedRun) -> list[tuple[str, list[str], float, float]]:
    """Return each reason for not covering a point, the one with most people first.

    With it come the points, their people, and those of them who walk to a bus all the same.
    """
    demand = done.layers["demand"].sort_values("passengers", ascending=False, kind="stable")
    groups = demand.groupby("not_covered") if "not_covered" in demand else ()
    found = [
        (reason, list(own["id"]), own["passengers"].sum(), own["boardings"].sum())
        for reason, own in groups
    ]
    return sorted(found, key=lambda group: -group[2])


def coverage(done: FinishedRun) -> list[CoverageStatus]:
    rows = done.layers["coverage"]
    groups = dict(list(rows.groupby("status")["passengers"]))
    counted = rows["passengers"][rows["status"] != ON_FOOT].sum()
    return [
        CoverageStatus(
            *look, len(own), own.sum(), None if status == ON_FOOT else 100 * own.sum() / counted
        )
        for status, look in STATUSES.items()
        if (own := groups.get(status)) is not None
    ]
