"""Simulated files for the console to take in."""

import numpy as np
import polars as pl

SCRIPT = "<script>"
IMAGE = "<img src=x onerror=alert(1)>"


def trial_with_markup(patients=600):
    """The arm named IMAGE suits patients whose SCRIPT is positive, and harms the rest."""
    rng = np.random.default_rng(0)
    marker, treated = rng.normal(size=patients), rng.random(patients) < 0.5
    columns = {
        "arm": np.where(treated, IMAGE, "usual care"),
        SCRIPT: marker.round(2),
        "age": rng.integers(40, 80, patients),
        "pain": (5 - 3 * marker * (treated - 0.5) + rng.normal(0, 0.5, patients)).round(2),
    }
    return pl.DataFrame(columns).write_csv()


def trial_of_every_kind(patients=400, noise_columns=100):
    """Three arms, 112 columns, and an outcome of each kind."""
    rng = np.random.default_rng(1)
    columns = {
        "id": [f"P{number:04}" for number in range(patients)],
        "site": rng.integers(1, 60, patients),
        "cohort": rng.choice(["main", "pilot"], patients, p=[0.9, 0.1]),
        "arm": rng.choice(["A", "B", "C"], patients),
        "age": rng.integers(40, 80, patients),
        "stage": rng.integers(1, 4, patients),
        "sex": rng.choice(["f", "m"], patients),
        "chance": np.full(patients, 0.33),
        "score": rng.normal(size=patients).round(2),
        "state": rng.choice([1, 2, 3, 9], patients, p=[0.2, 0.2, 0.55, 0.05]),
        "days": rng.exponential(300, patients).round(1),
        "died": rng.integers(0, 2, patients),
        **{f"lab{k}": rng.normal(size=patients).round(2) for k in range(noise_columns)},
    }
    return pl.DataFrame(columns).write_csv()
