"""Prepares a simulated sample as a training job would, once for all the methods fitted to it."""

from dataclasses import replace
from typing import Any

import numpy as np

from owlrx.arrays import Floats
from owlrx.learning.catalog import learner_named
from owlrx.learning.fit import fit_rule
from owlrx.learning.problem import Problem
from owlrx.nuisance.folds import set_aside
from owlrx.rules.base import Rule
from owlrx.simulation.scenario import Sample

TUNING = 0.1
UNIFORM_SD = 3**-0.5


class Fitter:
    """Every method gets the same training and tuning rows, standardized by the training rows."""

    def __init__(self, sample: Sample, rng: np.random.Generator, *, squares: bool = False) -> None:
        tuning = set_aside(sample.arm, np.arange(len(sample.arm)), TUNING, rng)
        self._squares, self._centre = squares, sample.x[~tuning].mean(axis=0)
        seen = self._expand(sample.x[~tuning])
        self._mean, self._sd = seen.mean(axis=0), seen.std(axis=0)
        shares = np.bincount(sample.arm) / len(sample.arm)
        problem = _problem(sample, self.encode(sample.x))
        self.problem = replace(problem, propensity=shares[sample.arm], tuning=tuning)
        self._seed = int(rng.integers(2**63))

    def encode(self, x: Floats) -> Floats:
        return (self._expand(x) - self._mean) / self._sd

    def fit(self, method: str, **settings: Any) -> Rule:
        learner = learner_named(method, **settings)
        return fit_rule(self.problem, learner, np.random.default_rng(self._seed)).rule

    def _expand(self, x: Floats) -> Floats:
        return np.hstack([x, (x - self._centre) ** 2]) if self._squares else x


def untuned_problem(sample: Sample) -> Problem:
    """All rows train, on x / UNIFORM_SD: for experiments that watch a solver step by step."""
    return _problem(sample, sample.x / UNIFORM_SD)


def _problem(sample: Sample, x: Floats) -> Problem:
    n, d = x.shape
    return Problem(
        x=x,
        arm=sample.arm,
        reward=sample.reward,
        propensity=sample.propensity,
        n_arms=2,
        weight=np.ones(n),
        cluster=np.arange(n),
        tuning=np.zeros(n, dtype=bool),
        covariate_of=np.arange(d),
        continuous=np.ones(d, dtype=bool),
    )
