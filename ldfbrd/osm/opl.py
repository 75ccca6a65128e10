"""Stream an OSM file as lines of OPL text (https://osmcode.org/opl-file-format/).

Osmium decodes the file in a process of its own, which is this module run as a script. Text in
bulk reaches Python several times faster than osmium's objects do one by one.
"""

import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path

CHUNK_BYTES = 1 << 22
# Osmium decodes ahead of its reader, by default up to some hundreds of MB.
SHORT_QUEUES = {f"OSMIUM_MAX_{queue}_QUEUE_SIZE": "4" for queue in ("INPUT", "OSMDATA", "OUTPUT")}
ESCAPE = re.compile("%([0-9a-f]+)%")


def format_of(path: Path) -> str:
    """Name the file's format as osmium does."""
    suffix = path.suffix.lower()
    return f"osm{suffix}" if suffix in (".pbf", ".gz", ".bz2") else "osm"


@contextmanager
def stream(path: Path, kind: str, metadata: str = "false") -> Iterator[Iterator[list[str]]]:
    """Start to decode the nodes, ways or relations.

    They come in batches. The decoder works ahead of its reader only as far as its queues hold.
    """
    # Osmium gets the open file and never its name: on Windows it cannot open a name with
    # letters beyond ASCII, and it would fetch one that starts like a URL.
    command = [sys.executable, "-P", __file__, format_of(path), kind, metadata]
    with (
        path.open("rb") as file,
        tempfile.TemporaryFile() as errors,
        subprocess.Popen(
            command,
            stdin=file,
            stdout=subprocess.PIPE,
            stderr=errors,
            env=SHORT_QUEUES | os.environ,
        ) as decoder,
    ):

        def batches() -> Iterator[list[str]]:
            assert decoder.stdout
            while chunk := decoder.stdout.read(CHUNK_BYTES):
                chunk += decoder.stdout.readline()
                yield chunk.decode(errors="replace").split("\n")[:-1]
            if decoder.wait():
                errors.seek(0)
                raise ValueError(errors.read().decode(errors="replace").strip() or "osmium stopped")

        try:
            yield batches()
        finally:
            decoder.kill()


@lru_cache(maxsize=1 << 14)
def unescaped(text: str) -> str:
    return ESCAPE.sub(lambda match: chr(int(match[1], 16)), text)


def tags_of(field: str) -> dict[str, str]:
    """Read a field such as `Thighway=primary,name=Main%20%Street`."""
    return _shared_tags(field).copy()


@lru_cache(maxsize=1 << 12)  # the same few come over and over, as on crossings and footways
def _shared_tags(field: str) -> dict[str, str]:
    parts = field[1:].replace("=", ",").split(",")
    if "%" in field:
        parts = [unescaped(part) if "%" in part else part for part in parts]
    return dict(zip(parts[::2], parts[1::2], strict=False))


def _decode(file_format: str, kind: str, metadata: str) -> None:
    import osmium

    if sys.platform == "win32":
        import msvcrt

        msvcrt.setmode(sys.stdin.fileno(), os.O_BINARY)
    try:
        with (
            osmium.io.Reader(osmium.io.File("-", file_format), getattr(osmium.osm, kind)) as reader,
            osmium.SimpleWriter(osmium.io.File("-", f"opl,add_metadata={metadata}")) as writer,
        ):
            osmium.apply(reader, writer)
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        sys.exit(str(error))


if __name__ == "__main__":
    _decode(*sys.argv[1:])
