"""What a model is worth: as JSON, and as a page to hand on."""

import threading
from typing import Annotated

from fastapi.responses import HTMLResponse

from app.access import Admin, Client
from app.routes.models import model_view
from app.routing import examples, v1_router
from app.schemas.common import Page, PageQuery
from app.schemas.models import AttachRequest, Model, ModelReference, Report, ReportSummary
from app.service import Shared
from models_store import models, reports
from models_store.lookup import find, list_owned
from models_store.tables import StoredReport

router = v1_router("Reports")

_PAGE_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
_drawing = threading.Lock()  # Matplotlib is not thread-safe


@router.get("/models/{model_id}/report")
def get_model_report(model_id: ModelReference, caller: Client, service: Shared) -> Report:
    """The report whose verdict is the model's `evidence`."""
    with service.store.reading() as session:
        return report_view(reports.report_of(session, caller.workspace, model_id))


@router.put("/models/{model_id}/report")
def attach_report(
    model_id: ModelReference,
    request: Annotated[AttachRequest, examples(attach={"report_id": "rep_..."})],
    caller: Admin,
    service: Shared,
) -> Model:
    """Make another of the model's reports the one that speaks for it."""
    with service.changing() as session:
        return model_view(session, reports.attach(session, caller, model_id, request.report_id))


@router.get("/models/{model_id}/report.html", response_class=HTMLResponse)
def get_model_report_page(
    model_id: ModelReference, caller: Client, service: Shared
) -> HTMLResponse:
    return report_page(get_model_report(model_id, caller, service))


@router.get("/models/{model_id}/reports")
def list_model_reports(
    model_id: ModelReference, paging: PageQuery, caller: Client, service: Shared
) -> Page[ReportSummary]:
    with service.store.reading() as session:
        own = StoredReport.model_id == models.find_model(session, caller.workspace, model_id).id
        listing = list_owned(session, StoredReport, caller.workspace, paging.window, own)
        return Page[ReportSummary].of(listing)


@router.get("/reports/{report_id}.html", response_class=HTMLResponse, include_in_schema=False)
@router.get("/reports/{report_id}/report.html", response_class=HTMLResponse)
def get_report_page(report_id: str, caller: Client, service: Shared) -> HTMLResponse:
    """One self-contained page that prints well. Also at `/v1/reports/{report_id}.html`."""
    return report_page(get_report(report_id, caller, service))


@router.get("/reports/{report_id}")
def get_report(report_id: str, caller: Client, service: Shared) -> Report:
    with service.store.reading() as session:
        return report_view(find(session, StoredReport, caller.workspace, report_id))


def report_view(stored: StoredReport) -> Report:
    names = ("id", "model_id", "origin", "created_at", "provenance")
    return Report.model_validate(stored.body | {name: getattr(stored, name) for name in names})


def report_page(report: Report) -> HTMLResponse:
    from owlrx.evaluation.page import render_html  # Matplotlib is slow to import

    identity = {"model_id": report.model_id, "report_id": report.id}
    made = {"created_at": report.created_at.isoformat(timespec="seconds")}
    with _drawing:
        page = render_html(report, report.provenance | identity | made)
    return HTMLResponse(page, headers={"Content-Security-Policy": _PAGE_POLICY})
