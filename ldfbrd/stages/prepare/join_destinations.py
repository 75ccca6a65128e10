"""Join the destinations to the footpaths, and find everyone's journeys to them by today's buses."""

import logging

import numpy as np
import shapely

from ldfbrd.config.schema import Config
from ldfbrd.errors import InputError, counted, some
from ldfbrd.evaluation.destination_judge import BEYOND_THE_STREETS, CUT_OFF, FINE, OUTSIDE, Prepared
from ldfbrd.evaluation.destinations import DestinationRouter, pairs_of
from ldfbrd.evaluation.journeys import Weights
from ldfbrd.evaluation.many_to_many import Minutes
from ldfbrd.evaluation.origins import origins_of
from ldfbrd.gis.coordinates import WGS84, transform
from ldfbrd.network.today import TodaysBuses
from ldfbrd.places.catchment import counted_rows
from ldfbrd.places.destinations import MOST_DESTINATIONS
from ldfbrd.places.place import Place, Places
from ldfbrd.stages.results import Results
from ldfbrd.stages.walks import load_walks
from ldfbrd.streets.network import StreetNetwork
from ldfbrd.support.array_files import save_arrays
from ldfbrd.support.arrays import Indices
from ldfbrd.timetable.periods import design_hour_s
from ldfbrd.walking.router import FARTHEST_STOP_M

log = logging.getLogger(__name__)

WARNINGS = {
    BEYOND_THE_STREETS: f"Left out %s over {FARTHEST_STOP_M} m from any footpath of the study "
    "area: %s. Check their coordinates, or widen the area with network.margin_m.",
    CUT_OFF: "No footpath leads from the homes to %s, so the walk all the way is a guess: %s.",
    OUTSIDE: "Today's trips are followed only through the catchment, so the minutes may be too "
    "high for %s outside it: %s. To follow them further, raise demand.max_station_m.",
}


def run(config: Config, threads: int) -> None:
    if config.lines is None:
        raise InputError("Destinations are for a plan of lines. Add lines: {} to the config.")
    results, walks = Results(config.name), load_walks(config)
    places = Places.load(results.destinations).demand
    today = TodaysBuses.load(results.today) if config.today else None
    crs = today.network.crs if today else StreetNetwork.load(results.network).crs
    xy = np.reshape(transform([p.lon_lat for p in places], WGS84, crs) if places else [], (-1, 2))
    xy = np.nan_to_num(xy, nan=2e7).clip(-2e7, 2e7)  # the far side of the globe has no position

    notes = np.full(len(places), FINE)
    if today:
        notes[~shapely.intersects_xy(today.catchment, xy)] = OUTSIDE
    rows = _of_the_catchment(notes) if any(p.estimated for p in places) else np.arange(len(places))
    notes[np.isinf(walks.access(xy).metres[:, 0])] = BEYOND_THE_STREETS
    judged = rows[notes[rows] != BEYOND_THE_STREETS]
    homes = counted_rows(Places.load(results.sources).demand, Places.load(results.places))
    origins = origins_of(walks, np.array([home.passengers for home in homes], float))
    weights = np.array([places[row].weight for row in judged], float)
    pairs, is_cut_off = pairs_of(walks, origins, xy[judged], weights)
    notes[judged[is_cut_off]] = CUT_OFF
    _warn([places[row] for row in rows], notes[rows])

    chosen_by, minutes = Weights(config.lines.wait_weight, config.lines.walk_weight), None
    if today and len(judged):
        start_s = design_hour_s(config.lines.design_hour, config.service)
        minutes = DestinationRouter(walks, pairs, start_s).minutes(today.network.lines, chosen_by)
    minutes = minutes or Minutes(np.zeros(0), np.zeros(0))
    save_arrays(Prepared(rows, notes[rows], pairs, chosen_by, minutes), results.destination_pairs)
    log.info(
        "Journeys: from %s to %s.",
        counted(len(origins.homes), "origin"),
        counted(len(judged), "destination"),
    )


def _of_the_catchment(notes: Indices) -> Indices:
    """Return the estimated destinations to keep: those in the catchment, up to the limit."""
    rows = np.flatnonzero(notes != OUTSIDE)
    if len(notes) and not len(rows):
        log.warning(
            "The map shows no school, hospital, shop or workplace in the catchment, so only "
            "journeys to the stations are judged. Give a table in destinations.file, or set "
            "destinations: false."
        )
    if len(rows) > MOST_DESTINATIONS:
        log.warning(
            "The map shows %s destinations, and the limit is %s, so an even sample is judged.",
            f"{len(rows):,}", f"{MOST_DESTINATIONS:,}",
        )  # fmt: skip
        return rows[np.linspace(0, len(rows) - 1, MOST_DESTINATIONS).astype(np.int64)]
    return rows


def _warn(places: list[Place], notes: Indices) -> None:
    for note, text in WARNINGS.items():
        if names := [places[row].name or places[row].id for row in np.flatnonzero(notes == note)]:
            log.warning(text, counted(len(names), "destination"), some(names, 5))
    if places and (notes == BEYOND_THE_STREETS).all() and not places[0].estimated:
        raise InputError(
            f"{places[0].source}: lies beyond the streets, as does every other destination. Check "
            "that longitude and latitude are not swapped, or widen the area with network.margin_m."
        )
