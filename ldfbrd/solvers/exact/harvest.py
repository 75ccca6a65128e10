"""End labels as routes, and keep those that are asked for."""

import math

from ldfbrd.compiled.decorators import as_index, helper
from ldfbrd.solvers.exact.labels import ALL_ROUTES, BEST_ROUTES, NONE, Graph, Store, Terms


@helper
def finish(graph: Graph, terms: Terms, store: Store, run: int, index: int, bar: float) -> float:
    """End a label in its best way below the bar for each count of buses. Return the least cost."""
    here, steps = store.labels[index], graph.steps
    paid, riders = here.cost - terms.per_minute * here.minutes, here.per_minute - terms.per_minute
    least, best, best_end, best_level = math.inf, bar, as_index(NONE), as_index(NONE)
    for position in range(len(steps)):
        step = steps[position]
        latest = min(here.deadline, step.max_minutes)
        for end in range(graph.ends.shape[1] if here.load <= step.capacity else 0):
            leg = graph.ends[here.stop, end]
            cost = paid + step.cost + terms.per_km * leg.km + leg.extra + riders * leg.minutes
            if (
                cost < bar
                and graph.may_end[run, end]
                and here.km + leg.km <= terms.max_km
                and terms.min_minutes <= here.minutes + leg.minutes <= latest
            ):
                centre = end if terms.backward else as_index(here.root)
                store.least[centre] = min(store.least[centre], cost)
                if cost < best:
                    best, best_end, best_level = cost, end, step.level
        last_of_its_buses = position + 1 == len(steps) or steps[position + 1].buses != step.buses
        if last_of_its_buses and best_end != NONE:
            _keep(graph, terms, store, index, best, best_end, best_level)
            least, best, best_end = min(least, best), bar, as_index(NONE)
    return least


@helper
def _keep(
    graph: Graph, terms: Terms, store: Store, index: int, cost: float, end: int, level: int
) -> None:
    tally = store.tally[0]
    if terms.keeping == ALL_ROUTES:
        if tally.found < len(store.found):
            route = store.found[tally.found]
            route.cost, route.label, route.end, route.level = cost, index, end, level
        tally.found += 1
    label = store.labels[index]
    while terms.keeping == BEST_ROUTES and label.stop != NONE:
        route = store.champions[graph.stops[label.stop].point]
        if cost < route.cost:
            route.cost, route.label, route.end, route.level = cost, index, end, level
        label = store.labels[label.parent]


@helper
def gather(terms: Terms, store: Store, first: int) -> bool:
    """Trace a run's routes, which start at `first`, and return whether there was room."""
    tally, found = store.tally[0], store.found
    for point in range(len(store.champions)):
        champion = store.champions[point]
        if champion.cost < math.inf and store.labels[champion.label].spent < 2:
            store.labels[champion.label].spent = 2
            if tally.found < len(found):
                found[tally.found] = champion
                tally.found += 1
        champion.cost = math.inf
    if tally.found > len(found):
        return False
    for number in range(first, tally.found):
        label = store.labels[found[number].label]
        found[number].root, found[number].visits = label.root, label.visits
        start, end = tally.traced, tally.traced + label.visits
        if end > len(store.traced):
            return False
        while label.stop != NONE:
            position = end - label.visits if terms.backward else start + label.visits - 1
            store.traced[position], label = label.stop, store.labels[label.parent]
        tally.traced = end
    return True
