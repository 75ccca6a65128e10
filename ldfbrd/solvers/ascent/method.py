"""Raise the relaxation's bound by moving its prices along their slopes."""

import math

import numpy as np

from ldfbrd.solvers.ascent.kernels import choose_walks
from ldfbrd.solvers.ascent.relaxation import Prices, Relaxation, load_weights
from ldfbrd.solvers.ascent.walks import label_side
from ldfbrd.solvers.effort import Clock, Effort, Meter
from ldfbrd.solvers.problem import Problem
from ldfbrd.support.arrays import Floats

ROUNDS, MOST_LABELS = 200, 3e7
ROUNDS_PER_CHOICE_OF_LINKS = 25
# A price moves by at most about this share of the mean cost of a point, at first and at last.
FIRST_STRIDE, LAST_STRIDE = 0.12, 0.002
MOMENTUM = 0.6
HEAVIEST_ROUTE = 1000
# Cautious figures, so that the last evaluation ends within the time that is kept for it.
SECONDS_PER_STEP, SECONDS_PER_LEG = 1.5e-9, 1e-7
MOST_SITES = 4100


def walk_bound(
    problem: Problem, least_building: float, stop_floors: Floats, seconds: float, clock: Clock
) -> float:
    """Return a proved bound, or 0 if there is no time for one.

    The prices are sought over a few links for each stop. Only the last evaluation, over all of
    them, counts.
    """
    heaviest, stops = load_weights(problem)[1], len(problem.stops)

    def fixed_seconds(sites: int) -> float:
        return sites**2 * (2 * heaviest * SECONDS_PER_STEP + SECONDS_PER_LEG)

    merged = stops > MOST_SITES or fixed_seconds(stops) > seconds / 2
    seconds -= fixed_seconds(len(problem.points) if merged else stops)
    if not problem.centres["limit"].any():
        return 0.0
    if heaviest > HEAVIEST_ROUTE or seconds < 0.1 + SECONDS_PER_LEG * stops**2:
        return 0.0
    relaxation = Relaxation(problem, least_building, stop_floors, merged=merged)
    prices = relaxation.no_prices()
    relaxation.choose_links()
    with clock.compiling(label_side, choose_walks):
        first = relaxation.evaluate(prices, all_links=False)[0]
    if not math.isfinite(first):
        return 0.0
    scale = (first - relaxation.building) / len(problem.points)
    rounds = min(ROUNDS, MOST_LABELS / (heaviest * len(relaxation.point)))
    prices = _climb(relaxation, prices, scale, Meter(Effort(rounds, seconds)))
    if clock.left() <= 0:
        return 0.0
    return relaxation.evaluate(prices, all_links=True)[0] * (1 - 1e-9)


def _climb(relaxation: Relaxation, prices: Prices, scale: float, meter: Meter) -> Prices:
    """Step by each price's running slope over its running size, as Adam does."""
    best, best_value = prices, -math.inf
    drift, size = relaxation.no_prices(), relaxation.no_prices()
    per_route = len(prices.prizes) / max(1, relaxation.limits.min_routes)
    units = (1, per_route, per_route)
    while (progress := meter.progress()) < 1:
        if meter.iterations % ROUNDS_PER_CHOICE_OF_LINKS == 0:
            relaxation.choose_links()
            best_value = -math.inf
        value, slopes = relaxation.evaluate(prices, all_links=False)
        meter.iterations += 1
        if value > best_value:
            best, best_value = prices, value
        stride = scale * FIRST_STRIDE * (LAST_STRIDE / FIRST_STRIDE) ** progress
        moved = []
        for price, slope, mean, square, unit in zip(
            prices, slopes, drift, size, units, strict=True
        ):
            mean += (1 - MOMENTUM) * (slope - mean)
            square += max(0.1, 1 / meter.iterations) * (slope**2 - square)
            moved.append(price + unit * stride * mean / (np.sqrt(square) + 1e-6))
        prices = relaxation.allowed(Prices(*moved))
    return best
