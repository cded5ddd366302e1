"""Takes single recommendations straight to their route's function.

FastAPI's routing and its filling of parameters take several times as long as the rule does.
"""

from fastapi import Request, Response
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Receive, Scope, Send

from app.access import authenticate
from app.bodies import read_body
from app.problems import handle_problem
from app.routes.recommendations import recommend, router
from app.routing import KeyedRoute
from app.schemas.recommendations import PatientRequest
from app.service import service_of
from app.strict_json import parse_json
from app.validation import parse
from owlrx.errors import OwlrxError

(_ROUTE,) = (r for r in router.routes if isinstance(r, KeyedRoute) and r.endpoint is recommend)


class Shortcut:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        match = scope.get("method") == "POST" and _ROUTE.path_regex.match(scope["path"])
        if not match:
            return await self._app(scope, receive, send)
        scope["route"] = _ROUTE
        request = Request(scope, receive)
        try:
            response = await _answer(request, match["model_id"])
        except (OwlrxError, ClientDisconnect) as error:
            response = await handle_problem(request, error)
        return await response(scope, receive, send)


async def _answer(request: Request, model_id: str) -> Response:
    """Any valid key will do, since `client` is the lowest role."""
    caller, service = await authenticate(request), service_of(request)
    body = await read_body(request, _ROUTE.body_limit(service.settings))
    return await recommend(model_id, parse(PatientRequest, parse_json(body)), caller, service)
