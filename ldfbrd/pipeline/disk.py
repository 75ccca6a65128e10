"""Refuse a run that could not save its results, before it does any work."""

import shutil
import tempfile
from collections.abc import Iterable
from pathlib import Path

from ldfbrd.errors import LdfbrdError, some
from ldfbrd.pipeline.job_spec import FOLDER, UNCHANGED
from ldfbrd.stages.results import Results

SPARE_MB = 10


def require_writable(results: Results) -> None:
    """Try a small file wherever the run writes. Even a dry run needs that much."""
    for wanted in (FOLDER, results.published().folder, results.copies):
        folder = next(path for path in (wanted, *wanted.parents) if path.exists())
        try:
            with tempfile.TemporaryFile(dir=folder, buffering=0) as file:
                file.write(bytes(8192))
        except OSError as error:
            raise LdfbrdError(
                f"{folder.absolute()}: cannot be written to ({error.strerror}). Free some space, "
                f"or copy the project to a folder that you may write to. {UNCHANGED}"
            ) from None


def require_room(results: Results) -> None:
    """Ask for as much again as the results take, since new files are written beside the old."""
    results = results.published()
    files = [path for path in results.folder.rglob("*") if path.is_file()]
    needed_mb = SPARE_MB + sum(path.stat().st_size for path in files) / 1e6
    free_mb = shutil.disk_usage(results.folder if files else Path()).free / 1e6
    if free_mb < needed_mb:
        raise LdfbrdError(
            f"The disk has {free_mb:,.0f} MB free, and {results.folder} needs {needed_mb:,.0f} MB. "
            f"Free some space, and run again. {UNCHANGED}"
        )


def require_unlocked(files: Iterable[Path]) -> None:
    """On Windows, Excel lets nobody else write to a file that it has open."""
    if locked := sorted(str(path) for path in files if _is_locked(path)):
        raise LdfbrdError(
            f"{some(locked)}: cannot be written. Close {'it' if len(locked) == 1 else 'them'} in "
            f"Excel or any other program, or else check the permissions, and run again. {UNCHANGED}"
        )


def _is_locked(path: Path) -> bool:
    try:
        path.open("r+b").close()
    except OSError as error:
        return isinstance(error, PermissionError)
    return False
