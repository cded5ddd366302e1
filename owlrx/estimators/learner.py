"""Any of owlrx's methods behind `fit`, `predict` and `score`."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np
import polars as pl
from numpy.typing import NDArray
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from owlrx.arrays import Floats
from owlrx.errors import InputError
from owlrx.estimators.frames import as_frame, as_series, has_names
from owlrx.evaluation.report import Report
from owlrx.learning.device import resolve_device
from owlrx.learning.problem import Run
from owlrx.request import Analysis, FromColumn, Level, Overrides
from owlrx.rules.artifact import save_model
from owlrx.scoring import score_table
from owlrx.tables.read import from_frame
from owlrx.training import evaluate, train

_PROPENSITY = FromColumn(kind="column", column="(propensity)")


class RuleLearner(BaseEstimator):
    """Learns which arm suits each patient, by the same code as a training job.

    The parameters are those of a training request. `settings` are the method's own. `event`
    makes the outcome binary; with `horizon` it is a survival time, and `event` is a level of
    `status`. `holdout` is 0 here, so `report_` is None unless it or `cross_fit` is set.
    """

    def __init__(
        self,
        method: str = "auto",
        *,
        higher_is_better: bool,
        settings: dict[str, Any] | None = None,
        categorical: Sequence[str] = (),
        costs: dict[Any, float] | None = None,
        event: Level | list[Level] | None = None,
        horizon: float | None = None,
        observational: bool = False,
        holdout: float = 0.0,
        cross_fit: int | None = None,
        seed: int = 0,
        device: str = "auto",
    ) -> None:
        self.method = method
        self.higher_is_better = higher_is_better
        self.settings = settings
        self.categorical = categorical
        self.costs = costs
        self.event = event
        self.horizon = horizon
        self.observational = observational
        self.holdout = holdout
        self.cross_fit = cross_fit
        self.seed = seed
        self.device = device

    def fit(self, X: Any, y: Any, treatment: Any, **columns: Any) -> Self:
        """`columns` may give each patient's `status`, `propensity` (of the arm received),
        `sample_weight` and `groups` (clusters).
        """
        covariates = as_frame(X)
        frame = _with_columns(covariates, y, treatment, **columns)
        request = self._request(covariates.columns, frame.columns)
        trained = train(from_frame(frame), request, Run(resolve_device(self.device)))
        self.model_, self.report_ = trained.model, trained.report
        self.n_features_in_ = covariates.width
        given = {self.model_.arm_index.find(arm): arm for arm in frame["(treatment)"].unique()}
        self.classes_ = np.array([given[index] for index in range(len(self.model_.arms))])
        for notice in self.model_.warnings:
            warnings.warn(notice.message, stacklevel=2)
        return self

    def recommend(self, X: Any) -> pl.DataFrame:
        """The rows of a score job: arm, margin, scores, close calls, warnings and errors."""
        frame = self._covariates(X)
        return score_table(self.model_, from_frame(frame)).drop("patient_id")

    def predict(self, X: Any) -> NDArray[Any]:
        """Each patient's recommended arm, spelled as in `treatment`."""
        scores = self._scores(X)
        return self.classes_[scores.argmax(axis=1)]

    def decision_function(self, X: Any) -> Floats:
        """With two arms f(x), positive for `classes_[1]`; with more, a score per arm."""
        scores = self._scores(X)
        return scores[:, 1] - scores[:, 0] if scores.shape[1] == 2 else scores

    def evaluate(self, X: Any, y: Any, treatment: Any, **columns: Any) -> Report:
        """The report on other patients. It is for the caller to see that they are new."""
        frame = _with_columns(self._covariates(X), y, treatment, **columns)
        overrides = Overrides(propensity=_PROPENSITY if _PROPENSITY.column in frame else None)
        return evaluate(from_frame(frame), self.model_, overrides)

    def score(self, X: Any, y: Any, treatment: Any, **columns: Any) -> float:
        """The rule's doubly robust value, net of costs, signed so that larger is better."""
        value = self.evaluate(X, y, treatment, **columns).net_value.estimate
        return value if self.higher_is_better else -value

    def save(self, path: str | Path) -> None:
        """Write the model as a file that `owlrx.rules` opens with NumPy alone."""
        check_is_fitted(self)
        Path(path).write_bytes(save_model(self.model_))

    def _covariates(self, X: Any) -> pl.DataFrame:
        check_is_fitted(self)
        return as_frame(X, None if has_names(X) else list(self.model_.covariate_names))

    def _scores(self, X: Any) -> Floats:
        rows = self.recommend(X)
        for row, error in rows.select("row", "error").drop_nulls().iter_rows():
            raise InputError("not_a_number", f"Row {row}: {error}")
        if len(flagged := rows["warnings"].drop_nulls()):
            message = f"{len(flagged):,} patients have warnings, such as '{flagged[0]}'."
            warnings.warn(f"{message} `recommend` lists them all.", stacklevel=3)
        return rows.select(pl.selectors.starts_with("score_")).to_numpy()

    def _request(self, covariates: list[str], columns: list[str]) -> Analysis:
        def given(name: str) -> str | None:
            return f"({name})" if f"({name})" in columns else None

        design = {"kind": "estimated" if self.observational else "randomized"}
        kind = "numeric" if self.event is None else "binary"
        folds = {"kind": "cross_fit", "folds": self.cross_fit}
        return Analysis.model_validate(
            {
                "treatment": {
                    "column": given("treatment"),
                    "propensity": _PROPENSITY if given("propensity") else design,
                    "costs": {str(arm): cost for arm, cost in (self.costs or {}).items()},
                },
                "outcome": {
                    "column": given("y"),
                    "higher_is_better": self.higher_is_better,
                    "kind": kind if self.horizon is None else "survival",
                    "event": self.event,
                    "status_column": given("status"),
                    "horizon": self.horizon,
                },
                "covariates": covariates,
                "categorical": list(self.categorical),
                "cluster_column": given("groups"),
                "weight_column": given("sample_weight"),
                "learner": {**(self.settings or {}), "method": self.method},
                "holdout": self.holdout,
                "evaluation": folds if self.cross_fit else {"kind": "holdout"},
                "seed": self.seed,
            }
        )


def _with_columns(
    covariates: pl.DataFrame,
    y: Any,
    treatment: Any,
    *,
    status: Any = None,
    propensity: Any = None,
    sample_weight: Any = None,
    groups: Any = None,
) -> pl.DataFrame:
    """The brackets keep these columns' names apart from any covariate's."""
    named = {"y": y, "treatment": treatment, "status": status, "propensity": propensity}
    named |= {"sample_weight": sample_weight, "groups": groups}
    added = [as_series(f"({name})", values) for name, values in named.items() if values is not None]
    for series in added:
        if len(series) != len(covariates):
            detail = f"X has {len(covariates):,} rows, but {series.name} has {len(series):,}."
            raise InputError("wrong_length", detail)
    return covariates.hstack(added)
