"""Hold the proof against dynamic programming over subsets, at 9 to 12 points in both formats.

Usage: python -m benchmarks.exact_reference [--first 0] [--count 300] [--with-bugs]

Each case is solved by `auto`, and then with each mechanism forced. `--with-bugs` plants a bug in
each mechanism, and counts the cases that catch it.
"""

import argparse
import sys
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import ldfbrd
from harness.brute_force import disagreements
from harness.forced_proofs import FORCED, faults_of_proof
from harness.subsets import numbered_case, optimum


def faults_of(with_bugs: bool, number: int) -> dict[str, list[str]]:
    best = optimum(instance := numbered_case(number))
    faults = {own: faults_of_proof(instance, best, own, with_bug=with_bugs) for own in FORCED}
    return faults if with_bugs else faults | {"auto": disagreements(best, ldfbrd.solve(instance))}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--count", type=int, default=300)
    parser.add_argument("--with-bugs", action="store_true")
    arguments = parser.parse_args()
    numbers, wrong = range(arguments.first, arguments.first + arguments.count), defaultdict(dict)
    with ProcessPoolExecutor() as pool:
        results = pool.map(partial(faults_of, arguments.with_bugs), numbers)
        for number, faults in zip(numbers, results, strict=True):
            for mechanism, own in faults.items():
                wrong[mechanism] |= {number: own} if own else {}
    for mechanism, cases in wrong.items():
        shown = list(cases) if arguments.with_bugs else cases
        print(f"{mechanism}: {len(cases)} of {len(numbers)} cases disagree. {shown or ''}")
    return int(not all(wrong.values()) if arguments.with_bugs else any(wrong.values()))


if __name__ == "__main__":
    sys.exit(main())
