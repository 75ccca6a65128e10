"""Time the demo's first run, and a rerun with another budget, beside those of another checkout.

Usage: python -m benchmarks.rerun OTHER_CHECKOUT [--first-runs 2] [--reruns 5]

Both plan the other checkout's helsinki.yaml, in turn, each in a project made by its own `ldfbrd
init`. Each first run has a new copy of the package, with no bytecode and no compiled kernels.
"""

import argparse
import json
import os
import re
import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
from itertools import cycle
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

HERE = Path(__file__).parents[1]
SHIPPED = ("ldfbrd", "workflow", "profiles", "config", "resources")
BUDGETS = (70, 45, 90, 55, 100)  # none is in the demo's sweep, whose plan would then be shared
# These would keep kernels or bytecode elsewhere, or change the threads of one side alone.
UNSET = ("NUMBA_", "PYTHONDONTWRITEBYTECODE", "PYTHONPYCACHEPREFIX", "OMP_", "OPENBLAS_")


class Timing(NamedTuple):
    seconds: float
    cpu_seconds: float
    lines: int


class Installation:
    def __init__(self, checkout: Path, config: Path, folder: Path) -> None:
        package, self.project = folder / "package", folder / "project"
        for name in SHIPPED:
            ignored = shutil.ignore_patterns("__pycache__", "cache")
            shutil.copytree(checkout / name, package / name, ignore=ignored)
        shutil.copy(checkout / "Snakefile", package)
        self.environment = {k: v for k, v in os.environ.items() if not k.startswith(UNSET)}
        self.environment["PYTHONPATH"] = str(package)
        command = [sys.executable, "-B", "-m", "ldfbrd", "init", self.project]
        subprocess.run(command, cwd=package, env=self.environment, check=True, capture_output=True)
        self.config = Path(shutil.copy(config, self.project / "config/helsinki.yaml"))

    def run(self, budget: float | None = None) -> Timing:
        if budget:
            text = re.sub(r"(?m)^  budget: \d+$", f"  budget: {budget}", self.config.read_text())
            self.config.write_text(text)
        used, started = _cpu_seconds(), perf_counter()
        output = subprocess.check_output(
            [sys.executable, "-m", "snakemake", "--cores", "4"],
            cwd=self.project, env=self.environment, stderr=subprocess.STDOUT,
        )  # fmt: skip
        timing = Timing(perf_counter() - started, _cpu_seconds() - used, output.count(b"\n"))
        assert not budget or self.result("instance.json")["rules"]["budget"] == budget
        return timing

    def result(self, name: str) -> dict:
        return json.loads((self.project / "results/helsinki" / name).read_text(encoding="utf-8"))


def _cpu_seconds() -> float:
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def in_turn(pair: list[Installation], budget: float | None = None) -> list[Timing]:
    timings = [installation.run(budget) for installation in pair]
    theirs, ours = (installation.result("plan.json")["total_cost"] for installation in pair)
    assert abs(theirs - ours) < 1e-6 * theirs, f"the plans cost {theirs} and {ours}"
    return timings


def report(title: str, rounds: list[list[Timing]]) -> None:
    medians = []
    for side, timings in zip(("other", "this"), zip(*rounds, strict=True), strict=True):
        medians.append(median := Timing(*map(statistics.median, zip(*timings, strict=True))))
        print(
            f"{title}, {side:5} {median.seconds:5.1f} s "
            f"({min(timings).seconds:.1f} to {max(timings).seconds:.1f}), "
            f"{median.cpu_seconds:.1f} s of CPU, {median.lines:.0f} lines"
        )
    print(f"{title}, ratio {medians[1].seconds / medians[0].seconds:5.2f}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path)
    parser.add_argument("--first-runs", type=int, default=2)
    parser.add_argument("--reruns", type=int, default=5)
    arguments = parser.parse_args()
    config, first_runs = arguments.other / "config/helsinki.yaml", []
    with tempfile.TemporaryDirectory() as scratch:
        for number in range(arguments.first_runs):
            pair = [
                Installation(checkout, config, Path(scratch, f"{side}-{number}"))
                for side, checkout in enumerate((arguments.other, HERE))
            ]
            first_runs.append(in_turn(pair))
        report("First run", first_runs)
        budgets = zip(range(arguments.reruns), cycle(BUDGETS))
        report("New budget", [in_turn(pair, budget) for _, budget in budgets])


if __name__ == "__main__":
    main()
