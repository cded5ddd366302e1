"""Prints the tables of docs/auto.md: `python -m benchmarks.auto [PART ...]`.

Results are kept under results/auto, so a run can be stopped and resumed. Delete that folder to
measure afresh. It takes about two hours on one core.
"""

import argparse
from collections.abc import Callable
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks.auto.ablation import report_ablation
from benchmarks.auto.actg import report_actg
from benchmarks.auto.regret import report_one_arm, report_regret
from benchmarks.auto.settings import development_settings, further_settings, paper_settings
from benchmarks.auto.speed import report_scaling, report_speed


def main() -> None:
    parts: dict[str, Callable[[], str]] = {
        "paper": lambda: report_regret(paper_settings()),
        "development": lambda: report_regret(development_settings()),
        "further": lambda: report_regret(further_settings()),
        "one-arm": lambda: report_one_arm(
            [s for s in development_settings() + further_settings() if not s.group]
        ),
        "actg": lambda: report_actg(options.actg175) if options.actg175 else "Needs --actg175.",
        "ablation": report_ablation,
        "speed": report_speed,
        "scaling": report_scaling,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(parts)}")
    parser.add_argument("--actg175", type=Path, help="the ACTG 175 trial as a CSV file")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    with threadpool_limits(1):
        for name in options.parts or parts:
            print(f"## {name}\n\n{parts[name]()}\n", flush=True)


if __name__ == "__main__":
    main()
