"""Word the comparison of a plan with today's buses, for everyone and for groups of people."""

from types import SimpleNamespace
from typing import Any

from ldfbrd.errors import counted, some
from ldfbrd.evaluation.measures import MANY_PERCENT, NOTABLE_MINUTES
from ldfbrd.network.today import BUS, TodaysBuses
from ldfbrd.outputs.figures.headline import (
    AGAINST_TODAY,
    OF_PEOPLE,
    TITLES,
    covered_text,
    losing_text,
)
from ldfbrd.outputs.figures.overview import (
    AgainstToday,
    Column,
    FigureTable,
    Headline,
    number,
    side_by_side,
)
from ldfbrd.outputs.layers.lines import LineLayers

OTHER_TRIPS = (
    "Today's routes also serve trips that do not go to the station, which are not counted here."
)
PRICING = (
    "Bus-hours, km and cost are those of the buses while inside the catchment, by one rule for "
    "both. The plan's include today's routes that stay. A feed does not say what its buses are, "
    "so today's are priced as the largest bus on offer."
)


def against_today(ours: LineLayers) -> AgainstToday | None:
    if not (judged := ours.judge.today):
        return None
    today, plan, now = judged.buses, ours.figures, SimpleNamespace(**ours.today_figures)
    withdrawn, places = ours.judge.withdrawn, ours.changed_places
    losing = places[places["change_minutes"] > 0]
    warning = _withdrawal(today, withdrawn)
    notes = [f"{OTHER_TRIPS} {warning}".strip(), _running_times(today, ours.area.stops.slowed_by)]
    read = today.what_was_read(ours.judge.catchment.timing.design_hour_s)
    if any(line.mode != BUS for line in today.network.lines):
        read += " Only buses count in the bus-hours, km and cost."
    worst = [f"{row.place} ({row.change_minutes:+.0f} min)" for row in losing.itertuples()]
    summary = [
        f"Within   {_within(plan, now)}",
        f"Any stop {plan.near_stop_percent:.0f}% of people are within the walk of one, wherever "
        f"its service goes, against {now.near_stop_percent:.0f}% today",
        f"An hour  {plan.bus_hours:,.1f} bus-hours, {plan.bus_km:,.0f} km and a cost of "
        f"{plan.cost_per_hour:,.0f} in the catchment, against {now.bus_hours:,.1f}, "
        f"{now.bus_km:,.0f} and {now.cost_per_hour:,.0f} today",
        f"Losing   {'; '.join(worst[:3])}" if worst else "",
        read,
        *notes,
    ]
    return AgainstToday(
        today.date,
        side_by_side([Column(key, *TITLES[key]) for key in AGAINST_TODAY], now, plan),
        notes[0],
        [read, PRICING, notes[1]],
        list(filter(None, summary)),
    )


def bad_news(ours: LineLayers) -> tuple[str, ...]:
    """Return a sentence for each way in which many people are worse off in the design hour."""
    if not ours.judge.today:
        return ()
    plan, now, news = ours.figures, ours.today_figures, []
    if (losing := plan.lose_percent or 0) >= MANY_PERCENT:
        worst = ours.changed_places.iloc[0]
        news.append(
            f"{losing:.0f}% of people take over {NOTABLE_MINUTES} minutes longer to reach the "
            f"station. The place that loses most: {worst.place}, "
            f"by {worst.change_minutes:.0f} minutes."
        )
    if now["near_stop_percent"] - plan.near_stop_percent >= MANY_PERCENT:
        news.append(
            f"Those who live within {plan.max_walk_m:,g} m of any stop fall from "
            f"{now['near_stop_percent']:.0f}% to {plan.near_stop_percent:.0f}%."
        )
    if ours.groups is not None:
        rows = ours.groups[
            (ours.groups["of"] == "plan")
            & (ours.groups["lose_percent"] >= max(MANY_PERCENT, 1.5 * losing))
        ]
        news += [
            f"{row.lose_percent:.0f}% of the group {row.group} lose." for row in rows.itertuples()
        ]
    return tuple(news)


def places_of(places: Any) -> list[FigureTable]:
    """Lay out the table `changed_places`."""
    loses = places["change_minutes"] > 0
    parts = {"lose": places[loses], "gain": places[~loses]}
    return [_places(f"The places that {verb} most", own) for verb, own in parts.items() if len(own)]


def headlines_with_today(ours: LineLayers, own: list[Headline]) -> list[Headline]:
    """Put the comparison first. `own` are the headlines of the plan's lines alone."""
    plan, now, withdrawn = ours.figures, ours.today_figures, ours.judge.withdrawn
    cards = {card.title: card for card in own}
    running = set(ours.today_layers["today_routes"][1]["route_id"])
    routes, gone = counted(len(running), "route"), len(running & withdrawn)
    beside = f"in place of {gone} of today's {routes}" if gone else f"beside today's {routes}"
    minutes = f"{now['mean_minutes']:.1f} today and {plan.on_foot_minutes:.1f} on foot"
    return [
        cards.pop("Riders")._replace(words=f"from door to station for everyone, against {minutes}"),
        Headline(
            "Change",
            f"{plan.gain_percent:.0f}% gain",
            f"and {losing_text(plan.lose_percent or 0)} lose, by over {NOTABLE_MINUTES} minutes",
        ),
        (card := cards.pop("Covered"))._replace(
            words=f"{card.words}, against {covered_text(now['covered_percent'])} today"
        ),
        (card := cards.pop("Service"))._replace(
            words=f"{card.words}, " * bool(plan.lines) + beside
        ),
        *(cards.values() if plan.lines else ()),
    ]


def groups_of(table: Any) -> FigureTable:
    """Lay out the table `groups`, with today's figure before the plan's where there is one."""
    plan, now = (table[table["of"] == name].set_index("group") for name in ("plan", "today"))
    keys = [*OF_PEOPLE, *["gain_percent", "lose_percent"] * (not now.empty)]

    def cell(group: str, key: str) -> str:
        networks = [now] * (not now.empty and key in OF_PEOPLE) + [plan]
        values = (network.loc[group].dropna().get(key) for network in networks)
        return " \N{RIGHTWARDS ARROW} ".join(number(v, int(key == "mean_minutes")) for v in values)

    titles = [TITLES[key][0].replace("Everyone's minutes", "Minutes") for key in keys]
    return FigureTable(
        "Groups of people" + ", today and with the plan" * (not now.empty),
        ["Group", "People", *titles],
        [
            [name, number(plan.at[name, "people"]), *(cell(name, key) for key in keys)]
            for name in plan.index
        ],
    )


def _within(plan: Any, now: Any) -> str:
    ours, theirs = ([f"{getattr(one, key):.0f}%" for key in OF_PEOPLE[1:4]] for one in (plan, now))
    return f"15, 20 and 30 minutes: {', '.join(ours)} of people, against {', '.join(theirs)} today"


def _places(title: str, places: Any) -> FigureTable:
    rows = [
        [
            one.place,
            number(one.passengers, 1),
            number(one.today_minutes, 1),
            number(one.plan_minutes, 1),
            number(one.change_minutes, 1, signed=True),
        ]
        for one in places.itertuples()
    ]
    return FigureTable(
        title, ["Place", "Riders an hour", "Minutes today", "With the plan", "Change"], rows
    )


def _withdrawal(today: TodaysBuses, withdrawn: frozenset[str]) -> str:
    lines = today.network.lines
    names = dict.fromkeys(
        line.name for line in lines if line.id in withdrawn and line.id in today.through
    )
    if not names:
        return "So withdrawing one is not pure saving." if withdrawn else ""
    return (
        "Withdrawing a through route is not pure saving, as its riders to and from places beyond "
        f"the catchment would lose it too: {some(list(names), 8)}."
    )


def _running_times(today: TodaysBuses, slowed_by: float) -> str:
    if (ratio := today.pace.ratio) is None:
        return "Too little of today's network lies on the streets to check our running times."
    if slowed_by != 1:
        use = f"so the plan's driving times are multiplied by {slowed_by:.2f}"
    else:
        use = "and the plan keeps " + (
            "them" if today.pace.factor == 1 else "the speeds that were given"
        )
    return (
        f"Today's timetable takes {ratio:.2f} times our running times on the same stretches, {use}."
    )
