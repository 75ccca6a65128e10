"""The tuning values of `auto` and `exact`, and a switch for each of their mechanisms.

No value here can make a bound invalid or a plan infeasible. They are not part of the public
interface: see `solve.solve_with`.

Effort has two units. A unit of *work* is what a `Meter` counts, a little under a microsecond. A
*step* is about one comparison of two labels, and a hundred steps make a unit of work. A node's
*gap* is the incumbent's cost less the node's bound.
"""

import math
from dataclasses import dataclass, field, replace
from typing import Any

from ldfbrd.solvers.effort import Patience
from ldfbrd.solvers.options import MAX_POINTS_WITHOUT_SEARCH
from ldfbrd.solvers.search.params import SearchParams


@dataclass(frozen=True)
class MasterParams:
    """How the master's linear program is solved.

    Attributes:
        pdhg_min_points: From this size it is solved approximately by PDHG, once there is an
            incumbent. Smaller cases use the simplex method, one thread and no rounding heuristic.
        pdhg_iterations: PDHG iterations between two rounds of pricing.
        first_dual_step: The size of the dual steps in the root's first round, as a share of the
            usual. With few routes in the master, full steps would carry the duals far away.
        dual_step_growth: The factor by which that share grows in each round, up to 1.
        restart_above_points: With more points, the steps start small again after the first linking
            cuts, which would otherwise throw the duals far off and slow pricing down.
        initial_dual_flat_share: PDHG starts from duals that share out the incumbent's cost. This is
            the part that goes by a point's load alone, relative to that by load times distance.
        simplex_fallback_gap: A node's children go to the simplex method if PDHG stalls, if there is
            nothing to branch on, or if the gap is below this share of the mean dual of a point.
        simplex_max_points: Larger cases get no fallback, and no proof without an incumbent.
        routes_per_point: The routes that the master keeps, for each demand point.
        simplex_extra_routes: The further routes that it keeps under the simplex method.
        penalty_factor: The cost of an artificial variable, over that of the incumbent.
    """

    pdhg_min_points: float = 25
    pdhg_iterations: int = 200
    first_dual_step: float = 0.1
    dual_step_growth: float = 1.4
    restart_above_points: int = 500
    initial_dual_flat_share: float = 0.3
    simplex_fallback_gap: float = 0.02
    simplex_max_points: int = 150
    routes_per_point: int = 10
    simplex_extra_routes: int = 2000
    penalty_factor: float = 1.01

    def uses_pdhg(self, points: int) -> bool:
        return points >= self.pdhg_min_points


@dataclass(frozen=True)
class ColumnGenerationParams:
    """When column generation stops.

    Attributes:
        tolerance: The share of the gap that a node's last bound may give up, to be had sooner.
        early_tolerance: The same for the bounds on the way, between rounds of cuts.
        exact_after: A root that has used this share of the effort prices exactly in every round.
        max_pdhg_rounds: Rounds of PDHG and pricing after which PDHG counts as stalled.
        max_exact_rounds: Rounds of exact pricing in one attempt to prove a bound.
        max_margin_widenings: Tries at one pricing, each with a wider margin after an overflow.
        new_routes_per_point: The routes that one pricing may add, for each demand point.
    """

    tolerance: float = 0.03
    early_tolerance: float = 0.1
    exact_after: float = 0.65
    max_pdhg_rounds: int = 60
    max_exact_rounds: int = 3
    max_margin_widenings: int = 4
    new_routes_per_point: int = 2


@dataclass(frozen=True)
class PricingParams:
    """The labelling algorithm.

    Attributes:
        ng_size: The points in a stop's ng-neighbourhood at first, its own included.
        bounding_ng_size: The same in the passes that only give completion bounds.
        coarse_ng_size: The same in the first of those under a minimum time.
        max_ng_size: The size at which a neighbourhood stops growing.
        max_labels: The labels at which a pass overflows.
        max_steps: The steps at which a pass overflows.
        max_effort_share: The share of the remaining time or work at which a pass overflows.
        max_bucket_size: The labels at one stop that are kept to dominate later ones.
        max_table_bytes: Pricing is not tried if its stop-to-stop tables would be larger.
        enough_routes: After finding so many routes, an exact pass seeks only much better ones.
        backward_cut_load: Backward labels pay for subset-row cuts up to this share of a busload.
            Forward labels are few until they reach it, and are well pruned after it.
        heuristic_margin_factor: How much wider the dominance margin is in heuristic pricing with
            subset-row cuts, whose last pass has to compare ng-memories.
        load_bins: The loads that completion bounds tell apart.
        timed_load_bins: The same where riding time has a cost, which adds a second axis.
        ride_factor_bins: The values along that second axis. At least 2.
        minute_bins: Under a minimum time, the buckets into which completion bounds cut it.
        coarse_minute_bins: The same in the first forward pass, which prunes the backward one.
    """

    ng_size: int = 10
    bounding_ng_size: int = 4
    coarse_ng_size: int = 2
    max_ng_size: int = 24
    max_labels: int = 2_000_000
    max_steps: float = 600e6
    max_effort_share: float = 0.4
    max_bucket_size: int = 1021
    max_table_bytes: float = 500e6
    enough_routes: int = 200
    backward_cut_load: float = 0.5
    heuristic_margin_factor: float = 3
    load_bins: int = 256
    timed_load_bins: int = 32
    ride_factor_bins: int = 8
    minute_bins: int = 256
    coarse_minute_bins: int = 48


@dataclass(frozen=True)
class CutParams:
    """Which cuts are separated, and for how long.

    Attributes:
        linking: Separate the cuts that let a centre serve a point no more than it is open.
        capacity: Separate rounded capacity cuts.
        subset_row: Separate subset-row cuts over three points.
        max_rounds: Rounds of capacity and subset-row cuts at a node. 0 forces early branching.
        min_gain_fractional: Rounds go on while two of them close this share of the gap, as long as
            a centre or a count is fractional.
        min_gain_integral: The same once those are whole.
        min_violation: In routes, the least by which a new capacity or subset-row cut is violated.
        capacity_per_round: The most capacity cuts in a round.
        capacity_max_points: The points that are added to a seed, in growing a cut's set.
        subset_rows_per_point: The most subset-row cuts in a round, for each demand point.
        subset_rows_sharing_a_point: The most of those that may hold the same point.
        subset_row_pairs: The pairs of points for which a third is sought.
        slow_pricing_work: Subset-row cuts stop once heuristic pricing takes this much work, plus
        slow_pricing_factor: this multiple of its work without them.
        max_active_subset_rows: With more than this many at a non-zero dual, cuts are rolled back
            as if the labels had overflowed. 0 forces a rollback.
    """

    linking: bool = True
    capacity: bool = True
    subset_row: bool = True
    max_rounds: int = 30
    min_gain_fractional: float = 0.1
    min_gain_integral: float = 0.04
    min_violation: float = 0.05
    capacity_per_round: int = 15
    capacity_max_points: int = 120
    subset_rows_per_point: float = 0.4
    subset_rows_sharing_a_point: int = 4
    subset_row_pairs: int = 4000
    slow_pricing_work: float = 150_000
    slow_pricing_factor: float = 3
    max_active_subset_rows: float = math.inf


@dataclass(frozen=True)
class EnumerationParams:
    """Listing every route whose reduced cost is within a gap.

    Attributes:
        enabled: Enumerate where a node's gap is small, and to find a first plan. Turning it off
            forces branching.
        last_resort_gap: A simplex node with nothing to branch on enumerates even if `enabled` is
            off, to raise its bound by at least this share of the incumbent's cost.
        first_plan_gaps: With no incumbent, plans are sought within these shares above the bound.
        max_steps: The steps at which a pass is given up, except in the last resort.
        max_routes: The routes at which it is given up. No pass of pricing holds more either.
        max_pool_solved: A PDHG node with a larger pool cuts and branches on, pricing from the pool.
    """

    enabled: bool = True
    last_resort_gap: float = 0.003
    first_plan_gaps: tuple[float, ...] = (0.03, 0.05)
    max_steps: float = 20e6
    max_routes: int = 400_000
    max_pool_solved: int = 1000


@dataclass(frozen=True)
class PoolParams:
    """Set partitioning over a pool of routes.

    Attributes:
        routes_per_round: The routes that enter the master between two solves.
        max_cut_rounds: Rounds of cuts and reduced-cost fixing before the integer program.
        subset_rows_per_round: The most subset-row cuts in a round.
        small_pool: A pool of up to so many routes goes to the integer program with no more cuts.
        max_mip_routes: The largest pool that the integer program takes whole, and so can prove.
        max_mip_nodes: Its limit on branch-and-bound nodes.
        heuristic_mip_routes: Of a larger pool it takes so many routes, by least reduced cost.
        heuristic_mip_nodes: Its limit on nodes in that case.
    """

    routes_per_round: int = 300
    max_cut_rounds: int = 25
    subset_rows_per_round: int = 40
    small_pool: int = 400
    max_mip_routes: int = 6000
    max_mip_nodes: int = 2000
    heuristic_mip_routes: int = 1500
    heuristic_mip_nodes: int = 100


@dataclass(frozen=True)
class TreeParams:
    """Branching, the order of nodes, and the rounding heuristic.

    Attributes:
        strong_branching: At a PDHG node, try every candidate. If off, take the first.
        strong_branching_iterations: PDHG iterations for each child of a candidate.
        centre_candidates: Candidates among the centres and the two counts. At least 1.
        assignment_candidates: Candidates for assignment branching. 0 forces edge branching.
        edge_candidates: Candidates for edge branching. 0 forces assignment branching.
        rounding: Round the solutions of PDHG nodes, and let the search complete them into plans.
        rounding_share: The most of the work that goes to that.
        requeue_share: A node goes back in the queue once its bound has passed the next node's by
            this share of that node's gap.
        restart_factor: A stuck node is solved afresh if the incumbent's cost has fallen by this
            factor, since its master's unit of cost no longer suits.
        max_queued_routes: The tree stops when its open nodes hold so many, about a gigabyte.
        patience: When it stops for lack of progress, which by default is never.
    """

    strong_branching: bool = True
    strong_branching_iterations: int = 100
    centre_candidates: int = 4
    assignment_candidates: int = 4
    edge_candidates: int = 6
    rounding: bool = True
    rounding_share: float = 0.15
    requeue_share: float = 0.3
    restart_factor: float = 10
    max_queued_routes: int = 8_000_000
    patience: Patience = field(default=Patience(min_gain=0.1, share=math.inf))


@dataclass(frozen=True)
class SharedStopParams:
    """The bound by paths of nodes, for points that share their stops.

    Attributes:
        min_sharing: It comes before the branch-price-and-cut if a node is, on average, a stop of
            this many points. Otherwise it is tried only if that proves nothing.
        min_points: Smaller cases go straight to the branch-price-and-cut, which can close them.
        share: Its most of the time that is left, or of the proof's work.
        min_periods: The fewest time buckets of the completion bounds.
        max_periods: The most. A bucket can be no longer than the shortest leg.
        max_arcs: The most legs that the limits on time may leave open.
        seat_prices: The Lagrange multipliers of capacity, as multiples of a passenger's mean gain.
            There are as many as `path.SEAT_PRICES`, and the first is 0.
        first_steps: The steps of a search of paths, for each station. They double after each
            round that ran out.
        search_share: A search may also take no more than this share of the effort that is left.
        gains_given_up: Before each search of a round, the share that is taken off the points'
            gains. The next is made only if the last ran out of steps.
        max_look_ahead: The most steps that one completion bound spends on following real paths.
        routes_per_point: The routes that one round may add, for each demand point.
        patience: When it stops for lack of progress.
        good_gap: If it comes within this share of the plan's cost, the branch-price-and-cut has
        trial_share: only this share of its effort to prove more, and the rest only if it does.
    """

    min_sharing: float = 2
    min_points: int = 60
    share: float = 0.5
    min_periods: int = 100
    max_periods: int = 600
    max_arcs: int = 3_000_000
    seat_prices: tuple[float, ...] = (0, 0.15, 0.28, 0.37, 0.46, 0.56, 0.7, 1.0)
    first_steps: float = 15e6
    search_share: float = 0.15
    gains_given_up: tuple[float, ...] = (0, 0, 0.04, 0.1, 0.2, 0.4, 1)
    max_look_ahead: int = 30_000
    routes_per_point: int = 4
    patience: Patience = field(default=Patience(min_gain=0.02, share=0.25, rounds=12))
    good_gap: float = 0.05
    trial_share: float = 0.15


@dataclass(frozen=True)
class SizeClass:
    """How `auto` shares its effort in cases of one size.

    Attributes:
        max_points: The most demand points in the class.
        search_share: The first search's share of a full search. 0 makes it a brief one.
        proof_work: The work of the branch-price-and-cut, if there is no time limit.
        branching_share: The share of its effort after which it begins no node but the root.
    """

    max_points: float
    search_share: float
    proof_work: float
    branching_share: float


@dataclass(frozen=True)
class ScheduleParams:
    """How `auto` and `exact` share their effort between searching and proving.

    Attributes:
        size_classes: For `auto`, by rising size. The more points, the less branching gains.
        radial_bound: Begin with the bound that charges each point for its seats on a direct route.
        side_by_side_above_points: With more points, a time limit and several threads, the root
            and the search run at the same time.
        searches_before_rounding: The shares of the time of the searches that it makes, until
        linked_rounds: the root has had so many rounds with linking cuts. It then goes on from the
            root's rounded solution, in one long run.
        proof_share: The share of the time left by the first search that `auto` gives the proof.
        exact_work: The work of the proof in `exact`, if there is no time limit.
        max_points_without_search: Up to here a case in format 1 first tries a proof with no search.
        work_without_search: The work of that try.
        work_per_second: Converts a time limit into work, to judge whether pricing is affordable.
        min_pricings: Column generation is tried if its effort would cover so many pricings.
        always_affordable_work: It is also tried if those pricings take no more work than this.
        min_search_gain: If above 0, the last search is made in parts, and the run ends after one
            that lowers the plan's cost by less than this share.
        search_part: The share of the effort that is left, which each of those parts has.
    """

    size_classes: tuple[SizeClass, ...] = (
        SizeClass(60, 0.0, 14e6, 1.0),
        SizeClass(150, 0.2, 25e6, 1.0),
        SizeClass(500, 0.25, 30e6, 0.5),
        SizeClass(1400, 0.12, 40e6, 0.0),
        SizeClass(math.inf, 0.07, 40e6, 0.0),
    )
    radial_bound: bool = True
    side_by_side_above_points: int = 1400
    searches_before_rounding: tuple[float, ...] = (0.3, *[0.04] * 9)
    linked_rounds: int = 4
    proof_share: float = 0.85
    exact_work: float = 200e6
    max_points_without_search: int = MAX_POINTS_WITHOUT_SEARCH
    work_without_search: float = 2e6
    work_per_second: float = 0.8e6
    min_pricings: float = 7
    always_affordable_work: float = 1e5
    min_search_gain: float = 0
    search_part: float = 0.25


@dataclass(frozen=True)
class SolverParams:
    """All the groups, as in `SolverParams(cuts=CutParams(subset_row=False))`."""

    schedule: ScheduleParams = field(default_factory=ScheduleParams)
    shared_stops: SharedStopParams = field(default_factory=SharedStopParams)
    search: SearchParams = field(default_factory=SearchParams)
    master: MasterParams = field(default_factory=MasterParams)
    column_generation: ColumnGenerationParams = field(default_factory=ColumnGenerationParams)
    pricing: PricingParams = field(default_factory=PricingParams)
    cuts: CutParams = field(default_factory=CutParams)
    enumeration: EnumerationParams = field(default_factory=EnumerationParams)
    pool: PoolParams = field(default_factory=PoolParams)
    tree: TreeParams = field(default_factory=TreeParams)

    def changed(self, **groups: dict[str, Any]) -> "SolverParams":
        """Return a copy with some fields changed, as in `changed(cuts={"subset_row": False})`."""
        new = {name: replace(getattr(self, name), **fields) for name, fields in groups.items()}
        return replace(self, **new)


DEFAULT_PARAMS = SolverParams()
# For a caller that has a use for spare time: return once the bound and the plan have both stalled.
UNTIL_STALLED = DEFAULT_PARAMS.changed(
    schedule={"min_search_gain": 0.001}, tree={"patience": Patience(min_gain=0.1, share=0.1)}
)
