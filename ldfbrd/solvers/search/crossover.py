"""Crossover: replace a few neighbouring routes of one solution with those of another.

This is a selective route exchange (SREX: Nagata and Kobayashi, 2010), with routes paired by the
points that they share. A short annealing around the change repairs the offspring.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ldfbrd.solvers.effort import Effort, Meter
from ldfbrd.solvers.partition.routes import PADDING, Routes, joined
from ldfbrd.solvers.search.annealing import Annealer, Trial
from ldfbrd.solvers.search.centre_sets import CentreSets, as_indices
from ldfbrd.solvers.search.route_pool import as_routes
from ldfbrd.support.arrays import Indices

# Making an offspring takes about as long as this many steps of annealing.
STEPS_PER_CROSSOVER = 400


def improve_by_crossover(
    sets: CentreSets,
    annealer: Annealer,
    parents: list[Trial],
    recipients: Sequence[int],
    meter: Meter,
) -> list[Trial]:
    """Return the parents at the positions `recipients`, each replaced by any better offspring.

    Parents that come early in the list are drawn more often, as recipients and as donors.
    """
    parents, random, params = list(parents), annealer.random, annealer.params
    while meter.progress() < 1:
        meter.iterations += STEPS_PER_CROSSOVER
        recipient = recipients[int(len(recipients) * random.random() ** 2)]
        donor = int((len(parents) - 1) * random.random() ** 2)
        donor += donor >= recipient
        if (
            offspring := exchange_routes(sets, annealer, parents[recipient], parents[donor])
        ) is not None:
            child, focus = offspring
            inner = Meter(Effort(params.crossover_steps * len(focus), meter.seconds_left()))
            hot, cold = params.crossover_temperature, params.annealing.final_temperature
            annealer.anneal(child, inner, hot, cold, focus)
            meter.iterations += inner.iterations
            if child.rank_key() < parents[recipient].rank_key() and not any(
                map(child.is_duplicate, parents)
            ):
                parents[recipient] = child
    return [parents[recipient] for recipient in recipients]


def exchange_routes(
    sets: CentreSets, annealer: Annealer, recipient: Trial, donor: Trial
) -> tuple[Trial, Indices] | None:
    """Return an offspring and the points on its changed routes, or `None` if the parents agree."""
    problem, padding = annealer.problem, len(annealer.problem.points)
    old, new = recipient.best().visits, donor.best().visits
    unlike = np.flatnonzero(
        (old["next"] != new["next"]) & (np.minimum(old["route"], new["route"]) >= 0)
    )
    if not len(unlike):
        return None
    own, given = as_routes(recipient.best()), as_routes(donor.best())
    taken, dropped = _select_routes(annealer, given, own, unlike)
    donated, rest = given.take(taken), own.take(~dropped)
    arriving = np.setdiff1d(donated.points(problem), [padding])
    twice = np.isin(rest.points(problem), arriving)
    waiting = np.setdiff1d(own.take(dropped).points(problem), [*arriving, padding])
    shortened = np.setdiff1d(rest.points(problem)[twice.any(axis=1)], [padding])
    rest.stops[twice] = PADDING
    routes = joined([donated, rest.take((rest.stops != PADDING).any(axis=1))])
    child = annealer.start(*_assign_centres(sets, recipient.opened, routes), waiting)
    child.solution.weights[:] = recipient.solution.weights
    return child, np.unique(np.concatenate([arriving, waiting, shortened], dtype=np.int64))


def _select_routes(
    annealer: Annealer, given: Routes, own: Routes, seeds: Indices
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Return masks of the `given` routes to take and of the `own` routes to drop.

    Both selections grow a route at a time, by overlap with the other, from one of the points
    `seeds`.
    """
    problem, random, most = annealer.problem, annealer.random, annealer.params.max_routes_exchanged
    rows = np.full((2, len(problem.points) + 1), -1)
    for row, routes in zip(rows, (given, own), strict=True):
        row[routes.points(problem)] = np.arange(len(routes.cost))[:, None]
    shared = np.zeros((len(given.cost) + 1, len(own.cost) + 1))
    np.add.at(shared, tuple(rows[:, :-1]), 1)
    sizes, own_sizes, shared = shared.sum(axis=1)[:-1], shared.sum(axis=0)[:-1], shared[:-1, :-1]
    taken, dropped = np.zeros(len(sizes), np.bool_), np.zeros(len(own_sizes), np.bool_)
    joining = rows[0, random.choice(seeds)]
    for _ in range(1 + random.integers(min(most, (min(shared.shape) + 1) // 2))):
        taken[joining] = True
        overlap = shared[taken].sum(axis=0) / own_sizes + 0.2 * random.random(len(dropped))
        dropped[np.where(dropped, -1, overlap).argmax()] = True
        if shared[np.ix_(taken, dropped)].sum() == sizes[taken].sum() == own_sizes[dropped].sum():
            break
        overlap = shared[:, dropped].sum(axis=1) / sizes + 0.2 * random.random(len(taken))
        joining = np.where(taken, -1, overlap).argmax()
    return taken, dropped


def _assign_centres(sets: CentreSets, opened: Indices, routes: Routes) -> tuple[Indices, Routes]:
    """Send the routes from the `opened` centres, or their own if that is allowed and cheaper."""
    problem, rows = sets.problem, np.arange(len(routes.cost))
    present, nodes = routes.stops != PADDING, problem.stops["node"]
    first = routes.stops[rows, present.argmax(axis=1)]
    last = routes.stops[rows, -1 - present[:, ::-1].argmax(axis=1)]
    stations = problem.nearest_station[:, last].T
    outward = problem.centres["node"], nodes[first, None]
    inward = nodes[last, None], problem.station_nodes[stations]
    prices = problem.rates.per_km * (problem.km[outward] + problem.km[inward])
    prices += problem.rates.per_minute * problem.minutes[inward]
    choices = [frozenset(opened.tolist())]
    theirs = sets.required | set(routes.centre.tolist())
    if sets.affordable(theirs) and sets.fleet(theirs) >= max(len(rows), problem.limits.min_routes):
        choices.append(theirs)
    chosen = min(choices, key=lambda centres: sets.assign(centres, prices)[0])
    assigned = sets.assign(chosen, prices)[1]
    ends = np.where(assigned == routes.centre, routes.station, stations[rows, assigned])
    return as_indices(chosen), routes._replace(centre=assigned, station=ends)
