"""The pricing problem: find the routes whose reduced cost is below a threshold, for every centre.

For each family of levels there are up to three labelling passes, and each gives completion bounds
to the next. Where time matters, the first runs forward from all the centres, with relaxed
deadlines. The second runs backward from all the stations, with small ng-neighbourhoods. The third
runs forward from each centre that may still have such a route. Heuristic pricing skips the third if
the centres have the same duals and stations.
"""

import math
from typing import NamedTuple

import numpy as np

from ldfbrd.solvers.effort import Meter
from ldfbrd.solvers.exact.context import PricingContext
from ldfbrd.solvers.exact.families import LevelFamily, families
from ldfbrd.solvers.exact.graphs import GraphPair
from ldfbrd.solvers.exact.labeller import Labeller, TooManyLabelsError
from ldfbrd.solvers.exact.labels import (
    ALL_ROUTES,
    BEST_ROUTES,
    NO_ROUTES,
    CompletionBounds,
    PassSettings,
)
from ldfbrd.solvers.partition.cuts import SubsetRowDuals
from ldfbrd.solvers.partition.duals import Duals
from ldfbrd.solvers.partition.routes import Routes, joined
from ldfbrd.support.arrays import Floats


class PricingResult(NamedTuple):
    routes: Routes
    shortfalls: Floats  # by route, how far it is below its threshold
    least: Floats  # by centre, a lower bound on reduced costs unless pricing was heuristic
    work: int


class PoolPricer(NamedTuple):
    """Pricing by inspection of an enumerated pool, which holds every route that a node needs."""

    pool: Routes
    meter: Meter

    def price(self, duals: Duals, thresholds: Floats) -> PricingResult:
        reduced, least = duals.reduced_costs(self.pool), np.zeros(len(thresholds))
        self.meter.iterations += len(reduced) // 3
        shortfalls = thresholds[self.pool.centre] - reduced
        below = np.flatnonzero(reduced < 0)
        np.minimum.at(least, self.pool.centre[below], reduced[below])
        return PricingResult(self.pool.take(shortfalls > 0), shortfalls[shortfalls > 0], least, 0)


class Pricer:
    """Pricing and route enumeration by labelling, for one thread."""

    def __init__(self, context: PricingContext, meter: Meter) -> None:
        self.context, self.problem = context, context.problem
        self.params = context.params.pricing
        self.labeller = Labeller(self.problem, meter, context.params)

    def load_kernels(self, duals: Duals) -> None:
        """Make a pass that has nothing to do."""
        context, family = self.context, families(self.problem, 0.0)[0]
        graphs = context.graphs.at(
            duals, np.zeros(len(duals.start)), context.neighbourhoods.for_pricing
        )
        graph = graphs.of(family).forward._replace(runs=np.zeros(0, np.int64))
        settings = self._settings(family, context.enforced)
        self.labeller.run(graph, settings)
        self.labeller.completion_bounds(graph, settings, 0.0)
        joined([]).measured(self.problem)

    def price(
        self, duals: Duals, thresholds: Floats, margin: float, *, heuristic: bool
    ) -> PricingResult:
        """Return the best route through each point, where it is below its centre's threshold.

        `thresholds` are reduced costs by centre, and minus infinity for a closed one. A label may
        be dominated by one that is dearer by `margin`, so `least` holds for duals that are `margin`
        lower at every point. Heuristic pricing ignores ng-memories in dominance, and may miss
        routes.
        """
        context, labeller = self.context, self.labeller
        labeller.meter.check()
        least, parts, before = np.zeros(len(thresholds)), [joined([])], labeller.work
        if np.isfinite(thresholds).any():
            graphs = context.graphs.at(duals, thresholds, context.neighbourhoods.for_pricing)
            point_duals, subset_rows = duals.point_duals[np.isfinite(thresholds)], duals.subset_rows
            alike = bool((point_duals == point_duals[0]).all() and context.graphs.may_end.all())
            alike &= heuristic and subset_rows is None
            for number, family in enumerate(families(self.problem, -duals.bus)):
                settings = self._settings(family, context.enforced)
                enough = 2**62 if heuristic else self.params.enough_routes
                settings = settings._replace(
                    margin=margin, by_memory=not heuristic, enough_routes=enough
                )
                routes = self._price_family(
                    number, graphs.of(family), settings, subset_rows, alike=alike
                )
                least = np.minimum(least, labeller.store.least)
                parts.append(routes)
        routes = joined(parts)
        least += np.where(np.isinf(thresholds), 0, thresholds)
        return PricingResult(
            routes.measured(self.problem)[0], -routes.cost, least, labeller.work - before
        )

    def enumerate(self, duals: Duals, thresholds: Floats, steps: float, *, strict: bool) -> Routes:
        """Of the elementary routes below the thresholds, return the cheapest for each centre, count
        of buses and set of points. Raise `TooManyLabelsError` if a pass needs more than `steps`.

        If `strict`, a route gives way only to one whose reduced cost is no higher either, as
        branching rows require.
        """
        context, problem, pool = self.context, self.problem, joined([])
        if not np.isfinite(thresholds).any():
            return pool
        both = context.graphs.at(duals, thresholds, context.neighbourhoods.for_pricing)
        for family in families(problem, -duals.bus):
            graphs = both.of(family)
            bounds = self._backward_bounds(
                graphs, self._settings(family, context.enforced), duals.subset_rows, steps
            )
            runs = np.flatnonzero(self.labeller.store.least < 0)
            settings = self._settings(family, dict.fromkeys(context.enforced, True))._replace(
                extraction=ALL_ROUTES,
                by_real_cost=True,
                by_rank=strict,
                use_dominators=False,
                enough_routes=2**62,
            )
            graph = graphs.forward._replace(runs=runs, ng_sets=context.neighbourhoods.elementary)
            self.labeller.run(graph, settings, bounds, duals.subset_rows, steps)
            routes = self.labeller.routes(settings).measured(problem)[0]
            pool = joined([pool, routes]).cheapest_per_point_set(problem)
            if len(pool.cost) > context.params.enumeration.max_routes:
                raise TooManyLabelsError
        return pool

    def _price_family(
        self,
        number: int,
        graphs: GraphPair,
        settings: PassSettings,
        subset_rows: SubsetRowDuals | None,
        *,
        alike: bool,
    ) -> Routes:
        """Price the family `number`, ignoring its capacity until its best route breaks that.

        If the centres are `alike`, the backward pass gives the routes.
        """
        labeller, own, loose = self.labeller, settings, graphs
        # Read once, since another thread may set it during this pass.
        if not (is_enforced := self.context.capacity_enforced[number]):
            own = settings._replace(by_load=False, capacity=math.inf)
            unlimited = graphs.forward.levels.copy()
            unlimited["capacity"] = math.inf
            loose = GraphPair(*(graph._replace(levels=unlimited) for graph in graphs))
        if alike:
            own = own._replace(backward=True)
            labeller.run(loose.backward, own, self._forward_bounds(loose, own))
        else:
            bounds = self._backward_bounds(loose, own, subset_rows)
            graph = loose.forward._replace(runs=np.flatnonzero(labeller.store.least < 0))
            own = own._replace(use_dominators=own.use_dominators and not self.context.rides)
            if subset_rows is not None and not own.by_memory:
                own = own._replace(
                    by_memory=True, margin=self.params.heuristic_margin_factor * own.margin
                )
            labeller.run(graph, own, bounds, subset_rows)
        routes = labeller.routes(own)
        if is_enforced or not len(routes.cost):
            return routes
        loads = routes.measured(self.problem)[1]["load"]
        fitting = loads <= self.problem.levels["capacity"][routes.level]
        if fitting[routes.cost.argmin()]:
            return routes.take(fitting)
        self.context.capacity_enforced[number] = True
        return self._price_family(number, graphs, settings, subset_rows, alike=alike)

    def _forward_bounds(self, graphs: GraphPair, settings: PassSettings) -> CompletionBounds | None:
        """Bound the cost of reaching each stop from any centre, if time matters."""
        if self._needs_time_buckets(graphs, settings):
            settings = self._in_time_buckets(settings, self.params.coarse_minute_bins)
            settings = settings._replace(backward=False, relax_deadlines=True, extraction=NO_ROUTES)
            graph = graphs.forward._replace(ng_sets=self.context.neighbourhoods.for_coarse_bounding)
            self.labeller.run(graph, settings)
            return self.labeller.completion_bounds(graph, settings, 0.0)
        if not settings.by_time:
            return None
        settings = settings._replace(
            backward=False, relax_deadlines=True, by_time=False, use_dominators=True
        )
        settings = settings._replace(max_km=math.inf, min_minutes=-math.inf, extraction=NO_ROUTES)
        self.labeller.run(graphs.forward, settings)
        return self.labeller.completion_bounds(graphs.forward, settings, self.context.long_detour)

    def _backward_bounds(
        self,
        graphs: GraphPair,
        settings: PassSettings,
        subset_rows: SubsetRowDuals | None,
        *steps: float,
    ) -> CompletionBounds:
        """Bound the cost of finishing a route from each stop, whichever its centre."""
        settings = settings._replace(backward=True, extraction=NO_ROUTES, enough_routes=2**62)
        if self._needs_time_buckets(graphs, settings):
            settings = self._in_time_buckets(settings, self.params.minute_bins)
        else:
            settings = settings._replace(
                min_minutes=-math.inf, use_dominators=settings.max_km == math.inf
            )
        if settings.by_memory:
            settings = settings._replace(
                max_cut_load=self.params.backward_cut_load * settings.capacity
            )
            graphs = GraphPair(
                *(g._replace(ng_sets=self.context.neighbourhoods.for_bounding) for g in graphs)
            )
        self.labeller.run(
            graphs.backward, settings, self._forward_bounds(graphs, settings), subset_rows, *steps
        )
        riders = (
            min(settings.capacity, self.problem.limits.capacity) * self.context.rate_per_passenger
        )
        return self.labeller.completion_bounds(graphs.backward, settings, riders)

    def _needs_time_buckets(self, graphs: GraphPair, settings: PassSettings) -> bool:
        """Say whether a minimum time is enforced, and minutes can be rounded up with no harm."""
        has_deadlines = (
            self.context.rides or np.isfinite(graphs.forward.levels["max_minutes"]).any()
        )
        return settings.min_minutes > 0 and not has_deadlines

    def _in_time_buckets(self, settings: PassSettings, bins: int) -> PassSettings:
        step = settings.min_minutes / bins
        return settings._replace(minute_step=step, max_minutes=math.inf, by_time=False)

    def _settings(self, family: LevelFamily, enforced: dict[str, bool]) -> PassSettings:
        """Return the settings of an exact forward pass, which the other passes vary."""
        limits = {key: getattr(self.problem.limits, key) for key, on in enforced.items() if on}
        max_minutes = min(limits.get("max_minutes", math.inf), family.levels["max_minutes"].max())
        min_minutes, max_km = limits.get("min_minutes", -math.inf), limits.get("max_km", math.inf)
        has_deadlines = max_minutes < math.inf or np.isfinite(family.levels["max_minutes"]).any()
        by_time = bool(self.context.rides or has_deadlines)
        return PassSettings(
            backward=False,
            timed=by_time or min_minutes > 0,
            per_km=family.per_km,
            per_route=family.per_route,
            per_minute=family.per_minute,
            capacity=float(family.levels["capacity"].max()),
            max_km=max_km,
            min_minutes=min_minutes,
            max_minutes=float(max_minutes),
            minute_step=0.0,
            relax_deadlines=False,
            by_load=True,
            by_time=by_time,
            by_memory=True,
            by_visits=False,
            by_real_cost=False,
            by_rank=True,
            use_dominators=max_km == math.inf and min_minutes <= 0,
            margin=0.0,
            max_cut_load=math.inf,
            extraction=BEST_ROUTES,
            enough_routes=self.params.enough_routes,
            max_steps=0,
        )
