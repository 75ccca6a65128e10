"""Keep the user's results out of Snakemake's reach.

Snakemake deletes a rule's outputs before its job, and again if the job fails. So no result is an
output. A stage swaps each result in whole, and then its job leaves a copy in `work/copies`. The
copies are what the rules declare, and what Snakemake may delete.
"""

import filecmp
import os
import re
import shutil
from collections.abc import Collection, Iterable
from pathlib import Path

from ldfbrd.stages.results import Results
from ldfbrd.support.files import replacing


def declared(results: Results, path: Path) -> Path:
    """Return the path by which the rules know a file: a result's copy, or else the file itself."""
    if not re.fullmatch(re.escape(f"{results.folder.as_posix()}/") + Results.KEPT, path.as_posix()):
        return path
    return results.copies / path.relative_to(results.folder)


def result_of(results: Results, output: Path) -> Path | None:
    """Return the result that a rule's output is a copy of, if it is one."""
    if not output.is_relative_to(results.copies):
        return None
    return results.folder / output.relative_to(results.copies)


def copy_results(results: Results, outputs: Iterable[Path]) -> None:
    for output in outputs:
        if result := result_of(results, output):
            with replacing(output) as scratch:
                shutil.copyfile(result, scratch)


def follow_results(results: Results, forced: Collection[Path] = ()) -> None:
    """Do to the copies what the user has done to the results, so that Snakemake acts on it.

    A result that was deleted, or is `forced` on the command line, is then made again. One that was
    replaced, as by `ldfbrd solve`, reruns the stages that read it.
    """
    for copy in [path for path in results.copies.rglob("*") if path.is_file()]:
        result = results.folder / copy.relative_to(results.copies)
        if not result.is_file() or result in forced:
            copy.unlink(missing_ok=True)
        elif (written := result.stat().st_mtime_ns) == copy.stat().st_mtime_ns:
            continue
        elif not filecmp.cmp(result, copy, shallow=False):
            copy_results(results, [copy])
        elif written < copy.stat().st_mtime_ns:  # or the result would look out of date
            os.utime(copy, ns=(written, written))
