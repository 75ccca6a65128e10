"""Damage valid inputs in small ways. Each must then give a result, or an error of our own."""

import json
import re
import zipfile
from collections.abc import Callable
from pathlib import Path
from random import Random

import arro3.core
import arro3.io
import geopandas as gpd
import numpy as np
import openpyxl
import rasterio
import shapely

import ldfbrd
from ldfbrd.stages.validation import validate_file

KINDS = ("config", "table", "file", "instance", "feed", "kept")
ODD_VALUES = (
    "", "0", "-1", "1e308", "1e-320", "1e999", "nan", ".inf", "NaN", "9" * 30, "9" * 5000, "null",
    "true", "no", "[]", "{}", "[[1]]", '{"a": 1}', '""', "0600", "1,5", "1.5", "12:30", "90", "180",
    "2027-02-30", "²", "٣", "é", "地", "\U0001f68c", "*a", "&a", "!x", "~", "~x/y", "..", "a b",
    "%s", "{0}", "POINT(", "POINT EMPTY", "POINT (nan nan)", "x" * 300,
)  # fmt: skip
SIGNS = ",;:.-\"'[]{}()#&*!|<>%@\\/ \t\n\r\0\xa0\ufeff"
# Words by which a library's own complaint would be known.
LIBRARY_WORDS = re.compile(
    r"Input should|valid (number|integer|string|boolean|dict|list|tuple)|Errno|GDAL|pydantic"
    r"|not recognized|Exception|Traceback|while (scanning|parsing)|Expecting|codec can"
)

CONFIG = """\
name: town
network: {file: town.osm, max_snap_m: 300, bbox: [9.99, 49.99, 10.02, 50.02]}
demand:
  file: demand.csv
  columns: {passengers: people}
  share: 0.5
  min_station_m: 20
  max_station_m: 3000
centres: {file: centres.csv, crs: "EPSG:4326", encoding: utf-8, decimal: "."}
stations: {file: stops.txt, select: [0421]}
bus: {height_m: 3.2, dwell_minutes: 0.5, average_speed_kmh: 20}
traffic: {side: right, speed_factors: {default: 0.8}, closed_ways: [99], closed_areas: far.geojson}
walking: {max_m: 300, choices: 2, cost_per_passenger_km: 1}
rules: &rules {cost_per_km: 6.5, bus_capacity: 50, budget: 80, max_routes: 4}
solver: {method: search, seconds: 1, seed: 1}
baseline: {file: baseline.csv}
sweeps:
  budget: [40, null]
scenarios:
  more: {demand_factor: 1.2, rules: {routes: 2}, centres: {D1: {cost: 3}}}
comparison: {methods: [search], seeds: 2}
output: {crs: "EPSG:3035", title: A plan}
service:
  agency: Buses
  agency_url: https://example.com
  timezone: Europe/Berlin
  start_date: 2027-01-04
  end_date: 2027-12-31
  days: [mon, sat]
  first_departure: 06:00
  last_departure: 2200
  headway_minutes: 10
"""
LINES = """\
name: town
network: {file: town.osm}
demand: {file: zones.csv, aggregate_m: 200, max_station_m: 2000}
stations: {file: stops.txt, select: [Central]}
lines:
  headways: [10, 20]
  bus_types:
    - {name: midi, places: 50, cost_per_hour: 45, cost_per_km: 0.9}
  max_buses: 4
  max_detour: 1.5
  cost_per_unserved_rider: 14
"""
AROUND = """\
name: town
network: {file: town.osm}
demand: {file: zones.csv, aggregate_m: 200, max_station_m: 2000}
stations: {file: stops.txt, select: [Central]}
lines: {keep: {file: kept.csv}}
today: {file: feed}
"""
FEED = {
    "stops": "stop_id,stop_name,stop_lat,stop_lon\nA,Mill,50.0,10.002\nB,Mid,50.003,10.005\n"
    "C,Central,50.006,10.008\n",
    "routes": "route_id,route_short_name,route_type\nr,7,3\n",
    "trips": "route_id,service_id,trip_id,direction_id,shape_id\nr,w,in,0,s\nr,w,out,1,\n",
    "stop_times": "trip_id,arrival_time,departure_time,stop_id,stop_sequence,pickup_type\n"
    "in,7:00:00,7:00:00,A,1,0\nin,,,B,2,\nin,7:06:00,7:06:00,C,3,1\n"
    "out,7:40:00,7:40:00,C,1,\nout,7:46:00,7:46:00,A,2,\n",
    "calendar_dates": "service_id,date,exception_type\nw,20270105,1\n",
    "frequencies": "trip_id,start_time,end_time,headway_secs\nin,6:00:00,9:00:00,600\n",
    "shapes": "shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence\ns,50.0,10.002,1\n"
    "s,50.0,10.0045,2\ns,50.006,10.0045,3\ns,50.006,10.008,4\n",
}
KEPT = (
    "line,sequence,direction,lon,lat,name,via,headway_minutes,bus_type,buses\n"
    "K,1,0,10.002,50.0,Mill,,15,midi,2\nK,2.5,0,10.0045,50.002,,yes,,,\nK,1,1,10.002,50.0001,,,,,\n"
)
ZONE = shapely.box(10.001, 50.001, 10.006, 50.004)
TABLES = {
    "demand.csv": "id,people,lon,lat,address\nC1,25,10.005,50.0001,\nC2,12.5,10.0,50.003,\n"
    'C3,4,,,"Mill Lane 5 A 2, 12345 Weston"\nC4,3,,,Mill Lane & High Street\n',
    "centres.csv": "id;cost;position;max_routes;required;stations\n"
    "D1;30;50.0001, 10.009;2;yes;0421\nD2;1 200.5;50.006, 10.0;;no;\n",
    "stops.txt": "stop_id,stop_name,stop_lat,stop_lon,location_type\n"
    "0421,Central,50.006,10.009,1\n7,Hill,50.0,10.0,0\n",
    "baseline.csv": "route,centre,points,station,sequence\nA,D1,C1; C2,0421,1\nA,,C3 C4,,2\n",
    "zones.csv": f'wkt,passengers\n"{ZONE.wkt}",40\nPOINT (10.002 50.0),5\n,3\n',
    "far.geojson": shapely.to_geojson(shapely.box(10.015, 50.015, 10.016, 50.016)),
}
FILES = ("z.geojson", "z.kml", "z.gpkg", "z.shp", "z.dbf", "z.prj", "z.tab", "z.zip", "z.xlsx",
         "z.parquet", "z.tif")  # fmt: skip
INSTANCE = {
    "format": 2,
    "rules": {"budget": 80, "max_routes": 2, "max_route_km": 30, "max_buses": 4},
    "levels": [{"id": "L", "capacity": 40, "buses": 1, "max_minutes": 60, "cost_per_km": 6.5}],
    "centres": [{"id": "D1", "node": 0, "cost": 30, "required": False, "stations": ["M"]}],
    "stations": [{"id": "M", "node": 1}],
    "demand": [
        {"id": "C1", "passengers": 23, "stops": [{"node": 2}, {"node": 0, "cost": 0.4}]},
        {"id": "C2", "passengers": 20, "stops": [{"node": 2}], "cost_per_minute": 0.5,
         "max_ride_minutes": 20, "unserved_cost": 90},
    ],
    "km": [[0, 9, 1.2], [None, 0, 2], [1, 2, 0]],
    "minutes": [[0, 9, 4.8], [None, 0, 8], [4, 8, 0]],
}  # fmt: skip


def write_inputs() -> None:
    """Write the valid files into the working directory."""
    Path("town.osm").write_text(_town())
    texts = TABLES | {"city.yaml": CONFIG, "lines.yaml": LINES, "around.yaml": AROUND}
    texts |= {"kept.csv": KEPT} | {f"feed/{name}.txt": text for name, text in FEED.items()}
    Path("feed").mkdir(exist_ok=True)
    for name, text in (texts | {"instance.json": json.dumps(INSTANCE)}).items():
        Path(name).write_text(text, encoding="utf-8")
    zones = gpd.GeoDataFrame({"name": ["Töölö"], "passengers": [40]}, geometry=[ZONE], crs=4326)
    for suffix in ("geojson", "gpkg", "shp", "tab"):
        zones.to_file(f"z.{suffix}")
    zones.to_file("z.kml", driver="LIBKML")
    with zipfile.ZipFile("z.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for suffix in ("shp", "shx", "dbf", "prj"):
            archive.write(f"z.{suffix}", f"zones/z.{suffix}")
    book = openpyxl.Workbook()
    for row in (["lon", "lat", "passengers"], [10.002, 50.0, 5]):
        book.active.append(row)
    book.save("z.xlsx")
    columns = {"passengers": ([40], "int64"), "geometry": ([ZONE.wkb], "binary")}
    arrays = {
        k: arro3.core.Array(v, getattr(arro3.core.DataType, t)()) for k, (v, t) in columns.items()
    }
    arro3.io.write_parquet(arro3.core.Table.from_pydict(arrays), "z.parquet")
    place = rasterio.Affine(0.004, 0, 10, 0, -0.003, 50.006)
    shape = {"width": 2, "height": 2, "count": 1, "dtype": "float32"}
    with rasterio.open(
        "z.tif", "w", crs="EPSG:4326", transform=place, nodata=-1, **shape
    ) as raster:
        raster.write(np.float32([[10, -1], [20, 5]]), 1)
    plan = ldfbrd.solve(ldfbrd.read_instance("instance.json"), method="exact")
    ldfbrd.write_plan(plan, "plan.json")


def try_case(kind: str, seed: int, *, harm: bool = True) -> str:
    """Damage a file, use it and put it back. Return our error, or nothing if there is a result."""
    random = Random(f"{kind} {seed}")
    name, use = _case(kind, random)
    original = Path(name).read_bytes()
    is_binary = b"\0" in original
    try:
        if harm:
            Path(name).write_bytes(
                (_damaged_bytes if is_binary else _damaged_text)(original, random)
            )
        use()
    except ldfbrd.LdfbrdError as error:
        if LIBRARY_WORDS.search(str(error)):
            raise AssertionError(f"Case {kind} {seed} passes on a library's words") from error
        return str(error)
    except BaseException as error:
        error.add_note(f"Case {kind} {seed}, with {name} as {Path(name).read_bytes()[:2000]!r}")
        raise
    finally:
        Path(name).write_bytes(original)
    return ""


def _case(kind: str, random: Random) -> tuple[str, Callable[[], object]]:
    def checking(config: str) -> Callable[[], object]:
        return lambda: validate_file(Path(config))

    if kind == "config":
        return (name := random.choice(["city.yaml"] * 3 + ["lines.yaml"])), checking(name)
    if kind == "table":
        name = random.choice(list(TABLES))
        return name, checking("lines.yaml" if name == "zones.csv" else "city.yaml")
    if kind in ("feed", "kept"):
        name = "kept.csv" if kind == "kept" else f"feed/{random.choice(list(FEED))}.txt"
        return name, checking("around.yaml")
    if kind == "file":
        name = random.choice(FILES)
        main = re.sub("dbf|prj", "shp", name)
        Path("file.yaml").write_text(LINES.replace("zones.csv", main))
        return name, checking("file.yaml")
    if random.random() < 0.25:
        return "plan.json", lambda: ldfbrd.check_plan(
            ldfbrd.read_instance("instance.json"), ldfbrd.read_plan("plan.json")
        )
    method = random.choice(["auto", "search", "exact"])
    return "instance.json", lambda: ldfbrd.solve(
        ldfbrd.read_instance("instance.json"), method=method, seconds=0.2
    )


def _damaged_text(data: bytes, random: Random) -> bytes:
    text, how = data.decode(), random.random()
    at, lines = random.randrange(len(text)), text.splitlines(keepends=True)
    if how < 0.55:
        words = list(re.finditer(random.choice([r"[\w.]+", r"\d[\d.]*", r"\d[\d.]*"]), text))
        word, other = random.choice(words), random.choice(words)[0]
        text = (
            text[: word.start()] + random.choice([*ODD_VALUES, *[other] * 5]) + text[word.end() :]
        )
    elif how < 0.7:
        text = text[:at] + random.choice(SIGNS) + text[at + random.randrange(2) :]
    elif how < 0.8:
        text = text[:at] + text[at + random.choice([1, 1, 5, len(text)]) :]
    elif how < 0.95:
        line = lines.pop(n := random.randrange(len(lines)))
        lines.insert(n, random.choice(["", line * 2, f" {line}", line.lstrip()]))
        text = "".join(lines)
    else:
        return f"{text[:at]}é{text[at:]}".encode(random.choice(["cp1252", "utf-16", "utf-8-sig"]))
    return text.encode()


def _damaged_bytes(data: bytes, random: Random) -> bytes:
    at = random.choice([n for n, byte in enumerate(data) if byte])
    return data[:at] + (bytes([random.randrange(256)]) + data[at + 1 :]) * (random.random() < 0.85)


def _town() -> str:
    """Return OSM XML of three streets by three, and one house."""
    nodes = [
        f'<node id="{1 + 3 * i + j}" lon="{10 + 0.0045 * i}" lat="{50 + 0.003 * j}"/>'
        for i in range(3)
        for j in range(3)
    ]
    house = {"street": "Mill Lane", "housenumber": "5", "postcode": "12345", "city": "Weston"}
    tags = "".join(f'<tag k="addr:{key}" v="{value}"/>' for key, value in house.items())
    nodes.append(f'<node id="10" lon="10.002" lat="50.0001">{tags}</node>')
    streets = {(1, 4, 7): "Mill Lane", (4, 5, 6): "High Street"}
    streets |= dict.fromkeys([(1, 2, 3), (7, 8, 9), (2, 5, 8), (3, 6, 9)], "Ring Road")
    ways = [
        f'<way id="{way}">' + "".join(f'<nd ref="{node}"/>' for node in refs)
        + f'<tag k="highway" v="tertiary"/><tag k="name" v="{name}"/></way>'
        for way, (refs, name) in enumerate(streets.items(), 1)
    ]  # fmt: skip
    return "\n".join(['<osm version="0.6">', *nodes, *ways, "</osm>"])
