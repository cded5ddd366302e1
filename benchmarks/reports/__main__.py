"""Run the report's benchmarks. Exits with 1 if a target is missed.

Draws are kept in results/reports, so a run resumes. Delete that folder after changing the code.
"""

import argparse
import sys
from collections.abc import Callable

from threadpoolctl import threadpool_limits

from benchmarks.reports.kinds import kinds, regret
from benchmarks.reports.sheet import Sheet
from benchmarks.reports.speed import speed
from benchmarks.reports.two_arms import coverage, efficiency, false_verdicts, power

_ALL: list[Callable[..., None]] = [
    coverage,
    false_verdicts,
    power,
    efficiency,
    kinds,
    regret,
    speed,
]
PARTS = {part.__name__.replace("_", "-"): part for part in _ALL}


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.reports", description=__doc__)
    parser.add_argument("part", nargs="?", choices=PARTS, help="all of them by default")
    parser.add_argument("--trials", type=int, help="for each row, in place of the full count")
    options = parser.parse_args()
    sheet, count = Sheet(), [options.trials] if options.trials else []
    with threadpool_limits(1):
        for part in [PARTS[options.part]] if options.part else _ALL:
            part(sheet, *count)
    return int(sheet.missed > 0)


if __name__ == "__main__":
    sys.exit(main())
