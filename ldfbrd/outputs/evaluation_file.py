"""The one file of `evaluate_network`: the layers of plan.gpkg, and the overview's words."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from ldfbrd.gis.files import replacing_geopackage, write_geopackage
from ldfbrd.outputs.figures.overview import Overview

OVERVIEW = "ldfbrd_overview"  # a table of one cell, which is not among the file's layers


def write_evaluation(path: Path, layers: dict[str, tuple[str, Any]], overview: Overview) -> None:
    with replacing_geopackage(path) as scratch:
        write_geopackage(scratch, layers)
        text = TypeAdapter(Overview).dump_json(overview).decode()
        _change(scratch, f"CREATE TABLE {OVERVIEW} AS SELECT ? AS json", text)


def read_overview(path: Path) -> Overview:
    path.stat()  # so that a missing file is told as a stage that has not run
    with closing(sqlite3.connect(path)) as database:
        (text,) = database.execute(f"SELECT json FROM {OVERVIEW}").fetchone()
    return TypeAdapter(Overview).validate_json(text)


def copy_layers(path: Path, target: Path) -> None:
    """Write the layers alone, as a file of their own that the user's QGIS may have open."""
    with replacing_geopackage(target) as scratch:
        shutil.copyfile(path, scratch)
        _change(scratch, f"DROP TABLE {OVERVIEW}")


def _change(path: Path, statement: str, *values: str) -> None:
    try:
        with closing(sqlite3.connect(path, isolation_level=None)) as database:
            database.execute("PRAGMA synchronous = OFF")
            database.execute(statement, values)
    except sqlite3.Error as error:  # such as a full disk
        raise OSError(str(error)) from None
