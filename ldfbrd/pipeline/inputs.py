"""Notice a change in a job's inputs that their times do not show."""

import hashlib
from pathlib import Path

from ldfbrd.config.schema import Config
from ldfbrd.gis.side_files import side_files
from ldfbrd.stages.results import Results
from ldfbrd.support.files import read_json, write_json

MOST_HASHED_BYTES = 200_000_000
DOWNLOADING = ("fetch_streets", "locate_places")


def content_digest(path: Path) -> str:
    """Hash a user's file with its side files, where the attributes or the latest edits may be.

    A large file is known by its size and its time, so that an older one in its place is noticed.
    """
    sides = [Path(f"{path}-wal"), *side_files(path), Path(f"{path}.aux.xml")]
    parts = sorted(path.rglob("*")) if path.is_dir() else [path, *sides]
    digest = hashlib.sha256()
    for part in parts:
        if part.is_file() and (status := part.stat()).st_size > MOST_HASHED_BYTES:
            digest.update(f"{status.st_size} {status.st_mtime_ns}".encode())
        elif part.is_file() and status.st_size:
            with part.open("rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()[:12]


def list_downloads(stage: str, config: Config) -> None:
    """Write down the cached replies that a stage may have read, as an output of its job."""
    if stage not in DOWNLOADING:
        return
    network, services = config.network, ["nominatim"] * bool(config.geocoding.nominatim_url)
    if stage == "fetch_streets":
        services = ["overpass"] * (not network.file) + ["nominatim"] * bool(network.place)
    folders = [network.cache / service for service in services]
    replies = sorted(str(path) for folder in folders for path in folder.glob("*.json.gz"))
    write_json(Results(config.name).downloads(stage), replies)


def follow_cache(results: Results) -> None:
    """Delete a list of downloads if any has left the cache, so that its stage runs again."""
    for path in map(results.downloads, DOWNLOADING):
        if path.exists() and not all(Path(reply).exists() for reply in read_json(path)):
            path.unlink()
