"""Checks of how arms were assigned: balance after weighting, and whether it was at random."""

import numpy as np
from scipy.sparse import csr_array
from scipy.special import chdtrc

from owlrx.arrays import Floats
from owlrx.errors import Notice
from owlrx.evaluation.columns import raw_columns
from owlrx.evaluation.intervals import effective_size
from owlrx.evaluation.report import Balance, Overlap, PropensityReport
from owlrx.evaluation.scores import Scores
from owlrx.nuisance.cohort import Cohort
from owlrx.trial.trial import Trial

_BINS = np.linspace(0, 1, 21)
_FALSE_ALARM_RATE = 0.005
_MAX_JOINT_FEATURES = 200


def propensity_report(scores: Scores) -> PropensityReport | None:
    cohort, estimated, arms = scores.cohort, scores.estimated, scores.trial.arms
    if estimated is None:
        return None
    weight = cohort.weight / scores.propensity
    on_arm = dict(zip(arms, cohort.received.T, strict=True))
    histograms = {
        label: {got: np.histogram(chance[rows], _BINS)[0].tolist() for got, rows in on_arm.items()}
        for label, chance in zip(arms, np.clip(estimated.raw.T, 0, 1), strict=True)
    }
    return PropensityReport(
        overlap=Overlap(
            adequate=scores.has_overlap,
            share_outside=scores.share_outside,
            histograms=histograms,
        ),
        balance=_balance(scores.trial, cohort, weight),
        effective_sample_size={arm: effective_size(weight[rows]) for arm, rows in on_arm.items()},
        clipped=int(np.sum(cohort.of_own_arm(estimated.raw) < estimated.floor[cohort.arm])),
    )


def _balance(trial: Trial, cohort: Cohort, weight: Floats) -> list[Balance]:
    columns = raw_columns(trial, trial.covariates)
    before = _largest_differences(columns.filled, cohort, cohort.weight)
    after = _largest_differences(columns.filled, cohort, weight)
    names = np.array(columns.covariates)
    return [
        Balance(
            covariate=name, before=before[names == name].max(), after=after[names == name].max()
        )
        for name in dict.fromkeys(columns.covariates)
    ]


def _largest_differences(x: Floats, cohort: Cohort, weight: Floats) -> Floats:
    by_arm = cohort.received * weight[:, None]
    means = by_arm.T @ x / by_arm.sum(axis=0)[:, None]
    spread = np.sqrt(np.mean([x[rows].var(axis=0) for rows in cohort.received.T], axis=0))
    spread = np.maximum(spread, 0.1 * x.std(axis=0))  # a covariate may tell the arms apart exactly
    return np.ptp(means, axis=0) / np.where(np.ptp(x, axis=0) > 0, spread, np.inf)


def randomization_warnings(trial: Trial, x: Floats) -> list[Notice]:
    """Warn where every patient is said to have had the same chances, yet `x` predicts the arm."""
    if trial.request.treatment.propensity.kind not in ("randomized", "known"):
        return []
    p_value = randomization_p_value(trial, x)
    if p_value >= _FALSE_ALARM_RATE:
        return []
    message = (
        f"The covariates predict which arm a patient received (p = {max(p_value, 1e-16):.1g}), "
        "which randomization rules out. If arms were not randomized, set `treatment.propensity` "
        'to {"kind": "estimated"}. Otherwise look for a covariate measured after treatment began, '
        "or for chances that differed by stratum."
    )
    return [Notice("arms_predictable", message)]


def randomization_p_value(trial: Trial, x: Floats) -> float:
    """Cluster-robust score tests of each feature and of all together, with Bonferroni's bound."""
    centred = (x - np.average(x, axis=0, weights=trial.weight))[:, np.ptp(x, axis=0) > 0]
    if not centred.size:
        return 1.0
    tested = range(len(trial.arms)) if len(trial.arms) > 2 else range(1)
    smallest = min(_score_tests(trial, centred, arm) for arm in tested)
    return min(2 * len(tested) * smallest, 1.0)


def _score_tests(trial: Trial, centred: Floats, arm: int) -> float:
    got = trial.arm == arm
    surprise = trial.weight * (got - np.average(got, weights=trial.weight))
    terms = csr_array((surprise, (trial.cluster, np.arange(len(trial))))) @ centred
    # With unequal arms, a rare level's own terms understate its variance.
    expected = np.mean(surprise**2) * (centred**2).sum(axis=0)
    variance = np.maximum((terms**2).sum(axis=0), expected)
    each = chdtrc(1, (terms.sum(axis=0) ** 2 / variance).max()) * len(variance)
    return float(min(each, _joint_test(terms[:, :_MAX_JOINT_FEATURES], variance)))


def _joint_test(terms: Floats, variance: Floats) -> float:
    covariance, score = terms.T @ terms, terms.sum(axis=0)
    np.fill_diagonal(covariance, variance[: len(score)])
    solution, _, rank, _ = np.linalg.lstsq(covariance, score, rcond=1e-9)
    return float(chdtrc(rank, max(score @ solution, 0.0)))
