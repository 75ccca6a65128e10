"""A hash of all the package's code that a module can run."""

import hashlib
import re
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parents[1]
TEMPLATE_SUFFIXES = (".html", ".css", ".js")
# At any depth, so that an import within a function counts. The package has no other form of import.
IMPORT = re.compile(rb"from (ldfbrd\.[\w.]+) import (\([^)]*\)|.*)")


@cache
def code_digest(module: str) -> str:
    """Hash a module, all that it imports from the package, and the templates beside those."""
    files = sorted(files_run_by(module))
    return hashlib.sha256(b"".join(_read(path)[0] for path in files)).hexdigest()[:12]


def files_run_by(module: str) -> set[Path]:
    found, waiting = set[Path](), [_file_of(module)]
    while waiting:
        if (path := waiting.pop()) and path not in found:
            found.add(path)
            waiting += _read(path)[1]
    return found


@cache
def _read(path: Path) -> tuple[bytes, list[Path | None]]:
    """Return a file's hash, and the files that it uses."""
    code = path.read_bytes()
    used: list[Path | None] = list(_templates(path.parent))
    for source, names in IMPORT.findall(code):
        used.append(file := _file_of(module := source.decode()))
        if file is None:  # a subpackage, so the names are its modules
            used += [_file_of(f"{module}.{name}") for name in re.findall(r"\w+", names.decode())]
    return hashlib.sha256(code).digest(), used


@cache
def _file_of(module: str) -> Path | None:
    path = PACKAGE.joinpath(*module.split(".")[1:]).with_suffix(".py")
    return path if path.is_file() else None


@cache
def _templates(folder: Path) -> list[Path]:
    return [path for path in folder.iterdir() if path.suffix in TEMPLATE_SUFFIXES]
