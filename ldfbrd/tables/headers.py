"""Find our columns among the user's, whatever they are called."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

from pydantic import BaseModel
from rapidfuzz import fuzz

ANY_NUMBER = ("number", "numero", "nummer", "num", "nr", "no")
MINUTES = ("min", "mins", "minutes", "(min)", "(mins)", "(minutes)")
# In order of preference, without case or accents.
SYNONYMS = {
    "id": ("stop_id", "point_id", "site_id", "centre_id", "center_id", "station_id", "code",
           "codigo", "编号", "編號", "番号", "序号"),
    "name": ("stop_name", "station_name", "site_name", "nome", "nombre", "nom", "nimi", "名称",
             "名稱", "站名", "名前"),
    "address": ("street_address", "addr", "adresse", "endereco", "direccion", "indirizzo",
                "osoite", "地址", "住所"),
    "lon": ("longitude", "lng", "long", "stop_lon", "longitud", "longitudine", "langengrad",
            "经度", "經度", "経度"),
    "lat": ("latitude", "stop_lat", "latitud", "latitudine", "breitengrad", "纬度", "緯度"),
    "x": ("easting", "x_coord", "coord_x", "point_x", "x坐标"),
    "y": ("northing", "y_coord", "coord_y", "point_y", "y坐标"),
    "street": ("street_name", "addr:street", "addr_street", "strasse", "straat", "rue", "calle",
               "rua", "logradouro", "via", "katu", "gata", "ulica", "улица", "road"),
    "number": ("housenumber", "house_number", "house_no", "street_number", "street_no",
               "addr:housenumber", "addr_housenumber", "hausnummer", "hausnr", "huisnummer",
               "husnummer", "civico", "osoitenumero", "nr_domu", "дом", "门牌号", *ANY_NUMBER),
    "postcode": ("postal_code", "post_code", "zip", "zip_code", "zipcode", "addr:postcode", "plz",
                 "cep", "code_postal", "codigo_postal", "postinumero", "postnummer"),
    "town": ("city", "addr:city", "municipality", "ort", "stadt", "ville", "commune", "ciudad",
             "cidade", "municipio", "comune", "citta", "kaupunki", "kunta", "postitoimipaikka"),
    "passengers": ("riders", "boardings", "pax", "demand", "passageiros", "pasajeros", "passagers",
                   "passeggeri", "fahrgaste", "matkustajat", "乘客", "乘客数", "客流", "客流量",
                   "人数", "需求", "乗客数"),
    "cost": ("construction_cost", "build_cost", "custo", "coste", "costo", "cout", "kosten",
             "成本", "建设成本", "费用", "費用"),
    "max_routes": ("maximum_routes", "route_limit"),
    "required": ("mandatory",),
    "route": ("route_id", "line", "id", "line_id", "route_name", "line_name"),
    "centre": ("centre_id", "center", "center_id", "depot"),
    "points": ("point", "stops", "stop", "demand", "demand_id", "demand_ids"),
    "station": ("station_id",),
    "line": ("route", "route_id", "line_id", "route_short_name"),
    "line_name": ("route_name", "route_long_name"),
    "bus_type": ("bustype",),
    "buses": ("number_of_buses", "num_buses", "bus_count"),
    "direction": ("direction_id",),
    "sequence": ("order", "stop_sequence"),
    # A bare "frequency" is neither of these: it may be minutes, or buses an hour.
    "headway_minutes": ("headway", *(f"{word}_{unit}" for word in ("headway", "interval",
                        "frequency", "freq") for unit in MINUTES)),
    "buses_per_hour": ("trips_per_hour", "departures_per_hour", "frequency_per_hour",
                       "buses_(per_hour)", "frequency_(per_hour)"),
}  # fmt: skip
# A column with one of these units is not ours, whatever its name begins with.
OTHER_UNITS = {
    "headway_minutes": r"[(\[](s|secs?|seconds?|h|hours?)[)\]]",
    "buses": r"[(\[].*(per|/)",
}
# Columns whose lack changes the plan with no error, and what a name meant for each may hold.
EASILY_MISSED = {
    "max_routes": "max.*(route|line)",
    "required": "^must",
    "stations": "^station$",
    "headway_minutes": "headw|freq|interval|takt|cadence|^every|per_(h|$)|/h|^[btv]ph$",
    "buses": "^(.*_)?(buses|vehicles|fleet)(_size)?$",
    "bus_type": "^(bus|vehicle)(_?(type|size|model|kind|class))?$",
    "line_name": "(line|route).*(name|title)|long_name",
    "station_minute": "^minute|offset|^arriv|^depart",
    "direction": "^dir(_|$)|^(in|out)?bound$",
    "via": "waypoint|^via_|pass_?through",
    "centre": "depot|garage|terminus",
    "sequence": "(^|_)(seq|order)",
    "route": "^(route|line)",
}
# These help to place a row that needs it, and are passed on as the user's own columns too.
HELPING = ("position", "street", "number", "postcode", "town")
MOST_TITLE_ROWS = 30
MISSPELT_FROM_PERCENT = 78


def header_key(text: str) -> str:
    """Reduce a column's name to what matters: not its case, accents or spaces."""
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text.casefold()))
    return re.sub(r"[\s_.-]+", "_", plain).strip("_")


def _without_unit(key: str) -> str:
    return re.sub(r"_?[(\[].*[)\]]$", "", key)


def spellings(columns: BaseModel) -> dict[str, list[str]]:
    """Return the names that each of our columns may have."""
    renamed = {header_key(name) for _, name in columns if name}
    return {
        key: [header_key(name)] if name else [s for s in _usual_names(key) if s not in renamed]
        for key, name in columns
    }


def _usual_names(key: str) -> tuple[str, ...]:
    # A position is known by its cells, and "number" is too vague to come before its synonyms.
    return (*[key] * (key not in ("position", "number")), *SYNONYMS.get(key, ()))


def positions(header: Sequence[str], names: Iterable[str]) -> list[int]:
    """Return the columns that have the first of these names that any has."""
    keys = [header_key(text) for text in header]
    for name in names:
        for known in (keys, list(map(_without_unit, keys))):
            # A shapefile cuts its fields' names to ten letters.
            if found := [n for n, key in enumerate(known) if key in (name, name[:10])]:
                return found
    return []


def has_other_unit(key: str, text: str) -> bool:
    return key in OTHER_UNITS and bool(re.search(OTHER_UNITS[key], header_key(text)))


def seems_meant_for(key: str, text: str) -> bool:
    """Tell whether a column's name is a misspelling of one of `EASILY_MISSED`, or a word for it."""
    name = header_key(text)
    return bool(re.search(EASILY_MISSED[key], name)) or any(
        fuzz.ratio(name, usual) >= MISSPELT_FROM_PERCENT for usual in _usual_names(key)[:2]
    )


def header_row(rows: Sequence[Sequence[str]], columns: BaseModel) -> tuple[int, int]:
    """Return how many of our columns the likeliest header has, and its position among the rows."""
    known = {name for names in spellings(columns).values() for name in names}
    counts = [
        len(known & {k for key in map(header_key, row[:200]) for k in (key, _without_unit(key))})
        for row in rows[:MOST_TITLE_ROWS]
    ]
    if not any(counts):
        widths = [sum(map(bool, row)) for row in rows[:MOST_TITLE_ROWS]]
        return 0, next((n for n, width in enumerate(widths) if width > 1), 0)
    return max(counts), counts.index(max(counts))
