"""Reading text as people save it, and writing files so that a failure loses nothing."""

import codecs
import glob
import json
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from pydantic_core import to_json

from ldfbrd.errors import InputError, LdfbrdError

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# What Python's complaints mean, by how they start.
JSON_FAULTS = {
    "Expecting value": 'A value is missing. Give one such as 6.5, "D1", true or null',
    "Expecting property": 'Put each key in double quotes, as in {"id": "D1"}, with no last comma',
    "Expecting": 'A comma, colon or closing bracket is missing. Write as in {"a": 1, "b": [2, 3]}',
    "Extra": "More follows the last closing bracket. Delete it, or check the brackets before it",
    "Illegal trailing": "Delete the comma before the closing bracket",
    "": 'Close each text with a double quote on its own line, and write paths as in "data/km.npy"',
}


def read_bytes(path: Path) -> bytes:
    return read_start(path, -1)


def read_start(path: Path, count: int) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(count)
    except OSError as error:
        cause = {
            FileNotFoundError: "There is no such file. Check the path",
            IsADirectoryError: "It is a folder. Name a file",
            PermissionError: "Close it in other programs, and check its permissions",
        }.get(type(error), f"The system says: {error.strerror}. Check the path")
        raise InputError(f"{path}: cannot be read. {cause}.") from None


def read_text(path: Path, encoding: str | None = None, *, fix: str = "Save it as UTF-8.") -> str:
    """Decode a file by its byte-order mark, else by `encoding`, else as UTF-8."""
    data = read_bytes(path)
    marked = next((name for mark, name in BYTE_ORDER_MARKS if data.startswith(mark)), None)
    codec = marked or encoding or "utf-8"
    try:
        text = data.decode(codec)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: this is not {codec} text. {fix}") from None
    except UnicodeError:
        text = "\0"
    if "\0" in text:
        raise InputError(f"{path}: this is not {codec} text. {fix}")
    return text


def read_json(path: Path) -> Any:
    """Parse a JSON file, refusing a key that is given twice."""

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        for key, value in pairs:
            if key in mapping:
                raise InputError(f"{path}: the key '{key}' is given twice. Keep one.")
            mapping[key] = value
        return mapping

    try:
        return json.loads(read_text(path), object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        where = f"{path}, line {error.lineno}, column {error.colno}"
        fault = next(fault for start, fault in JSON_FAULTS.items() if error.msg.startswith(start))
        raise InputError(f"{where}: not valid JSON. {fault}.") from None
    except RecursionError:
        raise InputError(
            f"{path}: its brackets are nested hundreds deep, where a few levels are needed. "
            "Check the program that wrote it."
        ) from None
    except ValueError:
        raise InputError(f"{path}: a number has thousands of digits. Shorten it.") from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path that takes the place of `path` only once it is written whole."""
    scratch = None
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        prefix = f".writing-{path.name}-"
        for left in path.parent.glob(f"{glob.escape(prefix)}*"):  # by a run that was killed
            shutil.rmtree(left, ignore_errors=True)
        scratch = Path(tempfile.mkdtemp(prefix=prefix, dir=path.parent))
        yield scratch / path.name
        (scratch / path.name).replace(path)
    except OSError as error:
        raise cannot_write(path, error) from None
    finally:
        if scratch:
            shutil.rmtree(scratch, ignore_errors=True)


def cannot_write(path: Path, error: OSError) -> LdfbrdError:
    return LdfbrdError(
        f"{path}: cannot be written ({error.strerror or error}). Close it in other programs, "
        "check the folder's permissions and free space, and run again. "
        "Any earlier file is unchanged."
    )


def check_writable(path: Path) -> None:
    """Fail now, rather than after the work, if a file cannot be written."""
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if path.is_dir() or not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(
            f"{path}: cannot be written. Name a file in a folder that you may write to."
        )


def write_text(path: Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def write_json(path: Path, content: Any) -> None:
    write_text(path, json.dumps(content, indent=1, ensure_ascii=False, allow_nan=False) + "\n")


def write_compact_json(path: Path, content: Any) -> None:
    """Write a large working file, several times faster than the standard library does."""
    with replacing(path) as scratch:
        scratch.write_bytes(to_json(content))


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Wait until no other process holds this lock, which is a file beside `path`."""
    from filelock import FileLock  # slow to import

    with ExitStack() as held:
        with suppress(OSError, NotImplementedError):  # where files cannot be locked or written
            held.enter_context(FileLock(f"{path}.lock"))
        yield


def remove(path: Path) -> None:
    try:
        path.unlink(missing_ok=True)
    except OSError as error:
        raise cannot_write(path, error) from None
