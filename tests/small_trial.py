"""A small trial with covariates of every kind, and requests for it."""

import numpy as np
import polars as pl

from owlrx.request import Analysis
from owlrx.tables.read import from_frame

COVARIATES = ["age", "weight", "sex", "stage", "smoker"]
PATIENT = {"age": 61, "weight": 70.5, "sex": "F", "stage": "II", "smoker": 0}


def small_frame(n=400, seed=0, arms=("drug", "placebo")):
    """The first arm helps those over 60 and harms the others."""
    rng = np.random.default_rng(seed)
    age = rng.integers(30, 90, n)
    weight = rng.normal(75, 12, n).round(1)
    arm = rng.permutation(np.arange(n) % len(arms))
    score = 0.02 * weight + (arm == 0) * (age - 60) / 15 + rng.normal(0, 0.5, n)
    time = rng.exponential(np.exp(score - score.mean()) * 100)
    censoring = rng.uniform(50, 400, n)
    return pl.DataFrame(
        {
            "id": [f"p{number:04d}" for number in range(n)],
            "site": [f"site {number}" for number in rng.integers(0, 40, n)],
            "age": age,
            "weight": pl.Series(np.where(rng.random(n) < 0.1, np.nan, weight), nan_to_null=True),
            "sex": rng.choice(["F", "M"], n),
            "stage": rng.choice(["I", "II", "III"], n, p=[0.2, 0.5, 0.3]),
            "smoker": (rng.random(n) < 0.3).astype(int),
            "arm": np.array(arms)[arm],
            "score": score,
            "cured": np.where(score > np.median(score), "yes", "no"),
            "days": np.minimum(time, censoring).round() + 1,
            "died": (time <= censoring).astype(int),
        }
    )


def small_table(**options):
    return from_frame(small_frame(**options))


def request(treatment=None, outcome=None, **fields):
    return Analysis.model_validate(
        {
            "treatment": {"column": "arm", **(treatment or {})},
            "outcome": {"column": "score", "higher_is_better": True, **(outcome or {})},
            "covariates": COVARIATES,
            "learner": {"method": "nnrwl-kernel", "width": 50},
            **fields,
        }
    )


BINARY = {"column": "cured", "kind": "binary", "event": "yes"}
SURVIVAL = {
    "column": "days",
    "kind": "survival",
    "status_column": "died",
    "event": 1,
    "horizon": 200,
}


def with_cell(frame, column, row, value):
    cells = frame[column].to_list()
    cells[row] = value
    return frame.with_columns(pl.Series(column, cells, strict=False))
