"""What each job's outputs were made from, by which to tell that they are out of date."""

import hashlib
import json
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from ldfbrd.gis.side_files import side_files
from ldfbrd.stages.catalogue import module_of
from ldfbrd.stages.graph import Graph, Job
from ldfbrd.stages.keys import keys_of
from ldfbrd.stages.results import Results
from ldfbrd.support.code_digest import code_digest
from ldfbrd.support.files import write_json

MOST_HASHED_BYTES = 200_000_000
# Times can be too coarse to show an edit, but a file this large is not edited twice at once.
LEAST_REMEMBERED_BYTES = 1_000_000


def made_from(graph: Graph, job: Job) -> dict[str, Any]:
    """Return the keys, the code and the inputs that a job would use now."""
    return {
        "keys": keys_of(job.stage, job.config),
        "code": code_digest(module_of(job.stage)),
        "inputs": {path.as_posix(): content_digest(path) for path in graph.inputs(job.stage)},
    }


def read_record(results: Results, job: Job) -> dict[str, Any]:
    """Return the record of a job's last run, which is empty unless that run finished."""
    with suppress(OSError, ValueError):
        return dict(json.loads(results.record(job.name).read_bytes()))
    return {}


def write_record(results: Results, job: Job, sources: dict[str, Any]) -> None:
    write_json(results.record(job.name), {"made_from": sources, "downloads": _downloads(job)})


def is_whole(graph: Graph, job: Job) -> bool:
    """Tell whether a job's last run finished, and its outputs and downloads are still there."""
    if not (record := read_record(graph.results, job)):
        return False
    return all(Path(path).exists() for path in (*graph.outputs(job), *record["downloads"]))


def is_up_to_date(graph: Graph, job: Job) -> bool:
    record = read_record(graph.results, job)
    return is_whole(graph, job) and record["made_from"] == made_from(graph, job)


def content_digest(path: Path) -> str:
    """Hash a file with its side files, where the attributes or the latest edits may be.

    A large file is known by its size and its time, so that an older one in its place is noticed.
    """
    sides = [Path(f"{path}-wal"), *side_files(path), Path(f"{path}.aux.xml")]
    parts = sorted(path.rglob("*")) if path.is_dir() else [path, *sides]
    digest = hashlib.sha256()
    for part in filter(Path.is_file, parts):
        status = part.stat()
        if status.st_size > MOST_HASHED_BYTES:
            digest.update(f"{status.st_size} {status.st_mtime_ns}".encode())
        elif status.st_size > LEAST_REMEMBERED_BYTES:
            digest.update(_remembered(part.absolute(), status.st_mtime_ns, status.st_ctime_ns))
        elif status.st_size:
            digest.update(_hashed(part))
    return digest.hexdigest()[:12]


def _hashed(path: Path) -> bytes:
    with (
        suppress(OSError),
        path.open("rb") as file,
    ):  # the stage explains a file that it cannot read
        return hashlib.file_digest(file, "sha256").digest()
    return b""


@cache
def _remembered(path: Path, *_version: int) -> bytes:
    return _hashed(path)


def _downloads(job: Job) -> list[str]:
    """List the cached replies that a job may have read."""
    network, geocodes = job.config.network, job.config.geocoding.nominatim_url
    asks = {
        "overpass": job.stage == "fetch_streets" and not network.file,
        "nominatim": {"fetch_streets": network.place, "locate_places": geocodes}.get(job.stage),
    }
    folders = [network.cache / service for service, is_asked in asks.items() if is_asked]
    return sorted(str(path) for folder in folders for path in folder.glob("*.json.gz"))
