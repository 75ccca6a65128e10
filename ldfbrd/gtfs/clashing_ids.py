"""Tell apart the rows of two feeds that were joined into one, where their ids clash.

The second row with an id gets the id `2:<id>`. Each trip is then put down to one of the joined
feeds, its *part*, and takes that part's route, service and stops.
"""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ldfbrd.gtfs.feed import Feed, as_numbers, rows_named
from ldfbrd.gtfs.positions import on_the_globe

KEYS = {"stops": "stop_id", "routes": "route_id", "calendar": "service_id", "trips": "trip_id"}
# Rows of stops.txt with one id are one stop if they lie this near each other.
SAME_STOP_M = 100
# A trip's other stops settle which stop it calls at, if another makes it this many times as long.
DECISIVE_DETOUR = 3


def numbered(name: str, number: int, taken: Collection[str]) -> str:
    """Return an id for feed `number`, counted from 1, whose own `name` is among the `taken`."""
    while name in taken:
        name = f"{number}:{name}"
    return name


def copy_numbers(ids: Any, order: Any, copies: Any = None) -> Any:
    """Number from 0 the copy of its id that each row is of, where `order` rises within a copy.

    The copies follow each other in the file, unless it was sorted after they were joined. `copies`
    is how many each row's id has, if that is known.
    """
    restarts = (order.groupby(ids).diff() <= 0).groupby(ids).cumsum()
    repeats = order.groupby([ids, order]).cumcount()
    last = repeats.groupby(ids).transform("max") if copies is None else copies - 1
    return restarts.where(restarts.groupby(ids).transform("max") == last, repeats).clip(upper=last)


def separate_clashing_ids(feed: Feed) -> None:
    """Change the ids that `feed` gives from now on, so that each means one thing."""
    tables = {name: feed.table(name) for name in KEYS}
    clashes = {
        name: Clashes(table[KEYS[name]], _rivals(feed, name, table))
        for name, table in tables.items()
    }
    if not any(own.count > 1 for own in clashes.values()):
        return
    trips = tables["trips"]
    for name, column in (("stop_times", "stop_sequence"), ("frequencies", "start_time")):
        _follow(feed, name, column, clashes["trips"])
    _follow(feed, "calendar_dates", "date", clashes["calendar"])
    for name, own in clashes.items():
        feed.change_ids(name, own.new_ids)
    trip_ids = feed.table("trips")["trip_id"]

    parts = _parts_of_trips(feed, tables, clashes)
    by_stops = _choose_stops(
        feed, clashes["stops"], parts.set_axis(trip_ids), trips["route_id"].set_axis(trip_ids)
    )
    parts = parts.fillna(trip_ids.map(by_stops))
    unsure = trip_ids.isin(by_stops.index[by_stops.isna()])
    for name in ("routes", "calendar"):
        own, ids = clashes[name], trips[KEYS[name]]
        feed.change_ids("trips", own.of_part(ids, parts.fillna(0)))
        unsure |= parts.isna() & ids.isin(own.ids)
    listed = "; ".join(
        f"{name}.txt has {rows_named(own.ids[own.copy > 0])} again"
        for name, own in clashes.items()
        if own.count > 1
    )
    assumed = (
        f" Nothing shows which are meant by the trips {rows_named(trip_ids[unsure])} of trips.txt, "
        "so those take the first."
    )
    feed.warn(
        f"one id is given to different things, as when two feeds are joined: {listed}. They are "
        "told apart by the order of the rows and by where the stops lie."
        f"{assumed if unsure.any() else ''} If you have the separate feeds, use those."
    )


class Clashes:
    """The rows of one table that share their id with a different row."""

    def __init__(self, all_ids: Any, rivals: Any) -> None:
        """`rivals` are the rows that differ from an earlier one with their id."""
        is_first = ~all_ids.duplicated() & all_ids.isin(all_ids[rivals])
        self.ids = all_ids[is_first | all_ids.index.isin(rivals)]
        self.copy = self.ids.groupby(self.ids).cumcount()
        self.copies = self.ids.value_counts()
        self.count = int(self.copies.max()) if len(self.ids) else 1
        self._taken = set(all_ids) if len(self.ids) else set()
        self.new_ids = self.of_part(self.ids, self.copy)

    def of_part(self, ids: Any, parts: Any) -> Any:
        """Return the new ids for those rows of a column that mean a later copy."""
        copy = np.minimum(parts, ids.map(self.copies).fillna(1) - 1).astype(int)
        later = ids[copy > 0]
        new = [
            numbered(name, n + 1, self._taken)
            for name, n in zip(later, copy[copy > 0], strict=True)
        ]
        return pd.Series(new, later.index, dtype=object, name=ids.name)


def _rivals(feed: Feed, name: str, table: Any) -> Any:
    """Return the rows that have the id of an earlier row, and are not the same thing again."""
    key = KEYS[name]
    rows = table[table[key].duplicated(keep=False) & (table[key] != "")]
    if rows.empty:
        return rows.index
    first = rows.groupby(key).transform("first")
    differs = rows[key].duplicated() & ~rows.duplicated()
    if name == "stops":
        differs &= np.linalg.norm(_xyz(rows) - _xyz(first), axis=1) > SAME_STOP_M
    elif name == "calendar":  # one service may have a row for each of several periods
        differs &= (rows["start_date"] <= first["end_date"]) & (
            rows["end_date"] >= first["start_date"]
        )
    elif name == "trips":  # two trips may differ only in their calls
        calls = feed.table("stop_times", trip_id=set(rows[key])).drop_duplicates()
        twice = calls[key][calls.duplicated([key, "stop_sequence"])]
        differs |= rows[key].duplicated() & rows[key].isin(twice)
    return rows.index[differs]


def _follow(feed: Feed, name: str, order: str, clashes: Clashes) -> None:
    """Give the new ids to a table that has several rows for each, which rise in `order`."""
    if clashes.count == 1:
        return
    rows = feed.table(name, **{clashes.ids.name: set(clashes.ids)})
    ids, read = rows[clashes.ids.name], feed.seconds if order.endswith("time") else feed.numbers
    if len(rows):
        values = read(name, rows[order].str.replace("-", "")).fillna(0)
        feed.change_ids(
            name, clashes.of_part(ids, copy_numbers(ids, values, ids.map(clashes.copies)))
        )


def _parts_of_trips(feed: Feed, tables: Mapping[str, Any], clashes: Mapping[str, Clashes]) -> Any:
    """Return the part of each row of trips.txt, or NaN where the rows' order does not show it."""
    count = max(own.count for own in clashes.values())
    by_row = {name: _parts_of_rows(feed, name, tables[name], clashes[name]) for name in KEYS}
    agencies = tables["routes"]["agency_id"]
    if agencies.nunique() == count:
        by_row["routes"] = by_row["routes"].fillna(
            pd.Series(pd.factorize(agencies)[0], agencies.index)
        )
    parts = by_row["trips"]
    for name in ("routes", "calendar"):
        ids = tables[name][KEYS[name]]
        once = ~ids.duplicated(keep=False)
        parts = parts.fillna(
            tables["trips"][KEYS[name]].map(by_row[name][once].set_axis(ids[once]))
        )
    return parts


def _parts_of_rows(feed: Feed, name: str, table: Any, clashes: Clashes) -> Any:
    """A part begins at a second header. With none, a row between two of a part is of it too."""
    if headers := sorted(feed.second_headers[name]):
        return pd.Series(np.searchsorted(headers, table.index), table.index, dtype=float)
    known = clashes.copy.reindex(table.index).astype(float)
    if not clashes.copy.is_monotonic_increasing or clashes.count == 1:
        return known
    before, after = known.ffill().fillna(0), known.bfill().fillna(clashes.count - 1)
    return before.where(before == after)


def _choose_stops(feed: Feed, clashes: Clashes, parts: Any, routes: Any) -> Any:
    """Give the new ids of stops to stop_times.txt. `parts` and `routes` are by trip_id.

    Return the part whose stops each of the trips concerned takes, or NaN if nothing shows it.
    """
    if clashes.count == 1:
        return pd.Series(dtype=float)
    concerned = feed.table("stop_times", stop_id=set(clashes.ids))["trip_id"]
    calls = feed.table("stop_times", trip_id=set(concerned))
    calls = calls.assign(order=feed.numbers("stop_times", calls["stop_sequence"]))
    calls = calls.sort_values(["trip_id", "order"])
    ids, trip = calls["stop_id"], calls["trip_id"]
    stops = feed.table("stops").drop_duplicates("stop_id").set_index("stop_id")
    xyz, lengths = pd.DataFrame(_xyz(stops), stops.index), {}
    for part in range(clashes.count):
        own = clashes.of_part(ids, part).reindex(ids.index).fillna(ids)
        steps = xyz.reindex(own).set_axis(ids.index).groupby(trip).diff()
        lengths[part] = (steps.pow(2).sum(axis=1) ** 0.5).groupby(trip).sum()
    metres = pd.DataFrame(lengths)
    has_other_stops = (~ids.isin(clashes.ids)).groupby(trip).any()
    shortest = metres.idxmin(axis=1).where(has_other_stops)
    is_decisive = metres.max(axis=1) > DECISIVE_DETOUR * metres.min(axis=1)
    chosen = shortest.where(is_decisive).fillna(parts[~parts.index.duplicated()]).fillna(shortest)
    if routes.nunique() == clashes.count:
        ranks = pd.Series(pd.factorize(routes)[0], routes.index)
        chosen = chosen.fillna(ranks[~ranks.index.duplicated()])
    feed.change_ids("stop_times", clashes.of_part(ids, trip.map(chosen).fillna(0)))
    return chosen


def _xyz(stops: Any) -> Any:
    return on_the_globe(
        np.column_stack([as_numbers(stops[f"stop_{key}"]) for key in ("lon", "lat")])
    )
