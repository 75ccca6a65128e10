"""Decode a table whose encoding is not marked, or say what it might be.

A table is first read in its likeliest code page. Its rows then say where in the world it is,
which settles the matter.
"""

import logging
import re
import warnings
from pathlib import Path
from typing import NamedTuple

from ldfbrd.errors import InputError
from ldfbrd.support.files import BYTE_ORDER_MARKS, read_bytes, read_text
from ldfbrd.tables.alphabets import alphabets_at

log = logging.getLogger(__name__)

# The code pages in which Windows programs save text, by the names that users know.
CODE_PAGES = {
    "cp1252": "cp1252", "gb18030": "gbk", "cp932": "shift_jis", "cp950": "big5", "cp949": "cp949",
    "cp1250": "cp1250", "cp1251": "cp1251", "cp1253": "cp1253", "cp1254": "cp1254",
    "cp1257": "cp1257", "cp1255": "cp1255", "cp1256": "cp1256", "cp874": "cp874",
}  # fmt: skip
OTHER_LATIN = ("cp1250", "cp1254", "cp1257")
ONLY_AT_HOME = ("cp1255", "cp1256", "cp874")
SUPERSETS = {"gbk": "gb18030", "gb2312": "gb18030", "shift_jis": "cp932", "shift-jis": "cp932"}
# The likeliest reading is taken only if it is this many times as likely as any other.
CLEAR_LEAD = 1.4
# A reading is local if this share of its words is spelt with the letters of the place.
LOCAL_SHARE = 0.7
SAMPLE_BYTES, SAMPLE_WORDS = 50_000, 2000
FOREIGN_WORD = re.compile(r"[^\s,;|\"]*[^\x00-\x7f][^\s,;|\"]*")
CJK = r"[\u2e80-\ud7ff\uf900-\uffef]"
# Signs of a wrong code page: symbols in a word, scripts mixed in one, or accents and nothing else.
GARBLED = re.compile(
    r"[a-z][^\x00-\u024f\u1e00-\u206f]+[a-z]|[\xc0-\u024f]{4}|[\ue000-\uf8ff]"
    r"|[a-zA-Z][\u0370-\u0e7f]|[\u0370-\u0e7f][a-z]"
    rf"|([a-z]|[A-Z]{{2}}){CJK}(?!{CJK})|(?<!{CJK}){CJK}([a-z]|[A-Z]{{2}})|[A-Z]{CJK}[A-Z]"
    r"|[^\x00-\x7f][\x80-\x9f\xa1-\xaf\xb1-\xb9\xbb-\xbf\u02c6-\u02dc\u0192\u2020\u2021\u2030]"
)


class DecodedText(NamedTuple):
    page: str
    text: int  # its hash, as several pages may give the same
    words: list[str]  # those that are not ASCII
    score: float

    @property
    def example(self) -> str:
        return max(self.words[:20], key=len, default="")[:30]


def decoded(path: Path, encoding: str | None, section: str) -> tuple[str, list[DecodedText]]:
    """Trust a byte-order mark, then the config, then UTF-8, and only then a detector."""
    fix = f"Save it as 'CSV UTF-8', or set {section}.encoding (to cp1252 or gbk, for example)."
    data, readings = read_bytes(path), list[DecodedText]()
    if not encoding and not data.startswith(tuple(mark for mark, _ in BYTE_ORDER_MARKS)):
        encoding = _unmarked_utf_16(data)
        readings = [] if encoding else readings_of(data, path)
        encoding = readings[0].page if readings else encoding
    return read_text(path, SUPERSETS.get(str(encoding).casefold(), encoding), fix=fix), readings


def _unmarked_utf_16(data: bytes) -> str | None:
    even, odd = data[:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) < len(data[:2000]) / 5 or min(even, odd) > max(even, odd) / 4:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def readings_of(data: bytes, path: Path) -> list[DecodedText]:
    """Return the readings of some text in each code page, likeliest first. UTF-8 has none."""
    if _text(data, "utf-8") is not None or b"\0" in data:
        return []
    partly = data.decode(errors="replace")
    spoilt = partly.count("\ufffd")
    if len(partly) - len(partly.encode("ascii", "ignore")) - spoilt >= 3 * spoilt:
        line = partly.count("\n", 0, partly.index("\ufffd")) + 1
        raise InputError(
            f"{path}, line {line}: a letter is not UTF-8, as the rest of the file is. "
            "Type it again, and save the file as 'CSV UTF-8'."
        )
    lines = [line for line in data.splitlines() if not line.isascii()]
    sample = b"\n".join(lines[:500])[:SAMPLE_BYTES]
    readings = [_reading(page, text, sample) for page in CODE_PAGES if (text := _text(data, page))]
    return sorted(readings, key=lambda reading: -reading.score * (reading.page not in ONLY_AT_HOME))


def settled(
    readings: list[DecodedText], lon_lat: tuple[float, float] | None, path: Path, section: str
) -> str:
    """Return the code page of a table that lies at `lon_lat`, and announce it with a word."""
    alphabets = alphabets_at(*lon_lat) if lon_lat else []
    shares, scores = dict[int, float](), dict[int, float]()
    for page, text, words, score in readings:
        own = [alphabet for alphabet in alphabets if alphabet.page == page]
        share = sum(any(a.spells(word) for a in own) for word in words) / max(1, len(words))
        if share >= LOCAL_SHARE and own[0].is_latin:
            shares[text] = max(share, shares.get(text, 0))
        elif share >= LOCAL_SHARE:
            # Almost any bytes are letters in these scripts, so they only become likelier.
            score = 5 * max(score, 0.05 * (1 - _garbled(words)))
        elif page in ONLY_AT_HOME:
            continue
        scores[text] = max(score, scores.get(text, 0))
    local = [text for text, share in shares.items() if share > max(shares.values()) - 0.02]
    order = sorted(local or scores, key=lambda text: -scores[text])
    by_text = {r.text: r for page in reversed(CODE_PAGES) for r in readings if r.page == page}
    if len(order) > 1 and scores[order[1]] * CLEAR_LEAD > scores[order[0]]:
        choices = (by_text[text] for text in order[:3])
        listed = ", ".join(f"{CODE_PAGES[r.page]} ('{r.example}')" for r in choices)
        raise InputError(
            f"{path} is not UTF-8, and could be {listed}. "
            f"Set {section}.encoding to the one that reads right, or save it as 'CSV UTF-8'."
        )
    best = by_text[order[0]] if order else readings[0]
    log.warning(
        "%s is read as %s, which gives '%s'. If that looks wrong, set %s.encoding.",
        path, CODE_PAGES[best.page], best.example, section,
    )  # fmt: skip
    return best.page


def _text(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return None


def _garbled(words: list[str]) -> float:
    return sum(bool(GARBLED.search(word)) for word in words) / max(1, len(words))


def _reading(page: str, text: str, sample: bytes) -> DecodedText:
    import chardet  # slow to import, and seldom needed

    lines = (line[:1000] for line in text.splitlines() if not line.isascii())
    words = FOREIGN_WORD.findall("\n".join(lines)[: 4 * SAMPLE_BYTES])[:SAMPLE_WORDS]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that it does not fit at all, which scores 0
        guess = chardet.detect(sample, include_encodings=[page.replace("cp950", "big5")])
    score = max(guess["confidence"], 0.002) * (1 - 0.95 * _garbled(words))
    # Its neighbours differ in a few letters, which a short text cannot tell apart.
    return DecodedText(page, hash(text), words, score / (3.6 if page in OTHER_LATIN else 1))
