"""Real trials, which belong to their studies and so live outside the repository."""

import os
from pathlib import Path

import pytest

FOLDER = Path(os.environ.get("OWLRX_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))

ACTG_COVARIATES = [
    *("age", "wtkg", "hemo", "homo", "drugs", "karnof", "oprior", "z30"),
    *("preanti", "race", "gender", "str2", "strat", "symptom", "cd40", "cd80"),
]


def real_file(name):
    path = FOLDER / name
    if not path.exists():
        pytest.skip(f"{name} is absent: set OWLRX_TEST_DATA to the folder of real trials")
    return path
