"""`owlrx upload`, and the file argument that other commands share with it."""

import re
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from app.cli import text
from app.cli.session import add_command, say
from owlrx.errors import InputError

if TYPE_CHECKING:
    from owlrx.client import Client
    from owlrx.client.types import Dataset


def add_commands(subparsers: Any) -> None:
    parser = add_command(subparsers, "upload", _upload, "Upload a file, and show how it was read.")
    add_file(parser, "a table: CSV, Excel, Parquet, JSON, SAS, Stata or SPSS")


def add_file(parser: ArgumentParser, summary: str = "a file to upload, or a dataset's ID") -> None:
    parser.add_argument("file", metavar="FILE", help=summary)
    add = parser.add_argument_group("reading the file").add_argument
    add("--sheet", help="a workbook's sheet")
    add("--missing-values", metavar="CODES", help="codes for a gap: -99, or age=999 in one column")
    add(
        "--read",
        type=assignment,
        action="append",
        default=[],
        metavar="OPTION=VALUE",
        help="any other upload option, such as decimal=comma or encoding=cp1250",
    )


def assignment(argument: str) -> tuple[str, str]:
    name, equals, value = argument.partition("=")
    if not (name and equals):
        raise ArgumentTypeError(f"write NAME=VALUE, not '{argument}'")
    return name, value


def dataset_id(client: "Client", options: Namespace) -> str:
    """Uploads the file, unless it names a dataset that is there already."""
    if re.fullmatch(r"ds_[0-9a-f]+", options.file) and not Path(options.file).exists():
        return str(options.file)
    dataset = _send(client, options)
    say(f"Uploaded {dataset['name']} as {dataset['id']}: {dataset['rows']:,} rows.")
    if dataset["notes"]:
        say(text.bullets("Notes", dataset["notes"]))
    return dataset["id"]


def _upload(client: "Client", options: Namespace) -> tuple[object, str]:
    dataset = _send(client, options)
    return dataset, text.dataset(dataset)


def _send(client: "Client", options: Namespace) -> "Dataset":
    if not Path(options.file).is_file():
        raise InputError("no_such_file", f"There is no file {options.file}.")
    given: dict[str, list[str]] = {}
    named = [("sheet", options.sheet), ("missing_values", options.missing_values)]
    for name, value in [*named, *options.read]:
        if value is not None:
            given.setdefault(name, []).append(value)
    return client.upload(options.file, **given)
