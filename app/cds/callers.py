"""Who is calling a CDS service: a key's holder, or a registered client with a signed JWT."""

from datetime import UTC, datetime

from fastapi import Request
from sqlalchemy.exc import IntegrityError
from starlette.concurrency import run_in_threadpool

from app.cds import tokens
from app.problems import UnauthorizedError
from app.routing import KeyedRoute
from app.service import service_of
from models_store import cds
from models_store.database import Store
from models_store.keys import Caller
from models_store.settings import Settings

_MOST_PREFETCH_BYTES = 16 * 2**20


class HookRoute(KeyedRoute):
    def body_limit(self, settings: Settings) -> int:
        return min(_MOST_PREFETCH_BYTES, settings.max_request_bytes)

    async def identify(self, request: Request) -> None:
        scheme, _, token = request.headers.get("authorization", "").partition(" ")
        if scheme.lower() != "bearer" or not tokens.looks_like_jwt(token.strip()):
            await super().identify(request)
            return
        service = service_of(request)
        try:
            client = await run_in_threadpool(_admit, service.store, token.strip(), request.url.path)
        except tokens.TokenError as error:
            raise UnauthorizedError("invalid_token", f"The JWT is refused: {error}.") from None
        request.scope["owlrx.caller"] = Caller(client.workspace, client.id, "client")
        request.scope["owlrx.base_url"] = client.base_url
        service.rate_limit.spend(client.id)


def base_url(request: Request) -> str:
    """Where the caller reaches this service."""
    return request.scope.get("owlrx.base_url") or str(request.base_url).rstrip("/")


def _admit(store: Store, token: str, path: str) -> cds.CdsClient:
    """The audience comes from the registration, since a caller can forge the Host header."""
    with store.reading() as session:
        client = cds.client_for(session, *tokens.claimed_sender(token))
    if client is None:
        raise tokens.TokenError("its issuer is not registered")
    nonce = tokens.verify(token, client.jwks["keys"], client.base_url + path)
    expires_at = datetime.fromtimestamp(nonce.expires, UTC)
    try:
        with store.writing() as session:
            cds.spend_token(session, client.issuer, nonce.jti, expires_at)
    except IntegrityError:
        raise tokens.TokenError("its `jti` was used before") from None
    return client
