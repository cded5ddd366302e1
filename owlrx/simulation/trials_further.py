"""Trials written after `auto` was finished. Nothing in it was tuned on them: keep it so."""

import numpy as np
from scipy.special import expit

from owlrx.arrays import Floats
from owlrx.simulation.trials_recipe import (
    CLINIC_CATEGORIES,
    Recipe,
    clinic,
    gaussian,
    normal_noise,
    student_noise,
    uniform,
    yes_no,
)


def _biomarkers(n: int, rng: np.random.Generator) -> Floats:
    """Ten log-normal markers that share one factor."""
    return np.exp(0.5 * rng.standard_normal((n, 1)) + 0.7 * rng.standard_normal((n, 10)))


def _genotypes(n: int, rng: np.random.Generator) -> Floats:
    return rng.binomial(2, np.linspace(0.15, 0.5, 24), (n, 24)).astype(np.float64)


def _twelve_centres(n: int, rng: np.random.Generator) -> Floats:
    return np.column_stack([rng.integers(0, 12, n), rng.standard_normal((n, 5))])


def _counts(mean: Floats, x: Floats, rng: np.random.Generator) -> Floats:
    return rng.poisson(mean * rng.gamma(3.0, 1 / 3, len(mean))).astype(np.float64)


def _skewed_noise(mean: Floats, x: Floats, rng: np.random.Generator) -> Floats:
    return mean + rng.lognormal(0.0, 0.8, len(mean)) - np.exp(0.32)


def _rugged(x: Floats) -> Floats:
    return 1.5 * np.sin(np.pi * x[:, 0] * x[:, 1]) + 2 * x[:, 2] ** 2 + np.maximum(x[:, 3], x[:, 4])


WITH_HETEROGENEITY = (
    Recipe(
        "ratio of two markers",
        patients=700,
        covariates=_biomarkers,
        baseline=lambda x: np.sqrt(x[:, 2]) - 0.3 * x[:, 0],
        effect=lambda x: np.where(x[:, 0] / x[:, 1] > 1.2, 0.8, -0.5),
        noise=normal_noise(),
    ),
    Recipe(
        "two genes together",
        patients=900,
        covariates=_genotypes,
        baseline=lambda x: 0.25 * x[:, ::3].sum(axis=1),
        effect=lambda x: 1.3 * (x[:, 10] > 0) * (x[:, 19] > 0) - 0.3 * x[:, 4] - 0.3,
        noise=normal_noise(),
    ),
    Recipe(
        "centres that differ",
        patients=900,
        covariates=_twelve_centres,
        baseline=lambda x: 0.7 * np.sin(3 * x[:, 0]) + 0.6 * x[:, 1],
        effect=lambda x: 0.7 * np.cos(5 * x[:, 0]) + 0.3 * x[:, 2],
        noise=normal_noise(),
        categorical=(0,),
    ),
    Recipe(
        "checkerboard",
        patients=1000,
        covariates=uniform(8),
        baseline=_rugged,
        effect=lambda x: 0.1 + 0.7 * np.sign(x[:, 5] - 0.2) * np.sign(x[:, 6] + 0.1),
        noise=normal_noise(),
    ),
    Recipe(
        "window of age, with gaps",
        patients=800,
        covariates=clinic,
        baseline=lambda x: 0.02 * x[:, 1] - 0.5 * x[:, 7] + 0.5 * np.tanh(x[:, 11]),
        effect=lambda x: 1.2 * (np.abs(x[:, 0] - 58) < 8) - 0.5 * x[:, 5] - 0.3,
        noise=student_noise(5),
        gaps=0.05,
    ),
    Recipe(
        "overdispersed counts",
        patients=700,
        covariates=gaussian(10, 0.5),
        baseline=lambda x: 1.0 + 0.3 * x[:, 0] - 0.2 * x[:, 3] ** 2,
        effect=lambda x: 0.35 * x[:, 5] - 0.25 * x[:, 0] * (x[:, 8] > 0) + 0.05,
        noise=_counts,
        link=np.exp,
        share=0.65,
    ),
    Recipe(
        "ball, with skewed noise",
        patients=900,
        covariates=uniform(12),
        baseline=_rugged,
        effect=lambda x: 1.9 - 2 * np.linalg.norm(x[:, 4:7] - [0.2, -0.1, 0.0], axis=1),
        noise=_skewed_noise,
    ),
    Recipe(
        "yes/no, U-shaped effect",
        patients=1200,
        covariates=gaussian(8, 0.2),
        baseline=lambda x: -0.8 + 0.7 * x[:, 0] + 0.5 * x[:, 1] * x[:, 2],
        effect=lambda x: 1.2 * np.abs(x[:, 3]) - 0.5 * x[:, 0] - 0.9,
        noise=yes_no,
        link=expit,
    ),
    Recipe(
        "fading linear effects",
        patients=400,
        covariates=gaussian(25, 0.4),
        baseline=lambda x: x[:, 5:15].sum(axis=1) / 4,
        effect=lambda x: x @ (0.7 * (-1.0) ** np.arange(25) / np.arange(1, 26)),
        noise=normal_noise(),
    ),
    Recipe(
        "either of two risks",
        patients=300,
        covariates=uniform(10),
        baseline=lambda x: np.exp(x[:, 0]) - x[:, 3],
        effect=lambda x: 1.5 * ((x[:, 2] > 0.5) | (x[:, 7] < -0.4)) - 0.8,
        noise=normal_noise(0.8),
    ),
)

WITHOUT_HETEROGENEITY = (
    Recipe(
        "one arm is better, skewed noise",
        patients=500,
        covariates=clinic,
        baseline=lambda x: np.log(x[:, 3]) + 0.3 * x[:, 8],
        effect=lambda x: np.full(len(x), -0.25),
        noise=_skewed_noise,
        share=0.35,
        categorical=CLINIC_CATEGORIES,
    ),
)
