"""CDS Hooks, over HTTP."""

import json
import socket
import time
import uuid

import jwt
import pytest
from cryptography.hazmat.primitives.asymmetric import ec

from tests.cds import records
from tests.cds.records import MAPPING, NOW, WEIGHT, WEIGHT_KEY, bundle, hook_call, prefetch, weight
from tests.real_data import real_file
from tests.service.api import Api, expect, problem
from tests.service.fixtures import new_workspace
from tests.service.processes import wait_for
from tests.small_trial import PATIENT, request, small_frame

CALL = "/cds-services/therapy"


def train(api, frame):
    dataset = api.upload(frame.write_csv())
    return api.train(dataset_id=dataset["id"], **request(holdout=0.4).model_dump(mode="json"))


def bind(api, name="therapy", model="first-line", **changes):
    body = {"model_id": model, "covariates": MAPPING | changes}
    return api.put(f"/v1/cds/services/{name}", json=body)


def card_for(api, fetched, path=CALL, patient_id="p1"):
    (card,) = expect(api.post(path, json=hook_call(fetched, patient_id)))["cards"]
    assert len(card["summary"]) < 140
    return card


@pytest.fixture(scope="module")
def ehr(server):
    api = new_workspace(server)
    expect(api.put("/v1/aliases/first-line", json={"model_id": train(api, small_frame())["id"]}))
    expect(bind(api))
    return api


def test_discovery_lists_the_callers_own_services(ehr, api):
    services = expect(ehr.as_role("client").get("/cds-services"))["services"]
    offer = next(service for service in services if service["id"] == "therapy")
    assert (offer["hook"], offer["prefetch"].keys()) == ("patient-view", prefetch().keys())
    assert offer["prefetch"]["patient"] == "Patient/{{context.patientId}}"
    assert expect(api.get("/cds-services")) == {"services": []}
    problem(api.post(CALL, json=hook_call(prefetch())), 404)


def test_a_card_gives_the_rest_routes_answer_with_its_values_and_report(ehr):
    card = card_for(ehr, prefetch())
    rest = expect(ehr.recommend("first-line", PATIENT | {"age": 85}))
    assert card["extension"]["owlrx.recommendation"]["scores"] == rest["scores"]
    assert card["summary"].startswith("Recommended: drug")
    assert f"| weight | 70.5 kg | {weight()['effectiveDateTime'][:10]} |" in card["detail"]
    assert (card["indicator"], card["selectionBehavior"]) == ("info", "at-most-one")
    link, stranger = card["links"][0]["url"], Api(ehr.url, None)
    assert "<svg" in stranger.get(link).text
    problem(stranger.get(link.replace("expires=1", "expires=2")), 401, "invalid_link")


def test_the_synthea_patient_gets_the_rest_routes_recommendation(ehr):
    record = json.loads(real_file("synthea_patient.json").read_text())
    resources = [entry["resource"] for entry in record["entry"]]
    person = next(r for r in resources if r["resourceType"] == "Patient")
    weights = [r for r in resources if r.get("code", {}).get("text") == "Body Weight"]
    ever = {"max_age_days": 50_000}
    changes = {
        "weight": WEIGHT | ever,
        "stage": MAPPING["stage"] | ever | {"code": "72166-2", "levels": {"266919005": "I"}},
        "smoker": {"kind": "condition", "codes": ["15777000"]},
    }
    expect(bind(ehr, "synthea", **changes))
    offers = {s["id"]: s for s in expect(ehr.get("/cds-services"))["services"]}
    fetched = dict.fromkeys(offers["synthea"]["prefetch"], record)
    card = card_for(ehr, fetched, "/cds-services/synthea", person["id"])
    values = {
        "age": NOW.year - 1982 - ((NOW.month, NOW.day) < (4, 7)),
        "weight": max(weights, key=lambda r: r["effectiveDateTime"])["valueQuantity"]["value"],
        "sex": "M",
        "stage": "I",
        "smoker": 1,
    }
    rest = expect(ehr.recommend("first-line", values))
    assert card["extension"]["owlrx.recommendation"]["scores"] == rest["scores"]
    assert f"Recommended: {rest['recommended']}" in card["summary"]


def test_an_unusable_value_withholds_the_recommendation_unless_imputing_is_allowed(ehr):
    in_pounds = prefetch() | {WEIGHT_KEY: bundle(weight(155, "[lb_av]"))}
    card = card_for(ehr, in_pounds)
    assert card["summary"] == "No recommendation: the record has no usable 'weight'."
    assert not card.keys() & {"extension", "suggestions"}
    expect(bind(ehr, "lenient", weight=WEIGHT | {"if_unusable": "impute"}))
    card = card_for(ehr, in_pounds, "/cds-services/lenient")
    assert card["indicator"] == "warning"
    assert "imputed" in card["detail"]
    assert r"\[lb\_av\]" in card["detail"]


def test_a_rule_that_the_report_does_not_support_says_so_first(ehr):
    frame = small_frame()
    model = train(ehr, frame.with_columns(frame["score"].shuffle(seed=0)))
    expect(bind(ehr, "unsupported", model["id"]))
    card = card_for(ehr, prefetch(), "/cds-services/unsupported")
    assert card["summary"].startswith("Personalizing is not supported")
    assert card["detail"].startswith("**Personalizing is not supported")
    problem(ehr.delete(f"/v1/models/{model['id']}"), 409, "model_in_use")


def test_missing_prefetch_gets_412_and_nothing_is_fetched(ehr):
    with socket.create_server(("127.0.0.1", 0)) as fhir:
        fhir.setblocking(False)
        call = hook_call({"patient": records.patient()})
        call["fhirServer"] = f"http://127.0.0.1:{fhir.getsockname()[1]}"
        assert WEIGHT_KEY in problem(ehr.post(CALL, json=call), 412)["detail"]
        with pytest.raises(BlockingIOError):
            fhir.accept()


def test_a_mapping_must_feed_the_model(ehr):
    partial = {"model_id": "first-line", "covariates": {"age": {"kind": "age"}}}
    problem(ehr.put("/v1/cds/services/x", json=partial), 422, "unmapped_covariate")
    problem(bind(ehr, "x", height=WEIGHT), 422, "unknown_covariate")
    problem(bind(ehr, "x", sex={"kind": "sex", "levels": {"male": "man"}}), 422, "unknown_level")


def test_feedback_is_audited_under_the_cards_recommendation(ehr):
    card = card_for(ehr, prefetch())
    item = {"card": card["uuid"], "outcome": "overridden", "outcomeTimestamp": NOW.isoformat()}
    item["overrideReason"] = {"userComment": "allergic"}
    expect(ehr.post(f"{CALL}/feedback", json={"feedback": [item]}))
    recommendation = card["extension"]["owlrx.recommendation"]["id"]
    (event,) = wait_for(lambda: ehr.everything("/v1/audit", object_id=recommendation), 30)
    assert (event["action"], event["detail"]["outcome"]) == ("cds.feedback", "overridden")


class Signer:
    def __init__(self, url):
        self.url, self.issuer = url, f"https://{uuid.uuid4().hex}.example.org"
        self.key = ec.generate_private_key(ec.SECP384R1())

    def registration(self, key=None):
        jwk = jwt.algorithms.ECAlgorithm.to_jwk(key or self.key.public_key(), as_dict=True)
        return {"issuer": self.issuer, "jwks": {"keys": [jwk | {"kid": "k1"}]}}

    def caller(self, path="/cds-services", signing=None, **changes):
        now = int(time.time())
        claims = {"iss": self.issuer, "aud": self.url + path, "iat": now, "exp": now + 300}
        claims = {k: v for k, v in (claims | {"jti": uuid.uuid4().hex} | changes).items() if v}
        key, algorithm = signing or (self.key, "ES384")
        return Api(self.url, jwt.encode(claims, key, algorithm, {"kid": "k1"}))


def test_a_signed_jwt_opens_its_own_endpoint_once_until_its_client_is_deleted(ehr, api):
    signer = Signer(ehr.url)
    client = expect(ehr.post("/v1/cds/clients", json=signer.registration()), 201)
    caller = signer.caller(CALL)
    assert card_for(caller, prefetch())["summary"].startswith("Recommended")
    assert "used before" in problem(caller.post(CALL, json=hook_call(prefetch())), 401)["detail"]
    problem(signer.caller("/v1/models").get("/v1/models"), 401)
    problem(api.post("/v1/cds/clients", json=signer.registration()), 409, "issuer_taken")
    problem(api.delete(f"/v1/cds/clients/{client['id']}"), 404)
    expect(ehr.delete(f"/v1/cds/clients/{client['id']}"), 204)
    problem(signer.caller().get("/cds-services"), 401, "invalid_token")


@pytest.mark.parametrize(
    "changes",
    [
        {"aud": "https://elsewhere.example.org/cds-services"},
        {"exp": 1},
        {"exp": 10**12},
        {"jti": None},
        {"iss": "https://unknown.example.org"},
        {"signing": (ec.generate_private_key(ec.SECP384R1()), "ES384")},
        {"signing": ("a shared secret of some thirty-two bytes", "HS256")},
        {"signing": (None, "none")},
    ],
)
def test_a_faulty_jwt_is_refused(ehr, changes):
    signer = Signer(ehr.url)
    expect(ehr.post("/v1/cds/clients", json=signer.registration()), 201)
    expect(signer.caller().get("/cds-services"))
    problem(signer.caller(**changes).get("/cds-services"), 401, "invalid_token")


def test_a_private_key_is_not_stored(ehr):
    signer = Signer(ehr.url)
    problem(
        ehr.post("/v1/cds/clients", json=signer.registration(signer.key)), 422, "bad_public_key"
    )
