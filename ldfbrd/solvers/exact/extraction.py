"""Route extraction: close labels as complete routes, and trace the stops of those that are kept."""

import math

from ldfbrd.compiled.decorators import as_index, helper
from ldfbrd.solvers.exact.labels import (
    ALL_ROUTES,
    BEST_ROUTES,
    NONE,
    LabelStore,
    PassSettings,
    PricingGraph,
)


@helper
def close_label(
    graph: PricingGraph,
    settings: PassSettings,
    store: LabelStore,
    run: int,
    index: int,
    cutoff: float,
) -> float:
    """Close the label `index` as a route, at its best end and level for each count of buses.

    Only reduced costs below `cutoff` count. Return the least of them, or infinity.
    """
    here, levels = store.labels[index], graph.levels
    paid, riders = (
        here.cost - settings.per_minute * here.minutes,
        here.per_minute - settings.per_minute,
    )
    least, best, best_end, best_level = math.inf, cutoff, as_index(NONE), as_index(NONE)
    for position in range(len(levels)):
        option = levels[position]
        latest = min(here.deadline, option.max_minutes)
        for end in range(graph.ends.shape[1] if here.load <= option.capacity else 0):
            leg = graph.ends[here.stop, end]
            cost = paid + option.cost + settings.per_km * leg.km + leg.extra + riders * leg.minutes
            if (
                cost < cutoff
                and graph.may_end[run, end]
                and here.km + leg.km <= settings.max_km
                and settings.min_minutes <= here.minutes + leg.minutes <= latest
            ):
                centre = end if settings.backward else as_index(here.root)
                store.least[centre] = min(store.least[centre], cost)
                if cost < best:
                    best, best_end, best_level = cost, end, option.level
        last_of_its_buses = (
            position + 1 == len(levels) or levels[position + 1].buses != option.buses
        )
        if last_of_its_buses and best_end != NONE:
            _keep(graph, settings, store, index, best, best_end, best_level)
            least, best, best_end = min(least, best), cutoff, as_index(NONE)
    return least


@helper
def _keep(
    graph: PricingGraph,
    settings: PassSettings,
    store: LabelStore,
    index: int,
    cost: float,
    end: int,
    level: int,
) -> None:
    """Record a route: always in enumeration, and in pricing for each point that it is best for."""
    counters = store.counters[0]
    if settings.extraction == ALL_ROUTES:
        if counters.found < len(store.found):
            route = store.found[counters.found]
            route.cost, route.label, route.end, route.level = cost, index, end, level
        counters.found += 1
    label = store.labels[index]
    while settings.extraction == BEST_ROUTES and label.stop != NONE:
        route = store.best_by_point[graph.stops[label.stop].point]
        if cost < route.cost:
            route.cost, route.label, route.end, route.level = cost, index, end, level
        label = store.labels[label.parent]


@helper
def extract_routes(settings: PassSettings, store: LabelStore, first: int) -> bool:
    """Write out the stops of a run's routes, which are those in `store.found` from `first` on.
    Return whether the buffers held them."""
    counters, found = store.counters[0], store.found
    for point in range(len(store.best_by_point)):
        best = store.best_by_point[point]
        if best.cost < math.inf and store.labels[best.label].retired < 2:
            store.labels[best.label].retired = 2
            if counters.found < len(found):
                found[counters.found] = best
                counters.found += 1
        best.cost = math.inf
    if counters.found > len(found):
        return False
    for number in range(first, counters.found):
        label = store.labels[found[number].label]
        found[number].root, found[number].visits = label.root, label.visits
        start, end = counters.traced, counters.traced + label.visits
        if end > len(store.traced):
            return False
        while label.stop != NONE:
            position = end - label.visits if settings.backward else start + label.visits - 1
            store.traced[position], label = label.stop, store.labels[label.parent]
        counters.traced = end
    return True
