"""Rename several files as one step, with a journal by which a step that was cut short goes on."""

from contextlib import suppress
from pathlib import Path

from ldfbrd.support.files import cannot_write, read_json, write_json

Move = tuple[Path, Path]  # from, and to a path that is free by then


def move_together(moves: list[Move], journal: Path, folder: Path) -> None:
    """Make all the moves in order, or none. Their paths are in `folder`."""
    write_json(journal, [[path.relative_to(folder).as_posix() for path in move] for move in moves])
    finish_moves(journal, folder)


def finish_moves(journal: Path, folder: Path) -> None:
    """Make the journal's remaining moves. If one fails, undo them all and raise an error."""
    moves = [(folder / source, folder / target) for source, target in read_json(journal)]
    for source, target in moves:
        try:
            _move(source, target)
        except OSError as error:
            with suppress(OSError):  # which leaves the journal, for another try
                for back, moved in reversed(moves):
                    _move(moved, back)
                journal.unlink()
            is_scratch = source.is_relative_to(journal.parent)
            raise cannot_write(target if is_scratch else source, error) from None
    journal.unlink()


def _move(source: Path, target: Path) -> None:
    if source.exists() and not target.exists():  # or else it is done already
        target.parent.mkdir(parents=True, exist_ok=True)
        source.replace(target)
