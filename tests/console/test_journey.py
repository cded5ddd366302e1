"""From a file to a report to a recommendation, and on to what follows, in real Chromium."""

import io

import polars as pl
import pytest
from playwright.sync_api import expect

from tests.console.trials import IMAGE, SCRIPT, trial_with_markup
from tests.service.trials import COVARIATES, comparing, training, trial_csv


def shows_as_text(console, *texts):
    for text in texts:
        console.shows(text)
    expect(console.page.locator("body script, body img")).to_have_count(0)
    assert console.page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_from_a_file_to_a_report_to_a_recommendation(console, api):
    console.upload(trial_with_markup(), f"{IMAGE}.csv")
    console.is_at(f"{IMAGE}.csv")
    shows_as_text(console, "600 rows", SCRIPT)

    console.follow("Train a rule")
    console.choose("Arm column", "arm")
    console.choose("Outcome column", "pain")
    console.pick("Lower is better")
    console.field(SCRIPT).check()
    console.field("Name").fill(SCRIPT)
    shows_as_text(console, SCRIPT, IMAGE)
    console.press("Train a rule")

    console.is_at(SCRIPT)
    (model,) = api.everything("/v1/models")
    verdict = console.report.locator(".verdict")
    expect(verdict).to_contain_text(api.get(f"/v1/reports/{model['report_id']}").json()["summary"])
    expect(verdict).to_have_css("border-left-style", "solid")  # the report's styles were admitted
    expect(console.report.locator("main")).to_contain_text(SCRIPT)
    expect(console.report.locator("script, img")).to_have_count(0)
    assert console.download("Download").startswith(b"<!doctype html>")

    console.follow("Try a patient")
    console.field(SCRIPT).fill("1.5")
    console.press("Recommend")
    arm, margin = (console.field("Answer").locator(".figure").nth(place) for place in (0, 1))
    expect(arm).to_have_text(IMAGE)
    expected = api.recommend(model["id"], {SCRIPT: 1.5}).json()["margin"]
    assert float(margin.inner_text()) == pytest.approx(expected, rel=0.01)
    expect(console.group("Reasons")).to_contain_text(f"{SCRIPT} 1.5")
    shows_as_text(console, "The evidence supports personalizing")

    console.field(SCRIPT).fill("high")
    expect(arm).to_have_count(0)  # an answer never stands beside other values
    console.press("Recommend")
    expect(console.error_beside(console.field(SCRIPT))).to_contain_text("finite number")
    console.field(SCRIPT).fill("-1.5")
    console.field(SCRIPT).press("Enter")
    expect(arm).to_have_text("usual care")


def test_an_untested_rule_says_so_first_until_it_is_validated(console, api):
    model = api.train(**training(api.upload(trial_csv()), holdout=0))
    console.open(f"models/{model['id']}/patient")
    console.press("Recommend")
    answer = console.field("Answer")
    expect(answer.locator("> :first-child")).to_contain_text("has not been tested")
    expect(answer).to_contain_text("unproven")
    expect(answer).to_contain_text("imputed")

    console.follow("Report")
    console.follow("Validate it")
    console.upload(trial_csv(seed=1, first_id=1001))
    expect(console.field("Dataset")).to_be_focused()
    console.press("Validate")
    expect(console.report.locator(".verdict")).to_be_visible()
    summary = api.get(f"/v1/models/{model['id']}/report").json()["summary"]
    expect(console.report.locator(".verdict")).to_contain_text(summary)


def test_scoring_a_file_and_promoting_the_model(console, api):
    dataset = api.upload(trial_csv())
    model = api.train(**training(dataset))
    console.open(f"models/{model['id']}/score")
    console.shows("Score every row")
    console.upload(trial_csv(30, seed=2))
    expect(console.field("Dataset")).to_be_focused()
    job = console.submit_job("Score every row")
    saved = console.download("Download CSV")
    assert saved == api.get(f"/v1/jobs/{job['id']}/result").content
    shown = console.group("Scores").locator("td.name").all_inner_texts()
    assert shown == pl.read_csv(io.BytesIO(saved), infer_schema=False)["recommended"][:15].to_list()

    narrow = api.train(**training(dataset, covariates=COVARIATES[-1:]))
    api.put("/v1/aliases/ward", json={"model_id": narrow["id"]})
    console.open(f"models/{model['id']}/promote")
    console.press("Point here")
    console.confirm("Promote")
    console.shows("could break")
    assert api.get("/v1/aliases/ward").json()["model_id"] == narrow["id"]
    console.confirm("Promote")
    console.shows("served as ward")
    assert api.get("/v1/aliases/ward").json()["model_id"] == model["id"]


def test_a_comparison_is_changed_and_run_again(console, api):
    first = api.run("compare", **comparing(api.upload(trial_csv()), 1))
    console.open(f"jobs/{first['id']}")
    console.follow("Change and run again")
    console.field("Repeats").fill("2")
    job = console.submit_job("Compare methods")
    assert job["request"] == first["request"] | {"repeats": 2}

    cell = console.group("outcome").get_by_role("row", name="q-learning").get_by_role("cell").nth(1)
    mean = float(cell.inner_text().split()[0])
    learner = api.get(f"/v1/jobs/{job['id']}/result").json()["rows"][0]
    assert mean == pytest.approx(learner["value"]["mean"], abs=learner["value"]["sd"] / 5 + 0.01)


def test_a_failed_job_says_why(console, api):
    diverging = {"method": "nnrwl-ridge", "loss": "exponential", "learning_rate": 1e6}
    job = api.submit("train", **training(api.upload(trial_csv()), learner=diverging))
    console.open(f"jobs/{job['id']}")
    expect(console.page.get_by_role("alert")).to_contain_text("diverged")
