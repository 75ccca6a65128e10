"""Read a GeoPackage that QGIS may have open, from a copy, so as never to lock it or write to it.

A saved edit may so far be only in the `-wal` file, which SQLite replays into the copy as far as its
last whole transaction. QGIS saves one edit in several, so the files must also have come to rest.
"""

import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ldfbrd.errors import InputError

JOURNALS = ("-wal", "-journal")
# A larger file is read where it lies, unless it has a journal and so is open.
MOST_COPIED_MB = 200
AT_REST_S, LONGEST_SETTLE_S = 0.5, 20


@contextmanager
def snapshot(path: Path) -> Iterator[Path]:
    """Yield the file to read: a copy of a GeoPackage, and any other as it is."""
    parts = [path, *(Path(f"{path}{suffix}") for suffix in JOURNALS)]
    is_package = path.suffix.lower() == ".gpkg" and path.is_file()
    if not is_package or (path.stat().st_size > 1e6 * MOST_COPIED_MB and len(_states(parts)) == 1):
        yield path
        return
    with tempfile.TemporaryDirectory() as scratch:
        _copy_at_rest(parts, Path(scratch))
        try:
            yield Path(scratch, path.name)
        except InputError as error:
            raise type(error)(
                str(error).replace(str(Path(scratch, path.name)), str(path))
            ) from None


def _copy_at_rest(parts: list[Path], folder: Path) -> None:
    deadline = time.monotonic() + LONGEST_SETTLE_S
    while time.monotonic() < deadline:
        before = _states(parts)
        age_s = time.time() - max((changed for _, changed in before.values()), default=0) / 1e9
        # Without a journal nothing has it open, and it is whole.
        if len(before) > 1:
            time.sleep(min(max(AT_REST_S - age_s, 0), AT_REST_S))
        try:
            for part in parts:
                (folder / part.name).unlink(missing_ok=True)
            for part in before:
                shutil.copyfile(part, folder / part.name)
        except FileNotFoundError:  # QGIS has just closed it
            continue
        except PermissionError:
            raise InputError(f"{parts[0]}: you may not open it. Check its permissions.") from None
        if _states(parts) == before:
            return
    raise InputError(f"{parts[0]} keeps changing. Finish saving it, and run again.")


def _states(parts: list[Path]) -> dict[Path, tuple[int, int]]:
    """Return the size and the time of each part that exists."""
    states = {}
    for part in parts:
        with suppress(FileNotFoundError):
            states[part] = (status := part.stat()).st_size, status.st_mtime_ns
    return states
