"""The tuning values of the search, and the switches of its mechanisms.

Work is counted in steps, each one ruin and recreate. A temperature is a multiple of the cost of
a typical leg, so that no value depends on the units of an instance. A chance is a probability.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class StageShares:
    """The weight of each stage in the effort, in the order in which the stages first run.

    Weights are relative. Zero switches a stage off, and its effort goes to the others.

    Attributes:
        location: Nominating sets of centres by facility location.
        screening: Short runs from the nominated sets. Without it no set is nominated.
        screening_range: The least and the most weight of screening, which grows with the effort.
        centre_search: The local search over centres, as a multiple of `CentreParams.share`.
        crossover_before_races: Crossover among the screened trials.
        first_race: Longer runs from the best trials.
        first_crossover: Crossover between the races.
        final_race: The longest runs, from the best few trials.
        final_crossover: Crossover after the races.
        recombination: Set partitioning at the end.
    """

    location: float = 0.04
    screening: float = 0.4
    screening_range: tuple[float, float] = (0.15, 0.5)
    centre_search: float = 1.0
    crossover_before_races: float = 0.04
    first_race: float = 0.18
    first_crossover: float = 0.06
    final_race: float = 0.36
    final_crossover: float = 0.08
    recombination: float = 0.04


@dataclass(frozen=True)
class AnnealingParams:
    """Simulated annealing: its penalties and its optional moves. A chance of zero is off.

    Attributes:
        final_temperature: Where a run ends.
        reheating_share: The share of a restart that is spent at its first temperature.
        infeasible_share: The share of the routes that may break each rule as a restart begins.
        infeasible_until: The share of the run by which that allowance has shrunk to nothing.
        target_breaches: A rule's penalty rises while more routes than this break it on average,
            and otherwise falls.
        penalty_increase: The factor by which it rises, after each batch of steps.
        penalty_decrease: The factor by which it falls.
        penalty_range: The least and the most penalty, as multiples of the first.
        refit: Whether each step re-optimises the centre, station and stops of its routes.
        blink_chance: Of passing over a place for a point.
        split_chance: Of sparing some visits in the middle of a removed string.
        whole_route_chance: Of removing a whole route instead of a string.
        new_route_chance: Of a step putting its first point on a new route, whatever it costs.
        overvalue_chance: Of a step overrating what it is worth to serve optional points.
    """

    final_temperature: float = 0.05
    reheating_share: float = 0.03
    infeasible_share: float = 0.15
    infeasible_until: float = 0.75
    target_breaches: float = 0.6
    penalty_increase: float = 1.25
    penalty_decrease: float = 0.9
    penalty_range: tuple[float, float] = (0.01, 1e6)
    refit: bool = True
    blink_chance: float = 0.01
    split_chance: float = 0.5
    whole_route_chance: float = 0.03
    new_route_chance: float = 0.03
    overvalue_chance: float = 0.4


@dataclass(frozen=True)
class CentreParams:
    """Choosing centres: by facility location (the first four), and by local search.

    Attributes:
        groups_per_centre: Customers are merged into this many groups for each open centre.
        groups_range: The fewest and the most groups.
        fleet_step: Fleets larger and smaller than the incumbent's by this share are tried too.
        max_gap: A nominee's estimate trails the best by at most this share of a plan's cost.
        share: The weight of the local search among the stages.
        share_if_optional: That weight where points may be left out.
        share_if_small: That weight up to `small_points` points.
        small_points: Up to this many points, facility location estimates poorly.
        moves_sampled: The most random moves from which one is picked.
        temperature: Where the repair of a move starts.
        steps_per_point: The length of that repair, for each point that the move disturbs.
        left_out_tried: The most unserved points that a repair tries to serve.
        sets_kept: How many of the best sets the local search returns.
    """

    groups_per_centre: int = 3
    groups_range: tuple[int, int] = (60, 150)
    fleet_step: float = 0.015
    max_gap: float = 0.035
    share: float = 0.05
    share_if_optional: float = 0.1
    share_if_small: float = 0.4
    small_points: int = 40
    moves_sampled: int = 24
    temperature: float = 0.3
    steps_per_point: int = 30
    left_out_tried: int = 12
    sets_kept: int = 4


@dataclass(frozen=True)
class SearchParams:
    """Everything that tunes the search.

    Attributes:
        shares: How the stages share the effort.
        annealing: The simulated annealing that all stages use.
        centres: The choice of centres.
        steps_per_point: The full effort is this for each point, up to the next two limits.
        steps_per_root_point: At most this, times the square root of the number of points.
        max_steps: And at most this.
        timed_effort_factor: A time limit buys at most this many times the full effort, so that
            small cases end early.
        step_cost_with_levels: How many times as long a step takes with a choice of levels.
        lp_work_per_step: The units of a linear program's work that take as long as a step.
        construction_share: The share of the effort, beyond the stages', for the first solutions.
        screening_runs: The number of screening runs at `reference_steps`. The numbers of
            nominees, and of trials in races and crossover, are in proportion.
        reference_steps: An effort, in steps for each point.
        max_screening_runs: The most screening runs, however great the effort.
        max_run_steps: Beyond this many steps for each point, a race adds runs and not length.
        population_size: The most trials in a race or in crossover.
        same_centres_handicap: A trial ranks as dearer by this share for each better one with
            the same centres, which keeps the population diverse.
        construction_temperature: Where the annealing of a first solution starts.
        screening_temperature: Where a set's first screening run starts.
        rescreening_temperature: Where its later runs start.
        race_temperature: Where a run in a race starts.
        crossover_temperature: Where the repair of an offspring starts.
        crossover_steps: The length of that repair, for each point that the crossover disturbs.
        max_routes_exchanged: The most routes that an offspring takes from its second parent.
        min_points_recombined: Set partitioning runs from this many points.
        max_points_pooled: Up to this many, good routes are kept for it and for the proof.
        completion_temperatures: Where the annealing of a rounded relaxation starts and ends. It
            is cool enough to keep the relaxation's shape.
        long_completion_temperatures: The same where it has all the time that is left.
        completion_steps: The length of the short annealing, for each point.
        completions_kept: How many of those trials the search goes on from.
    """

    shares: StageShares = StageShares()
    annealing: AnnealingParams = AnnealingParams()
    centres: CentreParams = CentreParams()
    steps_per_point: int = 15_000
    steps_per_root_point: int = 200_000
    max_steps: int = 4_000_000
    timed_effort_factor: float = 40
    step_cost_with_levels: int = 4
    lp_work_per_step: int = 8
    construction_share: float = 0.03
    screening_runs: int = 48
    reference_steps: int = 20_000
    max_screening_runs: int = 120
    max_run_steps: int = 4000
    population_size: int = 40
    same_centres_handicap: float = 0.005
    construction_temperature: float = 1.0
    screening_temperature: float = 1.2
    rescreening_temperature: float = 2.0
    race_temperature: float = 0.9
    crossover_temperature: float = 0.25
    crossover_steps: int = 50
    max_routes_exchanged: int = 12
    min_points_recombined: int = 21
    max_points_pooled: int = 500
    completion_temperatures: tuple[float, float] = (0.2, 0.03)
    long_completion_temperatures: tuple[float, float] = (0.6, 0.05)
    completion_steps: int = 150
    completions_kept: int = 8


DEFAULT_SEARCH_PARAMS = SearchParams()
