"""Change a city's results together, or not at all.

The stages read and write only copies of the results, in `work/copies`. When all the stages that
were asked for have run, their copies are published: they take the place of the results in one step.
A ledger has each result as it was last seen, by which a user's own changes reach the copies.
"""

import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Literal, NamedTuple

from ldfbrd.errors import some
from ldfbrd.gis.side_files import WAS_OPEN, journals_of
from ldfbrd.stages.graph import Graph
from ldfbrd.stages.leftovers import leftovers
from ldfbrd.stages.records import content_digest
from ldfbrd.stages.results import Results
from ldfbrd.support.files import (
    cannot_write,
    locked,
    read_json,
    remove,
    replacing,
    write_json,
)
from ldfbrd.support.moves import Move, finish_moves, move_together


class Entry(NamedTuple):
    digest: str = ""  # of the result, and empty if there is none
    # The copy is the result that was published, or a user's own, or newer than the result.
    copy_is: Literal["published", "users", "newer"] = "published"


class Publisher:
    """Its methods take the paths that stages use, and pass over those that are no result's copy."""

    def __init__(self, results: Results) -> None:
        self.results, self.folder = results, results.published().folder
        self._scratch = self.folder / ".publishing"
        self._journal = self._scratch / "moves.json"

    def changed_by_user(self, paths: Iterable[Path]) -> list[Path]:
        """Return the copies whose result has been replaced or deleted. This writes nothing."""
        ledger = self._read()
        names = [] if self._journal.exists() else self._names(paths)
        changed = (n for n in names if self._digest(n) != ledger.get(n, Entry()).digest)
        return [self.results.copies / name for name in changed]

    def is_users(self, path: Path) -> bool:
        return any(self._read().get(n, Entry()).copy_is == "users" for n in self._names([path]))

    def follow_user(self, reading: Iterable[Path], writing: Iterable[Path] = ()) -> None:
        """Do to these copies what the user has done to their results, before a stage uses them."""
        written = self._names(writing)
        if not (names := [*self._names(reading), *written]):
            return
        with self._alone():
            before = self._read()
            ledger = before | {name: self._followed(name, before) for name in names}
            ledger |= {name: ledger[name]._replace(copy_is="newer") for name in written}
            if ledger != before:
                write_json(self.results.ledger, ledger)

    def finish(self) -> None:
        """Finish a publication that was cut short, if there is one."""
        if self._journal.exists():
            with self._alone():
                pass

    def publish(self, paths: Iterable[Path], retiring: Iterable[Path] = ()) -> list[str]:
        """Publish those of the copies that are newer, and return any warnings.

        The results in `retiring` move to `work/retired`, since a user may have edited one.
        """
        with self._alone():
            ledger, retired = self._read(), [name.as_posix() for name in retiring]
            newer = [n for n in self._names(paths) if ledger.get(n, Entry()).copy_is == "newer"]
            if not (newer := [n for n in newer if (self.results.copies / n).exists()]) + retired:
                return []
            opened = [self.folder / n for n in newer if journals_of(self.folder / n)]
            try:
                moves = [move for name in newer for move in self._staged(name)]
                ledger |= {name: Entry(content_digest(self._new(name))) for name in newer}
                moves += map(self._retiring, retired)
                write_json(new_ledger := self._scratch / "ledger.json", ledger)
                old_ledger = self._scratch / "old_ledger.json"
                moves += [(self.results.ledger, old_ledger), (new_ledger, self.results.ledger)]
                move_together(moves, self._journal, self.folder)
            finally:
                self._tidy()
        gone = f"The config no longer asks for {some(retired)}. Moved to {self.results.retired}."
        return [WAS_OPEN.format(path) for path in opened] + ([gone] if retired else [])

    def _followed(self, name: str, ledger: dict[str, Entry]) -> Entry:
        entry, digest = ledger.get(name, Entry()), self._digest(name)
        copy, is_changed = self.results.copies / name, digest != entry.digest
        if digest and (is_changed or not copy.exists()):
            with replacing(copy) as scratch:
                shutil.copyfile(self.folder / name, scratch)
        elif is_changed:
            remove(copy)
        return Entry(digest, "users" if digest else "published") if is_changed else entry

    def _staged(self, name: str) -> list[Move]:
        """Copy a file to the scratch folder, and return the moves that swap it in."""
        result, new = self.folder / name, self._new(name)
        try:
            if result.is_dir():
                raise IsADirectoryError("it is a folder, which must be moved away")
            new.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(self.results.copies / name, new)
        except OSError as error:
            raise cannot_write(result, error) from None
        # A journal that QGIS left beside the old file would be replayed over the new one.
        old = filter(Path.exists, [*journals_of(result), result])
        return [
            *((p, self._scratch / "old" / p.relative_to(self.folder)) for p in old),
            (new, result),
        ]

    def _retiring(self, name: str) -> Move:
        target = self.results.retired / name
        shutil.rmtree(target, ignore_errors=True) if target.is_dir() else remove(target)
        return self.folder / name, target

    @contextmanager
    def _alone(self) -> Iterator[None]:
        """Keep other jobs out, and first finish any publication that was cut short."""
        with locked(self.results.ledger):
            try:
                if self._journal.exists():
                    finish_moves(self._journal, self.folder)
            finally:
                self._tidy()
            yield

    def _tidy(self) -> None:
        if not self._scratch.exists() or self._journal.exists():
            return
        shutil.rmtree(self._scratch, ignore_errors=True)
        shown = self.results.published()
        for folder in (shown.study_plans, shown.studies, shown.editable_lines.parent):
            with suppress(OSError):
                folder.rmdir()  # if it is empty

    def _names(self, paths: Iterable[Path]) -> list[str]:
        copies = self.results.copies
        return [
            path.relative_to(copies).as_posix() for path in paths if path.is_relative_to(copies)
        ]

    def _new(self, name: str) -> Path:
        return self._scratch / "new" / name

    def _digest(self, name: str) -> str:
        return content_digest(path) if (path := self.folder / name).is_file() else ""

    def _read(self) -> dict[str, Entry]:
        saved = read_json(self.results.ledger) if self.results.ledger.exists() else {}
        return {name: Entry(*entry) for name, entry in saved.items()}


def publish(graph: Graph, stages: Iterable[str]) -> list[str]:
    """Publish the results of these stages and of all that lead to them. Return any warnings."""
    wanted = {name for stage in stages for name in (*graph.before(stage), stage)}
    paths = [path for path, job in graph.writers.items() if job.stage in wanted]
    retiring = leftovers(graph) if "export_report" in wanted else []
    return Publisher(graph.results).publish(paths, retiring)
