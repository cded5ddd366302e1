"""The `owlrx` command. It starts fast, so commands import what they need only when run."""

import argparse
import sys
from collections.abc import Sequence

from app.cli import datasets, keys, learning, server, serving, simulate
from owlrx.errors import OwlrxError

COMMAND_MODULES = (server, datasets, learning, serving, keys, simulate)

FAILED, INTERRUPTED = 1, 130


def main(arguments: Sequence[str] | None = None) -> int:
    options = build_parser().parse_args(arguments)
    try:
        return int(options.run(options))
    except (OwlrxError, OSError) as error:
        print(f"owlrx: {error}", file=sys.stderr)
        return FAILED
    except KeyboardInterrupt:
        return INTERRUPTED


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="owlrx", description="Learn who should get which treatment, and serve the rule."
    )
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in COMMAND_MODULES:
        module.add_commands(subparsers)
    return parser
