"""Word the journeys to destinations, for the summary and the report."""

from dataclasses import replace
from typing import Any

from ldfbrd.errors import counted, some
from ldfbrd.evaluation.destination_judge import BEYOND_THE_STREETS, NOTES
from ldfbrd.evaluation.measures import MANY_PERCENT, NOTABLE_MINUTES
from ldfbrd.outputs.figures.headline import TITLES
from ldfbrd.outputs.figures.overview import Column, DestinationWords, FigureTable, Overview, number
from ldfbrd.outputs.layers.destinations import DestinationLayers

MOST_LISTED, MOST_NAMED = 8, 3
NOT_OPTIMISED = "Journeys to these places are judged, but the plan is not designed for them."
ESTIMATED = (
    "The destinations are an estimate: the schools, hospitals, shops and workplaces that "
    "OpenStreetMap shows, each counted once whatever its size."
)
ARROW = " \N{RIGHTWARDS ARROW} "


def with_destinations(overview: Overview, ours: DestinationLayers, groups: Any) -> Overview:
    """Add the destinations to a plan's overview. `groups` is that table, if there is one."""
    if not ours:
        return overview
    points, losing = ours.points, _losing(ours)
    repairs = ours.repairs.iloc[:MOST_LISTED]
    lead = _lead(ours)
    notes = [NOT_OPTIMISED, *([ESTIMATED] if points["estimated"].any() else []), *_gaps(ours)]
    tables = [_losers(losing), _repairs(repairs), _groups(groups, ours)]
    worst = [f"{_label(one)} ({one.change_minutes:+.0f} min)" for one in losing.itertuples()]
    best = [f"{one.name} ({one.repaired_percent:.0f}%)" for one in repairs.itertuples()]
    summary = [f"Places   {lead}"]
    if worst:
        summary.append(f"  Losing most: {'; '.join(worst[:MOST_NAMED])}")
    if best:
        summary.append(f"  Routes whose return would repair most: {'; '.join(best[:MOST_NAMED])}")
    summary.append(f"  {' '.join(notes)}")
    compared = ["destination_minutes", *(["destination_lose_percent"] if ours.today else [])]
    return replace(
        overview,
        study_columns=[*overview.study_columns, *(Column(key, *TITLES[key]) for key in compared)],
        summary=[*overview.summary, *summary],
        bad_news=(*overview.bad_news, *filter(None, [destination_bad_news(ours)])),
        destinations=DestinationWords(lead, notes, [table for table in tables if table.rows]),
    )


def destination_bad_news(ours: DestinationLayers) -> str:
    """Say in a sentence that many people lose, overall or to any destination, or return ""."""
    if not ours or not ours.today:
        return ""
    overall = ours.plan.figures(ours.plan.people).destination_lose_percent or 0
    hit = ours.points[ours.points["lose_percent"] >= MANY_PERCENT]
    if hit.empty and overall < MANY_PERCENT:
        return ""
    parts = []
    if overall >= MANY_PERCENT:
        parts.append(f"for {overall:.0f}% of people on average")
    if len(hit):
        worst = next(hit.nlargest(1, ["lose_percent", "change_minutes"]).itertuples())
        parts.append(f"for {worst.lose_percent:.0f}% of people going to {_label(worst)}")
    return (
        f"Journeys to places besides the station take over {NOTABLE_MINUTES} minutes longer "
        f"{', and '.join(parts)}."
    )


def _lead(ours: DestinationLayers) -> str:
    plan, weights = ours.plan.figures(ours.plan.people), ours.plan.pairs.weights
    noun = "estimated destination" if ours.points["estimated"].any() else "destination"
    minutes, near = f"{plan.destination_minutes:.1f} minutes", _weight(plan.reachable)
    near += " of them" if (weights == 1).all() else f" of their weight of {_weight(weights.sum())}"
    changed = ""
    if ours.today:
        today = ours.today.figures(ours.today.people)
        minutes += f", against {today.destination_minutes:.1f} today"
        changed = (
            f", against {_weight(today.reachable)} today. {plan.destination_lose_percent:.0f}% of "
            f"people lose over {NOTABLE_MINUTES} minutes on average"
        )
    return (
        f"The mean journey to {counted(len(weights), noun)} takes {minutes}. Within "
        f"{ours.destinations.within_minutes:g} minutes, the average person reaches {near}{changed}."
    )


def _weight(value: Any) -> str:
    return number(value, int(value is not None and value < 100))


def _gaps(ours: DestinationLayers) -> list[str]:
    """Name the destinations that are not judged, and those that are out of everyone's reach."""
    points, within = ours.points, ours.destinations.within_minutes
    kinds = {
        "Beyond the streets, and not judged": points["note"].isin([NOTES[BEYOND_THE_STREETS]]),
        f"Within {within:g} minutes of nobody": points["plan_within_percent"] == 0,
    }
    return [
        f"{title}: {some([_label(one) for one in points[marks].itertuples()], MOST_NAMED)}."
        for title, marks in kinds.items()
        if marks.any()
    ]


def _label(destination: Any) -> str:
    if isinstance(destination.name, str):
        return destination.name
    if destination.estimated:
        return f"an unnamed {destination.kind} (OSM {destination.id})"
    return str(destination.id)


def _losing(ours: DestinationLayers) -> Any:
    """Return the destinations that lose most, by their weight times their lost minutes."""
    points = ours.points
    if not ours.today:
        return points.iloc[:0]
    losing = points[(points["change_minutes"] > 0) & (points["lose_percent"] > 0)]
    return losing.loc[(losing["weight"] * losing["change_minutes"]).nlargest(MOST_LISTED).index]


def _losers(losing: Any) -> FigureTable:
    return FigureTable(
        "The destinations that lose most",
        ["Destination", "Weight", "Minutes today", "With the plan", "Change", "People who lose, %"],
        [
            [
                _label(one),
                _weight(one.weight).removesuffix(".0"),
                number(one.today_minutes, 1),
                number(one.plan_minutes, 1),
                number(one.change_minutes, 1, signed=True),
                number(one.lose_percent),
            ]
            for one in losing.itertuples()
        ],
    )


def _repairs(repairs: Any) -> FigureTable:
    return FigureTable(
        "The withdrawn routes whose return would repair most",
        ["Route, brought back alone", "Lost minutes given back, about %"],
        [[one.name, number(one.repaired_percent)] for one in repairs.itertuples()],
    )


def _groups(table: Any, ours: DestinationLayers) -> FigureTable:
    within = f"Reached within {ours.destinations.within_minutes:g} minutes"
    headings = ["Group", "Minutes", within, *(["People who lose, %"] if ours.today else [])]
    rows = []
    for name, own in () if table is None else table.groupby("group", sort=False):
        figures = {row["of"]: row.dropna() for _, row in own.iterrows()}
        shown = [figures[of] for of in ("today", "plan") if of in figures]
        cells = [
            name,
            ARROW.join(number(one.get("destination_minutes"), 1) for one in shown),
            ARROW.join(_weight(one.get("reachable")) for one in shown),
            number(figures["plan"].get("destination_lose_percent")),
        ]
        rows.append(cells[: len(headings)])
    title = "Groups of people on the way to the destinations"
    return FigureTable(title + (", today and with the plan" if ours.today else ""), headings, rows)
