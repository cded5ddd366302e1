"""Which arm suits a patient."""

from typing import Annotated

from fastapi import Request, Response

from app.access import Client, authenticate
from app.bodies import json_response, read_body
from app.recommending import recommend_batch, recommend_one
from app.routing import Handler, KeyedRoute, examples, v1_router
from app.schemas.models import ModelReference
from app.schemas.recommendations import BatchAnswer, BatchRequest, PatientRequest, Recommendation
from app.service import Shared, service_of
from app.strict_json import parse_json
from app.validation import parse
from models_store.settings import Settings
from owlrx.errors import TooLargeError

_PATIENT = {
    "patient_id": "p-17",
    "covariates": {"age": 41, "wtkg": None, "karnof": 90, "cd40": 350, "strat": 1},
}


class _DirectRoute(KeyedRoute):
    """Fills `recommend`'s parameters by hand: FastAPI takes longer at that than the rule does."""

    def get_route_handler(self) -> Handler:
        async def direct(request: Request) -> Response:
            caller, service = await authenticate(request), service_of(request)
            body = await read_body(request, self.body_limit(service.settings))
            patient = parse(PatientRequest, parse_json(body))
            return await recommend(request.path_params["model_id"], patient, caller, service)

        return direct


class _BatchRoute(KeyedRoute):
    def body_limit(self, settings: Settings) -> int:
        return settings.max_request_bytes


single_router = v1_router("Recommendations", _DirectRoute)
batch_router = v1_router("Recommendations", _BatchRoute)


@single_router.post("/models/{model_id}/recommendations", response_model=Recommendation)
async def recommend(
    model_id: ModelReference,
    patient: Annotated[
        PatientRequest,
        examples(plain=_PATIENT, explained={**_PATIENT, "explain": True, "allowed_arms": [1, 2]}),
    ],
    caller: Client,
    service: Shared,
) -> Response:
    """The best arm for one patient. Read `evidence` before acting on it."""
    return json_response(await recommend_one(service, caller, model_id, patient))


@batch_router.post("/models/{model_id}/recommendations/batch", response_model=BatchAnswer)
async def recommend_for_many(
    model_id: ModelReference,
    batch: Annotated[BatchRequest, examples(one={"patients": [_PATIENT]})],
    caller: Client,
    service: Shared,
) -> Response:
    """Answers in order. A patient who cannot be read gets an `error`, and the rest are scored."""
    if len(batch.patients) > (most := service.settings.max_batch_patients):
        detail = f"A batch may hold {most:,} patients. Split it, or submit a score job."
        raise TooLargeError("batch_too_large", detail, "patients")
    results = await recommend_batch(service, caller, model_id, batch.patients)
    return json_response({"results": results})
