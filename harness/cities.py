"""Write a city's tables and config into the working directory, run it, and read its layers."""

import csv
from itertools import takewhile
from pathlib import Path

import geopandas as gpd
import yaml

import ldfbrd
from ldfbrd.stages.catalogue import ALL_STAGES, STAGES, stages_of

TO_INSTANCE = list(STAGES)[: list(STAGES).index("build_instance") + 1]
TO_LAYERS = [*TO_INSTANCE, "optimise_plan", "export_layers"]


def write_csv(path, header, rows):
    with Path(path).open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([header.split(","), *rows])
    return {"file": str(path)}


def write_config(demand, centres, stations, /, **sections):
    """Write city.yaml. A place is a longitude and latitude, or an address."""

    def table(name, prefix, places, extra="", *values):
        rows = [
            (f"{prefix}{n}", *(("", "", p) if isinstance(p, str) else (*p, "")), *values)
            for n, p in enumerate(places, 1)
        ]
        return write_csv(f"{name}.csv", f"id,lon,lat,address{extra}", rows)

    config = {
        "name": "town",
        "demand": table("demand", "C", demand, ",passengers", 10),
        "centres": table("centres", "D", centres, ",cost", 5),
        "stations": table("stations", "M", stations),
        "rules": {"cost_per_km": 1, "bus_capacity": 50},
    }
    Path("city.yaml").write_text(yaml.safe_dump(config | sections), encoding="utf-8")
    return ldfbrd.load_config("city.yaml")


def run(config, stages=TO_LAYERS):
    """Any stages that read the config's kept lines or today's buses come before the matrices."""
    before_matrices = takewhile(lambda stage: stage != "compute_matrices", stages_of(config))
    given = [s for s in before_matrices if s not in STAGES and not ALL_STAGES[s].is_new]
    for stage in (name for own in stages for name in (*given * (own == "compute_matrices"), own)):
        ldfbrd.run_stage(stage, config, threads=2)
    if "build_instance" in stages:
        return ldfbrd.read_instance(f"results/{config.name}/instance.json")
    return None


def layer(name, city="town", file="plan.gpkg"):
    return gpd.read_file(Path("results") / city / file, layer=name)
