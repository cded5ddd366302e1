"""Cross-fitted regressions: no model sees the rows that it predicts."""

import numpy as np

from owlrx.arrays import Bools, Floats
from owlrx.nuisance.cohort import Cohort
from owlrx.nuisance.regression import fit_regression


def cross_fit_means(cohort: Cohort, y: Floats, rng: np.random.Generator) -> Floats:
    """(n,): the mean of `y` given the covariates, whatever the arm."""
    return cohort.cross_fit(lambda train, test: _predict(cohort, y, train, test, rng))


def cross_fit_arm_means(cohort: Cohort, y: Floats, rng: np.random.Generator) -> Floats:
    """(n, K): the mean of `y` given the covariates, under each arm."""

    def fit_and_predict(train: Bools, test: Bools) -> Floats:
        arms = (cohort.within_arm(train, arm) for arm in range(cohort.n_arms))
        return np.column_stack([_predict(cohort, y, rows, test, rng) for rows in arms])

    return cohort.cross_fit(fit_and_predict)


def _predict(
    cohort: Cohort, y: Floats, train: Bools, test: Bools, rng: np.random.Generator
) -> Floats:
    weight = cohort.weight[train] / cohort.weight[train].mean()
    model = fit_regression(cohort.x[train], y[train], weight, rng, cohort.cluster[train])
    return np.clip(model(cohort.x[test]), y[train].min(), y[train].max())
