"""What a load balancer and a monitor ask. None of it needs a key."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Literal

from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST

from app import metrics
from app.schemas.common import Answer
from app.service import Shared
from models_store.errors import UnavailableError

CHECK_SECONDS = 3.0

router = APIRouter(tags=["Health"])

# One each, so that checks hung on a frozen server take no thread from anything else.
_THREADS = {part: ThreadPoolExecutor(1, f"check-{part}") for part in ("database", "broker")}


class Health(Answer):
    status: Literal["ok"] = "ok"


@router.get("/health/live")
async def live() -> Health:
    return Health()


@router.get("/health/ready")
async def ready(service: Shared) -> Health:
    """503 where the database or the broker is down, naming it."""
    checks = {"database": service.store.ping, "broker": service.broker.ping}
    answers = await asyncio.gather(*(_answers(part, check) for part, check in checks.items()))
    if down := [part for part, is_up in zip(checks, answers, strict=True) if not is_up]:
        raise UnavailableError("not_ready", f"Down: the {' and the '.join(down)}.")
    return Health()


@router.get("/metrics", response_class=PlainTextResponse)
def get_metrics(service: Shared) -> Response:
    return Response(metrics.render(service.store), media_type=CONTENT_TYPE_LATEST)


async def _answers(part: str, check: Callable[[], None]) -> bool:
    try:
        await asyncio.wait_for(asyncio.wrap_future(_THREADS[part].submit(check)), CHECK_SECONDS)
    except (UnavailableError, TimeoutError):
        return False
    return True
