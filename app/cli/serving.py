"""`owlrx recommend` and `owlrx score`."""

from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from app.cli import text
from app.cli.datasets import add_file, assignment, dataset_id
from app.cli.design import LIST, listed
from app.cli.session import add_command, follow

if TYPE_CHECKING:
    from owlrx.client import Client

_MODEL: dict[str, Any] = {"metavar": "MODEL", "help": "a model's ID, or an alias"}


def add_commands(subparsers: Any) -> None:
    add = add_command(subparsers, "recommend", _recommend, "Ask about one patient.").add_argument
    add("model", **_MODEL)
    add("values", type=assignment, nargs="*", metavar="NAME=VALUE", help="NAME= where unknown")
    add("--patient-id", metavar="ID", help="for the audit log")
    add("--allowed-arms", **LIST, help="the arms that this patient may have")
    add("--explain", action="store_true", help="show each covariate's share of the margin")

    parser = add_command(subparsers, "score", _score, "Recommend an arm for every row of a file.")
    parser.add_argument("model", **_MODEL)
    add_file(parser)
    parser.add_argument(
        "-o", "--output", type=Path, required=True, help="a .csv, .parquet or .jsonl file to write"
    )


def _recommend(client: "Client", options: Namespace) -> tuple[object, str]:
    if len(dict(options.values)) < len(options.values):
        options.refuse("a covariate is given twice")
    answer = client.recommend(
        options.model,
        {name: value or None for name, value in options.values},
        patient_id=options.patient_id,
        allowed_arms=listed(options.allowed_arms) or None,
        explain=options.explain,
    )
    return answer, text.recommendation(answer)


def _score(client: "Client", options: Namespace) -> tuple[object, str]:
    if options.output.resolve() == Path(options.file).resolve():
        options.refuse("--output would overwrite the file to be scored")
    model = client.model(options.model)
    job = client.submit("score", model_id=model["id"], dataset_id=dataset_id(client, options))
    job = follow(client, job)
    client.save_scores(job["id"], options.output)
    advice = "Read its `warnings` and `error` columns: a row with an error has no recommendation."
    return job, f"Saved {options.output}. Evidence: {model['evidence']}.\n{advice}"
