"""Takes in a model from another installation, trusting nothing about it."""

import orjson

from app.schemas.models import Description, ImportOptions, Report
from app.strict_json import parse_json
from app.uploads import Upload
from app.validation import parse
from models_store import models, reports
from models_store.database import Store, dump_json
from models_store.keys import Caller
from models_store.tables import StoredModel
from owlrx.errors import InputError, Notice
from owlrx.evaluation import report as evaluation
from owlrx.request import Analysis
from owlrx.rules.artifact import load_model
from owlrx.rules.model import Model

_MADE_ELSEWHERE = Notice(
    "imported_report", "This report was made by another installation, and was not checked here."
)


def import_model(
    store: Store, caller: Caller, upload: Upload, options: ImportOptions
) -> StoredModel:
    if upload.sha256 != options.sha256:
        detail = "The file does not match `sha256`: it was damaged, or is another model's."
        raise InputError("hash_mismatch", detail, "sha256")
    artifact = upload.path.read_bytes()
    model = load_model(artifact)
    _check_description(model)
    stored = models.new_model(caller.workspace, options.name, model, artifact)
    report = _read_report(caller, upload, stored)
    with store.writing() as session:
        models.add_model(session, caller, stored, "model.imported")
        if report is not None:
            reports.add_report(session, stored, _findings(report), "import", report.provenance)
    return stored


def _check_description(model: Model) -> None:
    """One that could not be stored or shown would break every list of models."""
    try:
        Description.model_validate(orjson.loads(dump_json(model.describe()))).model_dump_json()
        Analysis.model_validate(model.request)
    except (TypeError, ValueError) as error:
        detail = "This is not a sound owlrx model: its description is malformed."
        raise InputError("artifact_invalid", detail) from error


def _read_report(caller: Caller, upload: Upload, stored: StoredModel) -> Report | None:
    if upload.attachment is None:
        return None
    caller.require("admin")  # only an admin chooses a model's evidence
    report = parse(Report, parse_json(upload.attachment))
    arms = set(stored.description["arms"])
    if report.provenance.get("model_sha256") != stored.sha256 or report.best_arm not in arms:
        raise InputError("wrong_model", "That report judges another model.", "report")
    trained_on = report.provenance.get("dataset_sha256")
    if report.evaluation.kind != "new_data" and str(trained_on).isalnum():
        stored.dataset_sha256 = str(trained_on)
    return report


def _findings(report: Report) -> evaluation.Report:
    fields = {name: getattr(report, name) for name in evaluation.Report.model_fields}
    others = [notice for notice in report.warnings if notice != _MADE_ELSEWHERE]
    return evaluation.Report(**fields | {"warnings": [*others, _MADE_ELSEWHERE]})
