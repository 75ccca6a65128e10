"""The rules that an evaluated network breaks, in words."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ldfbrd.errors import counted, some
from ldfbrd.evaluation.score import Limit

if TYPE_CHECKING:
    from ldfbrd.evaluation.judge import Evaluation

# A load that shows as its limit is within it.
SHOWN_RIDERS = 0.05


def broken_rules(evaluation: "Evaluation") -> list[str]:
    """Return a sentence for each rule that the lines break, but for the kept lines' own."""
    scoring, found = evaluation.judge.scoring, []
    for number, costs in enumerate(evaluation.costs):
        if not costs.line.is_kept:
            found += [f"Line {costs.line.id} {fault}." for fault in _own_faults(evaluation, number)]
    for limit in scoring.limits(evaluation.costs):
        if limit.excess or (limit.key == "rules.routes" and limit.used < limit.limit):
            found.append(f"The lines come to {against(limit)}.")
    homes = evaluation.judge.catchment.home_of.items()
    if unmet := [point for point, home in homes if evaluation.unmet[home]]:
        found.append(f"No line has stops within the walk of {some(unmet)}, which must be served.")
    return found


def kept_line_faults(
    evaluation: "Evaluation", number: int, buses_given: int | None
) -> Iterator[str]:
    """Yield what is wrong with a kept line, and with the limits that the lines up to it pass."""
    line, scoring = evaluation.lines[number], evaluation.judge.scoring
    yield from _own_faults(evaluation, number)
    if buses_given and buses_given < line.buses:
        fleet = counted(buses_given, "bus", "buses")
        every = f"every {line.headway_minutes:g} minutes"
        yield f"cannot run {every} with {fleet}, so it has {line.buses}"
    for limit in scoring.limits(evaluation.costs[: number + 1]):
        is_its_own = limit.unit != "lines there" or limit.key.endswith(f" of {line.centre_id}")
        if limit.excess and is_its_own:
            yield f"brings the kept lines to {against(limit)}"


def against(limit: Limit) -> str:
    """Say how much is used of a limit, and what the limit is."""
    return f"{round(limit.used, 2):,.10g} {limit.unit}, and {limit.key} is {limit.limit:,.10g}"


def _own_faults(evaluation: "Evaluation", number: int) -> Iterator[str]:
    costs, load = evaluation.costs[number], evaluation.peak_loads[number]
    yield from costs.faults
    if load > costs.load_limit + SHOWN_RIDERS:
        yield f"has room for {costs.load_limit:,.0f} riders an hour, and {load:,.0f} choose it"
