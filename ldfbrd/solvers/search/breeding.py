"""Graft a district of one solution's routes onto another, and anneal the seam.

Two runs seldom err in the same place. This is a selective route exchange, as in PyVRP's genetic
search, with routes paired by the points that they share.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ldfbrd.solvers.effort import Effort, Meter
from ldfbrd.solvers.partition.routes import PADDING, Routes, joined
from ldfbrd.solvers.search.centre_sets import CentreSets, as_indices
from ldfbrd.solvers.search.recombine import as_routes
from ldfbrd.solvers.search.trial import Annealer, Trial
from ldfbrd.support.arrays import Indices

# Making a graft takes about as long as this many steps of annealing.
GRAFTING_STEPS = 400


def breed(
    sets: CentreSets, annealer: Annealer, parents: list[Trial], stocks: Sequence[int], meter: Meter
) -> list[Trial]:
    """Return the parents at `stocks`, improved by any grafts from the others that pay.

    Parents that come early in the list are drawn more often, in both roles.
    """
    parents, random, params = list(parents), annealer.random, annealer.params
    while meter.progress() < 1:
        meter.iterations += GRAFTING_STEPS
        stock = stocks[int(len(stocks) * random.random() ** 2)]
        donor = int((len(parents) - 1) * random.random() ** 2)
        donor += donor >= stock
        if (grafted := graft(sets, annealer, parents[stock], parents[donor])) is not None:
            child, focus = grafted
            inner = Meter(Effort(params.crossover_steps * len(focus), meter.seconds_left()))
            annealer.cool(
                child,
                inner,
                params.crossover_temperature,
                params.annealing.final_temperature,
                focus,
            )
            meter.iterations += inner.iterations
            if child.standing() < parents[stock].standing() and not any(map(child.ties, parents)):
                parents[stock] = child
    return [parents[stock] for stock in stocks]


def graft(
    sets: CentreSets, annealer: Annealer, stock: Trial, donor: Trial
) -> tuple[Trial, Indices] | None:
    """Return the child and the points that it disturbs, unless the parents are alike."""
    problem, padding = annealer.problem, len(annealer.problem.points)
    old, new = stock.best().visits, donor.best().visits
    unlike = np.flatnonzero(
        (old["next"] != new["next"]) & (np.minimum(old["route"], new["route"]) >= 0)
    )
    if not len(unlike):
        return None
    own, given = as_routes(stock.best()), as_routes(donor.best())
    taken, dropped = _districts(annealer, given, own, unlike)
    scion, rest = given.take(taken), own.take(~dropped)
    arriving = np.setdiff1d(scion.points(problem), [padding])
    twice = np.isin(rest.points(problem), arriving)
    waiting = np.setdiff1d(own.take(dropped).points(problem), [*arriving, padding])
    seam = np.setdiff1d(rest.points(problem)[twice.any(axis=1)], [padding])
    rest.stops[twice] = PADDING
    routes = joined([scion, rest.take((rest.stops != PADDING).any(axis=1))])
    child = annealer.start(*_housed(sets, stock.opened, routes), waiting)
    child.solution.weights[:] = stock.solution.weights
    return child, np.unique(np.concatenate([arriving, waiting, seam], dtype=np.int64))


def _districts(
    annealer: Annealer, given: Routes, own: Routes, seeds: Indices
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Mark as many routes of each parent, with much the same points, around one of the seeds."""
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
        pull = shared[taken].sum(axis=0) / own_sizes + 0.2 * random.random(len(dropped))
        dropped[np.where(dropped, -1, pull).argmax()] = True
        if shared[np.ix_(taken, dropped)].sum() == sizes[taken].sum() == own_sizes[dropped].sum():
            break
        pull = shared[:, dropped].sum(axis=1) / sizes + 0.2 * random.random(len(taken))
        joining = np.where(taken, -1, pull).argmax()
    return taken, dropped


def _housed(sets: CentreSets, opened: Indices, routes: Routes) -> tuple[Indices, Routes]:
    """Send the routes from the stock's centres, or their own if that is allowed and cheaper."""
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
    homes = sets.assign(chosen, prices)[1]
    ends = np.where(homes == routes.centre, routes.station, stations[rows, homes])
    return as_indices(chosen), routes._replace(centre=homes, station=ends)
