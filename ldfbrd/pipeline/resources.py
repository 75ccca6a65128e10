"""The memory and the time that jobs need, which a cluster's scheduler sets aside."""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from ldfbrd.stages.results import Results
from ldfbrd.support.files import read_json

# Python with its libraries, and Numba while it compiles.
BASE_MB = 700
BASE_MINUTES = 30
# Streets are stored more tightly than they are held in memory.
MB_PER_MB_OF_STREETS = 40
SOLVING = ("optimise_plan", "solve_variants", "run_methods", "export_mip")


def memory_mb(results: Results, stage: str) -> Callable[..., int]:
    def estimate(wildcards: Any, attempt: int) -> int:
        if stage == "fetch_streets":
            needed = 1300.0  # a large city's streets, since their size is not known yet
        elif stage == "build_network":
            needed = MB_PER_MB_OF_STREETS * _megabytes(results.streets)
        elif stage == "locate_places":
            needed = MB_PER_MB_OF_STREETS * _megabytes(results.names) + 1000  # and raw demand
        else:
            needed = 5 * _matrix_mb(results) + 10 * _megabytes(results.network)
            # For the proof's labels and its tree, or for the paper's program.
            needed += 1000 * (stage in SOLVING)
        return attempt * round(BASE_MB + needed)

    return estimate


def runtime_minutes(seconds: float | None) -> Callable[..., int]:
    return lambda wildcards, attempt: attempt * (BASE_MINUTES + round((seconds or 0) / 60))


def count_places(results: Results, table: str | None = None) -> int:
    """Count the located places of one table, or of them all."""
    if not results.places.exists():
        return 0
    counts = _counts(results.places, results.places.stat().st_mtime_ns)
    return counts[table] if table else sum(counts.values())


def _megabytes(path: Path) -> float:
    return path.stat().st_size / 1e6 if path.exists() else 0.0


def _matrix_mb(results: Results) -> float:
    stops = 2 * count_places(results)
    # Walking gives each point more stops, which only the matrices themselves show.
    return max(_megabytes(results.km), 8 * stops**2 / 1e6)


@cache
def _counts(path: Path, _modified: int) -> dict[str, int]:
    return {table: len(rows) for table, rows in read_json(path).items()}
