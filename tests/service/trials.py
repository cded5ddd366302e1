"""A small simulated trial, and requests about it that are quick to run."""

from typing import Any

import numpy as np

from owlrx.simulation.examples import example
from tests.service.api import Json

COVARIATES = ["x1", "x2", "x3", "x4", "x5"]
PATIENT = {"x1": 0.1, "x2": -0.4, "x3": 0.3, "x4": 0.0, "x5": 0.7}
QUICK = {"method": "q-learning"}
ENDLESS = {"method": "nnrwl-vs", "steps": 100_000, "width": 1000}


def trial_csv(patients: int = 400, seed: int = 0, d: int = 5, first_id: int = 1) -> str:
    """The paper's Example 3."""
    frame = example(3, d).draw(patients, np.random.default_rng(seed)).to_frame()
    return frame.with_columns(id=np.arange(first_id, first_id + patients)).write_csv()


def training(dataset: Json, **changes: Any) -> Json:
    return {
        "dataset_id": dataset["id"],
        "treatment": {"column": "arm"},
        "outcome": {"column": "outcome", "higher_is_better": True},
        "covariates": COVARIATES,
        "id_column": "id",
        "learner": QUICK,
        **changes,
    }


def comparing(dataset: Json, repeats: int, *learners: Json) -> Json:
    request = training(dataset)
    outcome, _ = request.pop("outcome"), request.pop("learner")
    return {**request, "outcomes": [outcome], "learners": learners or [QUICK], "repeats": repeats}
