"""A plan of lines in a few lines for the terminal."""

from typing import Any

from ldfbrd.errors import counted, some
from ldfbrd.model.plan import Plan
from ldfbrd.outputs.figures.headline import NO_LINES, Figures, certainty, headlines
from ldfbrd.outputs.figures.summary import MOST_ROUTES_LISTED

MOST_REASONS_LISTED = 4


def summarise_lines(plan: Plan, figures: Figures, layers: dict[str, Any]) -> str:
    lines = [f"{title:<9}{figure} {words}" for title, figure, words in headlines(figures)]
    lines += [NO_LINES] * (not plan.routes) + [certainty(plan)]
    routes = layers["routes"]
    for route in routes.iloc[:MOST_ROUTES_LISTED].itertuples():
        lines += [
            f"  {route.route_id:<4}{route.name}, every {route.headway_minutes:g} min",
            f"      {counted(route.buses, 'bus', 'buses')} ({route.bus_type}), cycle "
            f"{route.cycle_minutes:g} min, {route.passengers:,.0f} riders an hour "
            f"({route.riders_per_bus_hour:,.0f} a bus), peak load {route.peak_load:.0f} of "
            f"{route.places}, directness {route.directness:.2f}",
        ]
    if len(routes) > MOST_ROUTES_LISTED:
        lines.append(f"  and {len(routes) - MOST_ROUTES_LISTED} more")
    if "centres" in layers:
        candidates = counted(len(layers["centres"]), "candidate")
        lines.append(f"Centres  {some(plan.centres) or 'none'} (of {candidates})")
    if plan.unserved:
        riders = figures.riders + figures.unserved_riders
        lines.append(
            f"Unserved {counted(len(plan.unserved), 'point')}, with {figures.unserved_riders:,.1f} "
            f"of {riders:,.1f} riders an hour"
        )
        demand = layers["demand"]
        reasons = demand["left_out"][demand["id"].isin(plan.unserved)].value_counts()
        lines += [f"  {n:,}: {why}" for why, n in reasons.iloc[:MOST_REASONS_LISTED].items()]
    return "\n".join(lines)
