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
from pathlib import Path

CHUNK_BYTES = 1 << 22
# Osmium decodes ahead of its reader, by default up to some hundreds of MB.
SHORT_QUEUES = {f"OSMIUM_MAX_{queue}_QUEUE_SIZE": "4" for queue in ("INPUT", "OSMDATA", "OUTPUT")}
ESCAPE = re.compile("%([0-9a-f]+)%")


def stream(path: Path, kind: str, *keys: str) -> Iterator[list[str]]:
    """Yield batches of the nodes, ways or relations that have one of `keys`, if any are given."""
    # Osmium would fetch a name that starts like a URL. An absolute path never does.
    command = [sys.executable, "-P", __file__, str(path.absolute()), kind, *keys]
    with tempfile.TemporaryFile() as errors:
        with subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=errors, env=SHORT_QUEUES | os.environ
        ) as decoder:
            assert decoder.stdout
            while chunk := decoder.stdout.read(CHUNK_BYTES):
                chunk += decoder.stdout.readline()
                yield chunk.decode(errors="replace").split("\n")[:-1]
        if decoder.returncode:
            errors.seek(0)
            raise ValueError(errors.read().decode(errors="replace").strip() or "osmium stopped")


def unescaped(text: str) -> str:
    return ESCAPE.sub(lambda match: chr(int(match[1], 16)), text) if "%" in text else text


def tags_of(field: str) -> dict[str, str]:
    """Read a field such as `Thighway=primary,name=Main%20%Street`."""
    pairs = (tag.split("=") for tag in field[1:].split(",") if tag)
    return {unescaped(key): unescaped(value) for key, value in pairs}


def _decode(path: str, kind: str, *keys: str) -> None:
    import osmium

    filters = [osmium.filter.KeyFilter(*keys)] if keys else []
    try:
        with (
            osmium.io.Reader(path, getattr(osmium.osm, kind)) as reader,
            osmium.SimpleWriter(osmium.io.File("-", "opl,add_metadata=false")) as writer,
        ):
            osmium.apply(reader, *filters, writer)
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        sys.exit(str(error))


if __name__ == "__main__":
    _decode(*sys.argv[1:])
