"""Word the `Overview` of a plan of two-way lines."""

from typing import Any

from ldfbrd.errors import counted, some
from ldfbrd.model.plan import Plan
from ldfbrd.outputs.figures.against_today import (
    against_today,
    bad_news,
    groups_of,
    headlines_with_today,
    places_of,
)
from ldfbrd.outputs.figures.certainty import certainty
from ldfbrd.outputs.figures.headline import (
    COMPARED,
    COST_PARTS,
    NO_LINES,
    TITLES,
    WITH_TODAY,
    against,
    headlines,
    titles_of,
)
from ldfbrd.outputs.figures.overview import (
    BaselineComparison,
    Column,
    Fact,
    LimitUse,
    Overview,
    RouteRow,
    RouteSummary,
    limits_set,
    number,
    side_by_side,
)
from ldfbrd.outputs.figures.summary import MOST_ROUTES_LISTED, baseline_verdict
from ldfbrd.outputs.layers.lines import LineLayers

MOST_REASONS_LISTED = 4
NOTHING_TO_ADD = (
    "Add no line: none was found that keeps the rules and is worth its cost over the buses that "
    "people have."
)
SHOWN_ON_REQUEST = (
    "This line is shown because lines.at_least_one is set. Running none scores better."
)
NOT_DESIGNED = "No new line was designed, as lines.max_new_lines is 0."
HEADINGS = [
    "Every, min", "Buses", "Cycle, min", "km in / out", "Minutes in / out", "Boardings an hour",
    "Peak load", "Riders a bus-hour", "Direct\N{SOFT HYPHEN}ness", "Cost a year",
]  # fmt: skip
ABOUT_THE_TABLE = (
    "Boardings are those towards the station in the design hour, by riders who take whichever line "
    "suits them. The cycle includes the rests at both ends. Peak load is the mean load of a bus "
    "where it is fullest. Directness is the km that the line's riders travel over the km of a "
    "bus with no other stop."
)
NOTES = {
    "loads": "The mean load of a bus, from the outer end on the left to the station, all at one "
    "scale of distance. The dashed line is a full bus.",
    "bad_days": "",
    "model": "The model builds on",
    "centre_cost": "Cost a year",
    "costly": "This is what the line would save each way by passing that one stop by. The cost is "
    "for an hour.",
}


def line_overview(ours: LineLayers, plan: Plan, baseline: Plan | None) -> Overview:
    """Word a network of lines for all the outputs. `plan` is the optimiser's, where it began."""
    figures, today, own, groups = ours.figures, against_today(ours), ours.baseline, ours.groups
    designs, answer, sure = ours.judge.keys.max_new_lines != 0, _answer(ours), NOT_DESIGNED
    if figures.lines and ours.design.no_line_pays and ours.judge.scoring.least_new_lines:
        sure = SHOWN_ON_REQUEST
    elif designs:
        with_kept = any(line.is_kept for line in ours.lines)
        sure = certainty(plan, ours.design.start, ours.evaluation.score, with_kept=with_kept)
    cards = headlines(figures, ours.stations()["stands"])
    cards = headlines_with_today(ours, cards) if today else cards
    tables = [*(places_of(ours.changed_places) if today else ())]
    summary = [f"{title:<9}{figure} {words}" for title, figure, words in cards]
    summary += today.summary if today else []
    if groups is not None:
        tables.append(groups_of(groups))
        summary += [
            f"Group    {name}: {minutes} minutes" for name, _, minutes, *_ in tables[-1].rows
        ]
    if designs and (not figures.lines or ours.design.no_line_pays):
        summary.append(answer)
    summary += [sure, *_lines(ours), *_people(ours)]
    if own and baseline:
        summary.append(f"Baseline {against(figures, own.figures)}. {baseline_verdict(baseline)}")
    return Overview(
        noun="line",
        answer=answer,
        headlines=cards,
        certainty=sure,
        score=_score(ours),
        caption=[],
        facts=_facts(ours, own, answer, sure),
        routes=_line_table(ours),
        baseline=_comparison(ours, own, baseline) if own and baseline else None,
        study_columns=[Column(key, *TITLES[key]) for key in COMPARED + WITH_TODAY * bool(today)],
        notes=NOTES,
        summary=summary,
        limits=_limits(ours),
        today=today,
        bad_news=bad_news(ours),
        tables=tuple(tables),
    )


def _columns(layers: LineLayers) -> list[Column]:
    titles = titles_of(
        with_today=bool(layers.judge.today), with_destinations=bool(layers.destinations)
    )
    return [Column(key, *rest) for key, rest in titles.items()]


def _answer(ours: LineLayers) -> str:
    """Return the report's opening advice, with what would make a new line pay if none does."""
    verdict = ours.design.no_line_pays
    lead = (
        "No line is worth its cost, and this one comes nearest."
        if verdict and ours.design.worth
        else ""
    )
    return " ".join(filter(None, [lead, _advice(ours), verdict]))


def _advice(ours: LineLayers) -> str:
    figures, judge, today = ours.figures, ours.judge, ours.today_figures
    ends = "station" + "s" * (len(ours.area.places.stations) > 1)
    reach = f"reach the {ends} in {figures.mean_minutes:.1f} minutes, against "
    on_foot = f"{figures.on_foot_minutes:.1f} on foot."
    if figures.lines:
        kept = f" ({count} kept)" if (count := sum(line.is_kept for line in ours.lines)) else ""
        buses = counted(figures.buses, "bus", "buses")
        first = f"Run {counted(figures.lines, 'line')}{kept} with {buses}."
    elif judge.keys.max_new_lines == 0:
        first = "No line is added."
    elif today:
        first = NOTHING_TO_ADD
    else:
        return NO_LINES
    if not figures.lines and not judge.withdrawn:
        return f"{first} On average, people {reach}{on_foot}"
    other = f"{today['mean_minutes']:.1f} today." if today else on_foot
    return f"{first} On average, people then {reach}{other}"


def _facts(ours: LineLayers, own: LineLayers | None, answer: str, sure: str) -> list[Fact]:
    figures, columns = ours.figures, _columns(ours)
    facts: list[Fact] = [(title, getattr(figures, key)) for key, title, _ in columns]
    facts += [("No lines", answer)] * (not figures.lines) + [("Status", sure)]
    facts += [
        (f"Cost a year: {title.lower()}", getattr(figures, key))
        for key, title in COST_PARTS.items()
        if getattr(figures, key)
    ]
    facts += [(f"Stands at {row.id}", row.stands) for row in ours.stations().itertuples()]
    facts += [("Covered means a walk of at most, m", figures.max_walk_m)]
    facts += [("Centres to build", ", ".join(ours.built))] * bool(ours.area.places.centres)
    if own:
        facts += [(f"Baseline: {t.lower()}", getattr(own.figures, key)) for key, t, _ in columns]
    return facts


def _score(layers: LineLayers) -> str:
    keys, score = layers.judge.keys, layers.evaluation.score
    unserved = keys.cost_per_unserved_rider
    parts = [f"{score.riders:,.0f} for riders", f"{score.plainness:,.0f} for plainness"]
    if keys.operating_budget is None:
        parts.insert(0, f"{score.operator:,.0f} for the operator")
    prices = [f"Riders' time counts {keys.cost_per_rider_hour:g} an hour"]
    prices += [f"a rider left out {unserved:g}"] if unserved is not None else []
    prices += [f"a line {keys.cost_per_line:g}"] if keys.cost_per_line else []
    prices += [f"a turn {keys.km_per_turn:g} km of driving"] if layers.area.counts_turns else []
    return (
        f"The score, which is no sum to be paid, is {score.total:,.0f} for the design hour: "
        f"{', '.join(parts)}. {', '.join(prices)}."
    )


def _limits(layers: LineLayers) -> list[LimitUse]:
    scoring = layers.judge.scoring
    shared = [
        LimitUse(limit.key.partition(".")[2], limit.limit, {"": limit.used})
        for limit in scoring.limits(layers.evaluation.costs)
        if limit.unit != "lines there"  # which the report takes from the centres' layer
    ]
    km = {line.id: line.round_trip_km / 2 for line in layers.lines}
    minutes = {line.id: line.running_minutes / 2 for line in layers.lines}
    used = {"max_route_km": km, "min_route_minutes": minutes, "max_route_minutes": minutes}
    return shared + limits_set(scoring.rules, used)


def _line_table(layers: LineLayers) -> RouteSummary:
    frame, figures = layers.routes["routes"], layers.figures

    def cells(line: Any) -> list[str]:
        return [
            f"{line.headway_minutes:g}",
            f"{line.buses} {line.bus_type}",
            f"{line.cycle_minutes:g}",
            f"{line.km:,.1f} / {line.return_km:,.1f}",
            f"{line.minutes:,.0f} / {line.return_minutes:,.0f}",
            number(line.passengers),
            f"{line.peak_load:,.0f} of {line.places}",
            number(line.riders_per_bus_hour),
            number(line.directness, 2),
            number(line.cost_per_year),
        ]

    km, return_km, boardings = (frame[key].sum() for key in ("km", "return_km", "passengers"))
    totals = [
        "", str(figures.buses), "", f"{km:,.0f} / {return_km:,.0f}", "",
        number(boardings), "", number(boardings / (figures.buses or 1)), "",
        number(frame["cost_per_year"].sum()),
    ]  # fmt: skip
    rows = [
        RouteRow(line.route_id, line.name + " (kept)" * line.kept, cells(line), [])
        for line in frame.itertuples()
    ]
    return RouteSummary(HEADINGS, rows, totals, ABOUT_THE_TABLE)


def _comparison(ours: LineLayers, own: LineLayers, baseline: Plan) -> BaselineComparison:
    faults = list(baseline.reasons)
    return BaselineComparison(
        f"The baseline{', which breaks the rules,' * bool(faults)} has "
        f"{against(ours.figures, own.figures)}.",
        "The baseline is costed on the same streets, each line in its given order with its best "
        "stops, bus and headway.",
        side_by_side(_columns(ours), own.figures, ours.figures),
        _line_table(own)._replace(note=""),
        faults,
    )


def _lines(layers: LineLayers) -> list[str]:
    routes, lines = layers.routes["routes"], []
    for route in routes.iloc[:MOST_ROUTES_LISTED].itertuples():
        lines += [
            f"  {route.route_id:<3} {route.name}, every {route.headway_minutes:g} min"
            + ", kept" * route.kept,
            f"      {counted(route.buses, 'bus', 'buses')} ({route.bus_type}), cycle "
            f"{route.cycle_minutes:g} min, {route.passengers:,.0f} riders an hour "
            f"({route.riders_per_bus_hour:,.0f} a bus), peak load {route.peak_load:.0f} of "
            f"{route.places}, directness {route.directness:.2f}",
        ]
    if len(routes) > MOST_ROUTES_LISTED:
        lines.append(f"  and {len(routes) - MOST_ROUTES_LISTED} more")
    if layers.area.places.centres:
        candidates = counted(len(layers.candidates), "candidate")
        lines.append(f"Centres  {some(layers.built) or 'none'} (of {candidates})")
    return lines


def _people(layers: LineLayers) -> list[str]:
    """Say how everyone gets to the station, and why some points have no line within the walk."""
    f, reasons = layers.figures, layers.demand["not_covered"].dropna()
    room = f" ({f.left_behind_riders:,.0f} for want of room)" if f.left_behind_riders >= 0.5 else ""
    lines = [
        f"People   {f.boardings:,.0f} an hour take a bus, {f.walkers:,.0f} walk, and "
        f"{f.unserved_riders:,.0f} are left out{room}"
    ]
    if len(reasons):
        most = reasons.value_counts().iloc[:MOST_REASONS_LISTED]
        lines.append(f"No line  within the walk of {counted(len(reasons), 'point')}")
        lines += [f"  {count:,}: {why}" for why, count in most.items()]
    return lines
