"""Check a config and its tables without a download, and without touching its results."""

import math
import tempfile
from importlib import import_module
from pathlib import Path

from ldfbrd.config.loading import load_config, naming_lines
from ldfbrd.config.schema import Config
from ldfbrd.config.yaml_text import read_yaml
from ldfbrd.design.kept import KeptRoutes
from ldfbrd.errors import counted, raise_problems
from ldfbrd.gis.files import read_polygons
from ldfbrd.model.formats import read_instance
from ldfbrd.model.size import check_size
from ldfbrd.model.splitting import busloads
from ldfbrd.outputs.figures.line_checks import warn_of_faults
from ldfbrd.places.destinations import read_destinations
from ldfbrd.places.kept_lines import read_kept_lines
from ldfbrd.places.place import Places
from ldfbrd.stages.catalogue import module_of, stages_of
from ldfbrd.stages.optimise.instances import baseline_of, variant_maker
from ldfbrd.stages.prepare import fetch_streets
from ldfbrd.stages.prepare.readings import given_places
from ldfbrd.stages.prepare.tables import CheckedTables, problems_of_references, survey
from ldfbrd.stages.results import Results
from ldfbrd.stages.running import showing_unplaced
from ldfbrd.studies.variants import variants_of
from ldfbrd.support.terminal import quietly
from ldfbrd.support.typed_files import read_typed


def validate_file(path: Path) -> str:
    config, source = load_config(path), str(path)
    with naming_lines(source, {source: read_yaml(path)}):
        return validate(config, source)


def validate(config: Config, source: str) -> str:
    """Raise an error with every problem that is found, or else say what was checked."""
    with showing_unplaced(config), tempfile.TemporaryDirectory() as scratch:
        # An absolute name puts the working files outside the results.
        trial = config.model_copy(update={"name": scratch})
        surveyed = survey(trial)
        places = surveyed.places
        raise_problems(problems_of_references(config, given_places(trial), source))
        asks_server = config.geocoding.nominatim_url and not places.all_located
        _check_busloads(places, config)
        if offline := bool(config.network.file and not config.network.place and not asks_server):
            places = _up_to_the_instance(trial)
        else:
            _check_areas(surveyed, config)
            if config.lines and config.lines.keep:
                read_kept_lines(config.lines.keep, places.near)
            if config.destinations and config.destinations.file:
                read_destinations(config.destinations, places.near)
    Results(config.name).unplaced.unlink(missing_ok=True)
    rows = [
        counted(len(places.riding()), "demand point" if offline else "row") + " with "
        + counted(sum(place.passengers for place in places.riding()), "passenger")
        if places.demand
        else "demand to be read around the stations" if config.demand.file
        else "demand to be estimated",
        counted(len(places.centres), "centre")
        if places.centres
        else "centres to be estimated" * bool(config.centres),
        counted(len(places.stations), "station"),
    ]  # fmt: skip
    unchecked = "\nAddresses and distances to streets are checked in the run, after its download."
    return f"{source} is ready: {', '.join(filter(None, rows))}." + unchecked * (not offline)


def _check_busloads(places: Places, config: Config) -> None:
    """Refuse demand that splits into too many points, in the base plan or in a study."""
    table = config.demand
    if config.lines or not all(station.lon_lat for station in places.stations):
        return
    cases = {(config.rules.bus_capacity, 1.0)} | {
        (variant.rules(config.rules).bus_capacity, variant.change.demand_factor)
        for variant in variants_of(config)
    }
    loads = [place.passengers for place in places.riding()]
    # Gathered rows fill buses no better than their total does, if the streets reach them all.
    if table.aggregate_m or table.skip_unreachable:
        loads = [sum(loads)] * (not config.network.file)
    for capacity, factor in cases:
        count = sum(busloads(factor * load, capacity or math.inf) for load in loads)
        check_size(count, 0, split=True)


def _check_areas(surveyed: CheckedTables, config: Config) -> None:
    if not config.network.place:
        fetch_streets.area_of(surveyed, config)
    if config.traffic.closed_areas:
        read_polygons(config.traffic.closed_areas)


def _up_to_the_instance(trial: Config) -> Places:
    """Take the run's own steps, so as to refuse just what it would."""
    with quietly("ldfbrd.outputs.sheets.estimates"):
        stages = stages_of(trial)
        for stage in stages[: stages.index("optimise_plan")]:
            import_module(module_of(stage)).run(trial, 1)
    results = Results(trial.name)
    places = Places.load(results.places)
    if trial.lines and trial.lines.keep:
        warn_of_faults(read_typed(results.kept_routes, KeptRoutes).faults)
    if trial.baseline:
        baseline_of(trial, read_instance(results.instance), places)
    if variants := variants_of(trial):
        instance_of = variant_maker(trial)
        for variant in variants:
            instance_of(variant)
    return places
