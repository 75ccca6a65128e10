"""Warnings about lines that a planner should look at before anyone else does."""

import logging
from collections.abc import Sequence
from typing import Any

from ldfbrd.design.kept import LineFault
from ldfbrd.errors import counted, some
from ldfbrd.support.terminal import DETAIL

log = logging.getLogger(__name__)

LOOP_WARNING_KM = 1.0
MOST_FAULTS = 12


def warn_of_long_loops(loops: Any) -> None:
    """Warn of long empty runs to turn round. `loops` is the layer `turning_loops`."""
    named = [
        f"{loop.route_id} for {loop.km:.1f} km (one would save "
        + f"{counted(loop.saves_buses, 'bus', 'buses')} and " * bool(loop.saves_buses)
        + f"{round(loop.saves_per_year, -2):,.0f} a year)"
        for loop in loops[loops["km"] > LOOP_WARNING_KM]
        .sort_values("km", ascending=False)
        .itertuples()
    ]
    if named:
        log.warning(
            "With no turning place at the last stop, buses run empty round a loop: %s. "
            "See the turning_loops layer.",
            some(named, 12),
            extra=DETAIL,
        )


def warn_of_full_lines(routes: Any) -> None:
    """Warn of new lines whose peak load is over the limit. Kept lines get a fault instead."""
    named = [
        f"{line.route_id} ({line.peak_load:.0f} a trip, for {line.places} places)"
        for line in routes[
            (routes["peak_load"] > routes["load_limit"] + 0.05) & ~routes["kept"]
        ].itertuples()
    ]
    if named:
        log.warning(
            "Riders take whichever line suits them, and so overfill %s: some trips will leave "
            "people behind. A larger bus in lines.bus_types, a shorter headway in lines.headways "
            "or a higher lines.max_buses would give them room.",
            some(named, 12),
            extra=None if (routes["peak_load"] > routes["places"]).any() else DETAIL,
        )


def warn_of_faults(faults: Sequence[LineFault]) -> None:
    for fault in faults[:MOST_FAULTS]:
        log.warning("Kept line %s: %s. See the faults layer.", fault.route_id, fault.problem)
    if len(faults) > MOST_FAULTS:
        log.warning("The faults layer has %s more.", len(faults) - MOST_FAULTS)


def warn_of_required(demand: Any) -> None:
    """Warn of unserved required points, which occur only if no new line may be designed."""
    if len(left := demand[demand["required"] & demand["unserved"]]):
        log.warning(
            "No line has stops within the walk of these required places: %s. Give a kept line a "
            "stop there, or raise lines.max_new_lines.",
            some([*left["name"].fillna(left["id"])]),
        )
