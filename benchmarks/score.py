"""Measure what the search of lines gains, how sure its result is, and how fast it judges.

Usage: python -m benchmarks.score CITIES TOOLS [--seconds 30] [--only PART] [--towns NAME]

CITIES and TOOLS are the folders that benchmarks.networks describes. The parts share each town's
prepared files and its default plan. With --work FOLDER, later runs share the prepared files too.
"""

import contextlib
import math
import tempfile
from itertools import pairwise, product
from time import process_time
from typing import NamedTuple

import numpy as np
import pandas as pd

from benchmarks.networks import main
from benchmarks.towns import TOWNS, load_tool, print_row, print_titles, with_trains, write_town
from harness.cities import TO_INSTANCE, layer, run
from harness.networks import best_of_all, grid_town
from ldfbrd.design.design import Designs
from ldfbrd.design.designer import Designer
from ldfbrd.design.search.annealing import Chain, anneal
from ldfbrd.design.search.drafts import DraftNetwork
from ldfbrd.design.search.method import Effort
from ldfbrd.design.search.moves import Moves
from ldfbrd.design.search.polish import Judged
from ldfbrd.design.search.splicing import Splicer
from ldfbrd.evaluation.figures import figures_of
from ldfbrd.stages.results import Results
from ldfbrd.stages.running import bring_up_to_date
from ldfbrd.stages.town import Town

THREADS, SEEDS = 2, range(1, 6)
# Each kind of made-up town has so many demand points, these headways, and at most so many lines.
SMALL_TOWNS = [(2, [10, 20], 2), (3, [10], 2), (4, [10, 20], 1)]
TIMED_LINES, TIMED_MOVES = 12, 3000
BUDGET_SHARES = 0.25, 0.5, 0.75, 1, 1.5  # of what the default plan costs


class Planned(NamedTuple):
    designer: Designer
    network: Judged
    shape: dict[str, float]  # what the independent scripts find in its GTFS feed


_plans: dict[tuple[str, bool, int], Planned] = {}


def planned(arguments, name, *, improve=True, seed=SEEDS[0]) -> Planned:
    """Plan a town by the stages, once for all the parts. Only the first seed gets a `shape`."""
    if (key := (name, improve, seed)) not in _plans:
        solver = {"seconds": arguments.seconds, "seed": seed}
        config = write_town(arguments.cities, name, None, {"improve": improve}, solver=solver)
        results, shape = Results(name), {}
        bring_up_to_date("design_network", config, THREADS)
        if seed == SEEDS[0]:
            bring_up_to_date("export_gtfs", config, THREADS)
            streets = arguments.cities / TOWNS[name].streets
            shape = load_tool(arguments.tools, "stop_pattern").measure(results.gtfs)
            shape |= load_tool(arguments.tools, "bus_likeness").measure(streets, results.gtfs)
        designer = Town(config).designer()
        network = designer.judged(Designs.load(results.design).plan.layouts)
        _plans[key] = Planned(designer, network, shape)
    return _plans[key]


def fullest(network: Judged) -> float:
    """Return the highest share of its load limit that any line carries."""
    found = network.evaluation
    shares = np.divide(found.peak_loads, [line.load_limit for line in found.costs])
    return shares.max(initial=0)


def gain(arguments):
    """The optimiser alone, and with the search, in the same total seconds."""
    cases = list(product(arguments.towns, (False, True)))
    print_titles(
        "Town", "`improve`", "Score", "Change", "Operator's cost an hour", "Mean minutes",
        "Covered", "Lines", "Buses", "Fullest line",
    )  # fmt: skip
    for name, improve in cases:
        start, own = (planned(arguments, name, improve=one).network for one in (False, improve))
        figures, change = figures_of(own.evaluation), own.score.total / start.score.total - 1
        print_row(
            name, str(improve).lower(), f"{own.score.total:,.0f}",
            f"{change:+.1%}" if improve else "", f"{own.score.operator:,.0f}",
            f"{figures.mean_minutes:.1f}", f"{figures.covered_percent:.0f}%", figures.lines,
            figures.buses, f"{fullest(own):.0%}",
        )  # fmt: skip
    print_titles(
        "Town", "`improve`", "A stop every", "km in gaps over 800 m", "Stops passed", "Turns a km",
        "On local streets",
    )  # fmt: skip
    for name, improve in cases:
        own = planned(arguments, name, improve=improve).shape
        print_row(
            name, str(improve).lower(), f"{own['median_gap_m']:.0f} m", f"{own['long_share']:.1%}",
            f"{own['passed_share']:.1%}", f"{own['turns_per_km']:.2f}", f"{own['local_share']:.1%}",
        )  # fmt: skip


def single_changes(layouts, levels):
    """Yield the networks that lack one line, or that run one with another headway or bus."""
    for n, own in enumerate(layouts):
        yield "drop", [*layouts[:n], *layouts[n + 1 :]]
        for headway, bus in product(levels.keys.headways, levels.vehicles):
            if (headway, bus) != (own.headway_minutes, own.bus):
                minute = own.station_minute and own.station_minute % headway
                other = own._replace(headway_minutes=headway, bus=bus, station_minute=minute)
                yield "resize", [*layouts[:n], other, *layouts[n + 1 :]]


def one_change(arguments):
    """Every single change goes to the plain judge. A gain below 0 means that all are worse."""
    print_titles(
        "Town", "Changes judged", "Best gain from dropping a line",
        "From another headway or bus", "From either, if room and rules are ignored",
    )  # fmt: skip
    for name in arguments.towns:
        designer, network, _ = planned(arguments, name)
        now, gains, every = network.score, {"drop": [], "resize": []}, []
        for kind, layouts in single_changes(network.layouts, designer.judge.scoring.levels):
            score = designer.judged(layouts).score
            every.append(1 - score.total / now.total)
            if score.breach <= now.breach + 1e-9 and score.crowding <= now.crowding + 1e-9:
                gains[kind].append(every[-1])
        best = (
            f"{max(own):+.2%}" if own else "none is allowed" for own in (*gains.values(), every)
        )
        print_row(name, len(every), *best)


def seeds(arguments):
    print_titles("Town", *(f"Seed {seed}" for seed in SEEDS), "Worst over best")
    for name in arguments.towns:
        scores = [planned(arguments, name, seed=seed).network.score.total for seed in SEEDS]
        print_row(name, *(f"{s:,.0f}" for s in scores), f"{max(scores) / min(scores) - 1:.1%}")


def small_towns(_):
    """The search starts from no lines and has no time limit, so these figures repeat."""
    print_titles(
        "Demand points", "Headways", "Lines at most", "Towns", "As good as the best listed",
        "Worst gap", "In the town of seed",
    )  # fmt: skip
    for points, headways, most_lines in SMALL_TOWNS:
        keys = {"headways": headways, "max_new_lines": most_lines}
        keys |= {"stop_spacing_m": None, "max_detour": None}
        found, gaps = 0, []
        for seed in SEEDS:
            with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
                config = grid_town(seed, points, lines=keys, walking={"choices": 1})
                run(config, TO_INSTANCE)
                designer = Town(config).designer()
                ours = designer.judged(designer.improved([], Effort())).score
                best = best_of_all(designer, most_lines)
            found += not best.beats(ours)
            gaps.append(ours.total / best.total - 1)
        listed = ", ".join(map(str, headways))
        print_row(
            points,
            listed,
            most_lines,
            len(gaps),
            found,
            f"{max(gaps):+.2%}",
            SEEDS[np.argmax(gaps)],
        )


def speed(arguments):
    """Rates are by this process's CPU time, with the busiest lines of Newport's default plan."""
    designer, whole, _ = planned(arguments, "newport")
    busiest = np.argsort(whole.evaluation.peak_loads)[::-1][:TIMED_LINES]
    layouts, drafter = [whole.layouts[n] for n in busiest], designer.drafter
    splicer = Splicer(designer.builder.area, designer.judge.keys, layouts)
    network = DraftNetwork(drafter, layouts, lambda _: True)
    moves = Moves(drafter, splicer, network, "timed", frozenset())
    changes = list(filter(None, (moves.draw() for _ in range(TIMED_MOVES))))

    def annealing():
        return anneal(drafter, splicer, layouts, Chain("1"), iter([0.5] * TIMED_MOVES)).moves

    def quick_judge():
        for removed, added in changes:
            for draft in added:
                drafter.quick.reach(draft.line)
            network.score_with(removed, added)
        return len(changes)

    def plain_judge():
        return len([designer.judged(layouts[:n] + layouts[n + 1 :]).score for n in range(5)])

    anneal(drafter, splicer, layouts, Chain("first"), iter([0.5] * 30))  # which loads the kernels
    print_titles("What is timed", "Homes", "Groups of homes", "Lines", "Moves a second")
    homes, groups = len(designer.judge.catchment.rows), len(drafter.quick.groups.riders)
    for title, work in {
        "The search: drawing, routing and judging": annealing,
        "The quick judge alone": quick_judge,
        "The plain judge": plain_judge,
    }.items():
        began, count = process_time(), work()
        rate, own = count / (process_time() - began), "" if work is plain_judge else f"{groups:,}"
        print_row(title, f"{homes:,}", own, len(layouts), f"{rate:,.0f}")


def budget(arguments):
    """One sweep for each town, as a config's `sweeps` asks for it."""
    print_titles(
        "Town", "Budget a year", "Spent", "Lines", "Buses", "Mean minutes", "Covered", "Score",
        "Worse than with less",
    )  # fmt: skip
    for name in arguments.towns:
        cost = figures_of(planned(arguments, name).network.evaluation).operator_cost_per_year
        sums = [1000 * math.ceil(share * cost / 1000) for share in BUDGET_SHARES]
        lines, sweeps = {"operating_budget": sums[0]}, {"operating_budget": sums}
        config = write_town(arguments.cities, name, arguments.seconds, lines, sweeps=sweeps)
        bring_up_to_date("collect_studies", config, THREADS)
        rows = pd.read_csv(Results(name).sweep("operating_budget", "csv"))
        rises = [False, *(b > a + 1e-6 for a, b in pairwise(rows["score"]))]
        for given, row, is_worse in zip(sums, rows.itertuples(), rises, strict=True):
            print_row(
                name, f"{given:,.0f}", f"{row.operator_cost_per_year:,.0f}", row.lines, row.buses,
                f"{row.mean_minutes:.1f}", f"{row.covered_percent:.0f}%", f"{row.score:,.0f}",
                "yes" if is_worse else "no",
            )  # fmt: skip


def full_trips(arguments):
    """Porto Alegre's lines are timed to its trains, and their days are simulated."""
    print_titles(
        "`reliability`", "Lines", "Buses", "Cost a year", "Riders an hour",
        "Peak trips that are full", "On the worst line", "Riders left behind", "Late departures",
        "Door to station: usual day", "One day in twenty",
    )  # fmt: skip
    for reliability in (0, 0.95):
        config = with_trains(arguments.cities, arguments.seconds, reliability)
        bring_up_to_date("export_layers", config, THREADS)
        figures, days = layer("figures", config.name).iloc[0], layer("reliability", config.name)
        whole = days.iloc[-1]
        shares = (
            whole["full_peak_trips_percent"], days["full_peak_trips_percent"].max(),
            whole["left_behind_percent"], whole["late_departures_percent"],
        )  # fmt: skip
        print_row(
            reliability, figures["lines"], figures["buses"],
            f"{figures['operator_cost_per_year']:,.0f}", f"{figures['riders']:,.0f}",
            *(f"{share:.1f}%" for share in shares),
            *(f"{whole[key]:.1f} min" for key in ("usual_day_minutes", "bad_day_minutes")),
        )  # fmt: skip


if __name__ == "__main__":
    main([gain, one_change, speed, seeds, budget, full_trips, small_towns], __doc__)
