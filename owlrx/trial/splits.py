"""Who is held out, who tunes and who trains; and whether there are enough of each."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from owlrx.arrays import Bools
from owlrx.errors import InputError
from owlrx.nuisance.folds import assign_folds, set_aside
from owlrx.request import CrossFit
from owlrx.trial.trial import Trial


class Stream(IntEnum):
    """Each use of the request's seed has a stream of its own, so that none disturbs another."""

    SPLIT = 0
    FIT = 1
    REPORT = 2


def seeded(seed: int, stream: Stream, index: int = 0) -> np.random.Generator:
    return np.random.default_rng([seed, stream, index])


@dataclass(frozen=True)
class _Minimum:
    purpose: str
    patients_per_arm: int
    clusters_per_arm: int
    clusters: int


_TRIAL = _Minimum("the analysis", patients_per_arm=10, clusters_per_arm=3, clusters=10)
_TRAINING = _Minimum("training", patients_per_arm=10, clusters_per_arm=3, clusters=6)
_TUNING = _Minimum("tuning", patients_per_arm=1, clusters_per_arm=1, clusters=1)
_HOLDOUT = _Minimum("the holdout", patients_per_arm=2, clusters_per_arm=2, clusters=2)
_FOLD = _Minimum("a fold", patients_per_arm=2, clusters_per_arm=1, clusters=2)


def learning_rows(trial: Trial) -> list[Bools]:
    """The rows that each fit may see: the served model's first, then each fold's."""
    request, rng = trial.request, seeded(trial.request.seed, Stream.SPLIT)
    if not isinstance(request.evaluation, CrossFit):
        return [~set_aside(trial.arm, trial.cluster, request.holdout, rng)]
    folds = request.evaluation.folds
    fold = assign_folds(trial.arm, trial.cluster, folds, rng)
    return [np.ones(len(trial), dtype=bool), *(fold != index for index in range(folds))]


def tuning_rows(trial: Trial, learning: Bools, rng: np.random.Generator) -> Bools:
    """Part of `learning`. The learner's share is of all the trial's patients."""
    share = trial.request.learner.tuning_share * len(trial) / max(1, learning.sum())
    tuning = np.zeros(len(trial), dtype=bool)
    tuning[learning] = set_aside(trial.arm[learning], trial.cluster[learning], share, rng)
    return tuning


def check_split(trial: Trial, learning: Bools, tuning: Bools) -> None:
    """Refuse a split that leaves too few patients or clusters on any side."""
    check_size(trial)
    lower = "Lower `holdout` or `learner.tuning`" if tuning.any() else "Lower `holdout`"
    _check(trial, learning & ~tuning, _TRAINING, "holdout", lower)
    if trial.request.learner.tuning_share > 0:
        _check(trial, tuning, _TUNING, "learner.tuning", "Raise `learner.tuning`")
    if not isinstance(trial.request.evaluation, CrossFit):
        if trial.request.holdout > 0:
            _check(trial, ~learning, _HOLDOUT, "holdout", "Raise `holdout` or use cross-fitting")
    elif not learning.all():
        _check(trial, ~learning, _FOLD, "evaluation.folds", "Use fewer folds")


def check_size(trial: Trial) -> None:
    _check(trial, np.ones(len(trial), dtype=bool), _TRIAL, "treatment.arms", "Widen `where`")


def _check(trial: Trial, rows: Bools, least: _Minimum, field: str, remedy: str) -> None:
    if trial.request.cluster_column is not None:
        _check_clusters(trial, rows, least, remedy)
    counts = np.bincount(trial.arm[rows], minlength=len(trial.arms))
    if counts.min() < least.patients_per_arm:
        arm = int(counts.argmin())
        raise InputError(
            "arm_too_small",
            f"Arm '{trial.arms[arm]}' has too few patients: of its {(trial.arm == arm).sum():,}, "
            f"{least.purpose} would get {counts[arm]} and needs {least.patients_per_arm}. "
            f"{remedy}, leave the arm out, or bring more patients.",
            field,
        )


def _check_clusters(trial: Trial, rows: Bools, least: _Minimum, remedy: str) -> None:
    per_arm = [
        len(np.unique(trial.cluster[rows & (trial.arm == a)])) for a in range(len(trial.arms))
    ]
    clusters = len(np.unique(trial.cluster[rows]))
    if clusters < least.clusters or min(per_arm) < least.clusters_per_arm:
        raise InputError(
            "too_few_clusters",
            f"Column '{trial.request.cluster_column}' has too few clusters: of its "
            f"{trial.cluster.max() + 1:,}, {least.purpose} would get {clusters}, and needs "
            f"{least.clusters}, with every arm in {least.clusters_per_arm} of them. {remedy}; or, "
            "with only a few sites, name the column as a covariate or subgroup instead.",
            "cluster_column",
        )
