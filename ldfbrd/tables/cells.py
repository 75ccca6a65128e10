"""Numbers and yes-or-no answers in cells. A `ValueError` says what is wrong and how to mend it."""

import re
import unicodedata
from collections.abc import Iterable

from ldfbrd.gis.rasters import NO_DATA_FROM

Value = str | int | float | None

YES = (
    "yes", "y", "true", "t", "1", "1.0", "1,0", "x", "✓", "✔", "ja", "j", "wahr", "oui", "vrai",
    "si", "sí", "sì", "s", "sim", "verdadero", "verdadeiro", "vero", "kyllä", "tosi", "tak",
    "да", "是", "はい", "○",
)  # fmt: skip
NO = (
    "no", "n", "false", "f", "0", "0.0", "0,0", "", "-", "nein", "falsch", "non", "faux", "não",
    "nao", "falso", "nee", "nej", "nei", "ei", "epätosi", "nie", "нет", "否", "不", "いいえ",
    "\N{MULTIPLICATION SIGN}",
)  # fmt: skip

PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d{1,2})?")
# 1,234 and 1.234 each mean two things.
AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
# Groups of three, or of two before the last as in India.
GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}(?P<group>[., '])(\d{3}(?P=group)|\d\d,)*\d{3}"
    r"((?!(?P=group))(?P<decimal>[.,])\d+)?"
)
ANGLE = re.compile(
    r"(?P<before>[NSEW+-]?) ?(?P<degrees>\d+([.,]\d+)?) ?(°|(?=[NSEW]$))"
    r"( ?(?P<minutes>\d+([.,]\d+)?) ?')?( ?(?P<seconds>\d+([.,]\d+)?) ?(\"|''))?"
    r" ?(?P<after>[NSEW]?)"
)
FLOAT_LIMIT = re.compile(r"-?\d[.,]\d+[eE]\+?\d{2,3}")
NO_DATA = (65_535, 99_999, 999_999, 9_999_999, 99_999_999)
OTHER_MARK = {".": ",", ",": "."}
LOOKALIKES = str.maketrans("\u2212\u2019\u2032\u201d", "-''\"")


class Exact(str):
    """A cell that its file holds as a number, so that its point is a decimal point."""

    __slots__ = ()


def _plain(text: str) -> str:
    if text.isascii():
        return text
    return unicodedata.normalize("NFKC", text.replace("º", "°")).translate(LOOKALIKES)


def decimal_mark(cells: Iterable[str]) -> str | None:
    """Return the decimal mark, if some numbers show it beyond doubt and none shows the other."""
    marks = set()
    for text in (_plain(cell) for cell in cells if not isinstance(cell, Exact)):
        if text.isdigit() or AMBIGUOUS.fullmatch(text):
            continue
        if PLAIN.fullmatch(text):
            marks.update(OTHER_MARK.keys() & set(text))
        elif grouped := GROUPED.fullmatch(text):
            marks.add(grouped["decimal"] or OTHER_MARK.get(grouped["group"], ""))
    marks.discard("")
    return marks.pop() if len(marks) == 1 else None


def number(cell: str, mark: str | None, section: str) -> float:
    """Read a number, given the decimal mark of its column if that is known."""
    if isinstance(cell, Exact):
        return float(cell)
    text = _plain(cell)
    if len(text) > 100:
        raise ValueError(f"is '{text[:30]}...'. Give one plain number")
    if not text:
        raise ValueError("is empty. Give a number")
    if AMBIGUOUS.fullmatch(text):
        if mark is None:
            raise ValueError(
                f"is '{text}', which could be a decimal or thousands. "
                f"Set {section}.decimal to the decimal mark, '.' or ','"
            )
        text = text.replace(OTHER_MARK[mark], "")
    elif not PLAIN.fullmatch(text):
        if not (grouped := GROUPED.fullmatch(text)):
            raise ValueError(f"is '{text}'. Give a plain number, with no unit")
        text = text.replace(grouped["group"], "")
    try:
        return float(text.replace(",", "."))
    except ValueError:
        raise ValueError(f"is '{cell}'. Give a plain number, with one decimal mark") from None


def degrees(cell: str) -> float:
    """Read a longitude or latitude: a decimal, or degrees, minutes and seconds."""
    text = _plain(cell)
    if PLAIN.fullmatch(text):
        return float(text.replace(",", "."))
    if angle := ANGLE.fullmatch(text.upper()):
        parts = (angle[part] or "0" for part in ("degrees", "minutes", "seconds"))
        size = sum(float(part.replace(",", ".")) / 60**n for n, part in enumerate(parts))
        return -size if {angle["before"], angle["after"]} & {"-", "S", "W"} else size
    if text.count(".") > 1:
        raise ValueError(
            f"is '{text}', as when a spreadsheet takes a decimal point for thousands. "
            "Import the original file again, with that column as text"
        )
    raise ValueError(f"is '{text}'. Give degrees, such as 24.94" if text else "is empty. Give one")


def amount(cell: str, mark: str | None, section: str) -> float:
    value = number(cell, mark, section)
    if value < 0:
        raise ValueError(f"is {cell}. It should be 0 or more")
    return value


def raw_count(cell: str, mark: str | None, section: str) -> float | None:
    """Return `None` for a cell with no count, such as NA, a withheld <5 or the mark -9999."""
    if not re.search(r"\d", cell) or cell.startswith("<"):
        return None
    value = (
        float(cell.replace(",", "."))
        if FLOAT_LIMIT.fullmatch(cell)
        else number(cell, mark, section)
    )
    return None if not 0 <= value < NO_DATA_FROM or value in NO_DATA else value


def optional_count(cell: str, mark: str | None, section: str) -> int | None:
    if not cell:
        return None
    value = amount(cell, mark, section)
    if not value.is_integer():
        raise ValueError(f"is {cell}. Give a whole number, or leave it empty for no limit")
    return int(value)


def without_zero_decimal(cell: str) -> str:
    """Turn 39.0 back into 39, as programs write whole numbers so in a column with gaps."""
    return re.sub(r"^(\d+)[.,]0$", r"\1", cell)


def yes_or_no(cell: str) -> bool:
    text = unicodedata.normalize("NFKC", cell).casefold()
    if text not in YES + NO:
        raise ValueError(f"is '{cell}'. Write yes or no")
    return text in YES


def typed_column(cells: list[str], mark: str | None) -> list[Value]:
    """Return a column of the user's own as numbers if that loses nothing, and else as text."""
    filled = [cell for cell in cells if cell]
    plain = re.compile(rf"-?(0|[1-9]\d{{0,14}})({re.escape(mark or '.')}\d*[1-9])?")
    if not all(isinstance(cell, Exact) or plain.fullmatch(cell) for cell in filled):
        return [str(cell) or None for cell in cells]
    kind = int if all(cell.lstrip("-").isdigit() and len(cell) < 18 for cell in filled) else float
    return [kind(cell.replace(",", ".")) if cell else None for cell in cells]
