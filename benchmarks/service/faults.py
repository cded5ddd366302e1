"""The fault suite at full length: 200 jobs or more on each configuration.

Run `python -m benchmarks.service.faults [--seed N]`; it needs PostgreSQL's and Redis's programs.
It fails unless every accepted job ends exactly once, with one whole model.
"""

import argparse
import tempfile
from pathlib import Path

from tests.service.backends import Backends, running_backends
from tests.service.faults import run_fault_suite


def run(label: str, backends: Backends | None, rounds: int, jobs_per_fault: int, seed: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        outcome = run_fault_suite(Path(folder), backends, rounds, jobs_per_fault, seed)
    print(
        f"{label}: {outcome.jobs} jobs each ended once, through {outcome.faults.total()} faults "
        f"of {len(outcome.faults)} kinds; {outcome.expired_leases} leases expired",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    seed = parser.parse_args().seed
    run("SQLite", None, rounds=4, jobs_per_fault=10, seed=seed)
    with running_backends() as backends:
        run("PostgreSQL and Redis", backends, rounds=3, jobs_per_fault=8, seed=seed)


if __name__ == "__main__":
    main()
