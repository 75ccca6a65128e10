"""All that is said of a plan as a whole, worded once for every output.

The summary, the report, the workbook and the print layouts only lay this out, and so are the same
code for one-way routes and for lines. `route_overview` and `line_overview` have the words of each.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

Fact = tuple[str, str | int | float | None]


class Headline(NamedTuple):
    title: str
    figure: str
    words: str = ""  # which go on from the figure


class Column(NamedTuple):
    key: str
    title: str
    decimals: int | None  # `None` for text


class RouteRow(NamedTuple):
    id: str
    name: str
    cells: list[str]
    itinerary: list[str]  # a one-way route's centre, points and station


class RouteSummary(NamedTuple):
    headings: list[str]
    rows: list[RouteRow]
    totals: list[str]
    note: str = ""


class BaselineComparison(NamedTuple):
    """The plan beside a planner's own routes."""

    in_brief: str
    method: str
    rows: list[tuple[str, str, str, str]]  # a title, their figure, the plan's, and the change
    routes: RouteSummary
    faults: list[str]  # the rules that they break


class FigureTable(NamedTuple):
    """A titled table, whose first column is text and whose others are formatted figures."""

    title: str
    headings: list[str]
    rows: list[list[str]]


class LimitUse(NamedTuple):
    """A limit of the config's, and how much of it each route uses, or under "" the whole plan."""

    key: str
    limit: float
    used: dict[str, float]


class AgainstToday(NamedTuple):
    date: str
    rows: list[tuple[str, str, str, str]]  # as a `BaselineComparison`'s
    caveat: str  # which goes wherever the comparison does
    notes: list[str]
    summary: list[str]


class DestinationWords(NamedTuple):
    lead: str
    notes: list[str]
    tables: list[FigureTable]


@dataclass(frozen=True)
class Overview:
    noun: str  # "route" or "line"
    answer: str
    headlines: list[Headline]
    certainty: str  # how sure the plan is, in a sentence, if the answer does not say
    score: str  # what that sentence refers to
    caption: list[str]  # for a printed map, in place of the headlines
    facts: list[Fact]  # the workbook's first sheet
    routes: RouteSummary
    baseline: BaselineComparison | None
    study_columns: list[Column]
    notes: dict[str, str]  # the report's small print, by section
    summary: list[str]  # for the terminal
    limits: list[LimitUse]
    today: AgainstToday | None = None
    tables: tuple[FigureTable, ...] = ()  # of places and groups of people
    destinations: DestinationWords | None = None
    bad_news: tuple[str, ...] = ()  # which every output shows first
    residents: str = ""  # how many were estimated


def limits_set(rules: Any, used: dict[str, dict[str, float]]) -> list[LimitUse]:
    """Pair what is used of each of some rules with its limit, where one is set."""
    limits = {key: getattr(rules, key) for key in used}
    return [LimitUse(key, limit, used[key]) for key, limit in limits.items() if limit is not None]


def number(value: Any, decimals: int = 0, signed: bool = False) -> str:
    if value is None:
        return "\N{EN DASH}"
    text = f"{round(value, decimals) + 0:{'+' * signed},.{decimals}f}"
    return text.replace("-", "\N{MINUS SIGN}")


def side_by_side(columns: list[Column], theirs: Any, ours: Any) -> list[tuple[str, str, str, str]]:
    """Return the rows of a `BaselineComparison`, from two objects that have the columns' keys."""
    rows = []
    for key, title, decimals in columns:
        own, plan, places = getattr(theirs, key), getattr(ours, key), decimals or 0
        change = "" if own is None or plan is None else number(plan - own, places, signed=True)
        rows.append((title, number(own, places), number(plan, places), change))
    return rows
