"""Look addresses and names up in the study area's own OSM data."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from rapidfuzz import fuzz, process

NAME_KEY = re.compile(r"(|alt_|official_|short_|loc_|int_)name(:[a-z]{2,3}([-_]\w+)?)?")
STATION_TAGS = (("railway", "station"), ("railway", "halt"), ("public_transport", "station"))
LETTERS = str.maketrans({"ø": "o", "æ": "ae", "œ": "oe", "ł": "l", "đ": "d", "\u0131": "i"})

Tags = dict[str, str]


class Match(NamedTuple):
    lon: float
    lat: float
    label: str
    method: str
    is_street: bool = False
    is_station: bool = False
    locality: frozenset[str] = frozenset()  # the words of its postcode and town


def words(text: str) -> list[str]:
    """Split text into words and numbers, without case, accents or punctuation."""
    decomposed = unicodedata.normalize("NFKD", text.casefold()).translate(LETTERS)
    # Only Latin, Greek and Cyrillic accents go: in other scripts the marks tell letters apart.
    plain = re.sub("[\u0300-\u036f'\u2019]", "", decomposed)
    spaced = "".join(" " if unicodedata.category(c)[0] in "PSZC" else c for c in plain)
    return [word for word in re.findall(r"\d+|[^\d\s]+", spaced) if word != "号"]


def _key(text: str) -> str:
    """Make "5 Main Street" and "main street 5" the same, but not "5 7th" and "7 5th"."""
    found = words(re.sub(r"(\d)(st|nd|rd|th)\b", r"\1", text))
    numbers = [word for word in found if word.isdigit()]
    return " ".join(sorted(word for word in found if not word.isdigit()) + numbers)


class Gazetteer:
    def __init__(self, features: Iterable[tuple[float, float, Tags]]) -> None:
        self._matches: dict[str, list[Match]] = defaultdict(list)
        for feature in features:
            for spelling, match in _entries(*feature):
                self._matches[_key(spelling)].append(match)
        self._matches.pop("", None)

    def find(self, query: str) -> list[Match]:
        """Return what the query names. A postcode or town after a comma narrows the choice."""
        parts = query.split(",")
        for end in range(len(parts), 0, -1):
            rest = parts[end:]
            found = self._matches.get(_key(" ".join(parts[:end])), [])
            # Without the number in "Main Street, 999", the query would name the whole street.
            if rest and re.fullmatch(r"\s*\d{1,4}\s*\w?\s*", rest[0]):
                found = [match for match in found if match.method == "osm_address"]
            if found:
                locality = set(words(" ".join(rest)))
                most = max(len(match.locality & locality) for match in found)
                return [match for match in found if len(match.locality & locality) == most]
        return []

    def nearest(self, query: str, count: int = 3) -> list[str]:
        """Return the labels that are spelt most like the query."""
        key, known = _key(query.split(",")[0]), list(self._matches)
        similar = process.extract(key, known, scorer=fuzz.ratio, limit=4 * count, score_cutoff=40)
        return list(dict.fromkeys(self._matches[hit[0]][0].label for hit in similar))[:count]


def _entries(lon: float, lat: float, tags: Tags) -> Iterator[tuple[str, Match]]:
    locality = frozenset(words(f"{tags.get('addr:postcode', '')} {tags.get('addr:city', '')}"))
    streets = [value for key, value in tags.items() if re.match("addr:(street|place)(:|$)", key)]
    for number in filter(None, re.split(r"\s*[;,]\s*", tags.get("addr:housenumber", ""))):
        for street in streets:
            match = Match(lon, lat, f"{street} {number}", "osm_address", locality=locality)
            yield match.label, match
            if _key(f"{number} {street}") != _key(match.label):
                yield f"{number} {street}", match
    is_street = tags.get("highway", "bus_stop") not in ("bus_stop", "platform")
    is_station = any(tags.get(key) == value for key, value in STATION_TAGS)
    names = (n for key, value in tags.items() if NAME_KEY.fullmatch(key) for n in value.split(";"))
    for name in dict.fromkeys(names):
        yield name, Match(lon, lat, name, "osm_name", is_street, is_station, locality)
