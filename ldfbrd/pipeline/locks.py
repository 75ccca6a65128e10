"""Results that another program holds open. On Windows, Excel lets nobody else write to them."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ldfbrd.errors import some


def problem_with(outputs: Iterable[Path]) -> str | None:
    """Say which of the files that a run is to replace are locked, before it does any work."""
    if not (locked := [str(path) for path in outputs if _is_locked(path)]):
        return None
    it = "it" if len(locked) == 1 else "them"
    return (
        f"{some(sorted(locked))}: cannot be written. Close {it} in Excel or any other program, or "
        f"else check the permissions, and run again. Any earlier results are unchanged."
    )


def spare_locked_files(persistence: Any) -> None:
    """Keep Snakemake from failing on a file that is opened during the run.

    It copies each output before a job, and copies it back if the job fails. A file that it cannot
    copy is one that the job could not replace either, and so is still the old one.
    """
    back_up, restore, uncopied = persistence.backup_output, persistence.restore_output, set()

    def backup_output(path: Path) -> None:
        try:
            back_up(path)
        except OSError:
            uncopied.add(path)

    def restore_output(path: Path) -> bool:
        try:
            if path not in uncopied:
                return bool(restore(path))
        except PermissionError:
            pass
        persistence.cleanup_backup(path)
        return True

    persistence.backup_output, persistence.restore_output = backup_output, restore_output


def _is_locked(path: Path) -> bool:
    try:
        path.open("r+b").close()
    except OSError as error:
        return isinstance(error, PermissionError)
    return False
