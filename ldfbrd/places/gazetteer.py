"""Look addresses and names up in the study area's own OSM data."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import cache, cached_property
from itertools import accumulate, chain, islice, product
from typing import NamedTuple

from rapidfuzz import fuzz, process

from ldfbrd.gis.coordinates import metres_between
from ldfbrd.osm.extract import Extract
from ldfbrd.osm.tags import Tags
from ldfbrd.places.address_parts import corners, houses, without_unit
from ldfbrd.places.addresses import NAME_KEY, STANDARD, address_key, standard_words, words
from ldfbrd.places.corners import Corners
from ldfbrd.places.localities import Doubt, Localities

STATION_TAGS = (("railway", "station"), ("railway", "halt"), ("public_transport", "station"))
LOCALITY_KEYS = ("addr:postcode", "addr:city")
# A Chinese or Japanese address starts with its province, city and district.
DISTRICT = re.compile(r"\s*\w{2,4}?[省市区區县都府県]")
MOST_COMPLETIONS = 500
NEARBY_M = 300


class Match(NamedTuple):
    lon: float
    lat: float
    label: str
    method: str
    is_street: bool = False
    is_station: bool = False
    postcode: str = ""
    town: str = ""
    doubt: Doubt = Doubt()

    @property
    def locality(self) -> frozenset[str]:
        return _locality(self.postcode, self.town)


class Gazetteer:
    """An offline geocoder. `streets` loads the ways, which only a street corner needs."""

    def __init__(
        self,
        features: Iterable[tuple[float, float, Tags]],
        streets: Callable[[], Extract] = Extract,
    ) -> None:
        self._matches: dict[str, list[Match]] = defaultdict(list)
        self._localities: set[str] = set()
        self._area, self._streets = Localities(), streets
        for feature in features:
            self._area.add(feature[2])
            for spelling, match in _entries(*feature):
                self._matches[_key(spelling)].append(match)
                self._localities |= match.locality
        self._matches.pop("", None)

    def find(self, query: str, locality: str = "") -> list[Match]:
        """Return what the query names. A postcode or town narrows the choice, or casts doubt."""
        found, rest = self._named(query)
        # "Main Street, Flat 2, 5" and "Flat 2, Main Street 5" must not stop at the street.
        for house in houses(query) if not found or all(m.is_street for m in found) else ():
            matches, others = self._named(house)
            if matches := [m for m in matches if not m.is_street]:
                found, rest, query = matches, others, house
                break
        if not found:
            return self.corner(query)
        # What is left of the query may also be a flat, or the name of what is at the address.
        kept = standard_words(without_unit(query))
        rest = [word for word in rest if word in kept]
        for part in map(standard_words, query.split(",")):
            named = [match[:2] for match in self._matches.get(address_key(part), ())]
            if rest and named and metres_between(named, found[0][:2]).min() < NEARBY_M:
                rest = [word for word in rest if word not in part or word in self._localities]
        rest += standard_words(locality)
        most = max(len(match.locality & set(rest)) for match in found)
        found = [match for match in found if len(match.locality & set(rest)) == most]
        if not rest:
            return found
        return [m._replace(doubt=self._area.doubt(rest, m.postcode, m.town)) for m in found]

    def corner(self, query: str) -> list[Match]:
        for one, other, rest in corners(query):
            if spots := self._corners.find(one, other):
                label = f"{one.strip()} & {other.strip()}"
                doubt = self._area.doubt(standard_words(rest), "", "")
                return [Match(*spot, label, "osm_corner", doubt=doubt) for spot in spots]
        return []

    def nearest(self, query: str, count: int = 3) -> list[str]:
        """Return the labels that are spelt most like the query."""
        key, known = _key(query.split(",")[0]), list(self._matches)
        similar = process.extract(key, known, scorer=fuzz.ratio, limit=4 * count, score_cutoff=40)
        return list(dict.fromkeys(self._matches[hit[0]][0].label for hit in similar))[:count]

    def _named(self, query: str) -> tuple[list[Match], list[str]]:
        """Return the matches of the longest part of the query that has any, and the other words."""
        for text in chain([query], self._spelt_out(query)):
            for own, rest, only_addresses in self._readings(text):
                found = self._matches.get(address_key(own), [])
                if found := [m for m in found if m.method == "osm_address" or not only_addresses]:
                    return found, rest
        return [], []

    def _readings(self, query: str) -> Iterator[tuple[list[str], list[str], bool]]:
        """Yield the words that may name the place, longest first, the rest of the words, and
        whether only a house would do."""
        parts = [standard_words(part) for part in re.split("[,;\n\uff0c]", query)]
        every, ends = list(chain(*parts)), set(accumulate(map(len, parts)))
        for end in range(len(every), 0, -1):
            own, rest = every[:end], every[end:]
            following = rest[0] if rest else ""
            if end in ends:
                # Without the number in "Main Street, 999", the query would name the whole street.
                yield own, rest, following.isdigit() and len(following) < 5
            elif set(rest) <= self._localities:
                yield own, rest, following.isdigit()
            # "5 Main Street North" and "Main Street 5 B" are not at 5 Main Street.
            elif following not in STANDARD and len(following) > (3 if following.isdigit() else 1):
                yield own, rest, True
        for start in sorted(ends - {len(every)}):
            yield every[start:], every[:start], True
        districts: list[str] = []
        while district := DISTRICT.match(query):
            query = query[district.end() :]
            districts += standard_words(district[0])
            yield standard_words(query), districts, False

    def _spelt_out(self, query: str) -> Iterator[str]:
        """Yield the query with the words that end in a full stop completed from the data."""
        pieces = re.split(r"([^\W\d]{2,})\.", query)
        choices = [[piece] for piece in pieces]
        for position in range(1, len(pieces), 2):
            start = "".join(words(pieces[position]))
            longer = [word for word in self._vocabulary if word.startswith(start)]
            choices[position] += sorted(longer, key=lambda word: (len(word), word))
        return map(" ".join, islice(product(*choices), 1, MOST_COMPLETIONS))

    @cached_property
    def _corners(self) -> Corners:
        return Corners(self._streets())

    @cached_property
    def _vocabulary(self) -> set[str]:
        return {word for found in self._matches.values() for word in words(found[0].label)}


def _key(text: str) -> str:
    return address_key(standard_words(text))


@cache
def _locality(postcode: str, town: str) -> frozenset[str]:
    return frozenset(standard_words(f"{postcode} {town}"))


def _entries(lon: float, lat: float, tags: Tags) -> Iterator[tuple[str, Match]]:
    postcode, town = (tags.get(key, "") for key in LOCALITY_KEYS)
    streets = [value for key, value in tags.items() if re.match("addr:(street|place)(:|$)", key)]
    for number in filter(None, re.split(r"\s*[;,]\s*", tags.get("addr:housenumber", ""))):
        for street in streets:
            match = Match(
                lon, lat, f"{street} {number}", "osm_address", postcode=postcode, town=town
            )
            yield match.label, match
            if _key(f"{number} {street}") != _key(match.label):
                yield f"{number} {street}", match
    is_street = tags.get("highway", "bus_stop") not in ("bus_stop", "platform")
    is_station = any(tags.get(key) == value for key, value in STATION_TAGS)
    names = (n for key, value in tags.items() if NAME_KEY.fullmatch(key) for n in value.split(";"))
    for name in dict.fromkeys(names):
        yield name, Match(lon, lat, name, "osm_name", is_street, is_station, postcode, town)
