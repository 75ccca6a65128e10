"""Find the routes whose reduced cost is below a threshold, for every centre at once.

For each family of levels, up to three passes each prune the next. Where time has a price, a lax one
runs forwards from all the centres. The second runs backwards from all the stations, with short
memories. The third runs forwards from each centre that may still have such a route. Hasty pricing
does without the third where the centres are alike in their prizes and stations.
"""

import math
from typing import NamedTuple

import numpy as np

from ldfbrd.solvers.effort import Meter
from ldfbrd.solvers.exact.families import Family, families
from ldfbrd.solvers.exact.graphs import BothWays
from ldfbrd.solvers.exact.ground import Ground
from ldfbrd.solvers.exact.labels import ALL_ROUTES, BEST_ROUTES, NO_ROUTES, Outlook, Terms
from ldfbrd.solvers.exact.passes import MOST_ROUTES, Passes, TooManyLabelsError
from ldfbrd.solvers.partition.cuts import Subsets
from ldfbrd.solvers.partition.duals import Duals
from ldfbrd.solvers.partition.routes import Routes, joined
from ldfbrd.support.arrays import Floats

PLENTY = 200
# Labels from the stations pay for subset rows up to this share of a busload. Those from the centres
# are few until they get there, and are well pruned after it.
MIDDLE = 0.5
# Hasty passes heed subset rows in the end, with a margin so many times as wide.
WIDER = 3


class Priced(NamedTuple):
    routes: Routes
    shortfalls: Floats  # by route, how far it is below its threshold
    least: Floats  # by centre, a lower bound on reduced costs unless the passes were hasty
    work: int


class Listed(NamedTuple):
    """Prices by looking through a pool, which holds every route that a node needs."""

    pool: Routes
    meter: Meter

    def price(self, duals: Duals, thresholds: Floats) -> Priced:
        reduced, least = duals.reduced_costs(self.pool), np.zeros(len(thresholds))
        self.meter.iterations += len(reduced) // 3
        shortfalls = thresholds[self.pool.centre] - reduced
        below = np.flatnonzero(reduced < 0)
        np.minimum.at(least, self.pool.centre[below], reduced[below])
        return Priced(self.pool.take(shortfalls > 0), shortfalls[shortfalls > 0], least, 0)


class Pricer:
    def __init__(self, ground: Ground, meter: Meter) -> None:
        self.ground, self.problem = ground, ground.problem
        self.passes = Passes(self.problem, meter)

    def load_kernels(self, duals: Duals) -> None:
        """Make a pass that has nothing to do."""
        ground, family = self.ground, families(self.problem, 0.0)[0]
        graphs = ground.graphs.at(duals, np.zeros(len(duals.start)), ground.memories.usual)
        graph = graphs.of(family).forward._replace(runs=np.zeros(0, np.int64))
        terms = self._terms(family, ground.enforced)
        self.passes.run(graph, terms)
        self.passes.outlook(graph, terms, 0.0)
        joined([]).measured(self.problem)

    def price(self, duals: Duals, thresholds: Floats, margin: float, *, hasty: bool) -> Priced:
        """Return the best route through each point, where it is below its centre's threshold.

        `least` holds for prizes that are `margin` lower. Hasty passes overlook memories when
        they compare labels, so they may miss routes.
        """
        ground, passes = self.ground, self.passes
        passes.meter.check()
        least, parts, before = np.zeros(len(thresholds)), [joined([])], passes.work
        if np.isfinite(thresholds).any():
            graphs = ground.graphs.at(duals, thresholds, ground.memories.usual)
            prizes, subsets = duals.prizes[np.isfinite(thresholds)], duals.subsets
            alike = bool((prizes == prizes[0]).all() and ground.graphs.may_end.all())
            alike &= hasty and subsets is None
            for number, family in enumerate(families(self.problem, -duals.bus)):
                terms = self._terms(family, ground.enforced)
                terms = terms._replace(
                    margin=margin, by_memory=not hasty, plenty=2**62 if hasty else PLENTY
                )
                routes = self._price_family(number, graphs.of(family), terms, subsets, alike=alike)
                least = np.minimum(least, passes.store.least)
                parts.append(routes)
        routes = joined(parts)
        least += np.where(np.isinf(thresholds), 0, thresholds)
        return Priced(routes.measured(self.problem)[0], -routes.cost, least, passes.work - before)

    def enumerate(self, duals: Duals, thresholds: Floats, steps: float, *, strict: bool) -> Routes:
        """Of the routes below the thresholds, return the cheapest of each kind.

        If `strict`, one gives way only to a route whose reduced cost is no higher either.
        """
        ground, problem, pool = self.ground, self.problem, joined([])
        if not np.isfinite(thresholds).any():
            return pool
        both = ground.graphs.at(duals, thresholds, ground.memories.usual)
        for family in families(problem, -duals.bus):
            graphs = both.of(family)
            outlook = self._look_back(
                graphs, self._terms(family, ground.enforced), duals.subsets, steps
            )
            runs = np.flatnonzero(self.passes.store.least < 0)
            terms = self._terms(family, dict.fromkeys(ground.enforced, True))._replace(
                keeping=ALL_ROUTES, by_real_cost=True, by_rank=strict, guarded=False, plenty=2**62
            )
            graph = graphs.forward._replace(runs=runs, remembers=ground.memories.whole)
            self.passes.run(graph, terms, outlook, duals.subsets, steps)
            routes = self.passes.routes(terms).measured(problem)[0]
            pool = joined([pool, routes]).cheapest_of_each_kind(problem)
            if len(pool.cost) > MOST_ROUTES:
                raise TooManyLabelsError
        return pool

    def _price_family(
        self, number: int, graphs: BothWays, terms: Terms, subsets: Subsets | None, *, alike: bool
    ) -> Routes:
        passes, crowded, own, steps = self.passes, self.ground.crowded, terms, graphs.forward.steps
        loose = graphs
        if not crowded[number]:
            own, roomy = terms._replace(by_load=False, capacity=math.inf), steps.copy()
            roomy["capacity"] = math.inf
            loose = BothWays(*(graph._replace(steps=roomy) for graph in graphs))
        if alike:
            own = own._replace(backward=True)
            passes.run(loose.backward, own, self._look_ahead(loose, own))
        else:
            outlook = self._look_back(loose, own, subsets)
            graph = loose.forward._replace(runs=np.flatnonzero(passes.store.least < 0))
            own = own._replace(guarded=own.guarded and not self.ground.rides)
            if subsets is not None and not own.by_memory:
                own = own._replace(by_memory=True, margin=WIDER * own.margin)
            passes.run(graph, own, outlook, subsets)
        routes = passes.routes(own)
        if crowded[number] or not len(routes.cost):
            return routes
        loads = routes.measured(self.problem)[1]["load"]
        fitting = loads <= self.problem.levels["capacity"][routes.level]
        if fitting[routes.cost.argmin()]:
            return routes.take(fitting)
        crowded[number] = True
        return self._price_family(number, graphs, terms, subsets, alike=alike)

    def _look_ahead(self, graphs: BothWays, terms: Terms) -> Outlook | None:
        """Bound the cost of reaching each stop, whichever the centre."""
        if not terms.by_time:
            return None
        terms = terms._replace(backward=False, lax=True, by_time=False, guarded=True)
        terms = terms._replace(max_km=math.inf, min_minutes=-math.inf, keeping=NO_ROUTES)
        self.passes.run(graphs.forward, terms)
        return self.passes.outlook(graphs.forward, terms, self.ground.long_detour)

    def _look_back(
        self, graphs: BothWays, terms: Terms, subsets: Subsets | None, *steps: float
    ) -> Outlook:
        """Bound the cost of finishing a route from each stop, whichever its centre."""
        terms = terms._replace(backward=True, min_minutes=-math.inf, keeping=NO_ROUTES)
        terms = terms._replace(guarded=terms.max_km == math.inf, plenty=2**62)
        if terms.by_memory:
            terms = terms._replace(owing_load=MIDDLE * terms.capacity)
            graphs = BothWays(*(g._replace(remembers=self.ground.memories.brief) for g in graphs))
        self.passes.run(graphs.backward, terms, self._look_ahead(graphs, terms), subsets, *steps)
        riders = min(terms.capacity, self.problem.limits.capacity) * self.ground.rate_per_passenger
        return self.passes.outlook(graphs.backward, terms, riders)

    def _terms(self, family: Family, enforced: dict[str, bool]) -> Terms:
        limits = {key: getattr(self.problem.limits, key) for key, on in enforced.items() if on}
        max_minutes = min(limits.get("max_minutes", math.inf), family.steps["max_minutes"].max())
        min_minutes, max_km = limits.get("min_minutes", -math.inf), limits.get("max_km", math.inf)
        by_time = bool(
            self.ground.rides
            or max_minutes < math.inf
            or np.isfinite(family.steps["max_minutes"]).any()
        )
        return Terms(
            backward=False,
            timed=by_time or min_minutes > 0,
            per_km=family.per_km,
            per_route=family.per_route,
            per_minute=family.per_minute,
            capacity=float(family.steps["capacity"].max()),
            max_km=max_km,
            min_minutes=min_minutes,
            max_minutes=float(max_minutes),
            lax=False,
            by_load=True,
            by_time=by_time,
            by_memory=True,
            by_visits=False,
            by_real_cost=False,
            by_rank=True,
            guarded=max_km == math.inf and min_minutes <= 0,
            margin=0.0,
            owing_load=math.inf,
            keeping=BEST_ROUTES,
            plenty=PLENTY,
            max_steps=0,
        )
