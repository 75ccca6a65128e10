"""Warnings about lines that a planner should look at before anyone else does."""

import logging
from typing import Any

from ldfbrd.errors import counted, some

log = logging.getLogger(__name__)

LONG_LOOP_KM = 1.0


def warn_of_long_loops(loops: Any) -> None:
    """`loops` is the layer `turning_loops`."""
    named = [
        f"{loop.route_id} for {loop.km:.1f} km (one would save "
        + f"{counted(loop.saves_buses, 'bus', 'buses')} and " * bool(loop.saves_buses)
        + f"{round(loop.saves_per_year, -2):,.0f} a year)"
        for loop in loops[loops["km"] > LONG_LOOP_KM]
        .sort_values("km", ascending=False)
        .itertuples()
    ]
    if named:
        log.warning(
            "With no turning place at the last stop, buses run empty round a loop: %s. "
            "See the turning_loops layer.",
            some(named, 12),
        )


def warn_of_full_lines(routes: Any) -> None:
    named = [
        f"{line.route_id} ({line.peak_load:.0f} a trip, for {line.places} places)"
        for line in routes[routes["peak_load"] > routes["load_limit"] + 0.05].itertuples()
    ]
    if named:
        log.warning(
            "Riders take whichever line suits them, and so overfill %s: some trips will leave "
            "people behind. A larger bus in lines.bus_types, a shorter headway in lines.headways "
            "or a higher lines.max_buses would give them room.",
            some(named, 12),
        )
