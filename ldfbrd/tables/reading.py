"""Open a user's table, in the code page that suits where it lies."""

from pydantic import BaseModel

from ldfbrd.config.tables import Source, Table
from ldfbrd.tables.columns import NamedSheet
from ldfbrd.tables.encodings import settled
from ldfbrd.tables.positions import LonLat, Positions


def read_table(table: Source, names: BaseModel, section: str, near: LonLat | None) -> NamedSheet:
    """Open a table. Its code page is judged by where its rows lie, or else by `near`."""
    sheet = NamedSheet(table, names, section)
    if readings := list(sheet.sheet.readings):
        own = (
            Positions(sheet.first_rows(50), near).somewhere() if isinstance(table, Table) else None
        )
        page = settled(readings, own or near, table.path, section)
        if page != readings[0].page:
            sheet = NamedSheet(table.model_copy(update={"encoding": page}), names, section)
    sheet.warn()
    return sheet
