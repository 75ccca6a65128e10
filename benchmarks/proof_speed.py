"""Time a proof by `auto` against one by the paper's MIP.

Usage: python -m benchmarks.proof_speed INSTANCE.json... [--jobs 1]

The seconds are the plan's own. `auto` is timed in a new process, where it first loads its kernels,
and as the median of five runs in a process that has them. A MIP that reaches its limit counts as
that limit.
"""

import argparse
import statistics
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import ldfbrd

MIP_SECONDS = 120


def solve(instance: Path, *options: str):
    with tempfile.TemporaryDirectory() as scratch:
        output = Path(scratch) / "plan.json"
        command = [sys.executable, "-m", "ldfbrd", "solve", instance, "--output", output, *options]
        subprocess.run(command, check=False, capture_output=True)
        return ldfbrd.read_plan(output)


def compare(instance: Path) -> str:
    auto, mip = solve(instance), solve(instance, "--method", "mip", "--seconds", str(MIP_SECONDS))
    seconds = mip.seconds if mip.status == "optimal" else MIP_SECONDS
    loaded = ldfbrd.read_instance(instance)
    warm = statistics.median([ldfbrd.solve(loaded).seconds for _ in range(6)][1:])
    gap = f"{mip.total_cost / mip.lower_bound - 1:.1%}" if mip.found else "no plan"
    return (
        f"{instance.stem:20} auto {auto.status} in {auto.seconds:.2f} s, {warm:.3f} s once loaded; "
        f"mip {mip.status} (gap {gap}) in {seconds:.1f} s; "
        f"{seconds / auto.seconds:.0f} and {seconds / warm:.0f} times"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instances", type=Path, nargs="+")
    parser.add_argument("--jobs", type=int, default=1, help="instances at once, a core each")
    arguments = parser.parse_args()
    with ProcessPoolExecutor(arguments.jobs) as pool:
        print(*pool.map(compare, arguments.instances), sep="\n")


if __name__ == "__main__":
    main()
