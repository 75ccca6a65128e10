"""Read one table into places, noting every row's problems."""

import logging
import re
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

from ldfbrd.config.tables import Table
from ldfbrd.errors import counted, some
from ldfbrd.places.groups import with_groups
from ldfbrd.places.place import NO_COUNT, NO_POSITION, Fault, Place
from ldfbrd.tables import cells
from ldfbrd.tables.headers import ANY_NUMBER, header_key
from ldfbrd.tables.positions import LonLat, Positions, RowPosition
from ldfbrd.tables.reading import read_table
from ldfbrd.tables.sheets import SheetRow
from ldfbrd.tables.workbook_layout import column_letters

log = logging.getLogger(__name__)

TOTAL_LABEL = re.compile(r"(grand )?totals?:?|sum|summe|合计|总计|合計|yhteensä", re.IGNORECASE)
HOUSE_NUMBER = re.compile(r"(?<!\d)\d+(?!\d|st\b|nd\b|rd\b|th\b|\. ?\w{3}| de )", re.IGNORECASE)


class TableReader:
    """Reads a table's rows as places. Those of a `raw` table are to be gathered, and need no id.

    Those of raw demand, and a feed's bus stops, may also lack a position or a count. They are
    marked as left out.
    """

    def __init__(
        self, table: Table, section: str, near: LonLat | None = None, *, raw: bool = False
    ) -> None:
        self.table, self.section, self.raw = table, section, raw
        self.sheet = sheet = read_table(table, table.columns, section, near)
        self.is_lenient = raw and (section == "demand" or sheet.sheet.has_gtfs_stops)
        self.problems: list[tuple[str, str]] = []  # each with the `source` of its row
        self.faults: list[Fault] = []
        self.marked_empty = set[str]()  # as most cells of a census grid may be, by -1 or the like
        self.id_column = "name" if "id" not in sheet.columns and not raw else "id"
        # A layer's features have numbers of their own, which QGIS shows.
        self.numbered = raw or (self.id_column not in sheet.columns and sheet.sheet.has_geometry)
        self.numbered |= section == "destinations"  # nothing refers to them, and names repeat
        if self.id_column not in sheet.columns and not self.numbered:
            sheet.need("id")
        if section == "centres":
            sheet.need("cost")
        self.each = getattr(table, "passengers_each", None)
        if section == "demand" and not self.each:
            one_each = " If each row is one person, set demand.passengers_each: 1."
            sheet.need("passengers", otherwise=one_each * raw)
        elif self.each and "passengers" in sheet.columns:
            sheet.problems.append(
                f"{table.path} has a column of passengers, and demand.passengers_each is set too. "
                "Keep one of them."
            )
        self.groups = {
            name: sheet.own_column(name, "groups") for name in getattr(table, "groups", ())
        }
        self.positions = Positions(sheet, near)
        sheet.check()
        self.marks = sheet.decimal_marks()

    def places(self) -> list[Place]:
        sheet, parsers, places = self.sheet, self._parsers(), []
        if self.id_column == "name":
            stand_in = "numbers" if self.numbered else "names"
            log.info(
                "%s has no id column, so its rows' %s serve as ids.", self.table.path, stand_in
            )
        for row, position, extra in zip(
            sheet.rows, self.positions.read(), sheet.extras(self.marks[""]), strict=True
        ):
            places.append(place := Place(**self._fields(row, position, parsers), extra=extra))
            if place.located_by and position.fault:
                self.faults.append((place, position.fault))
        if self.groups:
            places = with_groups(places, sheet, self.groups, self.problems)
        return places

    def problems_of(self, places: list[Place]) -> tuple[list[str], list[Fault]]:
        """Return what is wrong with these of the table's places. No other row matters."""
        sources, first_rows = {place.source for place in places}, dict[str, Place]()
        problems = [f"{source}: {text}." for source, text in self.problems if source in sources]
        for place in () if self.raw or self.section == "destinations" else places:
            if (first := first_rows.setdefault(place.id, place)) is not place:
                label = first.source.removeprefix(f"{self.table.path}, ").partition(" (")[0]
                problems.append(f"{place.source}: {label} has this id too. Change one.")
        self._warn_of_lookups(places)
        return problems, [fault for fault in self.faults if fault[0].source in sources]

    def _warn_of_lookups(self, places: list[Place]) -> None:
        columns = self.positions.columns
        sought = [place for place in places if place.is_sought and not place.located_by]
        if columns.unread and any(place.address or place.name for place in sought):
            log.warning(
                "%s: rows are placed by address or name, but %s", self.table.path, columns.unread
            )
        if columns.any and (named := [p.id for p in sought if p.name and not p.address]):
            log.warning(
                "%s: looked up by name, for want of a position: %s (%s). Check their matches.",
                self.table.path, counted(len(named), "row"), some(named, 3),
            )  # fmt: skip

    def _parsers(self) -> dict[str, Callable[[str], Any]]:
        def numeric(parse: Callable[..., Any], key: str) -> Callable[[str], Any]:
            return partial(parse, mark=self.marks[key], section=self.section)

        parsers: dict[str, Callable[[str], Any]] = {
            "name": str,
            "address": str,
            "passengers": numeric(cells.raw_count if self.raw else cells.amount, "passengers"),
            "cost": numeric(cells.amount, "cost"),
            "weight": numeric(cells.amount, "weight"),
            "max_routes": numeric(cells.optional_count, "max_routes"),
            "required": cells.yes_or_no,
            "estimated": cells.yes_or_no,
            "stations": lambda text: tuple(filter(None, map(str.strip, re.split("[;|]", text)))),
        }
        return {key: parse for key, parse in parsers.items() if key in self.sheet.columns}

    def _fields(
        self, row: SheetRow, position: RowPosition, parsers: dict[str, Callable[[str], Any]]
    ) -> dict[str, Any]:
        sheet, given = self.sheet, str(self.sheet.cell(row, self.id_column))
        source = f"{self.table.path}, {row.label}" + (f" ({given[:40]})" if given else "")
        fields: dict[str, Any] = {"id": given or row.label, "source": source}
        if problem := self._not_a_place(row, position):
            self.problems.append((source, problem))
            return fields
        if not given and not self.numbered:
            self.problems.append((source, "the id is empty. Give each row its own"))
        if self.each:
            fields["passengers"] = self.each
        for key, parse in parsers.items():
            try:
                fields[key] = parse(sheet.cell(row, key))
            except ValueError as error:
                self.problems.append((source, f"{sheet.header[sheet.columns[key]]} {error}"))
        if fields.get("passengers", 0) is None:
            fields |= {"passengers": 0.0, "left_out": NO_COUNT}
            if re.fullmatch(r"-\d+([.,]0*)?", str(sheet.cell(row, "passengers"))):
                self.marked_empty.add(source)
        if position.is_void and self.is_lenient:
            position, fields["name"] = RowPosition(), ""
        if position.problem:
            self.problems.append((source, position.problem))
        elif position.located_by:
            fields["lon_lat"], fields["located_by"] = position[:2]
            fields["zone"] = position.zone if self.section == "demand" else None
        else:
            fields |= self._address(row)
            is_named = fields["address"] or fields.get("name")
            if self.is_lenient and (not is_named or self.section != "demand"):
                fields["left_out"] = NO_POSITION
            elif not is_named:
                self.problems.append((source, "has no location. Give coordinates or an address"))
        return fields

    def _not_a_place(self, row: SheetRow, position: RowPosition) -> str:
        header, filled = self.sheet.header, [n for n, cell in enumerate(row.cells) if cell]
        has_position = position.located_by or position.problem
        if filled and not has_position and not any(n < len(header) and header[n] for n in filled):
            stray = f"'{row.cells[filled[0]][:30]}' in column {column_letters(filled[0])}"
            return f"has only a stray cell, {stray}. Delete it"
        if any(row.cells[len(header) :]):
            return (
                f"has {len(row.cells)} cells, and the header has {len(header)}. "
                "Put quotes around any cell with a comma in it"
            )
        is_total = filled and row.shape is None and TOTAL_LABEL.fullmatch(row.cells[filled[0]])
        if is_total and (row is self.sheet.rows[-1] or not has_position):
            return "looks like a row of totals. Delete it"
        return ""

    def _address(self, row: SheetRow) -> dict[str, str]:
        """Join the parts of an address that have columns of their own."""
        address, street, number, postcode, town, name = (
            str(self.sheet.cell(row, key))
            for key in ("address", "street", "number", "postcode", "town", "name")
        )
        number, postcode = map(cells.without_zero_decimal, (number, postcode))
        number = number if self._has_house_numbers and re.search(r"\d", number) else ""
        # A name is more exact than a whole street.
        if not address and (number or HOUSE_NUMBER.search(street) or not name):
            address = street
        first, comma, rest = address.partition(",")
        has_number = f" {number} ".casefold() in f" {address} ".replace(",", " ").casefold()
        if address and number and not has_number:
            is_whole = self._number_is_vague and HOUSE_NUMBER.search(address)
            address = address if is_whole else f"{first} {number}{comma}{rest}"
        return {"address": address, "locality": f"{postcode} {town}".strip()}

    @cached_property
    def _number_is_vague(self) -> bool:
        column = self.sheet.columns.get("number")
        is_guessed = column is not None and not self.table.columns.number
        return is_guessed and header_key(self.sheet.header[column or 0]) in ANY_NUMBER

    @cached_property
    def _has_house_numbers(self) -> bool:
        """Tell a column of house numbers from one that counts the rows."""
        numbers = [self.sheet.cell(row, "number") for row in self.sheet.rows]
        counts = len(numbers) > 2 and numbers == [str(n + 1) for n in range(len(numbers))]
        return not (counts and self._number_is_vague)
