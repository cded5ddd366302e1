"""`owlrx simulate`, which needs no service."""

import sys
from argparse import ArgumentTypeError, Namespace
from pathlib import Path
from typing import Any

from owlrx.errors import InputError

_MOST_CELLS = 500_000_000


def add_commands(subparsers: Any) -> None:
    summary = "Write one of the paper's simulated trials as CSV."
    parser = subparsers.add_parser("simulate", help=summary, description=summary)
    add = parser.add_argument
    add("--example", type=int, choices=range(1, 11), default=3, metavar="1..10", help="default: 3")
    add("-n", "--n", "--patients", type=_whole, default=800, help="patients (default: 800)")
    add("-d", "--d", "--covariates", type=_whole, help="covariates (default: the example's own)")
    add("--seed", type=_whole, default=0, help="default: 0")
    add("--true-means", action="store_true", help="add each patient's true mean on each arm")
    add("-o", "--output", type=Path, metavar="FILE", help="default: standard output")
    parser.set_defaults(run=_simulate)


def _whole(argument: str) -> int:
    if not argument.isdecimal():
        raise ArgumentTypeError("give a whole number")
    return int(argument)


def _simulate(options: Namespace) -> int:
    import numpy as np

    from owlrx.simulation.examples import example

    if not 0 < options.n * (options.d or 100) <= _MOST_CELLS:
        raise InputError("bad_size", f"Ask for 1 patient or more, and up to {_MOST_CELLS:,} cells.")
    sample = example(options.example, options.d).draw(
        options.n, np.random.default_rng(options.seed)
    )
    sample.to_frame(true_means=options.true_means).write_csv(options.output or sys.stdout.buffer)
    return 0
