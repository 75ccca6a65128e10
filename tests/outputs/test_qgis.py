"""The project and the GeoPackage's styles, in real QGIS."""

import contextlib
import json
import shutil
import subprocess
import zipfile
from itertools import combinations
from pathlib import Path
from xml.etree import ElementTree

import geopandas as gpd
import numpy as np
import pytest
import shapely
from matplotlib.image import imread

import ldfbrd
from ldfbrd.outputs.cartography.colours import as_seen, contrast, palette, route_colours
from ldfbrd.outputs.cartography.merged_directions import Trace
from ldfbrd.outputs.cartography.parallel_lines import stretches
from tests.presented import SYSTEM_PYTHON, need, system_python_has

SCRIPT = Path(__file__).with_name("in_qgis.py")
LAYERS = [
    "stations",
    "centres",
    "stops",
    "legs",
    "routes",
    "baseline_routes",
    "walks",
    "demand",
    "streets",
]


@contextlib.contextmanager
def in_qgis(results, pictures, *options):
    need(system_python_has("qgis.core"), "QGIS")
    command = [SYSTEM_PYTHON, SCRIPT, results, pictures, *options]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as qgis:
        yield json.loads(qgis.stdout.readline())


def pixels(picture, colour):
    """Return the column and row of each pixel that has a colour."""
    wanted = np.array(list(bytes.fromhex(colour[1:]))) / 255
    return np.argwhere(abs(imread(picture)[..., :3] - wanted).max(axis=2) < 0.04)[:, ::-1]


def test_the_moved_project_and_the_bare_geopackage_both_show_the_plan(presented, tmp_path):
    moved = Path(shutil.copytree(presented, tmp_path / "moved 地图"))
    with in_qgis(moved, tmp_path) as found:
        pass
    assert found["errors"] == found["messages"] == []
    assert all(layer["valid"] for layer in found["layers"].values())
    assert found["shown"] == [f"ldfbrd_{name}" for name in LAYERS]
    assert found["layers"]["ldfbrd_routes"]["source"].startswith(str(moved))
    assert "basemap_openstreetmap" in found["layers"]
    assert found["scenarios"] == ["it's [\u200b% 1+1 %] | <b>", "none (no plan)"]
    assert [found["layers"][f"scenario_1_{n}"]["features"] for n in ("routes", "centres")] == [2, 1]
    items = found["layout"]
    assert (items["Legend"], items["Scale bar"]) == ("QgsLayoutItemLegend", "QgsLayoutItemScaleBar")
    assert "© OpenStreetMap contributors" in items["Credit"]
    assert "[\u200b% 2+2 %]" in items["Notes"]
    weights = found["weights"] | {label["text"]: label["weight"] for label in found["labels"]}
    assert [weights[name] for name in ("Title", "R1", "奥体东", "Credit")] == [75, 75, 75, 50]
    for name in LAYERS:
        own, dragged = found["layers"][f"ldfbrd_{name}"], found["dragged"][name]
        assert all(own[key] == dragged[key] for key in ("renderer", "labels", "legend"))
    assert found["dragged"]["centres"]["legend"] == ["Centre to build", "Site not chosen"]
    assert (imread(tmp_path / "dragged.png") == imread(tmp_path / "project.png")).all()

    # Each route shows along nearly all its length, the street that both use included.
    west, south, east, north = found["view"]
    names = {label["text"]: shapely.from_wkt(label["shape"]) for label in found["labels"]}
    for route in gpd.read_file(moved / "plan.gpkg", layer="routes").itertuples():
        assert shapely.box(west, south, east, north).buffer(-20).covers(route.geometry)
        metres = (east - west) / 1200
        drawn = (pixels(tmp_path / "project.png", route.colour) + 0.5) * (metres, -metres) + (
            west,
            north,
        )
        along = shapely.line_interpolate_point(
            route.geometry, np.linspace(0, 1, 200), normalized=True
        )
        assert (shapely.distance(along, shapely.MultiPoint(drawn)) < 6 * metres).mean() > 0.93
        known = shapely.union(route.geometry, names[route.route_id])
        assert shapely.distance(shapely.points(drawn), known).max() < 25 * metres
        for text in ("R1", "R2", "D1", "奥体东"):
            assert names[text].distance(route.geometry) > 3 * metres
        assert len(pixels(tmp_path / "layout.png", route.colour)) > 2000


def test_no_font_has_a_weight_that_qt_5_and_qt_6_read_differently(presented):
    """Both take -1 for normal, and a description with ten fields for one of Qt 5."""
    with zipfile.ZipFile(presented / "plan.qgz") as project:
        root = ElementTree.fromstring(project.read("plan.qgs"))
    assert {style.get("fontWeight") for style in root.iter("text-style")} == {"-1"}
    fonts = [*root.iter("LabelFont"), *root.iter("styleFont")]
    assert {len(font.get("description").split(",")) for font in fonts} == {10}


def test_the_geopackages_pass_gdals_validator(presented):
    validator = "osgeo_utils.samples.validate_gpkg"
    need(system_python_has(validator), "GDAL")
    for name in ("plan.gpkg", "studies/scenarios.gpkg", "work/network.gpkg"):
        command = [
            SYSTEM_PYTHON,
            "-m",
            validator,
            "--extra",
            "--warning-as-error",
            presented / name,
        ]
        result = subprocess.run(command, capture_output=True, text=True, check=False)
        assert (result.returncode, result.stdout, result.stderr) == (0, "", "")


def test_a_rerun_while_qgis_has_the_file_open_gives_a_whole_file(presented, tmp_path, caplog):
    city = Path(shutil.copytree(presented.parents[1], tmp_path / "city"))
    layers = city / "results/town/plan.gpkg"
    with in_qgis(layers.parent, tmp_path, "--hold"), contextlib.chdir(city):
        assert Path(f"{layers}-wal").exists()
        ldfbrd.run_stage("export_layers", ldfbrd.load_config("city.yaml"))
    assert "was open in QGIS" in caplog.text
    assert layers.read_bytes() == (layers.parent / "work/copies/plan.gpkg").read_bytes()
    assert gpd.read_file(layers, layer="stations")["name"][0] == "奥体东"


def test_routes_lie_side_by_side_only_where_they_share_a_street():
    lines = [
        shapely.LineString([(0, 0), (100, 0), (130, 0), (300, 0), (400, 0)]),
        shapely.LineString([(100, 50), (100, 0), (300, 0), (300, 50)]),
        shapely.LineString([(200, -50), (200, 50)]),
        shapely.LineString([(0, 200), (100, 200), (0, 200)]),
    ]
    lines = [Trace.of(line) for line in lines]
    found = stretches(lines, keep_left=False, tolerance=0.05)
    assert [[stretch[:3] for stretch in own] for own in found[::2]] == [
        [(0, 0.25, 0), (0.25, 0.75, -0.5), (0.75, 1, 0)],
        [(0, 1, 0)],
    ]
    assert [[stretch.offset for stretch in own] for own in found[1::2]] == [[0, 0.5, 0], [0.5, 0.5]]
    assert stretches(lines, keep_left=True, tolerance=0.05)[3][0].offset == -0.5


@pytest.mark.parametrize("count", [3, 12, 60])
def test_each_route_has_its_own_colour_and_neighbours_differ_for_all_readers(count):
    chain = [shapely.LineString([(500 * n, 0), (500 * n + 500, 0)]) for n in range(count)]
    colours = route_colours(chain)
    seen = as_seen(colours)
    assert len(set(colours)) == count
    assert min(contrast(seen[n], seen[n + 1 : n + 2])[0] for n in range(count - 1)) > 0.05
    first = as_seen(palette(6))
    assert min(contrast(a, b[None])[0] for a, b in combinations(first, 2)) > 0.05
    red, green = as_seen(["#b35900", "#4d8000"])
    assert contrast(red, green[None])[0] < 0.05
