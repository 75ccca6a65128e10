"""Feed a plan's lines back unedited, and time an edit against a changed `max_buses`.

Usage: python -m benchmarks.editing CITIES TOOLS [--other CHECKOUT] [--seconds 30] [--only PART]

CITIES is the folder that benchmarks.towns describes, and TOOLS is not used. The changed
`max_buses` is timed on the other checkout, if one is given.
"""

import shutil
import statistics
from pathlib import Path

import geopandas as gpd
import yaml

import ldfbrd
from benchmarks.networks import HERE, main, snakemake, solver_seconds
from benchmarks.towns import write_town
from harness.cities import layer, run
from ldfbrd.project import create_project
from ldfbrd.stages.results import Results


def write(arguments, town, name, **lines):
    """Write a town's config under another name."""
    if town == "kotka":
        create_project(Path())
    else:
        write_town(arguments.cities, town, arguments.seconds)
    source = Path("config/kotka.yaml" if town == "kotka" else f"{town}.yaml")
    config = yaml.safe_load(source.read_text("utf-8"))
    config |= {"name": name, "lines": config["lines"] | lines}
    Path(f"{name}.yaml").write_text(yaml.safe_dump(config), encoding="utf-8")
    return ldfbrd.load_config(f"{name}.yaml")


def kept_from_a_plan(arguments, town):
    run(write(arguments, town, "designed"))
    keep = {"file": shutil.copy(Results("designed").editable_lines, "mine.gpkg")}
    return write(arguments, town, "edited", keep=keep, max_new_lines=0)


def unedited(arguments):
    print("| Town | Lines | Stops that differ | Buses | km | Cost | Most that a journey differs |")
    for town in ("kotka", *arguments.towns):
        run(kept_from_a_plan(arguments, town))
        one, other = (
            {name: layer(name, city) for name in ("figures", "bus_stops", "coverage")}
            for city in ("designed", "edited")
        )
        stops = [
            {
                (s.name, round(s.geometry.x), round(s.geometry.y))
                for s in own["bus_stops"].itertuples()
            }
            for own in (one, other)
        ]
        keys = ["buses", "bus_km", "operator_cost_per_year"]
        buses, km, cost = (other["figures"][keys] - one["figures"][keys]).iloc[0]
        minutes = (other["coverage"]["plan_minutes"] - one["coverage"]["plan_minutes"]).abs().max()
        print(
            f"| {town} | {one['figures']['lines'][0]} | {len(stops[0] ^ stops[1])} | {buses:+.0f} "
            f"| {km:+.3f} | {cost:+.0f} | {minutes:.3f} min |",
            flush=True,
        )


def speed(arguments):
    """An edit moves one stop by 30 m. A changed `max_buses` gives the solver its usual seconds."""
    print("| Town | A changed max_buses | Of that, the solver | An edit | Ratio |")
    for town in ("kotka", "newport"):
        kept_from_a_plan(arguments, town)
        buses, times = int(layer("figures", "designed")["buses"][0]), []
        for turn in range(arguments.rounds + 1):
            write(arguments, town, "limited", max_buses=buses - turn % 2)
            limited = snakemake(arguments.other or HERE, "limited")
            stops = gpd.read_file("mine.gpkg", layer="stops")
            stops.loc[[2], "geometry"] = stops.geometry[[2]].translate(30 * (-1) ** turn)
            stops.to_file("mine.gpkg", layer="stops")
            solver = solver_seconds("limited")
            times.append((limited, solver, snakemake(HERE, "edited")))
        limited, solver, edit = map(statistics.median, zip(*times[1:], strict=True))
        print(
            f"| {town} | {limited:.1f} s | {solver:.1f} s | {edit:.1f} s | {edit / limited:.2f} |",
            flush=True,
        )


if __name__ == "__main__":
    main([unedited, speed], __doc__)
