"""Warnings about lines that a planner should look at before anyone else does."""

import logging
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ldfbrd.design.layouts import LineFault
from ldfbrd.errors import counted, some
from ldfbrd.evaluation.faults import against
from ldfbrd.support.terminal import DETAIL

if TYPE_CHECKING:
    from ldfbrd.outputs.layers.lines import LineLayers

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
    """Warn of new lines that lack room. Kept lines get a fault instead."""
    named = [
        f"{line.route_id} ({line.peak_load:.0f} a trip, for a limit of {line.load_limit:.0f})"
        for line in routes[(routes["left_behind"] > 0.05) & ~routes["kept"]].itertuples()
    ]
    if named:
        log.warning(
            "More riders choose %s than there is room for, and those are counted as left out. "
            "A larger bus in lines.bus_types, a shorter headway in lines.headways, or a higher "
            "limit on buses or money would give them room.",
            some(named, 12),
        )


def warn_of_faults(faults: Sequence[LineFault]) -> None:
    for fault in faults[:MOST_FAULTS]:
        log.warning("Kept line %s: %s. See the faults layer.", fault.route_id, fault.problem)
    if len(faults) > MOST_FAULTS:
        log.warning("The faults layer has %s more.", len(faults) - MOST_FAULTS)


def warn_of_lines(ours: "LineLayers") -> None:
    evaluation, scoring = ours.evaluation, ours.judge.scoring
    warn_of_long_loops(ours.routes["turning_loops"])
    warn_of_full_lines(ours.routes["routes"])
    warn_of_faults(ours.faults)
    catchment = ours.judge.catchment
    if left := [
        p for p in catchment.points if p.required and evaluation.unmet[catchment.home_of[p.id]]
    ]:
        log.warning(
            "No line has stops within the walk of these required places: %s. Give a kept line a "
            "stop there, or raise lines.max_new_lines.",
            some([point.name or point.id for point in left]),
        )
    kept = [costs for costs in evaluation.costs if costs.line.is_kept]
    by_kept = {limit.key for limit in scoring.limits(kept) if limit.excess}
    for limit in scoring.limits(evaluation.costs):
        if limit.excess and limit.key not in by_kept:
            fix = (
                "What must be served needs more."
                if ours.design.start
                else ("Only the search keeps to that, and it did not run. See lines.improve.")
            )
            log.warning("The lines come to %s. %s", against(limit), fix)
