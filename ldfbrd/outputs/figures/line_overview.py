"""Word the `Overview` of a plan of two-way lines."""

import math
from typing import Any

from ldfbrd.errors import counted, some
from ldfbrd.outputs.figures.against_today import (
    against_today,
    groups_of,
    headlines_with_today,
    places_of,
)
from ldfbrd.outputs.figures.headline import (
    COMPARED,
    COST_PARTS,
    NO_LINES,
    TITLES,
    WITH_TODAY,
    against,
    certainty,
    headlines,
    titles_of,
)
from ldfbrd.outputs.figures.overview import (
    BaselineComparison,
    Column,
    Fact,
    Overview,
    RouteRow,
    RouteSummary,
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
    "where it is fullest. Directness is the km that the line's own points ride over the km of a "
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


def line_overview(
    ours: LineLayers, own: LineLayers | None, groups: Any, *, charges_turns: bool
) -> Overview:
    """Word a plan of lines for all the outputs.

    `ours` is the plan, `own` the planner's baseline, and `groups` the table of that name. The last
    two may be `None`.
    """
    drawn, figures, today = ours.drawn, ours.figures, against_today(ours)
    designs, answer = drawn.settings.max_new_lines != 0, _answer(ours)
    sure = certainty(drawn.plan, with_kept=bool(drawn.given.kept)) if designs else NOT_DESIGNED
    sure = SHOWN_ON_REQUEST if drawn.plan.routes and drawn.plan.reasons else sure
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
    summary += [answer] * (designs and (not figures.lines or bool(drawn.plan.reasons)))
    summary += [sure, *_lines(ours), _room(ours), *_unserved(ours)]
    if own:
        summary.append(
            f"Baseline {against(figures, own.figures)}. {baseline_verdict(own.drawn.plan)}"
        )
    return Overview(
        noun="line",
        answer=answer,
        headlines=cards,
        certainty=sure,
        score=_score(ours, charges_turns=charges_turns) if designs else "",
        caption=[],
        facts=_facts(ours, own, answer, sure),
        routes=_line_table(ours),
        baseline=_comparison(ours, own) if own else None,
        study_columns=[Column(key, *TITLES[key]) for key in COMPARED + WITH_TODAY * bool(today)],
        notes=NOTES,
        summary=summary,
        today=today,
        tables=tuple(tables),
    )


def _columns(layers: LineLayers) -> list[Column]:
    titles = titles_of(with_today=bool(layers.today_outcome))
    return [Column(key, *rest) for key, rest in titles.items()]


def _answer(ours: LineLayers) -> str:
    """Return the report's opening advice, with the plan's `reasons` if no new line pays."""
    plan = ours.drawn.plan
    lead = "No line is worth its cost, and this one comes nearest." * bool(
        plan.routes and plan.reasons
    )
    return " ".join(filter(None, [lead, _advice(ours), *plan.reasons]))


def _advice(ours: LineLayers) -> str:
    figures, given, today = ours.figures, ours.drawn.given, ours.today_figures
    ends = "station" + "s" * (len(ours.area.places.stations) > 1)
    reach = f"reach the {ends} in {figures.mean_minutes:.1f} minutes, against "
    on_foot = f"{figures.on_foot_minutes:.1f} on foot."
    if figures.lines:
        kept = f" ({len(given.kept)} kept)" * bool(given.kept)
        buses = counted(figures.buses, "bus", "buses")
        first = f"Run {counted(figures.lines, 'line')}{kept} with {buses}."
    elif given.settings.max_new_lines == 0:
        first = "No line is added."
    elif today:
        first = NOTHING_TO_ADD
    else:
        return NO_LINES
    if not figures.lines and not given.withdrawn:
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
    facts += [("Centres to build", ", ".join(ours.drawn.centres))] * bool(ours.area.places.centres)
    if own:
        facts += [(f"Baseline: {t.lower()}", getattr(own.figures, key)) for key, t, _ in columns]
    return facts


def _score(layers: LineLayers, *, charges_turns: bool) -> str:
    plan, settings = layers.drawn.plan, layers.drawn.settings
    unserved = settings.cost_per_unserved_rider
    parts = [
        f"Its score, which is no sum of money to be paid, is {plan.total_cost:,.0f} for the design "
        f"hour, with riders' time at {settings.cost_per_rider_hour:g} an hour"
        + ("." if unserved is None else f" and {unserved:g} for each rider left unserved."),
        f"Each line counts as {settings.cost_per_line:g}." * bool(settings.cost_per_line),
        f"Each turn counts as {settings.km_per_turn:g} km of driving." * charges_turns,
    ]
    if plan.lower_bound and plan.status != "optimal":
        parts.append(
            "No plan within these rules and inputs can come below "
            f"{math.floor(plan.lower_bound):,}."
        )
    return " ".join(filter(None, [*parts, _room(layers)]))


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

    km, return_km = frame["km"].sum(), frame["return_km"].sum()
    totals = [
        "", str(figures.buses), "", f"{km:,.0f} / {return_km:,.0f}", "",
        number(figures.boardings), "", number(figures.boardings / (figures.buses or 1)), "",
        number(frame["cost_per_year"].sum()),
    ]  # fmt: skip
    rows = [
        RouteRow(line.route_id, line.name + " (kept)" * line.kept, cells(line), [])
        for line in frame.itertuples()
    ]
    return RouteSummary(HEADINGS, rows, totals, ABOUT_THE_TABLE)


def _comparison(ours: LineLayers, own: LineLayers) -> BaselineComparison:
    faults = list(own.drawn.plan.reasons)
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
        candidates = counted(len(layers.drawn.instance.centres), "candidate")
        lines.append(f"Centres  {some(layers.drawn.centres) or 'none'} (of {candidates})")
    return lines


def _room(layers: LineLayers) -> str:
    changed = [f"{line} (was {level})" for line, level in layers.drawn.enlarged.items()]
    return f"Enlarged for riders who choose them: {some(changed, 4)}." * bool(changed)


def _unserved(layers: LineLayers) -> list[str]:
    figures, reasons = layers.figures, layers.demand["left_out"][layers.demand["unserved"]]
    if reasons.empty:
        return []
    riders = sum(point.passengers for point in layers.drawn.instance.demand)
    most = reasons.value_counts().iloc[:MOST_REASONS_LISTED]
    return [
        f"Unserved {counted(len(reasons), 'point')}, with {figures.unserved_riders:,.1f} of "
        f"{riders:,.1f} riders an hour",
        *(f"  {count:,}: {why}" for why, count in most.items()),
    ]
