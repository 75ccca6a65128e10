"""What is wrong with the kept lines, each fault with its place on the map."""

from collections.abc import Iterator
from typing import Any

import shapely

from ldfbrd.config.lines import Lines
from ldfbrd.design.drawn import DrawnLines
from ldfbrd.design.kept import LineFault
from ldfbrd.errors import counted
from ldfbrd.model.instance import Rules
from ldfbrd.model.limits import ceiling
from ldfbrd.network.bus_network import Line
from ldfbrd.network.levels import buses_for
from ldfbrd.outputs.layers.routes import frame_of


def faults_of(drawn: DrawnLines, rules: Rules) -> list[LineFault]:
    """Return the kept lines' faults. A breach of the config's `rules` is put at the first stop."""
    kept, found = drawn.network.lines[: len(drawn.given.kept)], list(drawn.given.faults)
    for number, line in enumerate(kept):
        problems = [*_own_faults(line, drawn.settings, rules)]
        problems += _shared_faults(kept[: number + 1], drawn, rules)
        if (load := drawn.ridership[number].peak_load) > drawn.capacities[number] + 0.05:
            problems.append(
                f"has room for {drawn.capacities[number]:,.0f} riders an hour, and {load:,.0f} "
                "choose it"
            )
        found += [LineFault(line.id, problem, line.inward.calls[0].stop.xy) for problem in problems]
    return found


def faults_layer(faults: list[LineFault], crs: str) -> Any:
    records = [fault._asdict() | {"geometry": shapely.Point(fault.xy)} for fault in faults]
    return frame_of(records, "route_id problem", crs)


def _own_faults(line: Line, settings: Lines, rules: Rules) -> Iterator[str]:
    """Yield the rules that one line breaks, judged on the mean of its two directions."""
    km, minutes = line.round_trip_km / 2, line.running_minutes / 2
    takes = f"takes {minutes:.1f} minutes each way"
    if km > ceiling(rules.max_route_km):
        yield f"is {km:.1f} km each way, and rules.max_route_km is {rules.max_route_km:g}"
    if minutes > ceiling(rules.max_route_minutes):
        yield f"{takes}, and rules.max_route_minutes is {rules.max_route_minutes:g}"
    if rules.min_route_minutes and ceiling(minutes) < rules.min_route_minutes:
        yield f"{takes}, and rules.min_route_minutes is {rules.min_route_minutes:g}"


def _shared_faults(lines: tuple[Line, ...], drawn: DrawnLines, rules: Rules) -> Iterator[str]:
    """Yield the last kept line's faults of fleet, and of limits shared with those before it."""
    line, settings, centres = lines[-1], drawn.settings, drawn.given.area.places.centres
    given = drawn.layouts[len(lines) - 1].kept
    needed = buses_for(settings, line.headway_minutes, line.running_minutes)
    if given and given.buses and given.buses < needed:
        yield (
            f"cannot run every {line.headway_minutes:g} minutes with "
            f"{counted(given.buses, 'bus', 'buses')}, so it has {needed}"
        )
    built = [centre for centre in centres if any(one.centre_id == centre.id for one in lines)]
    uses = {
        "lines.max_buses": (settings.max_buses, sum(one.buses for one in lines), "buses"),
        "rules.max_routes": (rules.max_routes, len(lines), "lines"),
        "rules.routes": (rules.routes, len(lines), "lines"),
        "rules.max_centres": (rules.max_centres, len(built), "centres"),
        "rules.budget": (rules.budget, sum(centre.cost for centre in built), "for centres"),
    } | {
        f"the max_routes of {centre.id}": (
            centre.max_routes,
            sum(one.centre_id == centre.id for one in lines),
            "lines there",
        )
        for centre in built
        if centre.id == line.centre_id
    }
    for key, (limit, used, unit) in uses.items():
        if used > ceiling(limit):
            yield f"brings the kept lines to {used:,g} {unit}, and {key} is {limit:,g}"
