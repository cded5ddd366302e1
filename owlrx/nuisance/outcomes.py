"""Cross-fitted regressions: no model sees the rows that it predicts."""

import numpy as np

from owlrx.arrays import Bools, Floats
from owlrx.nuisance.cohort import Cohort
from owlrx.nuisance.regression import fit_outcome, fit_regression


def cross_fit_means(cohort: Cohort, y: Floats, rng: np.random.Generator) -> Floats:
    """(n,): the mean of `y` given the covariates, whatever the arm."""

    def fit_and_predict(train: Bools, test: Bools) -> Floats:
        weight, cluster = cohort.weight[train], cohort.cluster[train]
        return fit_regression(cohort.x[train], y[train], weight, rng, cluster)(cohort.x[test])

    return cohort.cross_fit(fit_and_predict)


def cross_fit_arm_means(cohort: Cohort, y: Floats, rng: np.random.Generator) -> Floats:
    """(n, K): the mean of `y` under each arm. The arms share a model, and so their patients."""
    codes = np.eye(cohort.n_arms) if cohort.n_arms > 2 else np.array([[0.0], [1.0]])

    def fit_and_predict(train: Bools, test: Bools) -> Floats:
        seen = np.column_stack([cohort.x[train], codes[cohort.arm[train]]])
        weight, cluster = cohort.weight[train], cohort.cluster[train]
        model = fit_outcome(seen, y[train], weight, rng, cluster, modifiers=codes.shape[1])
        x = cohort.x[test]
        on_each_arm = (np.column_stack([x, np.tile(code, (len(x), 1))]) for code in codes)
        return np.column_stack(list(map(model.predict, on_each_arm)))

    return cohort.cross_fit(fit_and_predict)
