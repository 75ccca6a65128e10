"""A sheet's cells by our names for its columns."""

import logging
from copy import copy

from pydantic import BaseModel

from ldfbrd.config.tables import Source
from ldfbrd.errors import closest, raise_problems
from ldfbrd.tables import cells
from ldfbrd.tables.headers import (
    EASILY_MISSED,
    HELPING,
    has_other_unit,
    header_key,
    positions,
    seems_meant_for,
    spellings,
)
from ldfbrd.tables.sheet_files import read_sheet
from ldfbrd.tables.sheets import SheetRow

log = logging.getLogger(__name__)

NUMERIC = ("lon", "lat", "x", "y", "passengers", "cost", "max_routes", "weight")
HEADWAYS = ("headway_minutes", "buses_per_hour")


class NamedSheet:
    """`problems` lists what is wrong with the header."""

    def __init__(self, table: Source, names: BaseModel, section: str) -> None:
        self.table, self.names, self.section = table, names, section
        self.sheet = read_sheet(table, names, section)
        self.rows, self.header = self.sheet.rows, self.sheet.header
        self.columns: dict[str, int] = {}
        self.problems: list[str] = []
        for key, known in spellings(names).items():
            found = positions(self.header, known)
            if not getattr(names, key):
                found = [n for n in found if not has_other_unit(key, self.header[n])]
            if len(found) > 1 and key not in HELPING:
                name = self.header[found[0]]
                self.problems.append(f"{table.path} has two columns named '{name}'. Keep one.")
            if found:
                self.columns[key] = found[0]
            elif renamed := getattr(names, key):
                self.need(key, renamed)

    def first_rows(self, count: int) -> "NamedSheet":
        """Return a copy to try things on."""
        trial = copy(self)
        trial.rows, trial.columns, trial.problems = self.rows[:count], dict(self.columns), []
        return trial

    def warn(self) -> None:
        """Pass on the sheet's notes, and name each filled column that seems meant for us."""
        path = self.table.path
        for note in self.sheet.notes:
            log.warning("%s, %s", path, note)
        # A second column of headways may be the one that was edited, so that is named too.
        keys = [
            key
            for key in EASILY_MISSED
            if hasattr(self.names, key) and (key not in self.columns or key in HEADWAYS)
        ]
        for position in self.unused():
            name = self.header[position]
            key = next((key for key in keys if seems_meant_for(key, name)), None)
            if key and any(row.cell(position) for row in self.rows):
                fix = f"If it means {key}, rename it."
                if key in HEADWAYS:
                    fix = (
                        "Put the minutes between buses in a column headway_minutes, or the buses "
                        "an hour in a column buses_per_hour."
                    )
                log.warning("%s: the column '%s' is not used. %s", path, name, fix)

    def need(self, key: str, name: str | None = None, otherwise: str = "") -> None:
        if key in self.columns or any(f"{{{key}: " in problem for problem in self.problems):
            return
        if cause := self.sheet.why_no_columns:
            self.problems.append(f"{self.table.path} has no column '{name or key}'. {cause}")
            return
        others = [self.header[position] for position in self.unused()]
        self.problems.append(
            f"{self.table.path} has no column '{name or key}'. Its columns are: "
            f"{', '.join(self.header[:40])}. Rename one, or say which it is with "
            f"{self.section}.columns: {{{key}: {closest(name or key, others) or 'its name'}}}."
            + otherwise
        )

    def own_column(self, name: str, key: str) -> int:
        """Return the position of a column that the section's `key` names, or note its lack."""
        for position, header in enumerate(self.header):
            if header_key(header) == header_key(name):
                return position
        meant = closest(name, self.header)
        self.problems.append(
            f"{self.table.path} has no column '{name}', which {self.section}.{key} names. "
            + (f"Did you mean {meant}?" if meant else f"It has: {', '.join(self.header[:40])}.")
        )
        return 0

    def check(self) -> None:
        if not self.rows:
            self.problems.append(f"{self.table.path} has no rows. Give at least one.")
        raise_problems(self.problems)

    def cell(self, row: SheetRow, key: str) -> str:
        return row.cell(self.columns[key]) if key in self.columns else ""

    def decimal_marks(self) -> dict[str, str | None]:
        """Settle each column's decimal mark: by the config, by its own numbers, or by the rest."""
        if self.table.decimal:
            return dict.fromkeys(("", *NUMERIC), self.table.decimal)
        own = {
            key: cells.decimal_mark(self.cell(row, key) for row in self.rows)
            for key in NUMERIC
            if key in self.columns
        }
        shown = set(filter(None, own.values()))
        common = next(iter(shown)) if len(shown) == 1 else None
        # Where semicolons part the cells, coordinates often keep a point while the rest do not.
        if self.sheet.delimiter == ";" and not any(own.get(k) for k in NUMERIC[4:]):
            common = None if common == "." else common
        return {"": common} | {key: own.get(key) or common for key in NUMERIC}

    def extras(self, mark: str | None) -> list[dict[str, cells.Value]]:
        """Return each row's cells in the columns that are not ours."""
        columns: dict[str, list[cells.Value]] = {}
        for position in self.unused():
            texts = [row.cell(position) for row in self.rows]
            if name := self.header[position] or any(texts) * f"column_{position + 1}":
                while name in columns:
                    name += "_2"
                columns[name] = cells.typed_column(texts, mark)
        return [
            {name: values[n] for name, values in columns.items()} for n in range(len(self.rows))
        ]

    def unused(self) -> list[int]:
        used = [position for key, position in self.columns.items() if key not in HELPING]
        return [n for n in range(len(self.header)) if n not in used]
