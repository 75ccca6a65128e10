"""Tell how a table of text was saved, from its first bytes and without knowing its columns."""

from typing import NamedTuple

from ldfbrd.support.files import BYTE_ORDER_MARKS

DELIMITERS = ",;\t|"
START_BYTES = 4096


class TableForm(NamedTuple):
    encoding: str
    delimiter: str
    rows_above_header: int


def table_form(start: bytes) -> TableForm:
    """Detect the encoding, the delimiter and any `sep=` line from a file's first bytes."""
    encoding = next((name for mark, name in BYTE_ORDER_MARKS if start.startswith(mark)), "utf-8")
    first = start.decode(encoding, errors="replace").partition("\n")[0].partition("\r")[0]
    return TableForm(
        encoding, max(DELIMITERS, key=first.count), int(first.lower().startswith("sep="))
    )
