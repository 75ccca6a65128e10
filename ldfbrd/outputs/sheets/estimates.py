"""Save estimated places as tables that the user can correct and then name in the config."""

import hashlib
import logging
from pathlib import Path

from ldfbrd.outputs.sheets.spreadsheets import write_csv
from ldfbrd.places.place import Place
from ldfbrd.support.files import write_text
from ldfbrd.support.terminal import DETAIL

log = logging.getLogger(__name__)

ESTIMATE_COLUMNS = {"demand": ("passengers",), "centres": ("name", "cost", "max_routes")}


def save_estimates(places: list[Place], table: str, folder: Path, **keys: float) -> None:
    """Write estimated places to `<table>.csv`, unless the user has edited that file.

    The `keys` become its last columns.
    """
    rows = [row | keys for row in _rows(places, table)]
    path, seal = folder / f"{table}.csv", folder / f".{table}.sha256"
    if path.exists() and not (seal.exists() and seal.read_text() == _digest(path)):
        log.warning(
            "%s has your changes, which this plan does not use. To use them, put "
            "'%s: {file: %s}' in the config.",
            path, table, path.as_posix(),
        )  # fmt: skip
        write_csv(path.with_stem(f"{table}_latest"), rows)
        return
    write_csv(path, rows)
    write_text(seal, _digest(path))
    log.warning(
        "The %s table is an ESTIMATE from OpenStreetMap. To correct it, edit %s and put "
        "'%s: {file: %s}' in the config.",
        table, path, table, path.as_posix(), extra=DETAIL,
    )  # fmt: skip


def _rows(places: list[Place], table: str) -> list[dict[str, object]]:
    return [
        {"id": place.id}
        | {key: getattr(place, key) for key in ESTIMATE_COLUMNS[table]}
        | {
            key: f"{degrees:.7f}"
            for key, degrees in zip(("lon", "lat"), place.lon_lat or (), strict=True)
        }
        | {"estimated": "yes"}
        | place.extra
        for place in places
    ]


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()
