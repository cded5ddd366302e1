"""The audit log, read through its route."""

from tests.service.api import expect
from tests.service.trials import PATIENT, training, trial_csv


def test_changes_are_audited_with_their_key(either_api):
    api, analyst = either_api, either_api.as_role("analyst")
    dataset = analyst.upload(trial_csv())
    model = analyst.train(**training(dataset))
    expect(api.put("/v1/aliases/a", json={"model_id": model["id"]}))
    expect(analyst.delete(f"/v1/datasets/{dataset['id']}"))

    events = api.everything("/v1/audit", key_id=expect(analyst.get("/v1/me"))["key_id"], limit=3)
    assert [(event["action"], event["object_id"]) for event in reversed(events)] == [
        ("dataset.uploaded", dataset["id"]),
        ("job.submitted", model["job_id"]),
        ("model.trained", model["id"]),
        ("dataset.deleted", dataset["id"]),
    ]
    (promotion,) = api.everything("/v1/audit", action="alias.promoted")
    assert promotion["detail"]["model_id"] == model["id"]


def test_each_recommendation_is_audited_without_its_covariates(either_api):
    api = either_api
    model = api.train(**training(api.upload(trial_csv())))
    odd_id = "é\"'\\ 患者"
    answer = expect(api.recommend(model["id"], PATIENT, patient_id=odd_id))
    patients = [{"patient_id": n, "covariates": PATIENT} for n in range(1200)] + [{}]
    batch = api.post(f"/v1/models/{model['id']}/recommendations/batch", json={"patients": patients})

    (event,) = api.everything("/v1/audit", patient_id=odd_id)
    assert (event["id"], event["object_id"]) == (answer["id"], model["id"])
    assert event["detail"] == {"alias": None} | {
        name: answer[name] for name in ("recommended", "margin", "evidence")
    }
    later = api.everything("/v1/audit", since=event["at"], limit=1000)
    given = [result["id"] for result in [answer, *expect(batch)["results"][:-1]]]
    assert sorted(event["id"] for event in later) == sorted(given)
    assert api.everything("/v1/audit", action="recommendation", until=event["at"]) == []
