"""The tables of a GTFS feed, from a zip or a folder, as text.

A country's stop times do not fit in memory, so a table is sifted as it is read.
"""

import io
import logging
import re
import shutil
import tempfile
import warnings
import weakref
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, Any, NamedTuple

import numpy as np
import pandas as pd

from ldfbrd.errors import InputError, some
from ldfbrd.gis.archives import MOST_ZIPS_DEEP, opened
from ldfbrd.gtfs.integrity import CountedLines, check_quotes, check_rows, check_size
from ldfbrd.support.table_form import START_BYTES, table_form

log = logging.getLogger(__name__)

ROWS_AT_ONCE = 250_000
# A table of up to this many rows is parsed once, however often it is sifted.
MOST_ROWS_KEPT = 500_000
# Each table's required columns, and the others that are read.
GTFS_COLUMNS = {
    "agency": ("", "agency_id agency_timezone"),
    "stops": ("stop_id stop_lat stop_lon", "stop_name parent_station location_type"),
    "routes": (
        "route_id",
        "agency_id route_type route_short_name route_long_name continuous_pickup "
        "continuous_drop_off",
    ),
    "trips": ("route_id service_id trip_id", "direction_id shape_id block_id"),
    "stop_times": (
        "trip_id stop_id stop_sequence",
        "arrival_time departure_time pickup_type drop_off_type shape_dist_traveled "
        "continuous_pickup continuous_drop_off",
    ),
    "calendar": (
        "service_id start_date end_date monday tuesday wednesday thursday friday saturday sunday",
        "",
    ),
    "calendar_dates": ("service_id date exception_type", ""),
    "shapes": ("shape_id shape_pt_lat shape_pt_lon shape_pt_sequence", ""),
    "frequencies": ("trip_id start_time end_time headway_secs", "exact_times"),
    "transfers": (
        "transfer_type",
        "from_stop_id to_stop_id from_route_id to_route_id from_trip_id to_trip_id "
        "min_transfer_time",
    ),
}
ID_COLUMNS = {
    name for own in GTFS_COLUMNS.values() for name in " ".join(own).split() if "_id" in name
}
# A row of stop_times.txt with any of these is GTFS-Flex: a zone or a window, and not a timed call.
FLEX_COLUMNS = (
    "location_id", "location_group_id", "start_pickup_drop_off_window",
    "start_pickup_dropoff_window",
)  # fmt: skip
FLEX = "GTFS-Flex, which describes rides on demand that must be booked"
REQUIRED = ("stops", "routes", "trips", "stop_times")
# The columns whose distinct texts are noted from all the rows, as the others are sifted out.
NOTED = {
    "stop_times": ("stop_id", "arrival_time", "departure_time"),
    "frequencies": ("trip_id", "end_time"),
}
# Whole numbers, which a spreadsheet or a script may have written as 1.0.
WHOLE = re.compile(
    r".*(_type|date|day|_sequence)|continuous_.*|direction_id|exact_times|headway_secs"
    r"|min_transfer_time"
)
NO_DECIMALS, SPACES = re.compile(r"[.,]00?$"), re.compile(r"[\x00-\x20\xa0\u202f]+")


class FeedPurpose(NamedTuple):
    """What a feed is read for, in the words of its messages."""

    section: str  # of the config
    vehicles: str
    one_where: str


TRAINS = FeedPurpose("service.trains", "trains", "train at the stations")
BUSES = FeedPurpose("today", "buses", "bus in the catchment")


class Feed:
    """A feed's tables, and what has been found in them so far."""

    def __init__(self, path: Path, use: FeedPurpose, *, is_quiet: bool = False) -> None:
        self.path, self.use, self._source, self._is_quiet = path, use, path, is_quiet
        self.left_out: list[str] = []  # each in a few words, for the summary
        self.flex_trips: set[str] = set()
        self.second_headers: dict[str, set[int]] = defaultdict(set)  # by table: their rows
        self._noted: dict[str, dict[str, set[str]]] = {}
        self._parsed: dict[str, list[Any]] = {}
        self._whole: dict[str, Any] = {}
        self._new_ids: dict[str, dict[str, Any]] = defaultdict(dict)
        if path.is_dir():
            names = [file.name for file in path.iterdir()]
        else:
            names = self._names_in_the_zip()
        files = [PurePosixPath(name.replace("\\", "/").lower()) for name in names]
        folders = {file.parent for file in files if file.name == "stop_times.txt"}
        if len(folders) > 1:
            raise InputError(f"{path} holds {len(folders)} feeds. Unpack it, and name one folder.")
        self.members = {
            file.stem: name
            for file, name in zip(files, names, strict=True)
            if file.suffix == ".txt" and (file.parent in folders or not folders)
        }
        self._has_zones = any(file.name == "locations.geojson" for file in files)
        required = (table for table in REQUIRED if table != "stops" or not self._has_zones)
        if lacking := [f"{table}.txt" for table in required if table not in self.members]:
            raise InputError(
                f"{path} has no {', '.join(lacking)}, so it is not a whole GTFS feed. "
                f"Give the GTFS zip of the {use.vehicles} as {use.section}.file."
            )

    def _names_in_the_zip(self, depth: int = 0) -> list[str]:
        """List the feed's files, looking inside a nested zip if the outer one has no feed."""
        with opened(self._source) as archive:
            check_size(self.path, archive)
            names = [name for name in archive.namelist() if "__MACOSX" not in name]
            inner = [name for name in names if name.lower().endswith(".zip")]
            has_feed = any(name.lower().endswith("stop_times.txt") for name in names)
            if has_feed or not inner or depth == MOST_ZIPS_DEEP:
                return names
            if len(inner) > 1:
                raise InputError(f"{self.path} holds {len(inner)} zips. Unpack it, and name one.")
            scratch = tempfile.mkdtemp()
            weakref.finalize(self, shutil.rmtree, scratch, ignore_errors=True)
            self._source = Path(archive.extract(inner[0], scratch))
        return self._names_in_the_zip(depth + 1)

    def table(self, name: str, **wanted: Collection[str]) -> Any:
        """Return the rows whose columns have wanted values. The index is the row in the file."""
        if wanted:
            return self._sifted(name, {key: set(own) for key, own in wanted.items()})
        if name not in self._whole:
            self._whole[name] = self._sifted(name, {})
        return self._whole[name].copy()

    def rows(
        self, name: str, columns: Sequence[str], key: str = "", wanted: Collection[str] = ()
    ) -> Iterator[Any]:
        """Yield any columns of a table, some rows at a time, and keep none of them.

        With a `key`, only the rows in which that column has a `wanted` value are given.
        """
        for part in self._parts(name, columns) if wanted or not key else ():
            part = self._with_new_ids(name, part)
            part = _where(part, key, wanted) if key else part
            tidy = {own: self._tidied(name, part[own]) if own in part else "" for own in columns}
            yield pd.DataFrame(tidy, part.index, dtype=object)

    def change_ids(self, name: str, ids: Any) -> None:
        """From now on, read these ids in place of the file's. `ids` is part of a column, by row."""
        self._new_ids[name][ids.name] = ids
        self._noted.pop(name, None)
        if name in self._whole:
            self._whole[name].loc[ids.index, ids.name] = ids

    def warn(self, message: str) -> None:
        if not self._is_quiet:
            log.warning("%s: %s", self.path.name, message)

    def leave_out(self, what: str, more: str) -> None:
        """Warn that something is left out, and note it for the summary. `more` goes on from it."""
        self.left_out.append(what)
        self.warn(f"left out {what}{more}")

    def _sifted(self, name: str, wanted: Mapping[str, Collection[str]]) -> Any:
        columns, parts, rows = " ".join(GTFS_COLUMNS[name]).split(), [], 0
        noted = {column: set[str]() for column in NOTED.get(name, ()) if name not in self._noted}
        for part in self._parts(name):
            rows += len(part)
            part = self._with_new_ids(name, part)
            for column in noted.keys() & set(part):
                noted[column].update(map(str.strip, part[column].unique()))
                check_rows(len(noted[column]), f"{self.path}: {name}.txt")
            for column, values in wanted.items():
                part = _where(part, column, values)
            parts.append(part)
            check_rows(sum(map(len, parts)), f"{self.path}: {name}.txt")
        is_flex = self._has_zones or self.flex_trips
        if not rows and name in ("stops", "trips", "stop_times") and not is_flex:
            raise InputError(f"{self.path}: {name}.txt has no rows. Get the feed again.")
        self._noted.setdefault(name, noted)
        frame = pd.concat(parts) if parts else pd.DataFrame(columns=columns, dtype=object)
        tidy = {key: self._tidied(name, frame[key]) if key in frame else "" for key in columns}
        return pd.DataFrame(tidy, frame.index, dtype=object)

    def _with_new_ids(self, name: str, part: Any) -> Any:
        for column, ids in self._new_ids[name].items():
            part = part.assign(**{column: ids.reindex(part.index).fillna(part[column])})
        return part

    def distinct(self, name: str, column: str) -> set[str]:
        """Return the texts of one of the `NOTED` columns, in the whole table."""
        if name not in self._noted:
            self.table(name, trip_id=())
        return self._noted[name][column] - {""}

    def latest_s(self, name: str, *columns: str) -> float:
        """Return the latest time in some `NOTED` columns, or 0 if they have none."""
        texts = pd.Series(
            list(set().union(*(self.distinct(name, key) for key in columns))), dtype=object
        )
        return float(np.nan_to_num(as_seconds(texts).max()))

    def checked(self, name: str, texts: Any, values: Any, form: str) -> Any:
        """Return what a column was read as, unless one of its texts could not be read."""
        if len(bad := texts[values.isna()]):
            raise InputError(
                f"{self.path}: {name}.txt, row {bad.index[0]}: {texts.name} is {bad.iloc[0]!r}. "
                f"It should be {form}. Correct it, or get the feed again."
            )
        return values

    def seconds(self, name: str, texts: Any) -> Any:
        """Read times, which may pass 24:00. A blank one is NaN."""
        given = texts[texts != ""]
        values = once_each(given, as_seconds)
        return self.checked(name, given, values, "a time such as 06:30:00").reindex(texts.index)

    def numbers(self, name: str, texts: Any) -> Any:
        """Read whole numbers, in which a comma can only part the thousands."""
        values = once_each(texts, lambda own: as_numbers(own).mask(own.str.contains(",")))
        return self.checked(name, texts, values, "a number such as 1200")

    def codes(self, name: str, texts: Any, *allowed: str) -> Any:
        form = " or ".join(filter(None, allowed))
        return self.checked(name, texts, texts.where(texts.isin(allowed)), form)

    def _tidied(self, name: str, texts: Any) -> Any:
        """Take the spaces and the needless decimals off a column, once for each distinct text."""
        codes, distinct = pd.factorize(texts.to_numpy())
        tidy = list(map(str.strip, distinct))
        if WHOLE.fullmatch(texts.name):
            tidy = [NO_DECIMALS.sub("", text) for text in tidy]
        elif texts.name.endswith("_name"):
            if spoilt := next((text for text in distinct if "\ufffd" in text), None):
                self.warn(
                    f"{name}.txt is not UTF-8, so letters are lost, as in '{spoilt.strip()}' in "
                    f"row {(texts == spoilt).idxmax()}. Save it as UTF-8 to have them."
                )
            tidy = [SPACES.sub(" ", text).strip() for text in tidy]
        return np.array(tidy, object)[codes]

    def _parts(self, name: str, more: Sequence[str] = ()) -> Iterator[Any]:
        """Yield a table's rows, some at a time, without second headers and GTFS-Flex rows.

        `more` are columns besides the usual ones.
        """
        if name in self._parsed and not more:
            yield from self._parsed[name]
            return
        required, optional = (names.split() for names in GTFS_COLUMNS.get(name, ("", "")))
        kept, rows = list[Any](), 0
        for part in self._parse(name, [*required, *optional, *more, *FLEX_COLUMNS]):
            flex = [key for key in FLEX_COLUMNS if key in part and name == "stop_times"]
            if flex and "stop_id" not in part:
                part = part.assign(stop_id="")
            if lacking := [column for column in required if column not in part]:
                raise InputError(
                    f"{self.path}: {name}.txt has no column {', '.join(lacking)}. Its first row "
                    "must name the columns as GTFS does. Correct it, or get the feed again."
                )
            part = self._without_headers(name, part, required[0]) if required else part
            if flex:
                on_demand = (part[flex] != "").any(axis=1)
                self.flex_trips.update(part["trip_id"][on_demand].str.strip())
                part = part[~on_demand].drop(columns=flex)
            rows += len(part)
            kept = [*kept, part] if rows <= MOST_ROWS_KEPT and not more else []
            yield part
        if rows <= MOST_ROWS_KEPT and not more:
            self._parsed[name] = kept

    def _without_headers(self, name: str, part: Any, key: str) -> Any:
        """Drop the header rows that are left in a table when two files are joined end to end."""
        headers = part[part[key].isin({*ID_COLUMNS, key, f"\ufeff{key}"})]
        for row, cells in headers.iterrows():
            if [cell.strip('\ufeff" ').lower() for cell in cells] != list(part):
                raise InputError(
                    f"{self.path}: {name}.txt, row {row} is a second header, with other columns "
                    "than the first. It looks like two feeds joined. Give the feeds as they were "
                    "published: today.file takes a list."
                )
            self.second_headers[name].add(row)
        return part.drop(headers.index) if len(headers) else part

    def _parse(self, name: str, columns: list[str]) -> Iterator[Any]:
        if name not in self.members:
            return
        with self._open(self.members[name]) as file:
            encoding, delimiter, skipped = table_form(file.read(START_BYTES))
        with self._open(self.members[name]) as file, warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.ParserWarning)  # of a comma that ends a row
            counted, rows = CountedLines(file, label := f"{self.path}: {name}.txt"), 1 + skipped
            try:
                for part in pd.read_csv(
                    io.BufferedReader(counted), dtype=object, low_memory=False, na_filter=False,
                    index_col=False, skipinitialspace=True,
                    usecols=lambda column: column.strip().lower() in columns,
                    encoding=encoding, encoding_errors="replace", sep=delimiter, skiprows=skipped,
                    chunksize=ROWS_AT_ONCE,
                ):  # fmt: skip
                    part.index, rows = part.index + 2 + skipped, rows + len(part)
                    part = part.rename(columns=lambda column: column.strip().lower())
                    yield part.loc[:, ~part.columns.duplicated()]
            except pd.errors.EmptyDataError:
                return
            except pd.errors.ParserError as error:
                raise InputError(
                    f"{self.path}: {name}.txt is not a whole table ({str(error).strip()}). "
                    "Get the feed again."
                ) from None
        if counted.has_quotes and counted.lines + counted.ends_within_a_row > rows:
            with self._open(self.members[name]) as file:
                check_quotes(file, label, encoding, delimiter)

    @contextmanager
    def _open(self, member: str) -> Iterator[IO[bytes]]:
        if self.path.is_dir():
            with (self.path / member).open("rb") as file:
                yield file
        else:
            with opened(self._source) as archive, archive.open(member) as inner:
                yield inner


def _where(part: Any, column: str, values: Collection[str]) -> Any:
    codes, texts = pd.factorize(part.get(column, pd.Series("", part.index)).to_numpy())
    return part[np.array([text.strip() in values for text in texts], np.bool_)[codes]]


def once_each(texts: Any, read: Callable[[Any], Any]) -> Any:
    """Read a column by its few distinct texts, each with the index of its first row."""
    codes = pd.factorize(texts)[0]
    is_first = np.diff(np.maximum.accumulate(codes), prepend=-1) > 0
    return read(texts[is_first]).iloc[codes].set_axis(texts.index)


def rows_named(ids: Any, most: int = 3) -> str:
    """Return "A (row 2), B (row 7) and 3 more", for part of a column whose index is the row."""
    return some([f"{name} (row {row})" for row, name in ids.drop_duplicates().items()], most)


def as_seconds(texts: Any) -> Any:
    """Read times. Most are HH:MM:SS, and are read from their letters' codes, which is quicker."""
    digits = texts.to_numpy("U9").view(np.int32).reshape(-1, 9) - ord("0")
    least, most = (np.array([*map(ord, form)]) - ord("0") for form in ("00:00:00\0", "99:59:59\0"))
    is_plain = ((least <= digits) & (digits <= most)).all(axis=1)
    seconds = digits @ np.array([36_000, 3600, 0, 600, 60, 0, 10, 1, 0.0])
    parts = texts[~is_plain].str.extract(r"^(\d{1,3}):([0-5]?\d)(?::([0-5]?\d))?$").astype(float)
    seconds[~is_plain] = 3600 * parts[0] + 60 * parts[1] + parts[2].fillna(0)
    return pd.Series(seconds, texts.index)


def as_numbers(texts: Any) -> Any:
    """Read numbers with a decimal point or comma. Anything else is NaN."""
    values = pd.to_numeric(texts, errors="coerce").astype(float)
    odd = texts[values.isna() & (texts != "")]
    plain = odd.str.normalize("NFKC").str.replace(",", ".").str.replace("\N{MINUS SIGN}", "-")
    values[values.isna() & (texts != "")] = pd.to_numeric(plain, errors="coerce").to_numpy(float)
    return values.where(np.isfinite(values))
