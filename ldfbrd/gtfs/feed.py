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
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any, NamedTuple

import numpy as np
import pandas as pd

from ldfbrd.errors import InputError
from ldfbrd.gis.archives import MOST_ZIPS_DEEP, opened
from ldfbrd.gtfs.integrity import CountedLines, check_quotes, check_rows, check_size
from ldfbrd.support.table_form import START_BYTES, table_form

log = logging.getLogger(__name__)

ROWS_AT_ONCE = 250_000
# Each table's required columns, and the others that are read.
GTFS_COLUMNS = {
    "agency": ("", "agency_timezone"),
    "stops": ("stop_id stop_lat stop_lon", "stop_name parent_station location_type"),
    "routes": ("route_id", "route_type route_short_name route_long_name"),
    "trips": ("route_id service_id trip_id", "direction_id shape_id block_id"),
    "stop_times": (
        "trip_id stop_id stop_sequence",
        "arrival_time departure_time pickup_type drop_off_type shape_dist_traveled",
    ),
    "calendar": (
        "service_id start_date end_date monday tuesday wednesday thursday friday saturday sunday",
        "",
    ),
    "calendar_dates": ("service_id date exception_type", ""),
    "shapes": ("shape_id shape_pt_lat shape_pt_lon shape_pt_sequence", ""),
    "frequencies": ("trip_id start_time end_time headway_secs", "exact_times"),
}
REQUIRED = ("stops", "routes", "trips", "stop_times")
# The columns whose distinct texts are noted from all the rows, as the others are sifted out.
NOTED = {
    "stop_times": ("stop_id", "arrival_time", "departure_time"),
    "frequencies": ("trip_id", "end_time"),
}
# Whole numbers, which a spreadsheet or a script may have written as 1.0.
WHOLE = re.compile(r".*(_type|date|day)|direction_id|exact_times|.*_sequence|headway_secs")


class FeedPurpose(NamedTuple):
    """What a feed is read for, in the words of its messages."""

    section: str  # of the config
    vehicles: str
    one_where: str


TRAINS = FeedPurpose("service.trains", "trains", "train at the stations")
BUSES = FeedPurpose("today", "buses", "bus in the catchment")


class Feed:
    def __init__(self, path: Path, use: FeedPurpose) -> None:
        self.path, self.use, self._source = path, use, path
        self._noted: dict[str, dict[str, set[str]]] = {}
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
        if lacking := [f"{table}.txt" for table in REQUIRED if table not in self.members]:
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
        required, optional = (names.split() for names in GTFS_COLUMNS[name])
        columns, parts, rows = required + optional, [], 0
        noted = {column: set[str]() for column in NOTED.get(name, ()) if name not in self._noted}
        for part in self._parts(name, columns):
            if lacking := [column for column in required if column not in part]:
                raise InputError(
                    f"{self.path}: {name}.txt has no column {', '.join(lacking)}. Its first row "
                    "must name the columns as GTFS does. Correct it, or get the feed again."
                )
            rows += len(part)
            for column in noted.keys() & set(part):
                noted[column].update(part[column].dropna().unique())
                check_rows(len(noted[column]), f"{self.path}: {name}.txt")
            for column, values in wanted.items():
                texts = pd.Index(part[column].unique(), dtype=object)
                part = part[part[column].isin(texts[texts.str.strip().isin(values)])]
            parts.append(part.fillna("").astype(str).reindex(columns=columns, fill_value=""))
            check_rows(sum(map(len, parts)), f"{self.path}: {name}.txt")
        if not rows and name in ("stops", "trips", "stop_times"):
            raise InputError(f"{self.path}: {name}.txt has no rows. Get the feed again.")
        self._noted.setdefault(name, noted)
        frame = pd.concat(parts) if parts else pd.DataFrame(columns=columns, dtype=str)
        tidy = {column: once_each(frame[column], partial(self._tidied, name)) for column in columns}
        return frame.assign(**tidy)

    def distinct(self, name: str, column: str) -> set[str]:
        """Return the texts of one of the `NOTED` columns, in the whole table."""
        if name not in self._noted:
            self.table(name, trip_id=())
        return {text.strip() for text in self._noted[name][column]} - {""}

    def latest_s(self, name: str, *columns: str) -> float:
        """Return the latest time in some `NOTED` columns, or 0 if they have none."""
        texts = pd.Series([text for key in columns for text in self.distinct(name, key)], dtype=str)
        return float(np.nan_to_num(_as_seconds(texts).max()))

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
        values = once_each(given, _as_seconds)
        return self.checked(name, given, values, "a time such as 06:30:00").reindex(texts.index)

    def numbers(self, name: str, texts: Any) -> Any:
        """Read whole numbers, in which a comma can only part the thousands."""
        values = once_each(texts, lambda own: as_numbers(own).mask(own.str.contains(",")))
        return self.checked(name, texts, values, "a number such as 1200")

    def codes(self, name: str, texts: Any, *allowed: str) -> Any:
        form = " or ".join(filter(None, allowed))
        return self.checked(name, texts, texts.where(texts.isin(allowed)), form)

    def _tidied(self, name: str, texts: Any) -> Any:
        texts = texts.str.strip()
        if WHOLE.fullmatch(texts.name):
            return texts.str.replace(r"[.,]00?$", "", regex=True)
        if not texts.name.endswith("_name"):
            return texts
        if len(spoilt := texts[texts.str.contains("\ufffd")]):
            log.warning(
                "%s: %s.txt is not UTF-8, so letters are lost, as in '%s' in row %d. "
                "Save it as UTF-8 to have them.",
                self.path.name, name, spoilt.iloc[0], spoilt.index[0],
            )  # fmt: skip
        return texts.str.replace(r"[\x00-\x20\xa0\u202f]+", " ", regex=True).str.strip()

    def _parts(self, name: str, columns: list[str]) -> Iterator[Any]:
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


def once_each(texts: Any, read: Callable[[Any], Any]) -> Any:
    """Read a column by its few distinct texts, each with the index of its first row."""
    codes = pd.factorize(texts)[0]
    return read(texts[~texts.duplicated()]).iloc[codes].set_axis(texts.index)


def _as_seconds(texts: Any) -> Any:
    parts = texts.str.extract(r"^(\d{1,3}):([0-5]?\d)(?::([0-5]?\d))?$").astype(float)
    return 3600 * parts[0] + 60 * parts[1] + parts[2].fillna(0)


def as_numbers(texts: Any) -> Any:
    """Read numbers with a decimal point or comma. Anything else is NaN."""
    values = pd.to_numeric(texts, errors="coerce").astype(float)
    odd = texts[values.isna() & (texts != "")]
    plain = odd.str.normalize("NFKC").str.replace(",", ".").str.replace("\N{MINUS SIGN}", "-")
    values[values.isna() & (texts != "")] = pd.to_numeric(plain, errors="coerce").to_numpy(float)
    return values.where(np.isfinite(values))
