"""Serves the console's files, each under a strict content security policy."""

from pathlib import Path

from fastapi import APIRouter, Request, Response
from starlette.staticfiles import StaticFiles

STATIC = Path(__file__).with_name("static")

# With no trusted type on offer, the browser refuses every way of turning text into HTML.
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; frame-src 'self'; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'"
)
# A report has inline styles, so it is shown in a frame that admits those and no script at all.
_REPORT_FRAME = "report-frame.html"
_REPORT_POLICY = (
    "default-src 'none'; style-src 'unsafe-inline'; img-src data:; base-uri 'none'; "
    "form-action 'none'; frame-ancestors 'self'"
)

router = APIRouter(include_in_schema=False)
_files = StaticFiles(directory=STATIC)


@router.api_route("/", methods=["GET", "HEAD"])
async def get_console(request: Request) -> Response:
    return await get_console_file("index.html", request)


@router.api_route("/console/{path:path}", methods=["GET", "HEAD"])
async def get_console_file(path: str, request: Request) -> Response:
    response = await _files.get_response(path, request.scope)
    policy = _REPORT_POLICY if path == _REPORT_FRAME else _POLICY
    response.headers["Content-Security-Policy"] = policy
    response.headers["Cache-Control"] = "no-cache"  # an upgrade must not mix old and new modules
    response.headers["Referrer-Policy"] = "no-referrer"
    return response
